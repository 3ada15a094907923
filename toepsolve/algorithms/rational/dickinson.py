"""Dickinson's recursion for an almost-Toeplitz matrix: O(N^2) time, O(N) memory.

Like Levinson's, it needs every leading minor to be safely nonzero.
"""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.rational.almost_toeplitz import AlmostToeplitzMatrix
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.rational.dickinson import dickinson
from toepsolve.numerics.method import Method


class Dickinson(Method):
    name = "recursion"

    def __init__(self, matrix: AlmostToeplitzMatrix) -> None:
        self._generators = matrix.pairs[:, 0].copy()

    def solve(self, rhs: Array) -> Array:
        generators = self._generators
        size = rhs.shape[1]
        sides = np.concatenate((generators[:2], rhs))
        solutions = np.zeros_like(sides)
        alphas = np.empty(size, sides.dtype)
        work = np.zeros((2, size), sides.dtype)
        work[0, -1] = 1
        for start, stop in progress.slices("Dickinson's recursion", 0, size, size * len(sides)):
            reached = dickinson(generators, sides, solutions, work, alphas, start, stop)
            if reached < stop:
                raise Breakdown(f"the leading minor of size {reached + 1} vanishes")
        return solutions[2:]
