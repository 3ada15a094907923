"""The likelihood of a wide or fractional model, from its lags. Its cost ignores the season."""

import math
from collections.abc import Callable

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
from toepsolve.models.arma.likelihood import Evaluations, Likelihood, profiled
from toepsolve.models.arma.solved import has_short_symbol, symbol_problem
from toepsolve.models.arma.structure import FARTHEST, Structure
from toepsolve.models.gaussian.gradient import lag_gradient
from toepsolve.models.gaussian.holes import require_room_for_holes
from toepsolve.models.gaussian.precision import Precision
from toepsolve.models.gaussian.regression import RegressionData
from toepsolve.numerics.power_series import padded
from toepsolve.solvers.toeplitz.plan import SUPERFAST_FROM

# For a short symbol, the O(N) solver costs less from this many samples on.
RATIONAL_FROM = 2500


class _QuickPrecision(Precision):
    """A solver's fastest method, without its check."""

    def __init__(self, recursion: FilterRecursion | BandedRecursion) -> None:
        self._recursion = recursion
        orders = recursion.orders()
        if not (orders.definite and orders.errors[0] > 0 and recursion.matrix.unscaled):
            raise Breakdown("the covariance is singular to working precision")
        self.size = orders.size
        # A recursion that settles early repeats its last error.
        logarithms = np.log(orders.errors)
        self.log_det = float(logarithms.sum() + (self.size - len(logarithms)) * logarithms[-1])

    def solve(self, rows: Array) -> Array:
        return self._recursion.solve(rows)

    def first_column(self) -> Array:
        errors = self._recursion.orders().errors
        if isinstance(self._recursion, FilterRecursion):
            return self._recursion.filters.forward / errors[-1]
        # The filter of the order at which the recursion settled is that of all later ones.
        return self.solve(np.eye(1, len(errors)))[0]


class ToeplitzLikelihood(Likelihood):
    def __init__(self, structure: Structure, data: RegressionData) -> None:
        super().__init__(structure, data)
        require_room_for_holes(len(data.places), data.rows.itemsize)
        self._bounds = np.full(structure.count, FARTHEST)
        for factor in structure.ma_factors:
            self._bounds[factor.place] = math.inf

    def evaluator(self, points: Array, live: Array) -> tuple[Callable[[], None], Evaluations]:
        found = Evaluations.room_for(points, len(self.data.rows) - 1)

        def evaluate() -> None:
            # The climb reports the progress; a solver's own would make it flicker.
            with progress.listening(None):
                for row in np.flatnonzero(live):
                    try:
                        evaluation = self._evaluated(points[row])
                    except (Breakdown, InputError, np.linalg.LinAlgError):
                        found.heights[row] = -math.inf
                    else:
                        found.heights[row], found.gradients[row], found.weights[row] = evaluation

        return evaluate, found

    def _precision(self, coefficients: Array, lags: Array) -> Precision:
        size = self.data.size
        if has_short_symbol(self.structure) and size >= RATIONAL_FROM:
            problem = symbol_problem(self.structure, coefficients, size)
            return _QuickPrecision(BandedRecursion(problem.matrix))
        matrix = ToeplitzMatrix(padded(lags, size), None)
        return _QuickPrecision(Levinson(matrix) if size < SUPERFAST_FROM else Superfast(matrix))

    def _evaluated(self, point: Array) -> tuple[float, Array, Array]:
        if not (np.abs(point) <= self._bounds).all():
            raise Breakdown("the model is too near the edge of stationarity")
        data = self.data
        coefficients, slopes = self.structure.coefficients(point)
        lags = ModelLags(self.structure, coefficients, data.size)
        precision = self._precision(coefficients, lags.values)
        estimate = data.estimate(precision)
        if not 0 < estimate.energy < math.inf:
            raise Breakdown("rounding has ruined the quadratic form")
        solution = estimate.solution * math.sqrt(data.count / estimate.energy)
        by_lag = lag_gradient(precision, solution, estimate.holes, len(lags.values))
        gradient = lags.pulled_back(by_lag) @ slopes
        if not np.isfinite(gradient).all():
            raise Breakdown("the gradient overflows")
        return profiled(estimate.energy, estimate.log_det, data.count), gradient, estimate.weights
