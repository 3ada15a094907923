"""Autoregressive models of a series."""

import cmath
from collections.abc import Iterable
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_vector
from toepsolve.errors import InputError, SingularMatrixError, warn
from toepsolve.models.ar.appraisal import appraised
from toepsolve.models.ar.estimators.base import criterion_values
from toepsolve.models.ar.estimators.table import ESTIMATORS
from toepsolve.models.ar.outputs import (
    ARModel,
    model_mean,
    single_costly_outputs,
    single_outputs,
    window_power,
)
from toepsolve.models.ar.settings import Settings
from toepsolve.models.forecasts import USUAL_LEVEL
from toepsolve.models.signals import centred, system_values
from toepsolve.models.stored_fit import FitLike
from toepsolve.models.trials import Trials, as_trials
from toepsolve.numerics.scaling import scaled
from toepsolve.results import ARResult, VectorARResult

_CONSTANT_SERIES = "The series is constant, so there is nothing to predict. Check the column."

_NO_MEAN = (
    "The coefficients sum to 1, as for a trend, so the model has no mean: it is NaN, and so are "
    "the first residuals. The forecast stands. For a mean, difference the series."
)


@overload
def fit_ar(
    series: ArrayLike,
    order: int | None = ...,
    *,
    estimator: str = ...,
    max_order: int | None = ...,
    criterion: str = ...,
    keep_mean: bool = ...,
    spectrum: int | None = ...,
    rate: float = ...,
    forecast: int | None = ...,
    method: str = ...,
    prewhiten: float = ...,
    intercept: bool = ...,
    vector: Literal[False] = ...,
    names: Iterable[object] | None = ...,
    level: float = ...,
    trials: ArrayLike | None = ...,
    model: FitLike | None = ...,
) -> ARResult: ...
@overload
def fit_ar(
    series: ArrayLike,
    order: int | None = ...,
    *,
    estimator: str = ...,
    max_order: int | None = ...,
    criterion: str = ...,
    keep_mean: bool = ...,
    spectrum: int | None = ...,
    rate: float = ...,
    forecast: int | None = ...,
    method: str = ...,
    prewhiten: float = ...,
    intercept: bool = ...,
    vector: Literal[True],
    names: Iterable[object] | None = ...,
    level: float = ...,
    trials: ArrayLike | None = ...,
    model: FitLike | None = ...,
) -> VectorARResult: ...
@overload
def fit_ar(
    series: ArrayLike,
    order: int | None = ...,
    *,
    estimator: str = ...,
    max_order: int | None = ...,
    criterion: str = ...,
    keep_mean: bool = ...,
    spectrum: int | None = ...,
    rate: float = ...,
    forecast: int | None = ...,
    method: str = ...,
    prewhiten: float = ...,
    intercept: bool = ...,
    vector: bool,
    names: Iterable[object] | None = ...,
    level: float = ...,
    trials: ArrayLike | None = ...,
    model: FitLike | None = ...,
) -> ARResult | VectorARResult: ...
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
    level: float = USUAL_LEVEL,
    trials: ArrayLike | None = None,
    model: FitLike | None = None,
) -> ARResult | VectorARResult:
    """Fit x[t] - mean = the sum of solution[j-1] (x[t-j] - mean), plus noise.

    estimator is yule-walker, burg, covariance or modified-covariance. Without order, takes the
    global minimum of the criterion (aic or bic) up to max_order, by default 10 log10 N. spectrum
    asks for that many points of the spectral density at this sampling rate, and forecast for that
    many steps with their standard errors, and limits at level percent. With intercept, the
    covariance estimators fit the mean with the coefficients instead of taking the sample mean.

    residuals, fitted, poles and, for a real series, lsf are computed when they are first read.

    With vector, the columns of series are channels, and each coefficient and variance is a matrix;
    the estimator is yule-walker or burg. names are the channels'.

    trials are the lengths of separate records in the series, or their one length. They get one
    model and one mean; residuals start afresh in each, and a forecast continues the last.

    With model, an earlier result of fit_ar, nothing is fitted: its coefficients, mean and variance
    are applied to this series.
    """
    if vector and (intercept or estimator in ("covariance", "modified-covariance")):
        raise InputError(
            "`intercept` and the covariance estimators are for one channel. With `vector`, use "
            "yule-walker or burg, which subtract the sample mean."
        )
    if names is not None and not vector and model is None:
        raise InputError("`names` are those of the channels. Add `vector`, or leave them out.")
    # By position, since a dozen keywords cost a twentieth of a small fit.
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
        level,
    )
    if model is not None:
        from toepsolve.models.ar.stored import apply_stored

        return apply_stored(series, model, settings, vector, names, trials)
    if vector:
        # Loading the block solver would slow the start of every scalar fit.
        from toepsolve.models.ar.vector.ar import fit_vector

        return fit_vector(series, settings, names, trials)
    values = as_vector(series, "The series")
    return fit(values, settings, None, as_trials(trials, len(values)))


def fit(
    series: Array, settings: Settings, window: Array | None = None, trials: Trials | None = None
) -> ARResult:
    """A window weights the series for the estimator alone: outputs are of the series itself."""
    samples = len(series)
    highest = settings.highest(samples, trials)
    settings.require_suited(series)
    history, centre, power, exponent = centred(series, settings.keep_mean)
    if not power:
        raise SingularMatrixError(_CONSTANT_SERIES)
    signal = history
    if window is not None:
        signal = history * window
        power = np.vdot(signal, signal).real / samples
    estimator = ESTIMATORS[settings.estimator](
        signal, highest, settings.method, settings.prewhiten, settings.intercept, trials
    )

    def scores(name: str) -> Array:
        return criterion_values(estimator.variances(), samples, name, 2 * exponent)

    order = int(scores(settings.criterion).argmin()) if settings.order is None else highest
    system, variance, constant = estimator.fit(order)
    solution = system.solution
    error_filter = np.empty(order + 1, series.dtype)
    error_filter[0] = 1
    # Unlike negating, this leaves no negative zero.
    np.subtract(0.0, solution, error_filter[1:])
    reflection = (lambda: system.reflection.copy()) if estimator.is_lattice else None
    form, stable, cautions = appraised(error_filter, reflection, variance, power)
    intercept = np.array(constant) if settings.intercept else None
    mean = centre if intercept is None else centre + model_mean(error_filter, intercept).item()
    if cmath.isnan(mean):
        cautions.append(_NO_MEAN)
    for caution in cautions:
        warn(caution)

    def model() -> ARModel:
        innovations = variance if window is None else variance / window_power(window)
        return ARModel(form, centre, intercept, innovations, stable, exponent, trials)

    asked = {}
    if settings.spectrum or settings.forecast:
        asked = single_outputs(model(), history, settings, cautions)

    def every_field() -> dict[str, Any]:
        values: dict[str, Any] = {"solution": solution, "error_filter": error_filter.copy()}
        values |= system_values(system, order, 2 * exponent)
        values |= {
            "warnings": lambda: [*system.warnings, *cautions],
            "order": order,
            "mean": scaled(np.array([mean], history.dtype), exponent).item(),
            "variance": scaled(np.array([variance]), 2 * exponent).item(),
            "stable": stable,
            "aic": lambda: scores("aic"),
            "bic": lambda: scores("bic"),
        }
        return values | single_costly_outputs(model(), history) | asked

    return ARResult({"solution": solution}, every_field)
