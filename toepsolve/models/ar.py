"""Autoregressive models of a series."""

import cmath
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import as_vector
from toepsolve.errors import InputError, SingularMatrixError, warn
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
from toepsolve.models.ar_settings import Settings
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
    vector: bool = False,
    names: Iterable[object] | None = None,
) -> Result:
    """Fit x[t] - mean = the sum of solution[j-1] (x[t-j] - mean), plus noise.

    estimator is yule-walker, burg, covariance or modified-covariance. Without order, takes the
    global minimum of the criterion (aic or bic) up to max_order, by default 10 log10 N. spectrum
    asks for that many points of the spectral density at this sampling rate, and forecast for that
    many steps with their standard errors. With intercept, the covariance estimators fit the mean
    with the coefficients instead of taking the sample mean.

    residuals, poles and, for a real series, lsf are computed when they are first read.

    With vector, the columns of series are channels, and each coefficient and variance is a matrix;
    the estimator is yule-walker or burg. names are the channels', for messages.
    """
    if vector and (intercept or estimator in ("covariance", "modified-covariance")):
        raise InputError(
            "`intercept` and the covariance estimators are for one channel. With `vector`, use "
            "yule-walker or burg, which subtract the sample mean."
        )
    if names is not None and not vector:
        raise InputError("`names` are those of the channels. Add `vector`, or leave them out.")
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
    if vector:
        # Loading the block solver would slow the start of every scalar fit.
        from toepsolve.models.vector.ar import fit_vector

        return fit_vector(series, settings, names)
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
