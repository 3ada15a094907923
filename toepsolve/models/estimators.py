"""The table of AR estimators, and the two that are stable by construction."""

import math
from contextlib import suppress

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.least_squares.streamed_qr import dense_triangle
from toepsolve.algorithms.toeplitz.schur import forward_filter
from toepsolve.arrays import Array, Scalar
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
    ROUNDING_ENERGY,
    Fits,
    burg_fits,
    fits_in_lanes,
    lags_suit,
    predictor_fits,
)
from toepsolve.models.signals import determinant_values, lag_sums
from toepsolve.numerics.determinant import Determinant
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
        return lag_sums(self.series, self.highest + 1) / len(self.series)

    def _from_lags(self, order: int) -> Result | None:
        return predictor_from_lags(self._lags[: order + 1], 1, self.method, self.prewhiten)

    @property
    def _divided(self) -> Array:
        """The series whose lag sums are the lags."""
        return self.series / math.sqrt(len(self.series))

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


def refuse_options_of_systems(method: str, prewhiten: float) -> None:
    if method != "auto" or prewhiten != 0:
        raise InputError("Burg's estimator solves no system. Drop `method` and `prewhiten`.")


def _burg_step(forward: Array, backward: Array, k: Scalar) -> tuple[Scalar, float]:
    """Apply k to the errors; return the cross sum and the energy that give the next one."""
    state = np.array([k, 0, 0], forward.dtype)
    burg_step(forward, backward, state)
    _, cross, energy = state
    return cross, energy.real


class Burg(Estimator):
    """Each reflection coefficient minimises the forward and backward errors of its order."""

    @staticmethod
    def suits_lanes(samples: int, order: int, prewhiten: float) -> bool:
        return fits_in_lanes(samples, order) and not prewhiten

    @classmethod
    def in_lanes(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        return burg_fits(signals, order)

    @lazy
    def _lattice(self) -> tuple[Array, Array]:
        """The reflection coefficients and prediction errors, up to the first exact fit."""
        refuse_options_of_systems(self.method, self.prewhiten)
        size = len(self.series)
        forward, backward = self.series.copy(), self.series.copy()
        power = float(np.vdot(forward, forward).real)
        reflection = []
        errors = [power / size]
        cross, energy = _burg_step(forward, backward, 0.0)
        for order in range(1, self.highest + 1):
            progress.report("Burg's recursion", (order - 1) / self.highest)
            # With nothing left but rounding, further coefficients would be noise.
            if errors[-1] == 0 or energy <= ROUNDING_ENERGY * power:
                break
            k = -2 * cross / energy
            k /= max(1.0, abs(k))
            reflection.append(k + 0)
            shrinkage = 1 - abs(k) ** 2
            before = energy
            if order < self.highest or shrinkage < CANCELLED:
                cross, energy = _burg_step(forward[order:], backward[: size - order], k)
            if shrinkage < CANCELLED:
                # The new energy is that for the next order, which has one error less at each end.
                ends = abs(forward[order]) ** 2 + abs(backward[size - order - 1]) ** 2
                shrinkage = (energy + ends) / before
            errors.append(errors[-1] * shrinkage)
        return np.array(reflection, forward.dtype), np.array(errors)

    def variances(self) -> Array:
        return self._lattice[1]

    def fit(self, order: int) -> Fit:
        reflection, errors = self._lattice
        reflection = reflection[:order]
        errors = errors[: order + 1]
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
