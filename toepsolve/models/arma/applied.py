"""A model whose coefficients are known, applied to a series. Nothing is fitted."""

import math
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.kernels.numerics.norms import peak
from toepsolve.models.arma.checked_fit import SolvedModel, likelihood_for
from toepsolve.models.arma.likelihood import FilteredLikelihood
from toepsolve.models.arma.model import Model, Trend
from toepsolve.models.arma.observed import (
    LARGEST_NOISE,
    Observed,
    out_of_range,
    require_differences,
)
from toepsolve.models.arma.outputs import completed
from toepsolve.models.arma.request import Outputs
from toepsolve.models.arma.structure import Structure


class _Known(NamedTuple):
    """A `Located`, as a search would have ended on it."""

    structure: Structure
    point: Array
    coefficients: Array
    weights: Array


def applied_fields(
    observed: Observed, model: Model, solution: Array, variance: float, outputs: Outputs
) -> dict[str, Any]:
    """The model must be stationary. Without a positive variance there is no likelihood."""
    samples = len(observed.values)
    require_differences(model, samples, len(observed.places))
    structure = model.structure()
    coefficients, regression = np.split(solution, [structure.count])
    explained = regression @ observed.design(model.trend)
    left = observed._replace(
        values=observed.values - explained[:samples], regressors=observed.regressors[:0], labels=[]
    )
    data = left.data(model._replace(trend=Trend.NONE))
    if not peak(data.ordinary_residual) < LARGEST_NOISE:
        raise out_of_range()

    likelihood = likelihood_for(structure, data)
    point = structure.point(coefficients)
    weights = np.empty(0)
    if isinstance(likelihood, FilteredLikelihood) and likelihood.space.diffuse:
        weights = _early_holes(likelihood, point)
    solved = SolvedModel(likelihood, _Known(structure, point, coefficients, weights))
    for doubt in solved.doubts:
        warn(doubt)
    loglik = math.nan
    if variance > 0:
        spread = data.count * math.log(2 * math.pi * variance) + solved.checked.log_det
        loglik = -(spread + solved.checked.energy / variance) / 2
    fields = {"solution": solution, "variance": variance, "loglik": loglik}
    fields |= solved.series_fields(explained, variance)
    return completed(fields, model, observed, outputs)


def _early_holes(likelihood: FilteredLikelihood, point: Array) -> Array:
    """The weights of the holes among the first values, which any model must estimate."""
    space = likelihood.space
    errors, variances, _ = space.predictions(np.zeros(1, np.int64), point[None], False)
    white = (errors[0] / np.sqrt(variances[0]))[:, space.seen[0]]
    return np.linalg.lstsq(white[:-1].T, white[-1])[0]
