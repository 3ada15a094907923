"""What a block recursion leaves behind, order by order."""

import math
from dataclasses import dataclass

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.orders import Orders


def is_positive_definite(blocks: Array) -> bool:
    """Whether all these Hermitian matrices are."""
    try:
        return bool(np.isfinite(np.linalg.cholesky(blocks)).all())
    except np.linalg.LinAlgError:
        return False


def block_norms(blocks: Array) -> Array:
    """The largest row sum of each."""
    return np.abs(blocks).sum(axis=-1).max(axis=-1)


@dataclass
class BlockOrders(Orders):
    """Each error and coefficient is a K-by-K matrix, and size counts blocks."""

    # Whether the last error is singular, where more digits than its doubles have told.
    singular: bool | None = None

    @property
    def vanishes(self) -> bool:
        if self.singular is not None:
            return self.singular
        last = self.errors[-1]
        return not (np.isfinite(last).all() and np.isfinite(np.linalg.slogdet(last)[1]))

    def require_complete(self) -> None:
        if not self.complete:
            rows = len(self.errors) * self.errors.shape[1]
            raise Breakdown(f"the leading minor of size {rows} vanishes")

    @lazy
    def definite(self) -> bool:
        if not self.complete:
            return False
        return is_positive_definite(self.errors if self.errors[0, 0, 0].real > 0 else -self.errors)

    def growth(self, largest_entry: float) -> float:
        turns = np.maximum(block_norms(self.forward), block_norms(self.backward))
        length = float((1 + turns).prod())
        try:
            inverse = float(block_norms(np.linalg.inv(self.errors)).max())
        except np.linalg.LinAlgError:
            return math.inf
        return length * length * largest_entry * inverse

    def determinant(self) -> Determinant:
        signs, logarithms = np.linalg.slogdet(self.errors)
        sign = signs.prod().item()
        return Determinant.from_logarithm(sign / abs(sign), math.fsum(logarithms))
