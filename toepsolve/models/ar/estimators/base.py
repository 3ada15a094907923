"""What the AR estimators share. Each takes a series that is centred and safely scaled."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, Scalar, quietly
from toepsolve.models.plain_fits import Fits, fits_in_lanes
from toepsolve.models.trials import Trials
from toepsolve.numerics.triangular import solve_upper
from toepsolve.results import Result

CRITERIA = ("aic", "bic")
# Past this condition number of the data, one more coefficient fits their rounding.
_DETERMINED_UP_TO = 1 / (64 * EPSILON)


class Fit(NamedTuple):
    """result holds the coefficients, and the fields of the system that gave them."""

    result: Result
    variance: float
    intercept: Scalar = 0.0


@quietly
def criterion_values(variances: Array, samples: int, name: str, exponent: int = 0) -> Array:
    """N ln E_p plus the penalty, along the last axis, for variances scaled down by 2^exponent."""
    penalty = 2 if name == "aic" else math.log(samples)
    logarithms = np.log(np.maximum(variances, 0)) + exponent * math.log(2)
    return samples * logarithms + penalty * np.arange(variances.shape[-1])


def _leading_norms(upper: Array) -> Array:
    """The 1-norm of each leading block of an upper triangle."""
    return np.maximum.accumulate(np.abs(upper).sum(axis=0))


@quietly
def determined_orders(triangle: Array, method: str = "auto") -> int:
    """How many of the leading columns of some data are independent, given R of their QR.

    A named method solves the normal equations, which square the condition number.
    """
    vanished = np.flatnonzero(triangle.diagonal() == 0)
    count = int(vanished[0]) if len(vanished) else min(triangle.shape)
    leading = triangle[:count, :count]
    unit = leading / np.linalg.norm(leading, axis=0)
    conditions = _leading_norms(unit) * _leading_norms(solve_upper(unit, np.eye(count)))
    most = _DETERMINED_UP_TO if method == "auto" else _DETERMINED_UP_TO**0.5
    return int((conditions < most).sum())


class Estimator(ABC):
    """The fits of one series at the orders up to highest, which share their work."""

    # Whether the reflection coefficients are those of the fitted filter.
    is_lattice = True

    def __init__(
        self,
        series: Array,
        highest: int,
        method: str,
        prewhiten: float,
        intercept: bool,
        trials: Trials | None = None,
    ) -> None:
        self.series = series
        self.highest = highest
        self.method = method
        self.prewhiten = prewhiten
        self.intercept = intercept
        self.trials = trials

    @staticmethod
    def highest_order(samples: int, spare: int = 0) -> int:
        """spare is how many more equations than unknowns a least-squares fit must have."""
        return samples - 1

    @classmethod
    def highest_order_of_trials(cls, trials: Trials, spare: int = 0) -> int:
        return trials.longest - 1

    @staticmethod
    def suits_lanes(samples: int, order: int, prewhiten: float) -> bool:
        return fits_in_lanes(samples, order)

    @classmethod
    @abstractmethod
    def in_lanes(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        """The fits of many series, one a row, where the method is auto and their size suits."""

    @abstractmethod
    def variances(self) -> Array:
        """Of the fits of order 0, 1, ..., as far as they exist; for a criterion."""

    @abstractmethod
    def fit(self, order: int) -> Fit: ...
