"""A wide or fractional model's innovations and forecast, from checked solves with its lags."""

from collections.abc import Iterator

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.innovations import innovations
from toepsolve.arrays import Array
from toepsolve.lazy import lazy
from toepsolve.models.arma.lags import ModelLags
from toepsolve.models.arma.residuals import RecursiveResiduals
from toepsolve.models.arma.solved import Checked, Located, Solved, has_short_symbol, symbol_problem
from toepsolve.models.gaussian.precision import CheckedPrecision
from toepsolve.models.gaussian.regression import RegressionData
from toepsolve.numerics.convolution import convolve, correlate, row_products
from toepsolve.numerics.power_series import padded
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.plan import toeplitz_system

# So many equations stay in the cache while the triangle of the holes passes by.
_EQUATIONS_AT_ONCE = 32


class ToeplitzSolved(Solved):
    def __init__(self, data: RegressionData, located: Located) -> None:
        self._data = data
        self._located = located
        if has_short_symbol(located.structure):
            system = symbol_problem(located.structure, located.coefficients, data.size).system()
        else:
            system = toeplitz_system(self._lags(data.size), None, reused=True)
        self._precision = CheckedPrecision(system)
        self._estimate = data.estimate(self._precision)
        self.weights = self._estimate.weights
        self.weight_covariance = np.linalg.inv(self._estimate.gram)
        self.residuals = self._whitened(self._estimate.residual)
        if len(data.places):
            innovations_of = RecursiveResiduals(len(data.places)).of
            for orders, equations in self._hole_equations(self.residuals):
                self.residuals[orders] = innovations_of(equations)

    def _lags(self, count: int) -> Array:
        lags = ModelLags(self._located.structure, self._located.coefficients, count)
        return padded(lags.values, count)

    @lazy
    def _orders(self) -> tuple[Array, Array]:
        """The reflection coefficients, and the deviations of the errors, until they settle."""
        fields = self._precision.fields
        orders = fields.audit.trusted
        return orders.forward, np.sqrt(scaled(orders.errors, fields.system.matrix.row_exponent))

    def _whitened(self, series: Array) -> Array:
        """The error of predicting each value from all before it, at unit variance."""
        reflection, deviations = self._orders
        head = len(deviations)
        white = np.empty_like(series)
        white[:head] = innovations(reflection, series[None, :head])[0] / deviations
        if head < len(series):
            # The recursion has settled, so one filter serves from here on.
            white[head:] = convolve(
                self._precision.whitener[:head], series, head, len(series) - head
            )
        return white

    def _hole_equations(self, white: Array) -> Iterator[tuple[slice, Array]]:
        """Some values of the whitened series at a time, and their equations in the holes so far.

        The fill came from later values too. With the holes as unknowns, each whitened value is an
        equation in those before it, whose weights are that order's filter, times the differences.
        """
        data = self._data
        places, span = data.places, data.differencing.span
        reflection, deviations = self._orders
        # Each difference changes the sign of a reversed polynomial.
        parity = (-1) ** len(data.differencing.lags)
        taps = padded(data.differencing.polynomial(), data.size + span + 1)
        for first in range(0, data.size, _EQUATIONS_AT_ONCE):
            progress.report("Innovations", first / data.size)
            orders = range(first, min(first + _EQUATIONS_AT_ONCE, data.size))
            known = places[places <= orders[-1] + span]
            equations = np.empty((len(orders), len(known) + 1))
            equations[:, -1] = white[orders.start : orders.stop]
            for equation, order in zip(equations, orders, strict=True):
                if 0 < order < len(deviations):
                    own = taps[: order + span + 1]
                    own += (parity * reflection[order - 1]) * own[::-1]
                # A hole that is yet to come reads the last tap, which stays zero.
                ages = np.maximum(order + span - known, -1)
                equation[:-1] = taps[ages] / deviations[min(order, len(deviations) - 1)]
            yield slice(orders.start, orders.stop), equations

    def predictions(self) -> Array:
        data, span = self._data, self._data.differencing.span
        disturbance = data.disturbance(self.weights)
        misses = self._whitened(self._estimate.residual)
        if len(data.places):
            disturbance[data.places] += self._estimate.shifts
            recursion = RecursiveResiduals(len(data.places))
            for orders, equations in self._hole_equations(misses):
                # A hole is predicted as if its fill had been observed.
                known = data.places[: equations.shape[1] - 1]
                asked = equations.copy()
                asked[:, :-1][np.arange(orders.start, orders.stop)[:, None] + span == known] = 0
                misses[orders] = recursion.misses(asked, equations)
        _, deviations = self._orders
        settled = np.minimum(np.arange(data.size), len(deviations) - 1)
        return disturbance[span:] - misses * deviations[settled]

    def checked(self) -> Checked:
        estimate, precision = self._estimate, self._precision
        method = precision.values["method"]
        return Checked(estimate.energy, estimate.log_det, method, precision.backward_error)

    def forecast(self, steps: int) -> tuple[Array, Array]:
        estimate, precision = self._estimate, self._precision
        differencing, size = self._data.differencing, self._data.size
        lags = self._lags(size + steps)

        def predicted(histories: Array, solved: Array) -> Array:
            return differencing.continued(histories, row_products(lags, solved, size, steps))

        # Along its diagonals, the covariance of the errors grows by the two windows of the Schur
        # recursion: the covariances of the future with the last forward and backward errors.
        whitener = padded(precision.whitener, size)
        windows = np.array(
            [correlate(lags, whitener, steps), convolve(lags, whitener, size, steps)]
        )
        forward, backward = differencing.continued(np.zeros((2, differencing.span)), windows)
        variances = np.cumsum((forward - backward) * (forward + backward))

        disturbance = self._data.disturbance(self.weights)
        if holes := estimate.holes:
            disturbance[holes.places] += estimate.shifts
            for modes in holes.in_groups(holes.modes):
                moves = predicted(holes.scattered(modes), precision.solve(holes.differences(modes)))
                variances += (moves**2).sum(axis=0)
        return predicted(disturbance[None], estimate.solution[None])[0], variances
