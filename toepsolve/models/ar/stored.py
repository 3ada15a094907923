"""An AR model that was fitted earlier, on new data."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.toeplitz.schur import forward_filter
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import as_numbers, as_vector
from toepsolve.errors import InputError, warn
from toepsolve.models.ar.appraisal import appraised
from toepsolve.models.ar.outputs import ARModel, single_costly_outputs, single_outputs
from toepsolve.models.ar.settings import Settings
from toepsolve.models.stored_fit import (
    STORED,
    FitLike,
    StoredFit,
    as_stored_fit,
    refuse_fitting_options,
)
from toepsolve.models.trials import Trials, as_trials
from toepsolve.results import ARResult, VectorARResult

# Reflection coefficients whose filter is this near the stored one are those of the same model.
_SAME_MODEL = 1e-9


def is_of_channels(fit: StoredFit) -> bool:
    """Whether it was fitted with `vector`. At order 0 a file keeps no shape of the solution."""
    return fit.array("solution").ndim == 3 or fit.array("mean").size > 1


def apply_stored(
    series: ArrayLike,
    model: FitLike,
    settings: Settings,
    vector: bool,
    names: Iterable[object] | None,
    trials: ArrayLike | None,
) -> ARResult | VectorARResult:
    fit = as_stored_fit(model, "ar")
    refuse_fitting_options(
        order=settings.order is not None,
        estimator=settings.estimator != "yule-walker",
        max_order=settings.max_order is not None,
        criterion=settings.criterion != "aic",
        keep_mean=settings.keep_mean,
        intercept=settings.intercept,
        method=settings.method != "auto",
        prewhiten=settings.prewhiten != 0,
    )
    if vector or is_of_channels(fit):
        from toepsolve.models.ar.vector.stored import apply_to_channels

        return apply_to_channels(series, fit, settings, names, trials)
    given = as_numbers(series, "The series")
    if given.ndim == 2 and min(given.shape) > 1:
        fit.require_columns(1, given.shape[1], None, "channels")
    values = as_vector(given, "The series")
    return _apply(values, fit, settings, as_trials(trials, len(values)))


def _lattice(fit: StoredFit, error_filter: Array) -> Array | None:
    """The reflection coefficients, if they are the filter's. They keep digits that it may lose."""
    try:
        reflection = fit.vector("reflection", length=len(error_filter) - 1)
    except InputError:
        return None
    reflection = reflection.astype(np.result_type(reflection, error_filter))
    if reflection.dtype != error_filter.dtype or not (np.abs(reflection) < 1).all():
        return None
    difference = np.abs(forward_filter(reflection) - error_filter).max()
    return reflection if difference <= _SAME_MODEL * np.abs(error_filter).max() else None


@quietly
def _apply(series: Array, fit: StoredFit, settings: Settings, trials: Trials | None) -> ARResult:
    order = fit.whole_numbers("order", 1)[0] if fit.has("order") else None
    solution = fit.vector("solution", length=order)
    mean = fit.vector("mean", length=1)
    variance = fit.number("variance", least=0)
    history = (series - mean).astype(np.result_type(series, mean, solution), copy=False)
    error_filter = np.append(1, 0 - solution).astype(history.dtype)
    reflection = _lattice(fit, error_filter)
    power = np.vdot(history, history).real / len(history)
    lattice = None if reflection is None else reflection.copy
    form, stable, cautions = appraised(error_filter, lattice, variance, power)
    for caution in cautions:
        warn(caution)
    model = ARModel(form, mean.item(), None, variance, stable, 0, trials)
    values: dict[str, Any] = {"solution": solution, "error_filter": error_filter.copy()}
    if reflection is not None:
        values |= {"reflection": reflection, "pacf": 0 - reflection}
    values |= {
        "method": STORED,
        "warnings": cautions,
        "order": len(solution),
        "mean": mean.item(),
        "variance": variance,
        "stable": stable,
    }
    values |= single_costly_outputs(model, history)
    return ARResult(values | single_outputs(model, history, settings, cautions))
