"""Backward operators that grow by one row and column in O(n^2) (Porsani and Ulrych IV)."""

import numpy as np

from toepsolve.algorithms.dense.elimination import Elimination
from toepsolve.arrays import Array, quietly
from toepsolve.errors import Breakdown
from toepsolve.numerics.scaling import scaled


class Operators(Elimination):
    """G S F = E, with the operators from the left in the rows of G and from the right in F."""

    name = "growth"

    def __init__(self, left: Array, errors: Array, right: Array) -> None:
        self._left = left
        self._errors = errors
        self._right = right

    @classmethod
    @quietly
    def of(cls, elimination: Elimination, size: int) -> "Operators":
        identity = np.eye(size)
        left = elimination.reduce(identity).T
        right = elimination.reduce(identity, transposed=True)
        return cls(left, elimination.pivots(), right)

    @quietly
    def rescaled(self, rows: int | Array, columns: int | Array) -> "Operators":
        """The operators of the matrix with its rows and columns times these powers of two."""
        if not (np.any(rows) or np.any(columns)):
            return self
        rows, columns = (np.broadcast_to(e, len(self._errors)) for e in (rows, columns))
        left = scaled(self._left, rows[:, None] - rows)
        right = scaled(self._right, columns - columns[:, None])
        return Operators(left, scaled(self._errors, rows + columns), right)

    @quietly
    def bordered(self, column: Array, row: Array) -> "Operators":
        """With one more column and row, each of which ends with the new diagonal entry."""
        size = len(self._errors)
        dtype = np.result_type(self._left, column, row)
        down, across = self._left @ column[:-1], row[:-1] @ self._right
        left, right = np.zeros((2, size + 1, size + 1), dtype)
        left[:-1, :-1], right[:-1, :-1] = self._left, self._right
        left[-1, :-1] = -(across / self._errors) @ self._left
        right[:-1, -1] = -self._right @ (down / self._errors)
        left[-1, -1] = right[-1, -1] = 1
        error = column[-1] - (across / self._errors) @ down
        return Operators(left, np.append(self._errors, error), right)

    def pivots(self) -> Array:
        return self._errors

    def reduce(self, vectors: Array, transposed: bool = False) -> Array:
        if not np.isfinite(self._errors).all():
            raise Breakdown("a leading minor vanishes")
        return vectors @ (self._right if transposed else self._left.T)

    def expand(self, vectors: Array) -> Array:
        return vectors @ self._right.T
