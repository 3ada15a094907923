"""What a recursion leaves behind, order by order."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.errors import Breakdown
from toepsolve.kernels.rational.steps import filter_norm_bound
from toepsolve.kernels.toeplitz.levinson import is_divisor
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant


@dataclass
class Orders:
    """E_0..E_m, and the reflection coefficients k_1..k_m, of a matrix of this size.

    m is size-1 unless the recursion broke down, or settled: then all later orders repeat E_m,
    with coefficients of zero.
    """

    errors: Array
    forward: Array
    backward: Array
    size: int
    settled: bool = False

    @property
    def vanishes(self) -> bool:
        """Whether the last error is one that no recursion can divide by."""
        return not is_divisor(self.errors[-1])

    @lazy
    def whole(self) -> bool:
        """Whether every order has its values, even if the last error is zero."""
        return self.settled or len(self.errors) == self.size

    @lazy
    def complete(self) -> bool:
        return self.whole and not self.vanishes

    def require_complete(self) -> None:
        if not self.complete:
            raise Breakdown(f"the leading minor of size {len(self.errors)} vanishes")

    @lazy
    def definite(self) -> bool:
        """For a Hermitian matrix: whether it is positive or negative definite."""
        if not self.complete:
            return False
        signs = self.errors.real
        return bool(signs.min() > 0 if signs[0] > 0 else signs.max() < 0)

    def growth(self, largest_entry: float) -> float:
        """A bound on any order's two filter norms, times the largest entry over its error."""
        length = filter_norm_bound(*map(np.ascontiguousarray, (self.forward, self.backward)))
        return length * length * largest_entry / float(np.abs(self.errors).min())

    def first(self, count: int) -> Self:
        """Orders 0..count-1, written out if the recursion settled before."""
        missing = max(0, count - len(self.errors)) if self.settled else 0
        errors, forward, backward = self.errors, self.forward, self.backward
        if missing:
            errors = np.pad(errors, (0, missing), "edge")
            forward, backward = np.pad(forward, (0, missing)), np.pad(backward, (0, missing))
        steps = max(count - 1, 0)
        return type(self)(errors[:count], forward[:steps], backward[:steps], self.size)

    def leading(self, size: int) -> Self:
        """Those of the matrix's leading block of this size."""
        if size == self.size:
            return self
        return replace(self.first(size) if len(self.errors) > size else self, size=size)

    def with_next(self, error: Array, forward: Array, backward: Array) -> Self:
        """Those of a matrix one order larger. Each argument has a first axis of one entry."""
        known = self.first(self.size)
        return type(self)(
            np.concatenate((known.errors, error)),
            np.concatenate((known.forward, forward)),
            np.concatenate((known.backward, backward)),
            self.size + 1,
        )

    @quietly
    def graded(self, ratio: float) -> Self:
        """Those of the lags t(k) ratio^k."""
        weights = ratio ** np.arange(1, len(self.forward) + 1)
        return replace(self, forward=self.forward * weights, backward=self.backward / weights)

    def determinant(self) -> Determinant:
        repeats = self.size - len(self.errors)
        head = Determinant.product_of(self.errors)
        return head * Determinant.product_of(self.errors[-1:]) ** repeats if repeats else head
