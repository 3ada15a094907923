"""Rational power series, as recursive filters."""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.banded import sweep_down, sweep_up
from toepsolve.kernels.norms import absolute_sum
from toepsolve.kernels.products import apply_taps
from toepsolve.limits import require_memory

# Far enough below rounding that dropping it changes nothing.
NEGLIGIBLE = 2.0**-62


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
        self.numerator, self.denominator = numerator, denominator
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
        """Terms until they have died out or are `most`; and a negligible sum, if they died out."""
        if len(self.denominator) == 1:
            return self.numerator[:most], 0.0
        count = 512 + 4 * self.width
        while True:
            terms = self.terms(min(count, most))
            floor = NEGLIGIBLE * absolute_sum(terms) if count < most else np.inf
            if not floor < np.inf:
                return terms, 0.0
            if absolute_sum(terms[-count // 4 :]) <= floor:
                return terms[: count if floor else 1], floor
            count *= 4

    def significant_terms(self, most: int) -> Array:
        """The terms up to where the rest is negligible, and no more than `most` of them."""
        terms, floor = self.decayed_terms(most)
        if not floor:
            return terms
        tails = np.abs(terms[::-1]).cumsum()
        return terms[: max(1, len(terms) - int(tails.searchsorted(floor)))]
