"""S = L E U without pivoting, with L and U unit triangular and E the pivots.

The columns of the inverse of U are Porsani and Ulrych's backward operators, so these factors hold
the same pivots, reflection coefficients and prediction errors as their recursion.
"""

from abc import abstractmethod

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.dense.elimination import (
    Figures,
    cholesky_verified,
    eliminate_block,
    work_shape,
)
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.numerics.method import Matrix, Method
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

    def __init__(self, entries: Array, hermitian: bool = True, known: Array | None = None) -> None:
        """known is the factor, if it has been found already."""
        self._entries = entries
        self._hermitian = hermitian
        self._known = known

    @lazy
    def _upper(self) -> Array | None:
        """By block rows: numpy.linalg.cholesky spends most of its time on strided copies."""
        if self._known is not None or not self._hermitian:
            return self._known
        size = len(self._entries)
        upper = np.zeros(self._entries.shape, self._entries.dtype)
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
                inverse = np.linalg.inv(corner)
                rest = rows[:, stop - start :]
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


class SmallCholesky(Method):
    """For a matrix so small that factoring it anew in one kernel costs less than any set-up."""

    name = "dense"

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._condition = np.inf

    def solve(self, rhs: Array) -> Array:
        count, size = rhs.shape
        solution = np.empty_like(rhs)
        quality = np.empty(len(Figures._fields))
        unused = np.empty_like(rhs), np.empty(size)
        work = np.empty(work_shape(size, count), rhs.dtype)
        cholesky_verified(self.matrix.dense(), rhs, solution, *unused, work, quality)
        self._condition = Figures._make(quality.tolist()).condition
        if not self._condition < np.inf:
            raise Breakdown("the matrix is not positive definite")
        return solution

    def inverse_bound(self) -> float:
        """The kernel's bound is for a unit diagonal, where the norm is at least 1."""
        return self._condition / min(self.matrix.dense().diagonal().real.tolist())


class UnpivotedLU(Elimination):
    """For the fields that belong to the leading minors; the solution comes from pivoting."""

    name = "lu"

    def __init__(self, entries: Array) -> None:
        self._entries = entries

    @lazy
    def _factors(self) -> tuple[Array, Array, Array]:
        """L and U as far as they exist, and all the pivots."""
        size = reached = len(self._entries)
        require_dense(size, self._entries.itemsize, "Finding the leading minors", copies=3)
        table = self._entries.copy()
        for start in range(0, size, _LU_BLOCK):
            # Crout's order: one product for all the earlier blocks.
            progress.report("Leading minors", start / size)
            stop = min(start + _LU_BLOCK, size)
            if start:
                table[start:, start:stop] -= table[start:, :start] @ table[:start, start:stop]
                table[start:stop, stop:] -= table[start:stop, :start] @ table[:start, stop:]
            if (failed := eliminate_block(table, start, stop)) < stop:
                reached = failed
                break
        pivots = table.diagonal().copy()
        pivots[reached + 1 :] = np.nan
        lower = table[:reached, :reached]
        upper = np.triu(lower)
        np.copyto(lower, 0, where=~np.tri(reached, dtype=bool))
        upper /= pivots[:reached, None]
        np.fill_diagonal(lower, 1)
        np.fill_diagonal(upper, 1)
        return lower, upper, pivots

    def pivots(self) -> Array:
        return self._factors[2]

    def triangles(self) -> tuple[Array, Array]:
        """L and U, up to the first pivot that is no divisor."""
        return self._factors[:2]

    def reduce(self, vectors: Array, transposed: bool = False) -> Array:
        lower = self._factors[1].T if transposed else self._factors[0]
        reduced = np.full(vectors.shape, np.nan, np.result_type(lower, vectors))
        reduced[:, : len(lower)] = solve_lower(lower, vectors.T[: len(lower)]).T
        return reduced

    def expand(self, vectors: Array) -> Array:
        return solve_upper(self._factors[1], vectors.T).T
