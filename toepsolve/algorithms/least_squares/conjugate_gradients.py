"""Conjugate gradients on the normal equations of a run of rows, all right-hand sides in step.

Preconditioned by the block Toeplitz matrix of all the rows, they take a few steps on a long record.
"""

import math
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.least_squares.dense_cholesky import NOT_DEFINITE, probed_bound
from toepsolve.algorithms.least_squares.window_gram import WindowGram
from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import Breakdown
from toepsolve.numerics.method import Method
from toepsolve.numerics.signal_rows import peaks_of

_MOST_STEPS = 5000


class Budget(NamedTuple):
    """For all solves together. A step costs its overhead, and 1 for each right-hand side."""

    total: float
    overhead: float


class ConjugateGradients(Method):
    """whole solves with the matrix of all the rows, if that is near enough to help.

    Once an iteration has failed or the budget is spent, the rival does all the work.
    """

    def __init__(
        self, matrix: WindowGram, whole: Method | None, budget: Budget, rival: Method | None
    ) -> None:
        self.matrix, self._whole, self._rival = matrix, whole, rival
        self._left, self._overhead = budget
        self.name = whole.name if whole and not matrix.edges else "iterative"
        self._failure = ""

    def solve(self, rhs: Array) -> Array:
        if not self._failure:
            try:
                return self._iterate(rhs)
            except Breakdown as breakdown:
                self._failure = str(breakdown)
        if self._rival is None:
            raise Breakdown(self._failure)
        self.name = self._rival.name
        return self._rival.solve(rhs)

    def _iterate(self, rhs: Array) -> Array:
        scales = peaks_of(rhs)[:, None]
        live = np.flatnonzero(scales)
        residual, solutions = rhs[live] / scales[live], np.zeros_like(rhs)
        solution, direction = np.zeros((2, *residual.shape), rhs.dtype)
        previous = np.ones(len(live))
        for step in range(_MOST_STEPS):
            if not len(live):
                return solutions * scales
            self._left -= self._overhead + len(live)
            if self._left < 0:
                break
            progress.report("Conjugate gradients", step / _MOST_STEPS)
            guess = self._whole.solve(residual) if self._whole else residual
            energy = np.vecdot(residual, guess).real
            direction = guess + (energy / previous)[:, None] * direction
            image = self.matrix.product(direction)
            strides = energy / np.vecdot(direction, image).real
            if not 0 < strides.min() <= strides.max() < math.inf:
                raise Breakdown(NOT_DEFINITE)
            solution += strides[:, None] * direction
            residual, previous = residual - strides[:, None] * image, energy
            if (
                done := peaks_of(residual) <= EPSILON * self.matrix.norm * peaks_of(solution)
            ).any():
                solutions[live[done]] = solution[done]
                state: tuple[Array, ...] = live, solution, residual, direction, previous
                live, solution, residual, direction, previous = (own[~done] for own in state)
        raise Breakdown("the iteration is too slow")

    def inverse_bound(self) -> float:
        """On the 2-norm, where the edges are too weak to matter."""
        if self._whole and not self._failure:
            bound = self._whole.inverse_bound()
            if (lost := bound * self.matrix.edge_norm()) < 0.9:
                return bound / (1 - lost)
        bound = math.inf if self._failure else probed_bound(self, self.matrix)
        return self._rival.inverse_bound() if self._failure and self._rival else bound
