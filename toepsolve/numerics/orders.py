"""What a recursion leaves behind, order by order."""

from dataclasses import dataclass, replace

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.errors import Breakdown
from toepsolve.kernels.levinson import is_divisor
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant

# A value counts as trustworthy when runs that round differently share eight digits of it.
AGREEMENT = 1e-8


@quietly
def agreeing_length(first: Array, second: Array, floor: float | Array = 0.0) -> int:
    """How many leading entries agree, relative to their own size or else to the floor."""
    count = min(len(first), len(second))
    scale = np.maximum(np.abs(first), floor)[:count]
    close = np.isfinite(scale) & (np.abs(first[:count] - second[:count]) <= AGREEMENT * scale)
    close = close.all(axis=tuple(range(1, close.ndim)))
    return count if close.all() else int(close.argmin())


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

    @lazy
    def complete(self) -> bool:
        whole = self.settled or len(self.errors) == self.size
        return whole and is_divisor(self.errors[-1])

    def require_complete(self) -> None:
        if not self.complete:
            raise Breakdown(f"the leading minor of size {len(self.errors)} vanishes")

    @lazy
    def definite(self) -> bool:
        """For a Hermitian matrix: whether it is positive or negative definite."""
        signs = self.errors.real
        return self.complete and bool(signs.min() > 0 if signs[0] > 0 else signs.max() < 0)

    def growth(self, largest_entry: float) -> float:
        """A bound on any order's two filter norms, times the largest entry over its error."""
        filters = (1 + np.abs(self.forward)).prod() * (1 + np.abs(self.backward)).prod()
        return float(filters * largest_entry / np.abs(self.errors).min())

    def first(self, count: int) -> "Orders":
        """Orders 0..count-1, written out if the recursion settled before."""
        missing = max(0, count - len(self.errors)) if self.settled else 0
        errors, forward, backward = self.errors, self.forward, self.backward
        if missing:
            errors = np.pad(errors, (0, missing), "edge")
            forward, backward = np.pad(forward, (0, missing)), np.pad(backward, (0, missing))
        return type(self)(errors[:count], forward[: count - 1], backward[: count - 1], self.size)

    def determinant(self) -> Determinant:
        repeats = self.size - len(self.errors)
        head = Determinant.product_of(self.errors)
        return head * Determinant.product_of(self.errors[-1:]) ** repeats if repeats else head

    def divided_by(self, factor: float) -> "Orders":
        return replace(self, errors=self.errors / factor)

    def confirmed_by(self, other: "Orders") -> "Orders":
        """The orders on which another run agrees. An exact zero may be the last error."""
        length = max(len(self.errors), len(other.errors))
        mine, theirs = self.first(length), other.first(length)
        coefficients = min(
            agreeing_length(mine.forward, theirs.forward, self.coefficient_floor(mine.forward)),
            agreeing_length(mine.backward, theirs.backward, self.coefficient_floor(mine.backward)),
        )
        count = max(1, min(mine.agreeing_errors(theirs), coefficients + 1))
        return self if count == length else mine.first(count)

    def agreeing_errors(self, other: "Orders") -> int:
        count = agreeing_length(self.errors, other.errors)
        return count + bool(count < len(self.errors) and self.errors[count] == 0)

    def coefficient_floor(self, coefficients: Array) -> float | Array:
        """The size below which a coefficient need only agree absolutely."""
        return 1.0
