"""Dickinson's recursion for an almost-Toeplitz matrix: O(N^2) time, O(N) memory.

Like Levinson's, it needs every leading minor to be safely nonzero.
"""

from collections.abc import Iterator

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.errors import Breakdown
from toepsolve.kernels.dickinson import dickinson
from toepsolve.kernels.levinson import is_divisor
from toepsolve.kernels.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.method import Matrix, Method
from toepsolve.numerics.scaling import scaled


class AlmostToeplitzMatrix(Matrix):
    """L(c) U(delta) + L(d) U(gamma), from the rows c, d, gamma, delta."""

    hermitian = False
    row_exponent: int

    @quietly
    def __init__(self, generators: Array) -> None:
        self.size, self.dtype = generators.shape[1], generators.dtype
        peaks = np.array([peak(vector) for vector in generators])
        own = np.frexp(peaks)[1]
        # c and d become about 1; their partners take up the difference, less the common scale.
        pairs = [int(own[i] + own[3 - i]) for i in (0, 1) if peaks[i] and peaks[3 - i]]
        self.row_exponent = max(pairs, default=0)
        exponents = np.concatenate((-own[:2], own[1::-1] - self.row_exponent))
        used = (peaks > 0) & (peaks[::-1] > 0)
        self.generators = scaled(generators * used[:, None], exponents[:, None])
        self.norm, column_sums = 0.0, np.zeros(self.size)
        for row in self.rows("Measuring"):
            moduli = np.abs(row)
            self.norm = max(self.norm, float(moduli.sum()))
            column_sums += moduli
        self._one_norm = float(column_sums.max())

    @property
    def one_norm(self) -> float:
        return self._one_norm

    def rows(self, stage: str) -> Iterator[Array]:
        """Each row from the one above, by equation (9). The view is valid until the next one."""
        size, buffer = self.size, np.zeros(2 * self.size, self.dtype)
        weights, partners = self.generators[1::-1].T.copy(), self.generators[2:]
        for i in range(size):
            progress.report(stage, i / size)
            row = buffer[size - i : 2 * size - i]
            row += weights[i] @ partners
            yield row

    def product(self, vectors: Array) -> Array:
        # Row by row: the two triangular products may cancel, and would then hide the residual.
        return np.array([vectors @ row for row in self.rows("Checking")]).T.copy()

    def dense(self) -> Array:
        return np.fromiter(self.rows("Expanding"), np.dtype((self.dtype, (self.size,))), self.size)


def recurse(generators: Array, rhs: Array) -> tuple[Array, Array]:
    """The solutions, and the alphas up to the first that is no divisor."""
    size, sides = generators.shape[1], np.concatenate((generators[:2], rhs))
    solutions, work = np.zeros_like(sides), np.zeros((2, size), sides.dtype)
    work[0, -1], pivots = 1, np.empty(size, sides.dtype)
    for start, stop in progress.slices("Dickinson's recursion", 0, size, size * len(sides)):
        reached = dickinson(generators, sides, solutions, work, pivots, start, stop)
        if reached < stop:
            return solutions[2:], pivots[: reached + 1]
    return solutions[2:], pivots


class Dickinson(Method):
    name = "recursion"

    def __init__(self, matrix: AlmostToeplitzMatrix) -> None:
        self._generators = matrix.generators

    @lazy
    def pivots(self) -> Array:
        return recurse(self._generators, self._generators[:0])[1]

    def solve(self, rhs: Array) -> Array:
        solutions, self.pivots = recurse(self._generators, rhs)
        if len(self.pivots) < rhs.shape[1] or not is_divisor(self.pivots[-1]):
            raise Breakdown(f"the leading minor of size {len(self.pivots)} vanishes")
        return solutions
