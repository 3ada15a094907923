"""The table of AR estimators, and the two that are stable by construction."""

import math

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.least_squares.streamed_qr import dense_triangle
from toepsolve.algorithms.toeplitz.schur import forward_filter
from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings
from toepsolve.kernels.burg import burg_step
from toepsolve.lazy import lazy
from toepsolve.models.covariance import Covariance, ModifiedCovariance
from toepsolve.models.filter_design import (
    full_convolution,
    predictor_from_data,
    predictor_from_lags,
)
from toepsolve.models.fitting import Estimator, Fit, determined_orders
from toepsolve.models.plain_fits import (
    CANCELLED,
    Fits,
    burg_fits,
    fits_in_lanes,
    lags_suit,
    predictor_fits,
)
from toepsolve.models.signals import determinant_values, lag_sums
from toepsolve.numerics.determinant import Determinant
from toepsolve.result import Result


class YuleWalker(Estimator):
    """From the lags; or where they have lost its digits, by least squares on the padded series."""

    @staticmethod
    def suits_together(samples: int, order: int, prewhiten: float) -> bool:
        return lags_suit(samples, order)

    @classmethod
    def together(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        return predictor_fits(signals, order, 1, float(prewhiten), signals.shape[1])

    @lazy
    def _lags(self) -> Array:
        return lag_sums(self.series, self.highest + 1) / len(self.series)

    def _from_lags(self, order: int) -> Result | None:
        return predictor_from_lags(self._lags[: order + 1], 1, self.method, self.prewhiten)

    @property
    def _divided(self) -> Array:
        """The series whose lag sums are the lags."""
        return self.series / math.sqrt(len(self.series))

    def variances(self) -> Array:
        return self._variances

    @lazy
    def _variances(self) -> Array:
        with collecting_warnings():
            for order in range(self.highest, -1, -1):
                try:
                    result = self._from_lags(order)
                    break
                except SingularMatrixError:
                    if not order:
                        raise
            if result:
                return result.prediction_errors
        ridge = self.prewhiten * self._lags[0].real
        triangle = dense_triangle(full_convolution(self._divided, order + 1, ridge))
        return np.abs(triangle.diagonal()[: determined_orders(triangle) + 1]) ** 2

    def fit(self, order: int) -> Fit:
        result = self._from_lags(order) or predictor_from_data(
            self._divided, order, 1, self.prewhiten
        )
        errors = result.prediction_errors
        if len(errors) > order:
            return Fit(result, errors.item(-1))
        explained = np.vdot(self._lags[1 : order + 1], result.solution).real
        return Fit(result, float(errors[0] - explained))


class Burg(Estimator):
    @staticmethod
    def suits_together(samples: int, order: int, prewhiten: float) -> bool:
        return fits_in_lanes(samples, order) and not prewhiten

    @classmethod
    def together(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        return burg_fits(signals, order)

    @lazy
    def _lattice(self) -> tuple[Array, Array]:
        if self.method != "auto" or self.prewhiten != 0:
            raise InputError("Burg's estimator solves no system. Drop `method` and `prewhiten`.")
        size, forward, backward = len(self.series), self.series.copy(), self.series.copy()
        state = np.zeros(3, forward.dtype)
        power = float(np.vdot(forward, forward).real)
        reflection, errors = [], [power / size]
        burg_step(forward, backward, state)
        for order in range(1, self.highest + 1):
            progress.report("Burg's recursion", (order - 1) / self.highest)
            energy = state[2].real
            # With nothing left but rounding, further coefficients would be noise.
            if errors[-1] == 0 or energy <= (4 * EPSILON) ** 2 * power:
                break
            state[0] = -2 * state[1] / energy
            state[0] /= max(1.0, abs(state[0]))
            reflection.append(state[0] + 0)
            shrinkage = 1 - abs(state[0]) ** 2
            if order < self.highest or shrinkage < CANCELLED:
                burg_step(forward[order:], backward[: size - order], state)
            if shrinkage < CANCELLED:
                ends = abs(forward[order]) ** 2 + abs(backward[size - order - 1]) ** 2
                shrinkage = (state[2].real + ends) / energy
            errors.append(errors[-1] * shrinkage)
        return np.array(reflection, forward.dtype), np.array(errors)

    def variances(self) -> Array:
        return self._lattice[1]

    def fit(self, order: int) -> Fit:
        reflection, errors = self._lattice[0][:order], self._lattice[1][: order + 1]
        if len(reflection) < order:
            raise SingularMatrixError(
                f"Order {len(reflection)} already predicts the series exactly, so there is no fit "
                f"of order {order}. Use `order={len(reflection)}`."
            )
        determinant = Determinant.product_of(errors[:order].astype(reflection.dtype))
        values = {
            "solution": 0 - forward_filter(reflection)[1:],
            "reflection": reflection.copy(),
            "pacf": 0 - reflection,
            "prediction_errors": errors.copy(),
            "method": "burg",
            "warnings": [],
        }
        return Fit(Result(values | determinant_values(determinant)), float(errors[-1]))


ESTIMATORS: dict[str, type[Estimator]] = {
    "yule-walker": YuleWalker,
    "burg": Burg,
    "covariance": Covariance,
    "modified-covariance": ModifiedCovariance,
}
