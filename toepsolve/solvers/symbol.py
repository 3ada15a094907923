"""The four ways to give a rational symbol."""

import cmath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.rational.conversion import Coefficients, Fraction
from toepsolve.arrays import Array
from toepsolve.checking.inputs import (
    as_amount,
    as_vector,
    hermitian_column,
    matching_row,
    prewhitened,
    row_unless_hermitian,
)
from toepsolve.errors import InputError
from toepsolve.numerics.polynomials import is_minimum_phase, trimmed
from toepsolve.numerics.power_series import Series
from toepsolve.pickling import Stored

# A band's denominator.
_REAL_ONE, _COMPLEX_ONE = np.ones(1), np.ones(1, complex)


def _fraction(numerator: ArrayLike, denominator: ArrayLike, top: str, bottom: str) -> Fraction:
    """Copies, not normalised: a division by the first coefficient would round."""
    over, under = trimmed(as_vector(numerator, top)), trimmed(as_vector(denominator, bottom))
    if under[0] == 0:
        raise InputError(
            f"{bottom} starts with 0, so the symbol has no power series. Polynomials start at the "
            "constant term: give one that is not zero."
        )
    return over, under


def _half_band(side: Array) -> Fraction:
    """A first column or row as a fraction, with half of the diagonal."""
    numerator = trimmed(side)
    numerator[0] = numerator.item(0) / 2
    return numerator, _REAL_ONE


def _after_one(values: ArrayLike | None, name: str, negated: bool = False) -> Array:
    rest = as_vector(() if values is None else values, name, allow_empty=True)
    return trimmed(np.concatenate((_REAL_ONE, -rest if negated else rest)))


def _upper_fraction(
    numerator: ArrayLike | None, delta: ArrayLike | None, name: str
) -> Fraction | None:
    if numerator is not None:
        return _fraction(numerator, (1,) if delta is None else delta, name, "`delta`")
    if delta is not None:
        raise InputError(
            f"`delta` is given without {name}. Give both, or neither for a Hermitian matrix."
        )
    return None


