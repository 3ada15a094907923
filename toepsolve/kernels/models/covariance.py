"""Least-squares prediction of many short series side by side, by QR of their samples."""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


class Figures(NamedTuple):
    """The columns of covariance_lanes' quality, each with an entry for every series."""

    backward_error: Array
    norm: Array  # The 1-norm of G,
    inverse_norm: Array  # and of its inverse.
    residual_energy: Array  # Summed from the samples, not read from R.


def work_length(samples: int, order: int) -> int:
    """Doubles of scratch: a signal, two triangles and some rows, complex and eight lanes wide."""
    return 16 * (samples + 2 * (order + 2) * (order + 8)) + 8


def _table(signals: Array, order: int, both: bool, intercept: bool) -> Array:
    """The rows [1,] x[t-1], ..., x[t-order], x[t]; and with both, those of the mirror image."""
    rows = np.lib.stride_tricks.sliding_window_view(signals, order + 1, axis=1)[..., ::-1]
    if both:
        rows = np.concatenate((rows, rows[..., ::-1].conj()), axis=1)
    ones = np.ones_like(rows[..., : int(intercept)])
    return np.concatenate((ones, rows[..., 1:], rows[..., :1]), axis=2)


def _solve_upper(upper: Array, rhs: Array) -> Array:
    solution = np.zeros_like(rhs)
    for i in reversed(range(upper.shape[1])):
        solution[:, i] = (rhs[:, i] - (upper[:, i, None] @ solution)[:, 0]) / upper[:, i, i, None]
    return solution


@kernel
def covariance_lanes(
    signals: Array,
    both: bool,
    prewhiten: float,
    solution: Array,
    reflection: Array,
    energies: Array,
    pivots: Array,
    quality: Array,
    work: Array,
) -> None:
    """Fit each row at every order up to p, each order on all the samples that it can use.

    both adds the backward errors. solution is that of order p; one more column asks for an
    intercept, which comes first. reflection takes minus the last coefficient of each order, and
    energies what the orders 0..p leave. G is the matrix of order p's normal equations, with the
    intercept eliminated and the diagonal prewhitened, and pivots are its own.

    quality (series, 4) takes the Figures. The compiled versions factor once, in O(N p^2), and go
    down from order to order by dropping a column and adding a row.
    """
    highest = reflection.shape[1]
    ones = solution.shape[1] - highest
    for order in range(highest + 1):
        table = _table(signals, order, both, bool(ones))
        size = ones + order
        r = np.asarray(np.linalg.qr(table, mode="r"))
        ridge = prewhiten * (np.abs(r[:, ones:, :size]) ** 2).sum(axis=1)
        damping = np.sqrt(ridge)[..., None] * np.eye(size, size + 1)
        r = np.asarray(np.linalg.qr(np.concatenate((r, damping), axis=1), mode="r"))
        x = _solve_upper(r[:, :size, :size], r[:, :size, size:])
        residual = table[..., size:] - table[..., :size] @ x
        energies[:, order] = (np.abs(residual) ** 2).sum(axis=(1, 2))
        if order:
            reflection[:, order - 1] = -x[:, -1, 0]
    solution[:] = x[..., 0]
    r = r[:, ones:size, ones:size]
    root = _solve_upper(r, np.zeros_like(r) + np.eye(highest))
    pivots[:] = np.abs(np.diagonal(r, axis1=1, axis2=2)) ** 2

    gradient = (table[..., :size].mT.conj() @ residual)[..., 0] - ridge * solution
    largest = np.abs(signals).max(axis=1)
    total = np.abs(signals).sum(axis=1)
    reach = np.minimum(total, highest * largest) * np.abs(solution[:, ones:]).max(axis=1) + largest
    # The column of ones is checked as if it had the signal's mean modulus.
    gradient[:, :ones] *= total[:, None] / signals.shape[1]
    directions = 2 if both else 1
    quality[:, 0] = np.abs(gradient).max(axis=1) / (reach * total * directions)
    for place, gram in ((1, r.mT.conj() @ r), (2, root @ root.mT.conj())):
        quality[:, place] = np.abs(gram).sum(axis=1).max(axis=1)
    quality[:, 3] = energies[:, -1]
