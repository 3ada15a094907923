"""Facts about short polynomials, whose coefficients start at the constant term."""

import numpy as np

from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels.extended.decimals import PAIR_DIGITS, PAIR_EPSILON, precision, widened
from toepsolve.kernels.extended.pairs import step_down_pairs
from toepsolve.kernels.extended.wide import step_down


def trimmed(polynomial: Array) -> Array:
    """A copy without trailing zeros, of at least one coefficient."""
    if polynomial[-1] != 0:
        return polynomial.copy()
    nonzero = np.flatnonzero(polynomial)
    return polynomial[: nonzero[-1] + 1 if len(nonzero) else 1].copy()


def is_minimum_phase(polynomial: Array) -> bool:
    """Whether all zeros lie outside the unit circle by more than rounding (Schur and Cohn)."""
    margin = 4 * EPSILON * len(polynomial)
    found = np.empty(2)
    polynomial = np.ascontiguousarray(polynomial, np.result_type(polynomial, float))
    step_down_pairs(polynomial, found)
    gap, growth = found.tolist()
    if 16 * len(polynomial) * PAIR_EPSILON * growth * max(1, -gap) < abs(gap - margin):
        return gap > margin
    if polynomial[0] == 0 or not np.isfinite(polynomial).all():
        return False
    # Clustered zeros: take as many digits as the growth of rounding eats.
    digits = 2 * PAIR_DIGITS
    while True:
        with precision(digits):
            _, wide_gap, wide_growth = step_down(widened(polynomial), margin)
        if wide_growth.adjusted() + PAIR_DIGITS <= digits:
            return float(wide_gap) > margin
        digits *= 2
