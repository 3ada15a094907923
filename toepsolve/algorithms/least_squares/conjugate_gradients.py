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
# Edges that take less than this share loosen the bound for all the rows at most tenfold.
_WEAK_EDGES = 0.9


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
        self.matrix = matrix
        self.name = whole.name if whole and not matrix.edges else "iterative"
        self._whole = whole
        self._rival = rival
        self._budget_left, self._overhead = budget
        self._failure = ""

    @property
    def at_work(self) -> Method:
        """The method that the next solve will use."""
        return self._rival if self._failure and self._rival else self

    def solve(self, rhs: Array) -> Array:
        if not self._failure:
            try:
                return self._iterate(rhs)
            except Breakdown as breakdown:
                self._failure = str(breakdown)
        if self._rival is None:
            raise Breakdown(self._failure)
        return self._rival.solve(rhs)

    def _iterate(self, rhs: Array) -> Array:
        solutions = np.zeros_like(rhs)
        scales = peaks_of(rhs)[:, None]
        # The right-hand sides that have not yet converged. The arrays below have a row for each.
        live = np.flatnonzero(scales)
        residual = rhs[live] / scales[live]
        solution = np.zeros_like(residual)
        direction = np.zeros_like(residual)
        previous_energy = np.ones(len(live))
        for step in range(_MOST_STEPS):
            if not len(live):
                return solutions * scales
            self._budget_left -= self._overhead + len(live)
            if self._budget_left < 0:
                break
            progress.report("Conjugate gradients", step / _MOST_STEPS)
            guess = self._whole.solve(residual) if self._whole else residual
            energy = np.vecdot(residual, guess).real
            direction = guess + (energy / previous_energy)[:, None] * direction
            previous_energy = energy
            image = self.matrix.product(direction)
            strides = energy / np.vecdot(direction, image).real
            if not 0 < strides.min() <= strides.max() < math.inf:
                raise Breakdown(NOT_DEFINITE)
            solution += strides[:, None] * direction
            residual = residual - strides[:, None] * image
            done = peaks_of(residual) <= EPSILON * self.matrix.norm * peaks_of(solution)
            if done.any():
                solutions[live[done]] = solution[done]
                going = ~done
                live = live[going]
                solution = solution[going]
                residual = residual[going]
                direction = direction[going]
                previous_energy = previous_energy[going]
        raise Breakdown("the iteration is too slow")

    def inverse_bound(self) -> float:
        """On the 2-norm."""
        bound = math.inf if self._failure else self._own_bound()
        # The solves behind that bound may themselves have spent the budget.
        return bound if self.at_work is self else self.at_work.inverse_bound()

    def _own_bound(self) -> float:
        if self._whole:
            bound = self._whole.inverse_bound()
            # The edges take at most this share of the smallest eigenvalue of all the rows.
            lost = bound * self.matrix.edge_norm()
            if lost < _WEAK_EDGES:
                return bound / (1 - lost)
        return probed_bound(self, self.matrix)
