"""The search of checked_fit.best_fit for many series at once, for as long as it goes plainly.

A member is dropped as soon as a climb ends anywhere but on a clear maximum. The search of a single
series, which can leave ridges and saddles, then starts it afresh.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.arma import starts
from toepsolve.models.arma.climb import climb, guessed_variances
from toepsolve.models.arma.likelihood import Evaluations
from toepsolve.models.arma.search import (
    AT_THE_TOP,
    CLEAR_OF_THE_CIRCLE,
    MOST_RESTARTS,
    NEAR_THE_TOP,
    VAGUE,
)
from toepsolve.models.arma.state_space import StateSpace
from toepsolve.models.arma.structure import Structure
from toepsolve.models.arma.summit import ASYMMETRIC, CONVERGED_WITHIN, FIRST_STEP, FLAT
from toepsolve.models.gaussian.differencing import Differencing


class Summits:
    """rows is (members, columns, size), without holes, and the series is the last column.

    Each array has a row a member, with the meaning that it has in a Summit. Only the rows of the
    members that are `plain` mean anything. Methods take the indices of some members.
    """

    def __init__(self, structure: Structure, rows: Array) -> None:
        count, columns, self._size = rows.shape
        terms = structure.count
        self.structure = structure
        self._series = rows[:, -1].copy()
        self.space = StateSpace(structure, rows, np.ones((count, self._size), bool), Differencing())
        self.plain = np.ones(count, bool)
        self.heights = np.empty(count)
        self.points = np.zeros((count, terms))
        self.coefficients = np.zeros((count, terms))
        self.standard_errors = np.zeros((count, terms))
        self.covariances = np.zeros((count, terms, terms))
        self.weights = np.zeros((count, columns - 1))
        self.drifts = np.zeros((count, columns - 1, terms))
        self._settle(np.arange(count), starts.regression_starts(structure, self._series))

    def _evaluator(
        self, owners: Array, points: Array, live: Array
    ) -> tuple[Callable[[], None], Evaluations]:
        found = Evaluations.room_for(points, self.weights.shape[1])
        return partial(self.space.likelihood, owners, live, points, *found), found

    def _climb(self, owners: Array, points: Array, tolerance: float) -> tuple[Array, Array]:
        evaluator = partial(self._evaluator, owners)
        return climb(self.structure, evaluator, points, self._size, tolerance, owners=owners)

    def _settle(self, members: Array, points: Array) -> None:
        """Climb to the top from one point each, and measure it there."""
        points, heights = self._climb(members, points, AT_THE_TOP)
        arrived = heights > -math.inf
        self.plain[members[~arrived]] = False
        members, points = members[arrived], points[arrived]
        self.points[members] = points
        self.heights[members] = heights[arrived]
        slopes = np.empty((len(members), self.structure.count, self.structure.count))
        for i, member in enumerate(members.tolist()):
            self.coefficients[member], slopes[i] = self.structure.coefficients(points[i])
        self._measure(members)
        variances = (slopes @ self.covariances[members] * slopes).sum(axis=2)
        self.standard_errors[members] = np.sqrt(variances)

    def _steps(self, members: Array) -> Array:
        variances = guessed_variances(self.structure, self.points[members], self._size)
        steps = FIRST_STEP * np.sqrt(variances)
        for factor in self.structure.ma_factors:
            gaps = np.maximum(1 - factor.radii(self.coefficients[members]), 1 / self._size)
            steps[:, factor.place] = np.minimum(steps[:, factor.place], gaps[:, None] / 100)
        return steps

    def _measure(self, members: Array) -> None:
        """By central differences along each coordinate."""
        count, terms = len(members), self.structure.count
        steps = self._steps(members)[:, :, None]
        moves = steps * np.eye(terms)
        around = np.concatenate((moves, -moves, np.zeros((count, 1, terms))), axis=1)
        points = (self.points[members, None] + around).reshape(count * (2 * terms + 1), terms)
        owners = np.repeat(members, 2 * terms + 1)
        evaluate, found = self._evaluator(owners, points, np.ones(len(points), bool))
        evaluate()
        heights = found.heights.reshape(around.shape[:2])
        gradients = found.gradients.reshape(around.shape)
        weights = found.weights.reshape(*around.shape[:2], self.weights.shape[1])
        self.weights[members] = weights[:, -1]
        if not terms:
            return
        self.drifts[members] = ((weights[:, :terms] - weights[:, terms:-1]) / (2 * steps)).swapaxes(
            1, 2
        )

        curvatures = (gradients[:, terms:-1] - gradients[:, :terms]) / (2 * steps)
        symmetric = (curvatures + curvatures.swapaxes(1, 2)) / 2
        bends, axes = np.linalg.eigh(symmetric)
        spreads = axes / np.sqrt(bends[:, None])
        self.covariances[members] = spreads @ spreads.swapaxes(1, 2)
        asymmetries = np.abs(spreads.swapaxes(1, 2) @ (curvatures - symmetric) @ spreads)
        gains = np.square(gradients[:, -1:] @ spreads).sum(axis=(1, 2)) / 2
        self.plain[members] &= (
            (heights.min(axis=1) > -math.inf)
            & (bends[:, 0] > FLAT * np.maximum(bends[:, -1], 1))
            & (asymmetries.max(axis=(1, 2)) <= ASYMMETRIC)
            & (gains < CONVERGED_WITHIN)
        )

    def in_doubt(self) -> Array:
        """A mask, as by search.is_in_doubt."""
        errors = self.standard_errors
        doubted = errors.max(axis=1, initial=0) > VAGUE
        for factor in self.structure.ma_factors:
            margins = CLEAR_OF_THE_CIRCLE * errors[:, factor.place].max(axis=1)
            doubted |= 1 - factor.radii(self.coefficients) ** 2 < margins
        return doubted

    def try_other_starts(self, mask: Array) -> None:
        if len(members := np.flatnonzero(mask & self.plain)):
            given = self.structure, self.coefficients[members], self._series[members]
            self._search(members, starts.other_starts(*given))

    def try_scattered_starts(self, mask: Array) -> None:
        if len(members := np.flatnonzero(mask & self.plain)):
            given = self.structure, self.coefficients[members], self._series[members]
            self._search(members, starts.scattered_starts(*given, self.points[members]))

    def _search(self, members: Array, points: Array) -> None:
        """From these starts, and then from the neighbours of each new summit."""
        members = self._raised(members, points)
        for _ in range(MOST_RESTARTS):
            if not (len(members) and self.structure.ma_factors):
                break
            nearby = starts.nearby_starts(self.structure, self.coefficients[members])
            members = self._raised(members, nearby)

    def _raised(self, members: Array, points: Array) -> Array:
        """Return those whose starts led higher. points is (members, starts, coordinates)."""
        points = np.concatenate((self.points[members, None], points), axis=1)
        usable = np.isfinite(points).all(axis=2)
        heights = np.full(usable.shape, -math.inf)
        owners = np.repeat(members, usable.sum(axis=1))
        points[usable], heights[usable] = self._climb(owners, points[usable], NEAR_THE_TOP)
        higher = heights.max(axis=1) > self.heights[members] + CONVERGED_WITHIN
        raised = members[higher]
        if len(raised):
            self._settle(raised, points[higher, heights[higher].argmax(axis=1)])
        return raised[self.plain[raised]]
