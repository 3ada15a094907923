"""The two covariance estimators: least squares on the samples, with none assumed zero."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows
from toepsolve.algorithms.least_squares.streamed_qr import dense_triangle
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import RightSides, prewhitened
from toepsolve.errors import SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.models.ar.estimators.base import Estimator, Fit, determined_orders
from toepsolve.models.ar.estimators.lagged_rows import LaggedRows, PooledRows
from toepsolve.models.plain_fits import Fits, covariance_fits, fits_in_lanes
from toepsolve.models.signals import determinant_values
from toepsolve.models.trials import Trials
from toepsolve.numerics.determinant import Determinant
from toepsolve.results import Result, Shortened
from toepsolve.solvers.dense.border import Border
from toepsolve.solvers.dense.fields import DenseFields
from toepsolve.solvers.dense.plan import DenseSystem, dense_system
from toepsolve.solvers.least_squares.fields import TriangleFields
from toepsolve.solvers.least_squares.plan import LeastSquares, LeastSquaresFit, Need
from toepsolve.solvers.levinson import levinson

# Samples times the order squared, up to which QR costs less than setting up one system.
_LITTLE_WORK = 400_000
# Up to this condition number, the products give every variance eleven digits.
_PRODUCTS_SUFFICE = 1e5


def _only_fit(fits: Fits) -> Fit:
    solution = fits.solution[0]
    reflection = fits.reflection[0]
    values = {
        "solution": solution,
        "reflection": reflection,
        "pacf": 0 - reflection,
        "prediction_errors": fits.prediction_errors[0],
        "method": "qr",
        "backward_error": fits.backward_error.item(),
        "rcond": fits.rcond.item(),
        "warnings": [],
    }
    values |= determinant_values(Determinant.product_of(fits.pivots[0].astype(solution.dtype)))
    return Fit(Result(values), fits.variance.item(), fits.intercept.item())


class _Orders(NamedTuple):
    reflection: Array
    variances: Array
    for_criterion: Array


class _Problem(NamedTuple):
    """The least squares of one order: the samples to predict, and the normal equations."""

    system: LeastSquares
    target: Array
    gram: DenseSystem
    gram_rhs: Array

    def values(self, fit: LeastSquaresFit) -> dict[str, Any]:
        """The fields of the normal equations. This issues the fit's warnings."""
        if fit.by_qr:
            return TriangleFields(self.system, fit.cautions).base_values(fit.answer)
        border = Border(self.gram.matrix, RightSides(self.gram_rhs), None)
        return DenseFields(self.gram, fit.cautions, border).base_values(fit.answer)


