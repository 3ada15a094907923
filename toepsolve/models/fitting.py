"""What the AR estimators share. Each takes a series that is centred and safely scaled."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, Scalar, quietly
from toepsolve.models.plain_fits import Fits, fits_in_lanes
from toepsolve.numerics.triangular import solve_upper
from toepsolve.result import Result

# Past this condition number of the data, one more coefficient fits their rounding.
_DETERMINED_UP_TO = 1 / (64 * EPSILON)


class Fit(NamedTuple):
    result: Result
    variance: float
    constant: Scalar = 0.0


@quietly
def determined_orders(triangle: Array, method: str = "auto") -> int:
    """How many of the leading columns of some data are independent, given R of their QR.

    A named method solves the normal equations, which square the condition number.
    """
    count = int(np.append(triangle.diagonal(), 0).astype(bool).argmin())
    leading = triangle[:count, :count]
    unit = leading / np.linalg.norm(leading, axis=0)
    norms, inverse_norms = (
        np.maximum.accumulate(np.abs(factor).sum(axis=0))
        for factor in (unit, solve_upper(unit, np.eye(count)))
    )
    most = _DETERMINED_UP_TO if method == "auto" else _DETERMINED_UP_TO**0.5
    return int((norms * inverse_norms < most).sum())


class Estimator(ABC):
    # Whether the reflection coefficients are those of the fitted filter.
    is_lattice = True

    def __init__(
        self, series: Array, highest: int, method: str, prewhiten: float, intercept: bool
    ) -> None:
        self.series, self.highest = series, highest
        self.method, self.prewhiten, self.intercept = method, prewhiten, intercept

    @staticmethod
    def highest_order(samples: int, spare: int = 0) -> int:
        """spare is how many more equations than unknowns a least-squares fit must have."""
        return samples - 1

    @staticmethod
    def suits_together(samples: int, order: int, prewhiten: float) -> bool:
        return fits_in_lanes(samples, order)

    @classmethod
    @abstractmethod
    def together(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        """The fits of many series, one a row, where the method is auto and their size suits."""

    @abstractmethod
    def variances(self) -> Array:
        """Of the fits of order 0, 1, ..., as far as they exist."""

    @abstractmethod
    def fit(self, order: int) -> Fit: ...
