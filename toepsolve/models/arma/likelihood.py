"""The likelihood of a model, with the variance and the regression at their best.

The search uses a solver's fastest method as it is. The fit that it ends on goes through the check.
"""

import math
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.rational.banded import BandedRecursion
from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion
from toepsolve.algorithms.toeplitz.levinson import Levinson
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.superfast import Superfast
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown, InputError
from toepsolve.models.arma.lags import ModelLags
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.gradient import lag_gradient
from toepsolve.models.gaussian.precision import CheckedPrecision, Precision
from toepsolve.models.gaussian.regression import Estimate, Observations
from toepsolve.numerics.power_series import padded
from toepsolve.solvers.rational import SymbolProblem
from toepsolve.solvers.symbol import RationalSymbol
from toepsolve.solvers.toeplitz.plan import SUPERFAST_FROM, toeplitz_system

# The O(N) solver costs less from this many samples on, for a symbol up to this wide.
RATIONAL_FROM, _WIDEST_SYMBOL = 2500, 64
# Past this, tanh is within 1e-9 of 1.
_FARTHEST = 10.5
# About how many evaluations a climb takes, for showing progress.
_USUAL_EVALUATIONS = 25


class _QuickPrecision(Precision):
    def __init__(self, recursion: FilterRecursion | BandedRecursion) -> None:
        self._recursion, orders = recursion, recursion.orders()
        if not (orders.definite and orders.errors[0] > 0 and recursion.matrix.unscaled):
            raise Breakdown("the covariance is singular to working precision")
        self.size, logarithms = orders.size, np.log(orders.errors)
        self.log_det = float(logarithms.sum() + (self.size - len(logarithms)) * logarithms[-1])

    def solve(self, rows: Array) -> Array:
        return self._recursion.solve(rows)

    def first_column(self) -> Array:
        errors = self._recursion.orders().errors
        if isinstance(self._recursion, FilterRecursion):
            return self._recursion.filters.forward / errors[-1]
        # The filter of the order at which the recursion settled is that of all later ones.
        return self.solve(np.eye(1, len(errors)))[0]


class Evaluation(NamedTuple):
    point: Array
    loglik: float
    gradient: Array
    regression: Array


class Likelihood:
    def __init__(self, structure: Structure, observations: Observations) -> None:
        self.structure, self.observations = structure, observations
        self.begin("Fitting", 0, 1)
        self._has_short_symbol = not structure.fractional and structure.width <= _WIDEST_SYMBOL
        self._bounded = np.ones(structure.count, bool)
        for factor in structure.factors:
            self._bounded[factor.place] = factor.is_ar

    def begin(self, stage: str, climb: int, climbs: int) -> None:
        """Report the evaluations from here on as the progress of this climb."""
        self._stage, self._evaluations = (stage, climb, climbs), 0

    def _symbol_problem(self, coefficients: Array) -> SymbolProblem:
        ar, ma = (self.structure.expanded(coefficients, is_ar)[1:] for is_ar in (True, False))
        return SymbolProblem(RationalSymbol.from_arma(-ar, ma), self.observations.size, "auto", 0.0)

    def profiled(self, estimate: Estimate) -> float:
        count = self.observations.count
        spread = math.log(2 * math.pi * estimate.energy / count)
        return -(count * (spread + 1) + estimate.log_det) / 2

    def at(self, point: Array) -> Evaluation | None:
        """None where the model is too near a singular one to evaluate."""
        self._evaluations += 1
        stage, climb, climbs = self._stage
        share = self._evaluations / (self._evaluations + _USUAL_EVALUATIONS)
        progress.report(stage, (climb + share) / climbs)
        if not np.abs(point * self._bounded).max(initial=0) <= _FARTHEST:
            return None
        try:
            with progress.listening(None):
                return self._evaluated(point)
        except (Breakdown, InputError, np.linalg.LinAlgError):
            return None

    def _evaluated(self, point: Array) -> Evaluation | None:
        observations, size = self.observations, self.observations.size
        coefficients, slopes = self.structure.coefficients(point)
        lags = ModelLags(self.structure, coefficients, size)
        if self._has_short_symbol and size >= RATIONAL_FROM:
            precision = _QuickPrecision(BandedRecursion(self._symbol_problem(coefficients).matrix))
        else:
            matrix = ToeplitzMatrix(padded(lags.values, size), None)
            precision = _QuickPrecision((Levinson if size < SUPERFAST_FROM else Superfast)(matrix))
        estimate = observations.estimate(precision)
        if not 0 < estimate.energy < math.inf:
            return None
        solution = estimate.solution * math.sqrt(observations.count / estimate.energy)
        by_lag = lag_gradient(precision, solution, estimate.holes, len(lags.values))
        gradient = lags.pulled_back(by_lag) @ slopes
        if not np.isfinite(gradient).all():
            return None
        regression = observations.coefficients(estimate)
        return Evaluation(point, self.profiled(estimate), gradient, regression)

    def checked(self, coefficients: Array) -> CheckedPrecision:
        size = self.observations.size
        if self._has_short_symbol:
            return CheckedPrecision(self._symbol_problem(coefficients).system())
        lags = padded(ModelLags(self.structure, coefficients, size).values, size)
        return CheckedPrecision(toeplitz_system(lags, None, reused=True))
