"""Autoregressive models of a series."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.inputs import as_amount, as_count, as_vector, require_choice
from toepsolve.errors import InputError, SingularMatrixError, warn
from toepsolve.kernels.norms import absolute_sum
from toepsolve.limits import require_memory
from toepsolve.models.ar_outputs import Lattice, Polynomial, frequency_grid, standard_errors
from toepsolve.models.estimators import ESTIMATORS
from toepsolve.models.signals import at_safe_scale, centred, is_constant, system_values
from toepsolve.numerics.polynomials import is_minimum_phase
from toepsolve.numerics.scaling import scaled
from toepsolve.result import Result

CONSTANT_SERIES = "The series is constant, so there is nothing to predict. Check the column."

# Past this gain from the filter's rounding to the innovations, a lattice stands in for it.
_FRAGILE = 1e4
_UNSTABLE = (
    "The fit is not stable: a pole is on or outside the unit circle, so its forecast does not die "
    "out and it describes no stationary process. If that is unexpected, remove any trend or mean, "
    "or use a lower order."
)
_UNSTABLE_FILTER = (
    "The fit is stable, but its polynomial coefficients are not once they are rounded. The "
    "spectrum and forecast come from the reflection coefficients: use those, or a lower order."
)
_EXACT = (
    "The fit is exact to working precision, so its variance, criteria and standard errors measure "
    "only rounding."
)


@dataclass(frozen=True)
class Settings:
    order: int | None
    estimator: str
    max_order: int | None
    criterion: str
    keep_mean: bool
    spectrum: int | None
    rate: float
    forecast: int | None
    method: str
    prewhiten: float

    def __post_init__(self) -> None:
        require_choice(self.estimator, "`estimator`", ESTIMATORS)
        require_choice(self.criterion, "`criterion`", ("aic", "bic"))
        as_amount(self.rate, "`rate`", positive=True)
        for name, least in (("order", 0), ("max_order", 0), ("spectrum", 2), ("forecast", 1)):
            if getattr(self, name) is not None:
                as_count(getattr(self, name), f"`{name}`", least)
        if self.order is not None and self.max_order is not None:
            raise InputError("`order` fixes the order and `max_order` bounds a search. Give one.")
        require_memory(
            96 * ((self.spectrum or 0) + (self.forecast or 0)), "The spectrum or forecast"
        )

    def highest(self, samples: int) -> int:
        """The highest order to fit."""
        if samples < 2:
            raise InputError("The series has one sample. An AR model needs at least two.")
        estimator = ESTIMATORS[self.estimator]
        if self.order is None:
            wanted = int(10 * math.log10(samples)) if self.max_order is None else self.max_order
            return min(wanted, estimator.highest_order(samples, spare=1))
        if self.order > (allowed := estimator.highest_order(samples)):
            raise InputError(
                f"{samples:,} samples are too few for `order={self.order}`: the {self.estimator} "
                f"estimator allows at most {allowed:,}. Give more samples, or a lower order."
            )
        return self.order


@quietly
def criterion_values(variances: Array, samples: int, name: str, exponent: int = 0) -> Array:
    """N ln E_p plus the penalty, along the last axis, for variances scaled down by 2^exponent."""
    penalty = 2 if name == "aic" else math.log(samples)
    logarithms = np.log(np.maximum(variances, 0)) + exponent * math.log(2)
    return samples * logarithms + penalty * np.arange(variances.shape[-1])


def fit_ar(
    series: ArrayLike,
    order: int | None = None,
    *,
    estimator: str = "yule-walker",
    max_order: int | None = None,
    criterion: str = "aic",
    keep_mean: bool = False,
    spectrum: int | None = None,
    rate: float = 1.0,
    forecast: int | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> Result:
    """Fit x[t] - mean = the sum of solution[j-1] (x[t-j] - mean), plus noise.

    estimator is yule-walker, burg, covariance or modified-covariance. Without order, takes the
    global minimum of the criterion (aic or bic) up to max_order, by default 10 log10 N. spectrum
    asks for that many points of the spectral density at this sampling rate, and forecast for that
    many steps with their standard errors.
    """
    settings = Settings(
        order,
        estimator,
        max_order,
        criterion,
        keep_mean,
        spectrum,
        rate,
        forecast,
        method,
        prewhiten,
    )
    return fit(as_vector(series, "The series"), settings)


def _appraised(
    error_filter: Array, reflection: Callable[[], Array] | None, variance: float, signal: Array
) -> tuple[Polynomial | Lattice, bool, list[str]]:
    """The form in which to run a fit, whether it is stable, and its warnings.

    reflection is None unless the fit is a lattice, which is stable by construction.
    """
    level = math.sqrt(np.vdot(signal, signal).real / len(signal))
    terms, deviation = absolute_sum(error_filter) * level, math.sqrt(max(variance, 0))
    exact = [_EXACT] if deviation <= 16 * EPSILON * (level if reflection else terms) else []
    if reflection and terms <= _FRAGILE * deviation:
        return Polynomial(error_filter), True, exact
    stable = is_minimum_phase(error_filter)
    if not reflection or len(coefficients := reflection()) < len(error_filter) - 1:
        return Polynomial(error_filter), stable, exact if stable else [_UNSTABLE, *exact]
    if np.abs(coefficients).max() < 1 - 4 * EPSILON * len(error_filter):
        return Lattice(coefficients), True, exact if stable else [_UNSTABLE_FILTER, *exact]
    return Lattice(coefficients), False, [_UNSTABLE, *exact]


def fit(series: Array, settings: Settings, window: Array | None = None) -> Result:
    samples, highest = len(series), settings.highest(len(series))
    if is_constant(series):
        raise SingularMatrixError(CONSTANT_SERIES)
    safe, exponent = at_safe_scale(series)
    history, mean = (safe.copy(), 0.0) if settings.keep_mean else centred(safe)
    signal = history if window is None else history * window
    estimator = ESTIMATORS[settings.estimator](signal, highest, settings.method, settings.prewhiten)

    def scores(name: str) -> Array:
        return criterion_values(estimator.variances(), samples, name, 2 * exponent)

    order = int(scores(settings.criterion).argmin()) if settings.order is None else highest
    result, variance = estimator.fit(order)
    error_filter = np.concatenate(([1], 0 - result.solution))
    values: dict[str, Any] = {"solution": result.solution, "error_filter": error_filter.copy()}
    values |= system_values(result, order, 2 * exponent)
    reflection = (lambda: result.reflection) if estimator.is_lattice else None
    model, stable, cautions = _appraised(error_filter, reflection, variance, signal)
    for caution in cautions:
        warn(caution)
    values |= {
        "warnings": lambda: [*result.warnings, *cautions],
        "order": int(order),
        "mean": scaled(np.array([mean], series.dtype), exponent).item(),
        "variance": scaled(np.array([variance]), 2 * exponent).item(),
        "stable": stable,
        "aic": lambda: scores("aic"),
        "bic": lambda: scores("bic"),
    }
    if points := settings.spectrum:
        density = model.density(variance, points, settings.rate)
        values["frequencies"] = frequency_grid(points, settings.rate, np.iscomplexobj(series))
        values["spectrum"] = scaled(density, 2 * exponent)
    if steps := settings.forecast:
        values["forecast"] = scaled(model.continuation(history, steps) + mean, exponent)
        spread = math.sqrt(max(variance, 0)) * standard_errors(model, steps)
        values["forecast_stderr"] = scaled(spread, exponent)
    return Result(values)
