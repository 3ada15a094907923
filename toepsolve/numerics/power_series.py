"""Rational power series, as recursive filters."""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.numerics.norms import absolute_sum
from toepsolve.kernels.numerics.products import apply_taps
from toepsolve.kernels.rational.banded import sweep_down, sweep_up
from toepsolve.limits import require_memory

# Far enough below rounding that dropping it changes nothing.
NEGLIGIBLE = 2.0**-62
# Enough for a series whose poles lie within 0.89 of the origin to die out at the first try.
_FIRST_TERMS = 512


def taps_down(taps: Array, values: Array) -> Array:
    """L(taps) values, with L lower triangular Toeplitz."""
    filtered = np.empty_like(values)
    for start, stop in progress.slices("Filtering", 0, len(values), len(taps)):
        apply_taps(taps, start, values, filtered[start:stop])
    return filtered


def taps_up(taps: Array, values: Array, out: Array) -> Array:
    """The first len(out) entries of U(taps) values, with U upper triangular Toeplitz."""
    backwards = taps[::-1].copy()
    for start, stop in progress.slices("Filtering", 0, len(out), len(taps)):
        apply_taps(backwards, start + len(taps) - 1, values, out[start:stop])
    return out


def substitute_down(factor: Array, values: Array) -> Array:
    for start, stop in progress.slices("Substitution", 0, len(values), factor.shape[1]):
        sweep_down(factor, values, start, stop)
    return values


def substitute_up(factor: Array, values: Array) -> Array:
    size = len(values)
    for start, stop in progress.slices("Substitution", 0, size, factor.shape[1]):
        sweep_up(factor, values, size - stop, size - start)
    return values


def padded(polynomial: Array, length: int) -> Array:
    """Exactly this many coefficients."""
    result = np.zeros(length, polynomial.dtype)
    result[: len(polynomial)] = polynomial[:length]
    return result


class Series:
    """numerator(z) / denominator(z), where the denominator starts with 1."""

    def __init__(self, numerator: Array, denominator: Array) -> None:
        self.numerator = numerator
        self.denominator = denominator
        self.width = max(len(numerator), len(denominator))

    def down(self, values: Array) -> Array:
        """The product with the lower triangular Toeplitz matrix of the series."""
        return substitute_down(self.denominator[None], taps_down(self.numerator, values))

    def up(self, values: Array) -> Array:
        """The product with the upper triangular one."""
        filtered = taps_up(self.numerator, values, np.empty_like(values))
        return substitute_up(self.denominator[None], filtered)

    def terms(self, count: int) -> Array:
        require_memory(4 * count * self.numerator.itemsize, "Expanding the symbol")
        return substitute_down(self.denominator[None], padded(self.numerator, count))

    def decayed_terms(self, most: int) -> tuple[Array, float]:
        """The terms until they have died out, and the sum below which a tail is negligible.

        That sum is 0 where no tail may be dropped: the series ends, overflows or reaches `most`.
        """
        if len(self.denominator) == 1:
            return self.numerator[:most], 0.0
        count = _FIRST_TERMS + 4 * self.width
        while count < most:
            terms = self.terms(count)
            floor = NEGLIGIBLE * absolute_sum(terms)
            if not floor < np.inf:
                return terms, 0.0
            last_quarter = terms[-count // 4 :]
            if absolute_sum(last_quarter) <= floor:
                # One term stands for a series of zeros.
                return (terms if floor else terms[:1]), floor
            count *= 4
        return self.terms(most), 0.0

    def significant_terms(self, most: int) -> Array:
        """The terms up to where the rest is negligible, and no more than `most` of them."""
        terms, floor = self.decayed_terms(most)
        if not floor:
            return terms
        tails = np.abs(terms[::-1]).cumsum()
        return terms[: max(1, len(terms) - int(tails.searchsorted(floor)))]
