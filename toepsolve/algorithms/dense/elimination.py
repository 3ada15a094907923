"""S = L E U without pivoting, with L and U unit triangular and E the pivots.

The columns of the inverse of U are Porsani and Ulrych's backward operators, so these factors hold
the same pivots, reflection coefficients and prediction errors as their recursion.
"""

from abc import abstractmethod

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.levinson import is_divisor
from toepsolve.lazy import lazy
from toepsolve.numerics.method import Method
from toepsolve.numerics.triangular import solve_lower, solve_upper

_CHOLESKY_BLOCK = 96
_LU_BLOCK = 48


class Elimination(Method):
    """Past a pivot that vanishes, pivots and reductions hold NaN or infinity."""

    @abstractmethod
    def pivots(self) -> Array: ...

    @abstractmethod
    def reduce(self, vectors: Array, transposed: bool = False) -> Array:
        """The inverse of L, or that of U transposed, times each row."""

    @abstractmethod
    def expand(self, vectors: Array) -> Array:
        """The inverse of U times each row."""

    def solve(self, rhs: Array) -> Array:
        pivots = self.pivots()
        usable = np.isfinite(pivots) & (pivots != 0)
        if not usable.all():
            raise Breakdown(f"a minor within the first {usable.argmin() + 1} columns vanishes")
        return np.ascontiguousarray(self.expand(self.reduce(rhs) / pivots))


class Cholesky(Elimination):
    """Backward stable. Every method raises Breakdown unless the matrix is positive definite."""

    name = "cholesky"

    def __init__(self, entries: Array, hermitian: bool = True) -> None:
        self._entries, self._hermitian = entries, hermitian

    @lazy
    def _upper(self) -> Array | None:
        """By block rows: numpy.linalg.cholesky spends most of its time on strided copies."""
        if not self._hermitian:
            return None
        size, upper = len(self._entries), np.zeros(self._entries.shape, self._entries.dtype)
        for start in range(0, size, _CHOLESKY_BLOCK):
            progress.report("Cholesky factor", start / size)
            stop = min(start + _CHOLESKY_BLOCK, size)
            rows = upper[:start, start:stop].T.conj() @ upper[:start, start:]
            np.subtract(self._entries[start:stop, start:], rows, out=rows)
            try:
                corner = np.linalg.cholesky(rows[:, : stop - start])
            except np.linalg.LinAlgError:
                return None
            upper[start:stop, start:stop] = corner.T.conj()
            if stop < size:
                # Products are far faster than a solve, and one correction makes them as stable.
                inverse, rest = np.linalg.inv(corner), rows[:, stop - start :]
                solved = inverse @ rest
                rest -= corner @ solved
                np.add(solved, inverse @ rest, out=upper[start:stop, stop:])
        return upper

    @property
    def exists(self) -> bool:
        return self._upper is not None

    def factor(self) -> Array:
        """R with S = R^H R."""
        if self._upper is None:
            raise Breakdown("the matrix is not positive definite")
        return self._upper

    def pivots(self) -> Array:
        return self.factor().diagonal().real ** 2

    def reduce(self, vectors: Array, transposed: bool = False) -> Array:
        upper = self.factor()
        columns = vectors.T if transposed else vectors.T.conj()
        reduced = solve_lower(upper.T, columns).T * upper.diagonal().real
        return reduced if transposed else reduced.conj()

    def expand(self, vectors: Array) -> Array:
        upper = self.factor()
        return solve_upper(upper, (vectors * upper.diagonal().real).T).T


class UnpivotedLU(Elimination):
    """For the fields that belong to the leading minors; the solution comes from pivoting."""

    name = "lu"

    def __init__(self, entries: Array) -> None:
        self._entries = entries

    @lazy
    def _factors(self) -> tuple[Array, Array, Array]:
        """L and U as far as they exist, and all the pivots."""
        table, size = self._entries.copy(), len(self._entries)
        pivots, reached = np.full(size, np.nan, table.dtype), 0
        for k in range(size):
            # Crout's order within a block, after one product for all the earlier blocks.
            start = k - k % _LU_BLOCK
            if k == start:
                progress.report("Leading minors", k / size)
                stop = k + _LU_BLOCK
                table[k:, k:stop] -= table[k:, :k] @ table[:k, k:stop]
                table[k:stop, stop:] -= table[k:stop, :k] @ table[:k, stop:]
            table[k:, k] -= table[k:, start:k] @ table[start:k, k]
            table[k, k + 1 :] -= table[k, start:k] @ table[start:k, k + 1 :]
            pivots[k] = table[k, k]
            if not is_divisor(pivots[k]):
                break
            table[k + 1 :, k] /= pivots[k]
            reached = k + 1
        table, unit = table[:reached, :reached], np.eye(reached)
        return np.tril(table, -1) + unit, np.triu(table, 1) / pivots[:reached, None] + unit, pivots

    def pivots(self) -> Array:
        return self._factors[2]

    def reduce(self, vectors: Array, transposed: bool = False) -> Array:
        lower = self._factors[1].T if transposed else self._factors[0]
        reduced = np.full(vectors.shape, np.nan, np.result_type(lower, vectors))
        reduced[:, : len(lower)] = solve_lower(lower, vectors.T[: len(lower)]).T
        return reduced

    def expand(self, vectors: Array) -> Array:
        return solve_upper(self._factors[1], vectors.T).T
