"""The best model of one structure, solved again through the check, and its fields."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown, SingularMatrixError, collecting_warnings
from toepsolve.models.arma.cautions import cautions
from toepsolve.models.arma.filter_solved import FilterSolved
from toepsolve.models.arma.likelihood import FilteredLikelihood, Likelihood, profiled
from toepsolve.models.arma.residuals import ljung_box
from toepsolve.models.arma.search import (
    first_maximum,
    has_one_maximum,
    highest_maximum,
    highest_of_many,
    is_in_doubt,
)
from toepsolve.models.arma.solved import Solved
from toepsolve.models.arma.state_space import filter_is_faster
from toepsolve.models.arma.structure import Structure
from toepsolve.models.arma.summit import Summit
from toepsolve.models.gaussian.regression import RegressionData

# If the checked log-likelihood is further from the search's, the search was misled by rounding.
_AGREEMENT = 1e-4
# A model whose residuals have a smaller p-value may suit other parts of the spectrum better.
_UNSUITED = 0.01
# With fewer samples than this for each coefficient, chance alone makes many maxima.
_SAMPLES_A_COEFFICIENT = 50
# Up to this many samples, the widest search takes a fraction of a second.
_SHORT = 5000


def likelihood_for(structure: Structure, data: RegressionData) -> Likelihood:
    if filter_is_faster(structure, data.differencing.span, data.size, len(data.places)):
        return FilteredLikelihood(structure, data)
    # Loading the Toeplitz methods would slow the start of every everyday fit.
    from toepsolve.models.arma.toeplitz_likelihood import ToeplitzLikelihood

    return ToeplitzLikelihood(structure, data)


def best_fit(likelihood: Likelihood) -> "CheckedFit":
    summit = first_maximum(likelihood)
    if summit.converged and has_one_maximum(likelihood):
        return CheckedFit(likelihood, summit)
    in_doubt = is_in_doubt(summit)
    if in_doubt:
        summit = highest_maximum(likelihood, summit)
    fit = CheckedFit(likelihood, summit)
    # Written so that a test that cannot be made counts as failed.
    is_suited = fit.test[-1] >= _UNSUITED
    highest = summit
    if not (is_suited or in_doubt):
        highest = highest_maximum(likelihood, highest)
    samples = likelihood.data.count
    is_crowded = samples < _SAMPLES_A_COEFFICIENT * likelihood.structure.count
    is_cheap = isinstance(likelihood, FilteredLikelihood) and likelihood.data.size <= _SHORT
    if is_cheap and (not is_suited or (in_doubt and is_crowded)):
        highest = highest_of_many(likelihood, highest)
    return fit if highest is summit else CheckedFit(likelihood, highest)


@contextmanager
def _explaining_refusals() -> Iterator[None]:
    try:
        yield
    except (SingularMatrixError, Breakdown) as refusal:
        raise _singular_model() from refusal


def _singular_model() -> SingularMatrixError:
    return SingularMatrixError(
        "The likelihood rises towards a model with a singular covariance, as for a series with a "
        "trend or no noise, or one differenced too often.",
        remedy="Change `diff`, or use lower orders.",
    )


class CheckedFit:
    """test is Ljung and Box's. The check itself is left until the fields are asked for."""

    def __init__(self, likelihood: Likelihood, summit: Summit) -> None:
        self._data = likelihood.data
        self._summit = summit
        with collecting_warnings() as self._doubts:
            if isinstance(likelihood, FilteredLikelihood):
                self._solved: Solved = FilterSolved(likelihood, summit)
            else:
                self._solved = self._by_toeplitz_methods()
        self.test = ljung_box(self._solved.residuals, summit.structure)

    def _by_toeplitz_methods(self) -> Solved:
        from toepsolve.models.arma.toeplitz_solved import ToeplitzSolved

        with _explaining_refusals():
            return ToeplitzSolved(self._data, self._summit)

    def fields(self, design_ahead: Array) -> tuple[dict[str, Any], list[str]]:
        """And the warnings. design_ahead has the regressors, with a column a step of forecast."""
        summit, count = self._summit, self._data.count
        with _explaining_refusals():
            checked = self._solved.checked()
        if not checked.energy > 0:
            raise _singular_model()
        loglik = profiled(checked.energy, checked.log_det, count)
        variance = checked.energy / count
        converged = summit.converged and abs(loglik - summit.height) <= _AGREEMENT
        regression = self._data.coefficients(self._solved.weights)
        unknowns = summit.structure.count + len(regression) + 1
        fields = {
            "solution": np.concatenate((summit.coefficients, regression)),
            "stderr": np.concatenate((summit.standard_errors, self._regression_errors(variance))),
            "variance": variance,
            "loglik": loglik,
            "aic": 2 * unknowns - 2 * loglik,
            "bic": math.log(count) * unknowns - 2 * loglik,
            "converged": converged,
            "residuals": self._solved.residuals,
            "ljung_box": self.test,
            "method": checked.method,
            "backward_error": checked.backward_error,
        }
        if steps := design_ahead.shape[1]:
            ahead, variances = self._forecaster(steps).forecast(steps)
            fields["forecast"] = ahead + regression @ design_ahead
            fields["forecast_stderr"] = np.sqrt(variances) * math.sqrt(variance)
        return fields, [*cautions(summit, converged, count), *self._doubts]

    def _forecaster(self, steps: int) -> Solved:
        """To forecast, the filter must undo the differences, which a long season makes slow."""
        data = self._data
        if isinstance(self._solved, FilterSolved) and not len(data.places):
            # It costs the filter about as much as a likelihood with one hole.
            sizes = data.differencing.span, data.size + steps, 1
            if not filter_is_faster(self._summit.structure, *sizes):
                return self._by_toeplitz_methods()
        return self._solved

    def _regression_errors(self, variance: float) -> Array:
        """From the inverse of the whole Hessian, by blocks: the regression moves with the point."""
        summit, count = self._summit, len(self._solved.weights)
        if summit.covariance is None or not count:
            return np.full(count, np.nan)
        # In units of the noise, whose square may be near the end of the range of doubles.
        deviation = math.sqrt(variance)
        drift = summit.drift[-count:] / deviation
        covariance = self._solved.weight_covariance + drift @ summit.covariance @ drift.T
        return self._data.standard_errors(covariance) * deviation