class RationalSymbol(Stored):
    """T(z) = c(z)/d(z) + gamma(1/z)/delta(1/z), whose coefficient of z^(i-j) is T[i][j].

    Polynomials start at the constant term. Without gamma and delta the second term is the
    conjugate of the first, so the diagonal is twice the real part of c[0]/d[0].
    """

    __module__ = "toepsolve"

    # None for a sum of the two fractions; otherwise the symbol is this times their product.
    _variance: float | None = None

    def __init__(
        self,
        c: ArrayLike,
        d: ArrayLike = (1,),
        gamma: ArrayLike | None = None,
        delta: ArrayLike | None = None,
    ) -> None:
        self._lower = _fraction(c, d, "`c`", "`d`")
        self._upper = _upper_fraction(gamma, delta, "`gamma`")

    @classmethod
    def from_factors(
        cls,
        b: ArrayLike,
        d: ArrayLike = (1,),
        beta: ArrayLike | None = None,
        delta: ArrayLike | None = None,
    ) -> "RationalSymbol":
        """T(z) = b(z)/d(z) * beta(1/z)/delta(1/z), with d and delta minimum phase."""
        lower = _fraction(b, d, "`b`", "`d`")
        upper = _upper_fraction(beta, delta, "`beta`")
        for half, name in ((lower, "`d`"), (upper, "`delta`")):
            if half is not None and not is_minimum_phase(half[1]):
                raise InputError(
                    f"{name} has a zero on or inside the unit circle, so the product has no "
                    "convergent series. Give a polynomial whose zeros all lie outside it."
                )
        return cls._from_product(lower, upper)

    @classmethod
    def from_arma(
        cls, ar: ArrayLike | None = (), ma: ArrayLike | None = (), variance: float = 1.0
    ) -> "RationalSymbol":
        """The covariance of x[t] = sum ar[j] x[t-j] + e[t] + sum ma[j] e[t-j], with j from 1."""
        d, b = _after_one(ar, "`ar`", negated=True), _after_one(ma, "`ma`")
        if not is_minimum_phase(d):
            raise InputError(
                "The AR part is not stationary: 1 - phi_1 z - phi_2 z^2 - ... has a zero on or "
                "inside the unit circle, so there is no covariance. `ar` takes phi_1, phi_2, ... "
                "without the leading 1; check their signs, or difference the series."
            )
        return cls._from_product((b, d), None, as_amount(variance, "`variance`", positive=True))

    @classmethod
    def from_band(cls, column: ArrayLike, row: ArrayLike | None = None) -> "RationalSymbol":
        """A banded matrix, from the nonzero start of its first column and row."""
        first = as_vector(column, "`column`")
        other = None if row is None else matching_row(first, as_vector(row, "`row`"))
        # The inputs are checked, so __init__ would only repeat the work.
        symbol = cls.__new__(cls)
        symbol._lower = _half_band(hermitian_column(first) if other is None else first)
        symbol._upper = None if other is None else _half_band(other)
        return symbol

    @classmethod
    def _from_product(
        cls, lower: Fraction, upper: Fraction | None, variance: float = 1.0
    ) -> "RationalSymbol":
        symbol = cls.__new__(cls)
        symbol._lower = lower
        symbol._upper = upper
        symbol._variance = variance
        return symbol

    def _data(self) -> dict[str, Any]:
        return {"lower": self._lower, "upper": self._upper, "variance": self._variance}

    def _restore(self, data: dict[str, Any]) -> None:
        self._lower, self._upper, self._variance = data["lower"], data["upper"], data["variance"]

    def __repr__(self) -> str:
        arguments = [p.tolist() for p in (*self._lower, *(self._upper or ()))]
        maker = "" if self._variance is None else ".from_factors"
        if self._variance not in (None, 1):
            b, d = self._lower
            maker = ".from_arma"
            arguments = [(-d[1:]).tolist(), b[1:].tolist(), self._variance]
        return f"RationalSymbol{maker}({', '.join(map(str, arguments))})"


def coefficients_of(symbol: RationalSymbol) -> Coefficients:
    """All that the symbol holds, as it was given. A band is a sum with its diagonal halved."""
    if not isinstance(symbol, RationalSymbol):
        raise InputError(
            "The symbol must be a RationalSymbol. Build one directly, or with its from_factors, "
            "from_arma or from_band."
        )
    return Coefficients(symbol._lower, symbol._upper, symbol._variance)


def is_band(given: Coefficients) -> bool:
    """Whether its coefficients are the matrix's diagonals, with nothing to convert."""
    lower, upper, variance = given
    d, delta = lower[1], (upper or lower)[1]
    return variance is None and len(d) == len(delta) == 1 and d.item(0) == delta.item(0) == 1


def symbol_halves(symbol: RationalSymbol, prewhiten: float) -> tuple[Series, Series | None]:
    """A band's two series, of one type. The upper is None if it is the conjugate of the lower."""
    c, _ = symbol._lower
    upper = symbol._upper
    corner = c.item(0) + (upper[0].item(0) if upper else c.item(0).conjugate())
    if prewhiten != 0:
        corner = prewhitened(corner, prewhiten)
    elif not cmath.isfinite(corner):
        raise InputError("The symbol's diagonal overflows. Scale its coefficients down.")
    is_complex = c.dtype.kind == "c" or (upper is not None and upper[0].dtype.kind == "c")
    one = _COMPLEX_ONE if is_complex else _REAL_ONE
    column = c.astype(one.dtype)
    column[0] = corner / 2
    if upper is None:
        return Series(column, one), None
    row = upper[0].astype(one.dtype)
    row[0] = corner / 2
    differs = len(row) != len(column) or row_unless_hermitian(column, row) is not None
    return Series(column, one), Series(row, one) if differs else None


def has_own_upper_half(symbol: RationalSymbol) -> bool:
    return symbol._upper is not None
