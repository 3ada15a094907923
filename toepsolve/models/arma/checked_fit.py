"""The model that the search ends on, solved again through the check, and its fields."""

import math
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError, collecting_warnings
from toepsolve.models.arma.cautions import cautions
from toepsolve.models.arma.forecast import continuation
from toepsolve.models.arma.lags import ModelLags
from toepsolve.models.arma.likelihood import Likelihood
from toepsolve.models.arma.residuals import residuals_and_test
from toepsolve.models.arma.search import Summit
from toepsolve.numerics.power_series import padded

# If the checked log-likelihood is further from the search's, the search was misled by rounding.
_AGREEMENT = 1e-4
# A model whose residuals have a smaller p-value may suit other parts of the spectrum better.
_UNSUITED = 0.01


class CheckedFit:
    def __init__(self, likelihood: Likelihood, summit: Summit) -> None:
        self._structure, self._observations = likelihood.structure, likelihood.observations
        self._coefficients, self._slopes = self._structure.coefficients(summit.top.point)
        try:
            with collecting_warnings() as self._doubts:
                self._precision = precision = likelihood.checked(self._coefficients)
                self._estimate = estimate = self._observations.estimate(precision)
        except SingularMatrixError as refusal:
            raise SingularMatrixError(
                "The likelihood rises towards a model with a singular covariance, as for a series "
                "with a trend or no noise, or one differenced too often. Change `diff`, or use "
                "lower orders."
            ) from refusal
        self._loglik = likelihood.profiled(estimate)
        self._variance = estimate.energy / self._observations.count
        self._regression = self._observations.coefficients(estimate)
        agrees = abs(self._loglik - summit.top.loglik) <= _AGREEMENT
        self._summit = summit._replace(converged=summit.converged and agrees)
        span = self._observations.differencing.span
        self._residuals, self._test = residuals_and_test(
            self._structure, precision, estimate, self._variance, span
        )
        self.is_unsuited = self._test[-1] < _UNSUITED

    def cautions(self) -> list[str]:
        return [*cautions(self._structure, self._summit, self._observations.count), *self._doubts]

    def fields(self) -> dict[str, Any]:
        solution = np.concatenate((self._coefficients, self._regression))
        unknowns = len(solution) + 1
        return {
            "solution": solution,
            "stderr": self._standard_errors(),
            "variance": self._variance,
            "loglik": self._loglik,
            "aic": 2 * unknowns - 2 * self._loglik,
            "bic": math.log(self._observations.count) * unknowns - 2 * self._loglik,
            "converged": self._summit.converged,
            "residuals": self._residuals,
            "ljung_box": self._test,
            "method": self._precision.values["method"],
            "backward_error": self._precision.backward_error,
        }

    def _standard_errors(self) -> Array:
        """From the inverse of the whole Hessian, by blocks: the regression moves with the point."""
        summit, count = self._summit, self._structure.count
        if summit.covariance is None:
            return np.full(count + len(self._regression), np.nan)
        own = self._observations.standard_errors(self._estimate) * math.sqrt(self._variance)
        moves = np.concatenate((self._slopes, summit.drift / own[:, None]))
        variances = (moves @ summit.covariance * moves).sum(axis=1)
        return np.concatenate((np.sqrt(variances[:count]), own * np.sqrt(1 + variances[count:])))

    def forecast(self, design: Array) -> dict[str, Array]:
        """design has a column for each step."""
        observations, estimate, steps = self._observations, self._estimate, design.shape[1]
        size = observations.size + steps
        lags = padded(ModelLags(self._structure, self._coefficients, size).values, size)
        disturbance = observations.disturbance(estimate)
        ahead, spread = continuation(estimate, observations.differencing, disturbance, lags, steps)
        return {
            "forecast": ahead + self._regression @ design,
            "forecast_stderr": np.sqrt(spread) * math.sqrt(self._variance),
        }
