"""Predictors of many signals at once, one a row, which kernels solve and check.

`plain` marks the rows that need nothing more. The others hold anything, and are for the careful
path of a single signal, which also words every error.
"""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.batch_results import METHOD_NAMES, determinants, log_determinants
from toepsolve.checking.checked import ILL_CONDITIONED, REFINE_ABOVE
from toepsolve.kernels.models import burg, covariance
from toepsolve.kernels.models.signals import add_lag_sums
from toepsolve.models.signals import in_safe_range, lags_suffice
from toepsolve.results import determinant_fields
from toepsolve.solvers.levinson_lanes import (
    LANES_UP_TO,
    Sequences,
    keep_eight_digits,
    pass_the_check,
    run_recursions,
)

# Below this, 1 - |k|^2 has lost digits that the residuals still hold.
CANCELLED = 1e-2
# Prediction errors with this share of the series' energy are only its rounding.
ROUNDING_ENERGY = (4 * EPSILON) ** 2
# Past these, one signal is better served by the methods of the careful path.
_MOST_SAMPLES = 1 << 14
_MOST_ORDERS = 128
_MOST_PRODUCTS = 1 << 24
# Up to this condition number of the normal equations, that of the data leaves seven digits.
_WELL_DETERMINED = 1e18


class Fits(NamedTuple):
    """Each array has a row, or an entry, for every signal."""

    plain: Array
    solution: Array
    reflection: Array
    prediction_errors: Array
    variance: Array
    pivots: Array  # Their product is the determinant.
    method: Array
    backward_error: Array
    rcond: Array
    intercept: Array

    def system_values(self) -> dict[str, Array]:
        names = ("solution", "reflection", "prediction_errors", "method", "backward_error", "rcond")
        signs = np.ones(len(self.plain))
        determinant = determinant_fields(
            determinants(self.pivots), signs, log_determinants(self.pivots)
        )
        return {name: getattr(self, name) for name in names} | determinant


def fits_in_lanes(samples: int, order: int) -> bool:
    """Whether this size suits burg_fits and covariance_fits."""
    return samples <= _MOST_SAMPLES and order <= _MOST_ORDERS


def lags_suit(samples: int, length: int) -> bool:
    """Whether this size suits predictor_fits."""
    return length <= LANES_UP_TO and samples * length <= _MOST_PRODUCTS


def _named(method: str, count: int) -> Array:
    return np.full(count, method, METHOD_NAMES)


def _order_zero(signals: Array, divisor: float) -> Fits:
    count = len(signals)
    power = np.vecdot(signals, signals).real / divisor
    return Fits(
        plain=power > 0,
        solution=signals[:, :0],
        reflection=signals[:, :0],
        prediction_errors=power[:, None],
        variance=power,
        pivots=np.empty((count, 0)),
        method=_named("recursion", count),
        backward_error=np.zeros(count),
        rcond=np.ones(count),
        intercept=np.zeros(count),
    )


def _lags(signals: Array, first: int, count: int, divisor: int) -> Array:
    sums = np.zeros((len(signals), count), signals.dtype)
    add_lag_sums(signals, first, 0, signals.shape[1], sums)
    sums /= divisor
    return sums


@quietly
def predictor_fits(signals: Array, length: int, gap: int, prewhiten: float, divisor: int) -> Fits:
    """The filters that predict from lag gap on, from lag sums that are divided by divisor."""
    if not length:
        fits = _order_zero(signals, divisor)
        fits.variance[:] *= 1 + prewhiten
        return fits
    count, samples = signals.shape
    yule_walker = gap == 1
    lags = _lags(signals, 0, length + 1 if yule_walker else length, divisor)
    rhs = None if yule_walker else _lags(signals, gap, length, divisor)
    power = lags[:, 0].real.copy()
    lags[:, 0] = power * (1 + prewhiten)
    found = Sequences.room_for(lags, yule_walker)
    figures = run_recursions(lags, rhs, found, exact_condition=True)
    solution, reflection, errors = found

    in_range = in_safe_range(power)
    plain = in_range & pass_the_check(figures, lags, rhs)
    if rhs is None:
        variance = errors[:, -1]
        plain &= figures.condition <= ILL_CONDITIONED
    else:
        variance = errors[:, 0] - np.vecdot(rhs, solution).real
        # This variance is not the last of the recursion's errors, so it cannot vouch for them.
        plain &= keep_eight_digits(figures, length)
    plain &= lags_suffice(power, np.vecdot(solution, solution).real, variance)
    fits = Fits(
        plain=plain,
        solution=solution,
        reflection=reflection,
        prediction_errors=errors,
        variance=variance,
        pivots=errors[:, :length],
        method=_named("recursion", count),
        backward_error=figures.backward_error,
        rcond=np.minimum(1 / figures.condition, 1),
        intercept=np.zeros(count, signals.dtype),
    )

    again = np.flatnonzero(in_range & ~plain)
    if len(again) and yule_walker and not prewhiten and fits_in_lanes(samples, length):
        # The data hold the digits that the lags have lost.
        padded = np.pad(signals[again], ((0, 0), (length, length)))
        redone = covariance_fits(padded, length, divisor=divisor)
        for own, better in zip(fits, redone, strict=True):
            own[again] = better
    return fits


