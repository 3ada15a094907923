"""Predictors of many signals at once, one a row, which kernels solve and check.

`plain` marks the rows that need nothing more. The others hold anything, and are for the careful
path of a single signal, which also words every error.
"""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.batch_results import METHOD_NAMES, determinants, log_determinants
from toepsolve.checking.checked import ILL_CONDITIONED, REFINE_ABOVE
from toepsolve.kernels import burg, covariance
from toepsolve.kernels.signals import add_lag_sums
from toepsolve.models.filter_design import lags_suffice
from toepsolve.models.signals import in_safe_range
from toepsolve.solvers.levinson_batch import SIDE_BY_SIDE_UP_TO, side_by_side

# Below this, 1 - |k|^2 has lost digits that the residuals still hold.
CANCELLED = 1e-2
# Past these, one signal is better served by the methods of the careful path.
_MOST_SAMPLES, _MOST_ORDERS, _MOST_PRODUCTS = 1 << 14, 128, 1 << 24
# Up to this condition number of the normal equations, that of the data leaves seven digits.
_WELL_DETERMINED = 1e18


class Fits(NamedTuple):
    plain: Array
    solution: Array
    reflection: Array
    prediction_errors: Array
    variance: Array
    pivots: Array
    method: Array
    backward_error: Array
    rcond: Array
    constant: Array

    def system_values(self) -> dict[str, Array]:
        names = ("solution", "reflection", "prediction_errors", "method", "backward_error", "rcond")
        return {name: getattr(self, name) for name in names} | {
            "determinant": determinants(self.pivots),
            "det_sign": np.ones(len(self.plain)),
            "log_abs_det": log_determinants(self.pivots),
        }


def fits_in_lanes(samples: int, order: int) -> bool:
    """Whether this size suits burg_fits and covariance_fits."""
    return samples <= _MOST_SAMPLES and order <= _MOST_ORDERS


def lags_suit(samples: int, length: int) -> bool:
    """Whether this size suits predictor_fits."""
    return length <= SIDE_BY_SIDE_UP_TO and samples * length <= _MOST_PRODUCTS


def _named(method: str, count: int) -> Array:
    return np.full(count, method, METHOD_NAMES)


def _order_zero(signals: Array, divisor: float) -> Fits:
    count, none = len(signals), signals[:, :0]
    power = np.vecdot(signals, signals).real / divisor
    checks = _named("recursion", count), np.zeros(count), np.ones(count), np.zeros(count)
    return Fits(power > 0, none, none, power[:, None], power, none.real, *checks)


@quietly
def predictor_fits(signals: Array, length: int, gap: int, prewhiten: float, divisor: int) -> Fits:
    """The filters that predict from lag gap on, from lag sums that are divided by divisor."""
    if not length:
        fits = _order_zero(signals, divisor)
        fits.variance[:] *= 1 + prewhiten
        return fits
    (count, samples), extended = signals.shape, gap == 1
    lags = np.zeros((count, length + extended), signals.dtype)
    sides = np.zeros((0 if extended else count, length), signals.dtype)
    for first, sums in ((0, lags), (gap, sides))[: 2 - extended]:
        add_lag_sums(signals, first, 0, samples, sums)
        sums /= divisor
    power = lags[:, 0].real.copy()
    lags[:, 0] = power * (1 + prewhiten)
    solution, reflection, errors, quality = side_by_side(lags, sides, length)
    variance = errors[:, -1] if extended else errors[:, 0] - np.vecdot(sides, solution).real
    error, condition = quality.T[:2]
    usable = in_safe_range(power)
    plain = usable & (error <= REFINE_ABOVE) & (condition <= ILL_CONDITIONED)
    plain &= lags_suffice(power, np.vecdot(solution, solution).real, variance)
    checks = (
        _named("recursion", count),
        error,
        np.minimum(1 / condition, 1),
        np.zeros_like(lags[:, 0]),
    )
    fits = Fits(plain, solution, reflection, errors, variance, errors[:, :length], *checks)

    again = np.flatnonzero(usable & ~plain)
    if len(again) and extended and not prewhiten and fits_in_lanes(samples, length):
        # The data hold the digits that the lags have lost.
        padded = np.pad(signals[again], ((0, 0), (length, length)))
        redone = covariance_fits(padded, length, divisor=divisor)
        for own, better in zip(fits, redone, strict=True):
            own[again] = better
    return fits


@quietly
def burg_fits(signals: Array, order: int) -> Fits:
    count, samples = signals.shape
    reflection = np.empty((count, order), signals.dtype)
    before, after = np.empty((2, count, order))
    burg.burg_lanes(signals, reflection, before, after, np.empty(burg.work_length(samples)))
    energy, shrinkage = np.vecdot(signals, signals).real[:, None], 1 - np.abs(reflection) ** 2
    plain = ((shrinkage > 0) & (before > (4 * EPSILON) ** 2 * energy)).all(axis=1)
    shrinkage = np.where(shrinkage < CANCELLED, after / before, shrinkage)
    errors = np.hstack((energy / samples, shrinkage)).cumprod(axis=1)
    # One order a row, so that each step works on whole rows.
    solution = 0 - reflection.T.copy()
    for stage in range(1, order):
        solution[:stage] -= solution[stage] * solution[stage - 1 :: -1].conj()
    checks = _named("burg", count), *np.full((2, count), np.nan), np.zeros(count)
    return Fits(
        plain, solution.T.copy(), reflection, errors, errors[:, -1], errors[:, :-1], *checks
    )


@quietly
def covariance_fits(
    signals: Array,
    order: int,
    directions: int = 1,
    prewhiten: float = 0.0,
    intercept: bool = False,
    divisor: int = 0,
) -> Fits:
    """With a divisor, the normal equations and the energies are divided by it, as lags are."""
    count, samples = signals.shape
    if not order:
        return _order_zero(signals, samples)
    solution = np.empty((count, intercept + order), signals.dtype)
    reflection = np.empty((count, order), signals.dtype)
    energies, pivots = np.empty((count, order + 1)), np.empty((count, order))
    quality = np.empty((count, covariance.QUALITY_LENGTH))
    found = solution, reflection, energies, pivots, quality
    work = np.empty(covariance.work_length(samples, order))
    covariance.covariance_lanes(signals, directions == 2, prewhiten, *found, work)
    error, norm, inverse_norm, left = quality.T
    # With the whole energy for a norm, this holds for the lower orders too.
    condition = np.maximum(norm, energies[:, 0]) * inverse_norm
    # That of the data is its root, but a residual brings back the square.
    harmless = condition * np.sqrt(left / energies[:, 0]) <= ILL_CONDITIONED
    plain = (error <= REFINE_ABOVE) & harmless & (condition <= _WELL_DETERMINED)
    energies[:, -1] = left
    errors = energies / (divisor or directions * np.arange(samples, samples - order - 1, -1))
    constant = solution[:, 0] if intercept else np.zeros(count)
    checks = _named("qr", count), error, np.minimum(1 / (norm * inverse_norm), 1), constant
    solution = np.ascontiguousarray(solution[:, intercept:])
    return Fits(
        plain, solution, reflection, errors, errors[:, -1], pivots / (divisor or 1), *checks
    )
