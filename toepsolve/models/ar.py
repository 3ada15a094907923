"""Autoregressive models of a series."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import as_amount, as_count, as_vector, require_choice
from toepsolve.errors import InputError, SingularMatrixError, warn
from toepsolve.limits import require_memory
from toepsolve.models.ar_appraisal import appraised
from toepsolve.models.ar_outputs import (
    Lattice,
    Polynomial,
    forecast,
    frequency_grid,
    line_spectral_frequencies,
    model_mean,
    poles,
    residuals,
    standard_errors,
)
from toepsolve.models.estimators import ESTIMATORS
from toepsolve.models.signals import centred, system_values
from toepsolve.numerics.scaling import scaled
from toepsolve.result import Result, Shortened

_CONSTANT_SERIES = "The series is constant, so there is nothing to predict. Check the column."

_NO_MEAN = (
    "The coefficients sum to 1, as for a trend, so the model has no mean: it is NaN, and so are "
    "the first residuals. The forecast stands. For a mean, difference the series."
)
_NO_LSF = (
    "The fit is not stable, so it has no line spectral frequencies: they are NaN. "
    "Use `estimator='burg'`, or a lower order."
)


@dataclass(slots=True)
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
    intercept: bool

    def __post_init__(self) -> None:
        require_choice(self.estimator, "`estimator`", ESTIMATORS)
        require_choice(self.criterion, "`criterion`", ("aic", "bic"))
        as_amount(self.rate, "`rate`", positive=True)
        as_amount(self.prewhiten, "`prewhiten`")
        for value, name, least in (
            (self.order, "`order`", 0),
            (self.max_order, "`max_order`", 0),
            (self.spectrum, "`spectrum`", 2),
            (self.forecast, "`forecast`", 1),
        ):
            if value is not None:
                as_count(value, name, least)
        if self.order is not None and self.max_order is not None:
            raise InputError("`order` fixes the order and `max_order` bounds a search. Give one.")
        if self.intercept and ESTIMATORS[self.estimator].is_lattice:
            raise InputError(
                f"`intercept` needs a least-squares fit; {self.estimator} subtracts the sample "
                "mean. Add `estimator='covariance'`, or leave it out."
            )
        if self.intercept and self.keep_mean:
            raise InputError("`intercept` fits a mean and `keep_mean` takes it as zero. Give one.")
        if points := (self.spectrum or 0) + (self.forecast or 0):
            require_memory(96 * points, "The spectrum or forecast")

    def require_suited(self, series: Array) -> None:
        if self.intercept and self.estimator != "covariance" and series.dtype.kind == "c":
            raise InputError(
                "The forward and backward errors of a complex series share no `intercept`. "
                "Use `estimator='covariance'`, or leave it out."
            )

    def highest(self, samples: int) -> int:
        """The highest order to fit."""
        if samples < 2:
            raise InputError("The series has one sample. An AR model needs at least two.")
        estimator, constants = ESTIMATORS[self.estimator], bool(self.intercept)
        if self.order is None:
            wanted = int(10 * math.log10(samples)) if self.max_order is None else self.max_order
            return min(wanted, estimator.highest_order(samples, spare=1 + constants))
        if self.order > (allowed := estimator.highest_order(samples, constants)):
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
    intercept: bool = False,
) -> Result:
    """Fit x[t] - mean = the sum of solution[j-1] (x[t-j] - mean), plus noise.

    estimator is yule-walker, burg, covariance or modified-covariance. Without order, takes the
    global minimum of the criterion (aic or bic) up to max_order, by default 10 log10 N. spectrum
    asks for that many points of the spectral density at this sampling rate, and forecast for that
    many steps with their standard errors. With intercept, the covariance estimators fit the mean
    with the coefficients instead of taking the sample mean.

    residuals, poles and, for a real series, lsf are computed when they are first read.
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
        intercept,
    )
    return fit(as_vector(series, "The series"), settings)


def _lsf(model: Polynomial | Lattice, order: int, stable: bool) -> Array | Shortened:
    return (
        line_spectral_frequencies(model) if stable else Shortened(np.full(order, np.nan), _NO_LSF)
    )


def fit(series: Array, settings: Settings, window: Array | None = None) -> Result:
    samples, highest = len(series), settings.highest(len(series))
    settings.require_suited(series)
    history, centre, power, exponent = centred(series, settings.keep_mean)
    if not power:
        raise SingularMatrixError(_CONSTANT_SERIES)
    signal = history
    if window is not None:
        signal = history * window
        power = np.vdot(signal, signal).real / samples
    estimator = ESTIMATORS[settings.estimator](
        signal, highest, settings.method, settings.prewhiten, settings.intercept
    )

    def scores(name: str) -> Array:
        return criterion_values(estimator.variances(), samples, name, 2 * exponent)

    order = int(scores(settings.criterion).argmin()) if settings.order is None else highest
    result, variance, constant = estimator.fit(order)
    solution, error_filter = result.solution, np.zeros(order + 1, series.dtype)
    error_filter[0] = 1
    error_filter[1:] -= solution
    reflection = (lambda: result.reflection.copy()) if estimator.is_lattice else None
    model, stable, cautions = appraised(error_filter, reflection, variance, power)
    intercept = np.array(constant) if settings.intercept else None
    level = 0.0 if intercept is None else model_mean(error_filter, intercept).item()
    if cmath.isnan(level):
        cautions.append(_NO_MEAN)
    for caution in cautions:
        warn(caution)
    outlook: dict[str, Any] = {}
    if points := settings.spectrum:
        density = model.density(variance, points, settings.rate)
        outlook["frequencies"] = frequency_grid(points, settings.rate, np.iscomplexobj(series))
        outlook["spectrum"] = scaled(density, 2 * exponent)
    if steps := settings.forecast:
        outlook["forecast"] = scaled(forecast(model, history, steps, intercept) + centre, exponent)
        spread = math.sqrt(max(variance, 0)) * standard_errors(model, steps)
        outlook["forecast_stderr"] = scaled(spread, exponent)

    def every_field() -> dict[str, Any]:
        values: dict[str, Any] = {"solution": solution, "error_filter": error_filter.copy()}
        values |= system_values(result, order, 2 * exponent)
        values |= {
            "warnings": lambda: [*result.warnings, *cautions],
            "order": int(order),
            "mean": scaled(np.array([centre + level], history.dtype), exponent).item(),
            "variance": scaled(np.array([variance]), 2 * exponent).item(),
            "stable": stable,
            "aic": lambda: scores("aic"),
            "bic": lambda: scores("bic"),
            "residuals": lambda: scaled(residuals(model, history, intercept), exponent),
            "poles": lambda: poles(model),
        }
        if history.dtype.kind != "c":
            values["lsf"] = lambda: _lsf(model, order, stable)
        return values | outlook

    return Result({"solution": solution}, every_field)