def _coefficients_from(reflection: Array) -> Array:
    """The step-up recursion for each row."""
    # One order a row, so that each step works on whole rows.
    solution = 0 - reflection.T.copy()
    for stage in range(1, len(solution)):
        solution[:stage] -= solution[stage] * solution[stage - 1 :: -1].conj()
    return solution.T.copy()


@quietly
def burg_fits(signals: Array, order: int) -> Fits:
    count, samples = signals.shape
    reflection = np.empty((count, order), signals.dtype)
    before, after = np.empty((2, count, order))
    burg.burg_lanes(signals, reflection, before, after, np.empty(burg.work_length(samples)))
    energy = np.vecdot(signals, signals).real[:, None]
    shrinkage = 1 - np.abs(reflection) ** 2
    plain = ((shrinkage > 0) & (before > ROUNDING_ENERGY * energy)).all(axis=1)
    shrinkage = np.where(shrinkage < CANCELLED, after / before, shrinkage)
    errors = np.hstack((energy / samples, shrinkage)).cumprod(axis=1)
    return Fits(
        plain=plain,
        solution=_coefficients_from(reflection),
        reflection=reflection,
        prediction_errors=errors,
        variance=errors[:, -1],
        pivots=errors[:, :-1],
        method=_named("burg", count),
        # No system is solved.
        backward_error=np.full(count, np.nan),
        rcond=np.full(count, np.nan),
        intercept=np.zeros(count),
    )


def _well_determined(figures: covariance.Figures, energy: Array) -> Array:
    """Which least-squares fits need no warning. energy is that of the samples to predict."""
    # With the whole energy for a norm, this holds for the lower orders too.
    condition = np.maximum(figures.norm, energy) * figures.inverse_norm
    # Least squares errs by about cond(X)^2 times the residual's share, and condition is cond(X)^2.
    sensitivity = condition * np.sqrt(figures.residual_energy / energy)
    return (sensitivity <= ILL_CONDITIONED) & (condition <= _WELL_DETERMINED)


@quietly
def covariance_fits(
    signals: Array,
    order: int,
    directions: int = 1,
    prewhiten: float = 0.0,
    intercept: bool = False,
    divisor: int | None = None,
) -> Fits:
    """With a divisor, the normal equations and the energies are divided by it, as lags are."""
    count, samples = signals.shape
    if not order:
        return _order_zero(signals, samples)
    unknowns = order + 1 if intercept else order
    solution = np.empty((count, unknowns), signals.dtype)
    reflection = np.empty((count, order), signals.dtype)
    energies = np.empty((count, order + 1))
    pivots = np.empty((count, order))
    quality = np.empty((count, len(covariance.Figures._fields)))
    work = np.empty(covariance.work_length(samples, order))
    covariance.covariance_lanes(
        signals, directions == 2, prewhiten, solution, reflection, energies, pivots, quality, work
    )
    figures = covariance.Figures(*quality.T)
    # Out of range, the check itself may underflow, and report an error of zero.
    plain = in_safe_range(energies[:, 0]) & (figures.backward_error <= REFINE_ABOVE)
    plain &= _well_determined(figures, energies[:, 0])

    energies[:, -1] = figures.residual_energy
    if divisor is None:
        equations = directions * (samples - np.arange(order + 1))
        errors = energies / equations
    else:
        errors = energies / divisor
        pivots /= divisor
    return Fits(
        plain=plain,
        solution=np.ascontiguousarray(solution[:, -order:]),
        reflection=reflection,
        prediction_errors=errors,
        variance=errors[:, -1],
        pivots=pivots,
        method=_named("qr", count),
        backward_error=figures.backward_error,
        rcond=np.minimum(1 / (figures.norm * figures.inverse_norm), 1),
        intercept=solution[:, 0] if intercept else np.zeros(count),
    )
