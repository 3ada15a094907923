"""Least squares on any run of rows of a convolution of one or many signals.

Row i is the sum of h[j, k] * signals[k, i - j]. Wiener filters, rectangular Toeplitz matrices and
the deconvolution of part of a trace are all of this form.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.block.dependence import Names
from toepsolve.algorithms.least_squares.channel_window import window_of
from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import rescaled
from toepsolve.errors import InputError, warn
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, safe_exponents
from toepsolve.numerics.signal_rows import cut, energies_of, overlap, peaks_of, rows_scaled
from toepsolve.solvers.least_squares.balanced import BalancedWindow

# Channels cubed times the length squared: some minutes of Whittle's recursion.
MOST_RECURSION_WORK = 1e13
# Past this misfit, the target less the residual would hold too few digits of the output.
_FAINT_FIT = 0.99


class WindowFit(NamedTuple):
    """values are the matrix's fields. Each array has a row for each of the M targets.

    solution (M, L, K) is still to be multiplied by 2^exponents (M, K).
    """

    values: dict[str, Any]
    solution: Array
    exponents: Array
    output: Array
    misfit: Array
    # A bound on the condition number of the data.
    condition: float

    def at_user_scale(self) -> Array:
        if not self.exponents.any():
            return self.solution
        count, length, channels = self.solution.shape
        filters = np.ascontiguousarray(self.solution.swapaxes(1, 2)).reshape(-1, length)
        filters = rescaled(filters, self.exponents.reshape(-1, 1))
        return np.ascontiguousarray(filters.reshape(count, channels, length).swapaxes(1, 2))


def require_room(channels: int, length: int, samples: int, targets: int, itemsize: int) -> None:
    """Refuse a fit that is past the limits, before any work."""
    limits.require_size(length, limits.MAX_TOEPLITZ, "A filter")
    if channels > 1 and channels**3 * length**2 > MOST_RECURSION_WORK:
        longest = math.isqrt(int(MOST_RECURSION_WORK) // channels**3)
        raise InputError(
            f"{length:,} taps for each of {channels:,} channels are past the limit, which for so "
            f"many is {longest:,} taps. Use a smaller `length`, or fewer channels."
        )
    # How many arrays as long as a signal, and as a filter, are held at the peak.
    signals = (samples + length) * (2 * channels + 5 * targets)
    filters = channels * length * (40 * channels + 16 * targets)
    limits.require_memory((signals + filters) * itemsize, "This least-squares fit")


@quietly
def fit_window(
    signals: Array,
    length: int,
    rows: range,
    targets: Array,
    lead: int,
    ridge: float,
    names: Names = None,
) -> WindowFit:
    """The filters of this length that bring these rows closest to each target.

    Signals and targets are finite, one a C-contiguous row, and zero outside their records. Entry t
    of a target, and of its output, belongs to row t + lead. names are the signals', for messages.
    """
    # Four ranges of rows: those that the convolution has, and those that the targets have;
    span = range(signals.shape[1] + length - 1)
    record = range(lead, lead + targets.shape[1])
    # and of the rows to fit, those that a filter can change, and those that have a target.
    live = overlap(rows, span)
    counted = overlap(rows, record)
    unknowns = len(signals) * length
    if len(live) < unknowns and not ridge:
        raise InputError(
            f"{len(live):,} equations cannot determine {unknowns:,} unknowns. Give more data, or "
            "a `ridge` above 0, which favours the smaller solutions."
        )
    first = max(0, live.start - length + 1)
    used = np.ascontiguousarray(signals[:, first : live.stop])
    window = BalancedWindow(used, length, range(live.start - first, live.stop - first), ridge)

    targets, energies, exponents = targets_at_safe_scale(cut(targets, record, counted))
    sides = cut(targets, counted, live)
    solution, residual, values, condition = window.solve(sides, names)
    for caution in values["warnings"]:
        warn(caution)

    left = energies_of(residual)
    # No filter reaches what lies outside the convolution.
    if counted.start < live.start:
        left += energies_of(targets[:, : live.start - counted.start])
    if live.stop < counted.stop:
        left += energies_of(targets[:, max(0, live.stop - counted.start) :])
    misfit = np.divide(left, energies, out=np.zeros(len(left)), where=energies > 0)

    shown = overlap(record, span)
    if overlap(shown, live) == shown and max(misfit.tolist()) <= _FAINT_FIT:
        output = cut(np.subtract(sides, residual, out=residual), live, record)
    else:
        fitted = np.empty((len(targets), len(shown)), solution.dtype)
        window_of(rows_scaled(signals, -window.exponents), length, shown).multiply(solution, fitted)
        output = cut(fitted, shown, record)
    return WindowFit(
        values=values,
        solution=solution.reshape(len(targets), length, -1),
        exponents=exponents[:, None] - window.exponents,
        output=np.ascontiguousarray(rows_scaled(output, exponents)),
        misfit=misfit,
        condition=condition,
    )


def targets_at_safe_scale(targets: Array) -> tuple[Array, Array, Array]:
    """The targets, small enough to square; their energies; and the power of two taken from each."""
    energies = energies_of(targets)
    listed = energies.tolist()
    if min(listed) > SAFE_LOW and max(listed) < SAFE_HIGH:
        return targets, energies, np.zeros(len(targets), int)
    exponents = safe_exponents(peaks_of(targets))
    targets = rows_scaled(targets, -exponents)
    return targets, energies_of(targets), exponents
