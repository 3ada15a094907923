"""The Yule-Walker estimator, whose fits are stable by construction."""

import math
from contextlib import suppress

import numpy as np

from toepsolve.algorithms.least_squares.streamed_qr import dense_triangle
from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError, collecting_warnings
from toepsolve.lazy import lazy
from toepsolve.models.ar.estimators.base import Estimator, Fit, determined_orders
from toepsolve.models.filter_design import (
    full_convolution,
    predictor_from_data,
    predictor_from_lags,
)
from toepsolve.models.plain_fits import (
    Fits,
    lags_suit,
    predictor_fits,
)
from toepsolve.models.signals import pooled_lag_sums
from toepsolve.results import Result


class YuleWalker(Estimator):
    """From the lags; or where they have lost its digits, by least squares on the padded series."""

    @staticmethod
    def suits_lanes(samples: int, order: int, prewhiten: float) -> bool:
        return lags_suit(samples, order)

    @classmethod
    def in_lanes(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        return predictor_fits(signals, order, 1, prewhiten, divisor=signals.shape[1])

    @lazy
    def _lags(self) -> Array:
        return pooled_lag_sums(self.series, self.highest + 1, self.trials) / len(self.series)

    def _from_lags(self, order: int) -> Result | None:
        return predictor_from_lags(self._lags[: order + 1], 1, self.method, self.prewhiten)

    @property
    def _divided(self) -> Array:
        """The series whose lag sums are the lags."""
        apart = self.trials.spread(self.series, self.highest) if self.trials else self.series
        return apart / math.sqrt(len(self.series))

    def variances(self) -> Array:
        return self._variances

    def _highest_from_lags(self) -> tuple[int, Result | None]:
        """The highest order that a named method does not refuse, and what _from_lags gives it."""
        for order in range(self.highest, 0, -1):
            with suppress(SingularMatrixError):
                return order, self._from_lags(order)
        return 0, self._from_lags(0)

    @lazy
    def _variances(self) -> Array:
        # Only the order that is chosen may warn.
        with collecting_warnings():
            order, result = self._highest_from_lags()
            if result:
                return result.prediction_errors
        ridge = self.prewhiten * self._lags[0].real
        triangle = dense_triangle(full_convolution(self._divided, order + 1, ridge))
        return np.abs(triangle.diagonal()[: determined_orders(triangle) + 1]) ** 2

    def fit(self, order: int) -> Fit:
        result = self._from_lags(order)
        if result is None:
            result = predictor_from_data(self._divided, order, 1, self.prewhiten)
        errors = result.prediction_errors
        if len(errors) > order:
            return Fit(result, errors.item(-1))
        # The sequence stops early, so the variance must come from the solution.
        explained = np.vdot(self._lags[1 : order + 1], result.solution).real
        return Fit(result, float(errors[0] - explained))
