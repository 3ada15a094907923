"""Small Hermitian Toeplitz systems in the lanes of a register, and which answers may be kept."""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.checked import REFINE_ABOVE
from toepsolve.kernels.toeplitz.batch import Figures, levinson_lanes, work_length
from toepsolve.numerics.condition import HARMLESS_GROWTH
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW

# Longer systems fill the vector registers by themselves, and side by side overflow the cache.
LANES_UP_TO = 512


class Sequences(NamedTuple):
    """What the recursion gives, one member a row."""

    solution: Array
    reflection: Array
    prediction_errors: Array

    @classmethod
    def room_for(cls, columns: Array, yule_walker: bool) -> "Sequences":
        count, lags = columns.shape
        unknowns = lags - 1 if yule_walker else lags
        return cls(
            np.empty((count, unknowns), columns.dtype),
            np.empty((count, lags - 1), columns.dtype),
            np.empty((count, lags)),
        )


def run_recursions(
    columns: Array, rhs: Array | None, found: Sequences, *, exact_condition: bool
) -> Figures:
    """Fill found, and return the figures of its check. No rhs means Yule-Walker."""
    quality = np.empty((len(columns), len(Figures._fields)))
    work = np.empty(work_length(columns.shape[1]))
    sides = columns[:0] if rhs is None else rhs
    levinson_lanes(columns, sides, *found, quality, exact_condition, work)
    return Figures(*quality.T)


def _needs_no_scaling(sizes: Array) -> Array:
    return (sizes > SAFE_LOW) & (sizes < SAFE_HIGH)


def pass_the_check(figures: Figures, columns: Array, rhs: Array | None) -> Array:
    """A mask of the members whose solution needs neither scaling nor refinement."""
    rhs_in_range = _needs_no_scaling(figures.rhs_peak)
    if not rhs_in_range.all():
        # Zero is in range. But the kernel also reports a peak of zero for subnormal numbers,
        # which it flushes, and for complex ones whose squares underflow: so look at the input.
        doubtful = figures.rhs_peak == 0
        sides = columns[:, 1:] if rhs is None else rhs
        rhs_in_range[doubtful] = ~sides[doubtful].any(axis=1)
    return (figures.backward_error <= REFINE_ABOVE) & _needs_no_scaling(figures.norm) & rhs_in_range


def keep_eight_digits(figures: Figures, size: int) -> Array:
    """A mask of the members whose sequences and determinant do, which no residual vouches for.

    Positive definite lags give prediction errors that are off by less than eps times the bound
    on their condition number. The determinant is the product of them all: against exact
    arithmetic it loses up to a tenth of that for each unknown, and a quarter leaves a margin.
    """
    return figures.condition < HARMLESS_GROWTH / max(1, size / 4)
