"""Products that neither overflow nor underflow."""

import math

import numpy as np

from toepsolve.arrays import Array, Scalar
from toepsolve.kernels.numerics.norms import product

_LOG_TWO = math.log(2)


class Determinant:
    """mantissa * 2^exponent, which is never zero."""

    __slots__ = ("exponent", "mantissa")

    def __init__(self, mantissa: Scalar, exponent: int = 0) -> None:
        self.mantissa = mantissa
        self.exponent = exponent

    @classmethod
    def product_of(cls, factors: Array) -> "Determinant":
        mantissa = np.empty(1, factors.dtype)
        exponent = product(np.ascontiguousarray(factors), mantissa)
        return cls(mantissa.item(), exponent)

    @classmethod
    def from_logarithm(cls, sign: Scalar, log_abs: float) -> "Determinant":
        exponent = round(log_abs / _LOG_TWO)
        return cls(sign * math.exp(log_abs - exponent * _LOG_TWO), exponent)

    def __mul__(self, other: "Determinant") -> "Determinant":
        mantissa = self.mantissa * other.mantissa
        excess = math.frexp(abs(mantissa))[1]
        return Determinant(mantissa * 2.0**-excess, self.exponent + other.exponent + excess)

    def __pow__(self, count: int) -> "Determinant":
        if count == 0:
            return Determinant(1.0)
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def reciprocal(self) -> "Determinant":
        return Determinant(1 / self.mantissa, -self.exponent)

    @property
    def sign(self) -> Scalar:
        return self.mantissa / abs(self.mantissa)

    @property
    def log_abs(self) -> float:
        return math.log(abs(self.mantissa)) + self.exponent * _LOG_TWO

    @property
    def value(self) -> Scalar | None:
        """None outside the range of normal doubles."""
        if not -1021 <= self.exponent + math.frexp(abs(self.mantissa))[1] <= 1024:
            return None
        half = self.exponent // 2
        return self.mantissa * 2.0**half * 2.0 ** (self.exponent - half)
