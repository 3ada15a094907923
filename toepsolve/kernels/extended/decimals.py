"""Arrays of numbers with as many digits as `precision` asks for, the same on every platform.

A pair is the fast, fixed form of such a number: two doubles whose sum it is, along the last axis
but one of an array.
"""

from contextlib import AbstractContextManager
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from toepsolve.arrays import Array

# A Decimal or a ComplexDecimal.
Wide = Any

PAIR_DIGITS = 34
PAIR_EPSILON = 2.0**-104


class ComplexDecimal:
    __slots__ = ("imag", "real")

    def __init__(self, real: Decimal, imag: Decimal) -> None:
        self.real = real
        self.imag = imag

    def __add__(self, other: Wide) -> "ComplexDecimal":
        return ComplexDecimal(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Wide) -> "ComplexDecimal":
        return ComplexDecimal(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Wide) -> "ComplexDecimal":
        a = self.real
        b = self.imag
        c = other.real
        d = other.imag
        return ComplexDecimal(a * c - b * d, a * d + b * c)

    def __truediv__(self, other: Wide) -> "ComplexDecimal":
        top, bottom = self * other.conjugate(), other.real**2 + other.imag**2
        return ComplexDecimal(top.real / bottom, top.imag / bottom)

    def __neg__(self) -> "ComplexDecimal":
        return ComplexDecimal(-self.real, -self.imag)

    def __abs__(self) -> Decimal:
        return (self.real**2 + self.imag**2).sqrt()

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def conjugate(self) -> "ComplexDecimal":
        return ComplexDecimal(self.real, -self.imag)

    __radd__, __rmul__ = __add__, __mul__


def precision(digits: int) -> AbstractContextManager[Context]:
    """As with doubles, a division by zero gives a number that is not finite."""
    return localcontext(Context(digits, "ROUND_HALF_EVEN", MIN_EMIN, MAX_EMAX, traps=[]))


def widened(values: Array) -> Array:
    """Exactly the same numbers."""
    flat = values.ravel().tolist()
    if values.dtype.kind == "c":
        wide: list[Wide] = [ComplexDecimal(Decimal(z.real), Decimal(z.imag)) for z in flat]
    else:
        wide = list(map(Decimal, flat))
    return np.fromiter(wide, object, len(wide)).reshape(values.shape)


def zeros_like(number: Wide, shape: int | tuple[int, ...]) -> Array:
    return np.full(shape, number - number, object)


def from_pairs(pairs: Array) -> Array:
    return widened(pairs[..., 0, :]) + widened(pairs[..., 1, :])


def to_pairs(wide: Array, dtype: DTypeLike) -> Array:
    high = wide.astype(dtype)
    return np.stack((high, (wide - widened(high)).astype(dtype)), axis=-2)
