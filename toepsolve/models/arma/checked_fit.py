"""The best model of one structure, solved again through the check, and its fields."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown, SingularMatrixError, collecting_warnings, warn
from toepsolve.lazy import lazy
from toepsolve.models.arma.cautions import cautions
from toepsolve.models.arma.filter_solved import FilterSolved
from toepsolve.models.arma.likelihood import FilteredLikelihood, Likelihood, criteria, profiled
from toepsolve.models.arma.residuals import ljung_box
from toepsolve.models.arma.search import (
    first_maximum,
    has_one_maximum,
    highest_maximum,
    highest_of_many,
    is_in_doubt,
)
from toepsolve.models.arma.solved import Checked, Located, Solved
from toepsolve.models.arma.state_space import filter_is_faster
from toepsolve.models.arma.structure import Structure
from toepsolve.models.arma.summit import Summit
from toepsolve.models.gaussian.regression import RegressionData

# If the checked log-likelihood is further from the search's, the search was misled by rounding.
AGREEMENT = 1e-4
# A model whose residuals have a smaller p-value may suit other parts of the spectrum better.
UNSUITED = 0.01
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


def is_crowded(structure: Structure, samples: int) -> bool:
    return samples < _SAMPLES_A_COEFFICIENT * structure.count


def is_short(size: int) -> bool:
    return size <= _SHORT


def best_fit(likelihood: Likelihood) -> "CheckedFit":
    summit = first_maximum(likelihood)
    if summit.converged and has_one_maximum(likelihood):
        return CheckedFit(likelihood, summit)
    in_doubt = is_in_doubt(summit)
    if in_doubt:
        summit = highest_maximum(likelihood, summit)
    fit = CheckedFit(likelihood, summit)
    # Written so that a test that cannot be made counts as failed.
    is_suited = fit.test[-1] >= UNSUITED
    highest = summit
    if not (is_suited or in_doubt):
        highest = highest_maximum(likelihood, highest)
    crowded = in_doubt and is_crowded(likelihood.structure, likelihood.data.count)
    is_cheap = isinstance(likelihood, FilteredLikelihood) and is_short(likelihood.data.size)
    if is_cheap and (crowded or not is_suited):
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


class SolvedModel:
    """A series under one model. test is Ljung and Box's, and doubts are the solvers' warnings."""

    def __init__(self, likelihood: Likelihood, located: Located) -> None:
        self._data = likelihood.data
        self._located = located
        with collecting_warnings() as self.doubts:
            if isinstance(likelihood, FilteredLikelihood):
                self._solved: Solved = FilterSolved(likelihood, located)
            else:
                self._solved = self._by_toeplitz_methods()
        self.test = ljung_box(self._solved.residuals, located.structure)

    def _by_toeplitz_methods(self) -> Solved:
        from toepsolve.models.arma.toeplitz_solved import ToeplitzSolved

        with _explaining_refusals():
            return ToeplitzSolved(self._data, self._located)

    @lazy
    def checked(self) -> Checked:
        with _explaining_refusals():
            return self._solved.checked()

    def series_fields(self, explained: Array, variance: float) -> dict[str, Any]:
        """explained is the regression, at each sample and then at each step of the forecast."""
        samples = self._data.size + self._data.differencing.span
        fields = {
            "residuals": self._solved.residuals,
            "ljung_box": self.test,
            "method": self.checked.method,
            "backward_error": self.checked.backward_error,
            "fitted": partial(self._fitted, explained[:samples]),
        }
        if steps := len(explained) - samples:
            ahead, variances = self._forecaster(steps).forecast(steps)
            fields["forecast"] = ahead + explained[samples:]
            fields["forecast_stderr"] = np.sqrt(variances) * math.sqrt(variance)
        return fields

    def _fitted(self, explained: Array) -> Array:
        unpredicted = np.full(self._data.differencing.span, np.nan)
        return explained + np.concatenate((unpredicted, self._solved.predictions()))

    def _forecaster(self, steps: int) -> Solved:
        """To forecast, the filter must undo the differences, which a long season makes slow."""
        data = self._data
        if isinstance(self._solved, FilterSolved) and not len(data.places):
            # It costs the filter about as much as a likelihood with one hole.
            sizes = data.differencing.span, data.size + steps, 1
            if not filter_is_faster(self._located.structure, *sizes):
                return self._by_toeplitz_methods()
        return self._solved


class CheckedFit(SolvedModel):
    """The model at a summit. The check is left until its likelihood is asked for."""

    def __init__(self, likelihood: Likelihood, summit: Summit) -> None:
        super().__init__(likelihood, summit)
        self.summit = summit

    def loglik(self) -> float:
        if not self.checked.energy > 0:
            raise _singular_model()
        return profiled(self.checked.energy, self.checked.log_det, self._data.count)

    def converged(self) -> bool:
        return self.summit.converged and abs(self.loglik() - self.summit.height) <= AGREEMENT

    def fields(self, design: Array) -> dict[str, Any]:
        """It issues the warnings. design has the regressors, which go on through the forecast."""
        summit, count = self.summit, self._data.count
        loglik = self.loglik()
        variance = self.checked.energy / count
        regression = self._data.coefficients(self._solved.weights)
        unknowns = summit.structure.count + len(regression) + 1
        fields = {
            "solution": np.concatenate((summit.coefficients, regression)),
            "stderr": np.concatenate((summit.standard_errors, self._regression_errors(variance))),
            "variance": variance,
            "loglik": loglik,
            **criteria(loglik, unknowns, count),
            "converged": self.converged(),
            **self.series_fields(regression @ design, variance),
        }
        for message in (*cautions(summit, self.converged(), count), *self.doubts):
            warn(message)
        return fields

    def _regression_errors(self, variance: float) -> Array:
        """From the inverse of the whole Hessian, by blocks: the regression moves with the point."""
        summit, count = self.summit, len(self._solved.weights)
        if summit.covariance is None or not count:
            return np.full(count, np.nan)
        # In units of the noise, whose square may be near the end of the range of doubles.
        deviation = math.sqrt(variance)
        drift = summit.drift[-count:] / deviation
        covariance = self._solved.weight_covariance + drift @ summit.covariance @ drift.T
        return self._data.standard_errors(covariance) * deviation
