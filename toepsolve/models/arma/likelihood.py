"""The likelihood of a model, with the variance and the regression at their best.

The search uses the fastest way to it as it is. The fit that it ends on goes through the check.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.arma.state_space import one_series
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.regression import RegressionData


def profiled(energy: float, log_det: float, count: int) -> float:
    """The log-likelihood of count values, at the variance that suits them best."""
    return -(count * (math.log(2 * math.pi * energy / count) + 1) + log_det) / 2


def criteria(loglik: Any, unknowns: int, count: int) -> dict[str, Any]:
    """The fields aic and bic, of one likelihood or of an array. unknowns counts the variance."""
    return {"aic": 2 * unknowns - 2 * loglik, "bic": math.log(count) * unknowns - 2 * loglik}


class Evaluations(NamedTuple):
    """A row for each point. A height is the log-likelihood, or minus infinity if there is none."""

    heights: Array
    gradients: Array
    weights: Array  # Of the regression, in the last columns.

    @classmethod
    def room_for(cls, points: Array, weights: int) -> "Evaluations":
        count = len(points)
        return cls(np.zeros(count), np.zeros(points.shape), np.zeros((count, weights)))


class Likelihood(ABC):
    def __init__(self, structure: Structure, data: RegressionData) -> None:
        self.structure = structure
        self.data = data

    @abstractmethod
    def evaluator(self, points: Array, live: Array) -> tuple[Callable[[], None], Evaluations]:
        """A function that evaluates the rows of points that are live when it is called."""

    def at(self, points: Array) -> Evaluations:
        evaluate, found = self.evaluator(points, np.ones(len(points), bool))
        evaluate()
        return found


class FilteredLikelihood(Likelihood):
    """By the Kalman filter, in O(N width^2) with any number of holes."""

    def __init__(self, structure: Structure, data: RegressionData) -> None:
        super().__init__(structure, data)
        self.space = one_series(structure, data.rows, data.places, data.differencing)

    def evaluator(self, points: Array, live: Array) -> tuple[Callable[[], None], Evaluations]:
        found = Evaluations.room_for(points, self.space.rows.shape[1] - 1)
        owners = np.zeros(len(points), np.int64)
        return partial(self.space.likelihood, owners, live, points, *found), found
