"""What a block recursion leaves behind, order by order."""

import math

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.orders import Orders, agreeing_length


def is_positive_definite(blocks: Array) -> bool:
    """Whether all these Hermitian matrices are."""
    try:
        return bool(np.isfinite(np.linalg.cholesky(blocks)).all())
    except np.linalg.LinAlgError:
        return False


def _norms(blocks: Array) -> Array:
    return np.abs(blocks).sum(axis=-1).max(axis=-1)


class BlockOrders(Orders):
    """Each error and coefficient is a K-by-K matrix, and size counts blocks."""

    @lazy
    def complete(self) -> bool:
        last = self.errors[-1]
        whole = len(self.errors) == self.size and np.isfinite(last).all()
        return bool(whole and np.isfinite(np.linalg.slogdet(last)[1]))

    def require_complete(self) -> None:
        if not self.complete:
            rows = len(self.errors) * self.errors.shape[1]
            raise Breakdown(f"the leading minor of size {rows} vanishes")

    @lazy
    def definite(self) -> bool:
        errors = self.errors if self.errors[0, 0, 0].real > 0 else -self.errors
        return self.complete and is_positive_definite(errors)

    def growth(self, largest_entry: float) -> float:
        filters = (1 + _norms(self.forward)).prod() * (1 + _norms(self.backward)).prod()
        return float(filters * largest_entry * _norms(np.linalg.inv(self.errors)).max())

    def determinant(self) -> Determinant:
        signs, logarithms = np.linalg.slogdet(self.errors)
        sign = signs.prod().item()
        return Determinant.from_logarithm(sign / abs(sign), math.fsum(logarithms))

    def agreeing_errors(self, other: Orders) -> int:
        return agreeing_length(self.errors, other.errors, _norms(self.errors)[:, None, None])

    def coefficient_floor(self, coefficients: Array) -> Array:
        return np.maximum(1.0, _norms(coefficients))[:, None, None]
