"""The steps of wide.py on pairs of doubles: about 32 digits, at compiled speed.

A fraction is (2, 2, width): numerator and denominator, each as high and low parts.
"""

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.extended import wide
from toepsolve.kernels.extended.decimals import (
    PAIR_DIGITS,
    from_pairs,
    precision,
    to_pairs,
    widened,
)


@kernel
def step_down_pairs(polynomial: Array, found: Array) -> None:
    """Fill found with the least 1 - |k| and the growth of rounding."""
    with precision(PAIR_DIGITS):
        found[:] = wide.step_down(widened(polynomial))[1:]


@kernel
def sum_pairs(given: Array, prewhiten: float, fractions: Array) -> float:
    """Fill the halves of a sum; return how far rounding can have grown."""
    with precision(PAIR_DIGITS):
        halves, growth = wide.sum_halves(given, prewhiten)
        fractions[:] = to_pairs(halves, fractions.dtype)
    return float(growth)


@kernel
def product_pairs(given: Array, variance: float, prewhiten: float, fractions: Array) -> float:
    """Fill the halves of a product; return how far rounding can have grown."""
    with precision(PAIR_DIGITS):
        halves, growth = wide.product_halves(given, variance, prewhiten)
        fractions[:] = to_pairs(halves, fractions.dtype)
    return float(growth)


@kernel
def filter_pairs(fraction: Array, work: Array, values: Array, start: int, stop: int) -> None:
    """Filter values[start:stop] in place. work (2, width) is the state, zero at first."""
    with precision(PAIR_DIGITS):
        pending, run = from_pairs(work), widened(values[start:stop])
        wide.filter_through(from_pairs(fraction), pending, run)
        work[:], values[start:stop] = to_pairs(pending, work.dtype), run
