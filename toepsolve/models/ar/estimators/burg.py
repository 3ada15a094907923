"""Burg's estimator, whose fits are stable by construction."""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.schur import forward_filter
from toepsolve.arrays import Array, Scalar, quietly
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.models.burg import burg_step
from toepsolve.lazy import lazy
from toepsolve.models.ar.estimators.base import Estimator, Fit
from toepsolve.models.plain_fits import (
    CANCELLED,
    ROUNDING_ENERGY,
    Fits,
    burg_fits,
    fits_in_lanes,
)
from toepsolve.models.signals import determinant_values
from toepsolve.models.trials import Trials
from toepsolve.numerics.determinant import Determinant
from toepsolve.results import Result


def refuse_options_of_systems(method: str, prewhiten: float) -> None:
    if method != "auto" or prewhiten != 0:
        raise InputError("Burg's estimator solves no system. Drop `method` and `prewhiten`.")


def _burg_step(forward: Array, backward: Array, k: Scalar) -> tuple[Scalar, float]:
    """Apply k to the errors; return the cross sum and the energy that give the next one."""
    state = np.zeros(3, forward.dtype)
    state[0] = k
    burg_step(forward, backward, state)
    return state[1], state[2].real


def _energy(forward: Array, backward: Array) -> float:
    return float(np.vdot(forward, forward).real + np.vdot(backward, backward).real)


def _pooled_lattice(series: Array, highest: int, trials: Trials) -> tuple[Array, Array]:
    """Burg's recursion with its sums taken over all the records."""
    forward = backward = series
    power = float(np.vdot(series, series).real)
    reflection = []
    errors = [power / len(series)]
    for order in range(highest):
        progress.report("Burg's recursion", order / highest)
        forward, backward = trials.paired(forward, backward, order)
        energy = _energy(forward, backward)
        if errors[-1] == 0 or energy <= ROUNDING_ENERGY * power:
            break
        k = -2 * np.vdot(backward, forward) / energy
        k /= max(1.0, abs(k))
        reflection.append(k + 0)
        _burg_step(forward, backward, k)
        # This is 1 - |k|^2, without its cancelling.
        errors.append(errors[-1] * _energy(forward, backward) / energy)
    return np.array(reflection, series.dtype), np.array(errors)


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
        if self.trials:
            return _pooled_lattice(self.series, self.highest, self.trials)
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

    @quietly
    def variances(self) -> Array:
        errors = self._lattice[1]
        if self.trials is None:
            return errors
        return np.exp(self.trials.weighed(np.log(errors[0]), np.diff(np.log(errors))))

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
