"""Levinson's recursion and its check on many small Hermitian systems side by side."""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


class Figures(NamedTuple):
    """The columns of levinson_lanes' quality, each with an entry for every member."""

    backward_error: Array
    condition: Array  # Infinite unless the lags are positive definite.
    norm: Array
    rhs_peak: Array


def work_length(lags: int) -> int:
    """Doubles of scratch: five complex vectors, eight lanes wide, and room to align them."""
    return 80 * lags + 8


def _inverse_norms_times_errors(a: Array) -> Array:
    """Trench's recurrence gives each row of the inverse from the one above, and the filter a."""
    norms = np.zeros(len(a))
    row = np.zeros_like(a)
    back = np.zeros_like(a)
    back[:, 1:] = a[:, :0:-1].conj()
    for i in range(a.shape[1]):
        above = row
        row = a[:, i, None] * a.conj() - back[:, i, None] * back.conj()
        row[:, 1:] += above[:, :-1]
        norms = np.maximum(norms, np.abs(row).sum(1))
    return norms


@kernel
def levinson_lanes(
    columns: Array,
    rhs: Array,
    solution: Array,
    reflection: Array,
    errors: Array,
    quality: Array,
    exact: bool,
    work: Array,
) -> None:
    """Solve one system a row; an empty rhs means Yule-Walker. Nothing is scaled.

    quality (members, 4) takes the Figures. With exact, the condition number is the matrix's own,
    in the 1-norm. Otherwise it is a bound from the last filter, which for Yule-Walker is one order
    past the matrix: so it also tells if the last prediction error is lost in rounding.
    """
    size = solution.shape[1]
    lags = errors.shape[1]
    t = columns[:, :lags]
    y = rhs if rhs.size else t[:, 1:]
    x = solution
    x[:] = 0
    # The error filter of the order reached.
    a = np.zeros_like(t)
    a[:, 0] = 1
    errors[:, 0] = t[:, 0].real
    for order in range(lags):
        row = t[:, order:0:-1]
        if order:
            k = reflection[:, order - 1] = -(row * a[:, :order]).sum(1) / errors[:, order - 1]
            a[:, : order + 1] += k[:, None] * a[:, order::-1].conj()
            errors[:, order] = errors[:, order - 1] * (1 - np.abs(k) ** 2)
        if rhs.size:
            step = (y[:, order] - (row * x[:, :order]).sum(1)) / errors[:, order]
            x[:, : order + 1] += step[:, None] * a[:, order::-1].conj()
        if order == size - 1 and exact:
            inverse_bound = _inverse_norms_times_errors(a[:, :size]) / errors[:, order]
        elif order == lags - 1 and not exact:
            inverse_bound = 2 * np.abs(a).sum(1) ** 2 / errors[:, order]
    if not rhs.size:
        x[:] = -a[:, 1:]

    diagonals = np.concatenate((t[:, size - 1 : 0 : -1], t[:, :size].conj()), axis=1)
    rows = [diagonals[:, size - 1 - i : 2 * size - 1 - i] for i in range(size)]
    norm = np.max([np.abs(row).sum(1) for row in rows], axis=0)
    miss = np.max([np.abs(y[:, i] - (row * x).sum(1)) for i, row in enumerate(rows)], axis=0)
    y_peak = np.abs(y).max(1)
    definite = (errors > 0).all(1) & (t[:, 0].imag == 0)
    quality[:, 0] = np.where(miss == 0, 0, miss / (norm * np.abs(x).max(1) + y_peak))
    quality[:, 1] = np.where(definite, norm * inverse_bound, np.inf)
    quality[:, 2] = norm
    quality[:, 3] = y_peak