class Covariance(Estimator):
    """Least squares on the forward errors. Each order uses all the samples that it can.

    An intercept is eliminated by taking from each column its own mean.
    """

    is_lattice = False
    # 1 for the forward errors alone, 2 with the backward ones.
    directions = 1

    @staticmethod
    def highest_order(samples: int, spare: int = 0) -> int:
        return (samples - spare) // 2

    @classmethod
    def highest_order_of_trials(cls, trials: Trials, spare: int = 0) -> int:
        unknowns = np.arange(trials.longest) + spare
        return max(0, int(np.count_nonzero(cls.directions * trials.row_counts >= unknowns)) - 1)

    @classmethod
    def in_lanes(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        return covariance_fits(signals, order, cls.directions, prewhiten, intercept)

    def _in_one_call(self, order: int, most_work: int) -> Fits | None:
        """The short cut for a small fit: a batch of one. None unless it is plainly good."""
        samples = len(self.series)
        if (
            self.method != "auto"
            or self.trials
            or samples * order**2 > most_work
            or not fits_in_lanes(samples, order)
        ):
            return None
        fits = self.in_lanes(self.series[None], order, self.prewhiten, self.intercept)
        return fits if fits.plain[0] else None

    @lazy
    def _lagged(self) -> LaggedRows:
        if self.trials:
            return PooledRows(self.series, self.highest, self.trials)
        return LaggedRows(self.series, self.highest)

    @lazy
    def _products(self) -> Array:
        """The expanded matrix of the highest order's forward errors."""
        require_dense(self.highest + 1, self.series.itemsize, "The covariance matrix", copies=6)
        return self._lagged.highest_products()

    @lazy
    def _forward_means(self) -> Array:
        """Of the columns of the highest order's rows."""
        return self._lagged.highest_means()

    def _means(self, order: int) -> Array:
        """Of the columns of this order's rows, in all directions."""
        sums = self._lagged.count(self.highest) * self._forward_means[: order + 1]
        early, ones = self._lagged.early(order)
        means = (sums + ones @ early) / self._lagged.count(order)
        return means if self.directions == 1 else (means + means[::-1]) / 2

    def _triangle(self) -> Array:
        """R of the highest order's rows, which stands for them in every lower order."""
        window = self._lagged.highest_window()
        products = self._products
        means = self._forward_means if self.intercept else None
        if means is not None:
            products = products - window.height * np.outer(means.conj(), means)
        eigenvalues = np.linalg.eigvalsh(products)
        if max(eigenvalues[-1], self._products[0, 0].real) < _PRODUCTS_SUFFICE * eigenvalues[0]:
            return np.linalg.cholesky(products, upper=True)
        return dense_triangle(ConvolutionRows([window], self.highest + 1, means=means))

    def _rows(self, triangle: Array, order: int) -> Array:
        """A few rows with the same products as all of this order's."""
        early, ones = self._lagged.early(order)
        if self.intercept:
            means = self._means(order)
            # The triangle is about the highest order's means: one more row moves it to these.
            weight = math.sqrt(self._lagged.count(self.highest))
            shift = weight * (self._forward_means[: order + 1] - means)
            early = np.vstack((early - np.outer(ones, means), shift))
        rows = np.vstack((triangle[: order + 1, : order + 1], early))
        return rows if self.directions == 1 else np.vstack((rows, rows[:, ::-1].conj()))

    def _variance(self, residual: Array, order: int) -> float:
        equations = self.directions * self._lagged.count(order)
        return float(np.vdot(residual, residual).real) / equations

    def _power(self) -> float:
        """The variance of order 0."""
        return self._variance(self.series, 0) * self.directions

    @lazy
    @quietly
    def _by_order(self) -> _Orders:
        """Each from a fit of its own.

        The intermediate orders of one matrix would not do: they leave out the early samples.
        """
        if fits := self._in_one_call(self.highest, _LITTLE_WORK * self.highest):
            return _Orders(fits.reflection[0], fits.prediction_errors[0], fits.prediction_errors[0])
        triangle = self._triangle()
        reflection = []
        variances = [self._power()]
        # What the last coefficient of each order takes from its variance, on that order's rows.
        removed = []
        for order in range(1, self.highest + 1):
            progress.report("Fitting each order", (order / self.highest) ** 3)
            rows = self._rows(triangle, order)
            table = np.hstack((rows[:, 1:], rows[:, :1]))
            if self.prewhiten:
                damping = np.sqrt(self.prewhiten) * np.linalg.norm(table, axis=0)
                table = np.vstack((table, np.diag(damping)[:order]))
            r = np.asarray(np.linalg.qr(table, mode="r"))[:order]
            if determined_orders(r[:, :order], self.method) < order:
                break
            solution = np.linalg.solve(r[:, :order], r[:, order])
            reflection.append(0 - solution[-1])
            variances.append(self._variance(rows[:, 0] - rows[:, 1:] @ solution, order))
            removed.append(self._variance(r[-1:, order], order))
        errors = compared = np.array(variances)
        if self.trials:
            # From one order to the next, a row a record is lost: too many to compare variances.
            gains = -np.log1p(removed / errors[1:])
            compared = np.exp(self.trials.weighed(np.log(errors[0]), gains))
        return _Orders(np.array(reflection, self.series.dtype), errors, compared)

    def variances(self) -> Array:
        return self._by_order.for_criterion

    def _sequence(self, name: str, order: int) -> Array | Shortened:
        reflection, variances, _ = self._by_order
        reflection = reflection[:order]
        sequences = {
            "reflection": reflection,
            "pacf": 0 - reflection,
            "prediction_errors": variances[: order + 1],
        }
        sequence = sequences[name].copy()
        if len(reflection) == order:
            return sequence
        return Shortened(
            sequence,
            f"Reflection coefficients and prediction errors stop at order {len(reflection)}. "
            "Past it a fit rests on the rounding of the series.",
        )

    def _problem(self, order: int, means: Array | None) -> _Problem:
        early = self._lagged.early(order).rows
        expanded = self._products[: order + 1, : order + 1] + early.T.conj() @ early
        sides = [self._lagged.regression(order, backward=False)]
        if self.directions == 2:
            expanded = expanded + expanded[::-1, ::-1].conj()
            sides.append(self._lagged.regression(order, backward=True))
        target = np.concatenate([predicted for _, predicted in sides])
        if means is not None:
            expanded -= len(target) * np.outer(means.conj(), means)
            target -= means[0]
        entries = expanded[1:, 1:].copy()
        energies = np.maximum(entries.diagonal().real, 0)
        np.fill_diagonal(entries, prewhitened(energies, self.prewhiten))
        gram = dense_system(DenseMatrix(entries), self.method)
        windows = [window for window, _ in sides]
        matrix = ConvolutionRows(
            windows, order, self.prewhiten * energies, None if means is None else means[1:]
        )
        system = LeastSquares(matrix, gram, Need.for_method(self.method))
        return _Problem(system, target, gram, expanded[1:, 0])

    def fit(self, order: int) -> Fit:
        if order == 0:
            variance = self._power()
            return Fit(levinson(np.array([variance], self.series.dtype)), variance)
        if fits := self._in_one_call(order, _LITTLE_WORK):
            return _only_fit(fits)
        means = self._means(order) if self.intercept else None
        problem = self._problem(order, means)
        try:
            found = problem.system.fit(problem.target[None])
        except SingularMatrixError:
            if not problem.system.may_use_qr:
                raise
            raise SingularMatrixError(
                f"The series does not determine a fit of order {order}: a lower order predicts it "
                "exactly, or it is zero for too long. Use a lower order, or `prewhiten=1e-6`."
            ) from None
        solution = found.answer.solution[0]
        values = problem.values(found) | {"solution": solution}
        for name in ("reflection", "pacf", "prediction_errors"):
            values[name] = partial(self._sequence, name, order)
        # The target is not needed again, and is as long as the series.
        residual = problem.target
        residual -= problem.system.matrix.product(solution[None])[0, : len(residual)]
        intercept = 0.0 if means is None else (means[0] - means[1:] @ solution).item()
        return Fit(Result(values), self._variance(residual, order), intercept)


class ModifiedCovariance(Covariance):
    """Forward and backward errors together: a doubly symmetric system."""

    directions = 2

    @staticmethod
    def highest_order(samples: int, spare: int = 0) -> int:
        return (2 * samples - spare) // 3
