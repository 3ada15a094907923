"""From a symbol's own coefficients to c/d + gamma/delta, in as many digits as are asked for.

Rounding c changes the lags by that error over d, which for a narrow filter is larger than the lags
themselves. So the conversion keeps the coefficients that it started from, and can be made again:
in pairs of doubles, or in decimals of rising precision where a bound on the rounding asks for it.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.extended.decimals import PAIR_DIGITS, PAIR_EPSILON, precision, to_pairs
from toepsolve.kernels.extended.pairs import product_pairs, sum_pairs
from toepsolve.kernels.extended.wide import product_halves, sum_halves
from toepsolve.kernels.numerics.norms import peak
from toepsolve.numerics.polynomials import trimmed
from toepsolve.numerics.power_series import Series
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, safe_exponent

Fraction = tuple[Array, Array]

# The compiled conversion stands if it is sure of 24 of its 32 digits.
_MOST_PAIR_GROWTH = 1e8
_GUARD_DIGITS = 24
_MOST_DIGITS = 4000


class Coefficients(NamedTuple):
    """lower(z) + upper(1/z), or with a variance, their product times that.

    An upper of None is the conjugate of the lower.
    """

    lower: Fraction
    upper: Fraction | None
    variance: float | None


def rising_digits(first: int = 2 * PAIR_DIGITS) -> Iterator[int]:
    """For a loop that returns once the precision has sufficed."""
    while first <= _MOST_DIGITS:
        yield first
        first *= 2
    raise SingularMatrixError(
        f"The symbol's lags cannot be found even with {_MOST_DIGITS:,} digits: its poles crowd "
        "too closely. Use a lower order, or give the lags themselves."
    )


def _stacked(coefficients: Coefficients) -> Array:
    """(halves, 2, width), without an upper half that is the conjugate of the lower."""
    polynomials = (*coefficients.lower, *(coefficients.upper or ()))
    rows = np.zeros((len(polynomials), max(map(len, polynomials))), np.result_type(*polynomials))
    for i, polynomial in enumerate(polynomials):
        rows[i, : len(polynomial)] = polynomial
    given = rows.reshape(-1, 2, rows.shape[1])
    return given[:1] if len(given) == 2 and (given[0] == given[1].conj()).all() else given


def _are_conjugate(lower: Array, upper: Array) -> bool:
    """For halves that differed only in scale, or in their shares of the diagonal."""
    return all(peak(lower[i] - upper[i].conj()) <= PAIR_EPSILON * peak(lower[i]) for i in range(2))


class Conversion:
    """The halves of the symbol times 2^-exponent, with equal shares of the diagonal.

    pairs is (halves, 2, 2, width), with one half if the symbol is Hermitian. error bounds how far
    they are off, relative to their size.
    """

    def __init__(self, coefficients: Coefficients, prewhiten: float) -> None:
        self._variance = coefficients.variance
        self._prewhiten = prewhiten
        self._given = given = _stacked(coefficients)
        self.pairs = np.zeros((len(given), 2, 2, given.shape[2]), given.dtype)
        if self._variance is None:
            growth = sum_pairs(given, prewhiten, self.pairs)
        else:
            growth = product_pairs(given, self._variance, prewhiten, self.pairs)
        # Far from 1, the low parts would underflow.
        scales = [peak(self.pairs[0, 0]) + peak(self.pairs[-1, 0]), self._variance or 1]
        scales += given[:, 1, 0].tolist()
        if self._variance is not None:
            scales.append(peak(given[0, 0]))
        self.exponent = 0
        self.error = PAIR_EPSILON * max(1, growth)
        if not (growth <= _MOST_PAIR_GROWTH and all(SAFE_LOW < abs(x) < SAFE_HIGH for x in scales)):
            self._convert_in_decimals()
        if len(given) == 2 and _are_conjugate(*self.pairs):
            self.pairs = self.pairs[:1]

    @quietly
    def _convert_in_decimals(self) -> None:
        halves = self.decimals(PAIR_DIGITS)
        rounded = halves.astype(self.pairs.dtype)
        if not np.isfinite(2 * rounded).all():
            raise InputError(
                "The symbol's coefficients overflow. Bring its numerators and denominators to "
                "closer scales."
            )
        self.exponent = safe_exponent(peak(rounded[:, 0].copy()))
        self.error = PAIR_EPSILON
        with precision(PAIR_DIGITS + _GUARD_DIGITS):
            halves[:, 0] *= Decimal(2) ** -self.exponent
            self.pairs = to_pairs(halves, rounded.dtype)

    def rounded(self) -> tuple[Series, Series | None]:
        pairs = self.pairs
        halves = [
            Series(trimmed(pairs[i, 0, 0]), trimmed(pairs[i, 1, 0])) for i in range(len(pairs))
        ]
        return halves[0], halves[1] if len(halves) == 2 else None

    def decimals(self, digits: int) -> Array:
        """The fractions (halves, 2, width), right to this many digits of the largest entry."""
        for working in rising_digits(digits + _GUARD_DIGITS):
            with precision(working):
                if self._variance is None:
                    halves, growth = sum_halves(self._given, self._prewhiten)
                else:
                    halves, growth = product_halves(self._given, self._variance, self._prewhiten)
                if growth <= 10 ** (working - digits - 4):
                    halves[:, 0] *= Decimal(2) ** -self.exponent
                    break
        return halves[: len(self.pairs)]
