"""The two covariance estimators: least squares on the samples, with none assumed zero."""

import math
from functools import partial
from typing import Any

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows, Window
from toepsolve.algorithms.least_squares.streamed_qr import dense_triangle
from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import Answer
from toepsolve.checking.inputs import RightSides, prewhitened
from toepsolve.errors import SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.models.fitting import Estimator, Fit, determined_orders
from toepsolve.models.plain_fits import Fits, covariance_fits, fits_in_lanes
from toepsolve.models.signals import determinant_values
from toepsolve.numerics.determinant import Determinant
from toepsolve.result import Result, Shortened, stored_fields
from toepsolve.solvers.dense.fields import Border, DenseFields
from toepsolve.solvers.dense.plan import dense_system
from toepsolve.solvers.least_squares.plan import LeastSquares
from toepsolve.solvers.levinson import levinson

_FEW_ENTRIES = 1 << 15
# Samples times the order squared, up to which QR costs less than setting up one system.
_LITTLE_WORK = 400_000
# Up to this condition number, the products give every variance eleven digits.
_PRODUCTS_SUFFICE = 1e5


def _lagged(series: Array, order: int) -> Array:
    """The rows x[t], ..., x[t-order]."""
    if len(series) <= order:
        return np.empty((0, order + 1), series.dtype)
    return np.lib.stride_tricks.sliding_window_view(series, order + 1)[:, ::-1]


def _lagged_products(series: Array, order: int) -> Array:
    """X^H X for those rows, in O(N order). Nothing is subtracted, so small entries keep digits."""
    rows = _lagged(series, order)
    if rows.size <= _FEW_ENTRIES or len(rows) <= order:
        rows = rows.copy()
        return rows.T.conj() @ rows
    # Each diagonal shares all but a few terms at either end of the series.
    middle = Window(series, order, len(rows), direct=True)
    diagonals = np.zeros((order + 1, order + 1), series.dtype)
    diagonals += middle.adjoint_product(series[None, order : len(rows)], order + 1).conj()
    head, tail = _lagged(np.pad(series[:order], (order, 0)), order)[::-1], rows[len(rows) - order :]
    diagonals[1:] += np.cumsum(head[:, :1].conj() * head, axis=0)
    diagonals[:-1] += np.cumsum(tail[:, :1].conj() * tail, axis=0)[::-1]
    diagonals[:, 0] = diagonals[:, 0].real
    products = np.empty_like(diagonals)
    for i, row in enumerate(diagonals):
        products[i, i:] = row[: order + 1 - i]
        products[i:, i] = products[i, i:].conj()
    return products


def _only_fit(fits: Fits) -> Fit:
    solution, reflection, errors = fits.solution[0], fits.reflection[0], fits.prediction_errors[0]
    values = {
        "solution": solution,
        "reflection": reflection,
        "pacf": 0 - reflection,
        "prediction_errors": errors,
        "method": "qr",
        "backward_error": fits.backward_error.item(),
        "rcond": fits.rcond.item(),
        "warnings": [],
    }
    values |= determinant_values(Determinant.product_of(fits.pivots[0].astype(solution.dtype)))
    return Fit(Result(values), fits.variance.item(), fits.constant.item())


class Covariance(Estimator):
    """Least squares on the forward errors. Each order uses all the samples that it can.

    An intercept is eliminated by taking from each column its own mean.
    """

    directions, is_lattice = 1, False

    @staticmethod
    def highest_order(samples: int, spare: int = 0) -> int:
        return (samples - spare) // 2

    @classmethod
    def together(cls, signals: Array, order: int, prewhiten: float, intercept: bool) -> Fits:
        return covariance_fits(signals, order, cls.directions, float(prewhiten), bool(intercept))

    def _in_one_call(self, order: int, most_work: int) -> Fits | None:
        samples = len(self.series)
        if (
            self.method != "auto"
            or samples * order**2 > most_work
            or not fits_in_lanes(samples, order)
        ):
            return None
        fits = self.together(self.series[None], order, self.prewhiten, self.intercept)
        return fits if fits.plain[0] else None

    @lazy
    def _products(self) -> Array:
        """The expanded matrix of the highest order's forward errors."""
        require_dense(self.highest + 1, self.series.itemsize, "The covariance matrix", copies=6)
        return _lagged_products(self.series, self.highest)

    def _early_rows(self, order: int) -> Array:
        """Those that this order has and the highest lacks."""
        return _lagged(self.series[: self.highest], order)

    @lazy
    def _forward_means(self) -> Array:
        """Of the columns of the highest order's rows."""
        rows = _lagged(self.series, self.highest)
        return np.array([column.mean() for column in rows.T])

    def _means(self, order: int) -> Array:
        """Of the columns of this order's rows, in all directions."""
        sums = (len(self.series) - self.highest) * self._forward_means[: order + 1]
        means = (sums + self._early_rows(order).sum(axis=0)) / (len(self.series) - order)
        return means if self.directions == 1 else (means + means[::-1]) / 2

    def _triangle(self) -> Array:
        """R of the highest order's rows, which stands for them in every lower order."""
        window, products = Window(self.series, self.highest, len(self.series)), self._products
        means = self._forward_means if self.intercept else None
        if means is not None:
            products = products - window.height * np.outer(means.conj(), means)
        eigenvalues = np.linalg.eigvalsh(products)
        if max(eigenvalues[-1], self._products[0, 0].real) < _PRODUCTS_SUFFICE * eigenvalues[0]:
            return np.linalg.cholesky(products, upper=True)
        return dense_triangle(ConvolutionRows([window], self.highest + 1, means=means))

    def _rows(self, triangle: Array, order: int) -> Array:
        """A few rows with the same products as all of this order's."""
        early = self._early_rows(order)
        if self.intercept:
            means, weight = self._means(order), math.sqrt(len(self.series) - self.highest)
            early = np.vstack((early - means, weight * (self._forward_means[: order + 1] - means)))
        rows = np.vstack((triangle[: order + 1, : order + 1], early))
        return rows if self.directions == 1 else np.vstack((rows, rows[:, ::-1].conj()))

    def _variance(self, residual: Array, order: int) -> float:
        equations = self.directions * (len(self.series) - order)
        return float(np.vdot(residual, residual).real) / equations

    @lazy
    @quietly
    def _by_order(self) -> tuple[Array, Array]:
        """The intermediate orders of one matrix are not the lower-order fits: each is its own."""
        if fits := self._in_one_call(self.highest, _LITTLE_WORK * self.highest):
            return fits.reflection[0], fits.prediction_errors[0]
        triangle, prewhiten = self._triangle(), self.prewhiten
        reflection, variances = [], [self._variance(self.series, 0) * self.directions]
        for order in range(1, self.highest + 1):
            progress.report("Fitting each order", (order / self.highest) ** 3)
            rows = self._rows(triangle, order)
            table = np.hstack((rows[:, 1:], rows[:, :1]))
            if prewhiten:
                damping = np.sqrt(prewhiten) * np.linalg.norm(table, axis=0)
                table = np.vstack((table, np.diag(damping)[:order]))
            r = np.asarray(np.linalg.qr(table, mode="r"))[:order]
            if determined_orders(r[:, :order], self.method) < order:
                break
            solution = np.linalg.solve(r[:, :order], r[:, order])
            reflection.append(0 - solution[-1])
            variances.append(self._variance(rows[:, 0] - rows[:, 1:] @ solution, order))
        return np.array(reflection, self.series.dtype), np.array(variances)

    def variances(self) -> Array:
        return self._by_order[1]

    def _sequence(self, name: str, order: int) -> Array | Shortened:
        reflection, variances = self._by_order[0][:order], self._by_order[1][: order + 1]
        sequence = {"reflection": reflection, "pacf": 0 - reflection}.get(name, variances).copy()
        if len(reflection) == order:
            return sequence
        return Shortened(
            sequence,
            f"Reflection coefficients and prediction errors stop at order {len(reflection)}. "
            "Past it a fit rests on the rounding of the series.",
        )

    def _system(self, order: int, means: Array | None) -> tuple[LeastSquares, Array]:
        """The problem of one order, and the samples that it predicts."""
        early = self._early_rows(order)
        expanded = self._products[: order + 1, : order + 1] + early.T.conj() @ early
        runs = [self.series]
        if self.directions == 2:
            expanded = expanded + expanded[::-1, ::-1].conj()
            runs.append(np.conj(self.series[::-1]))
        target = np.concatenate([run[order:] for run in runs])
        if means is not None:
            expanded -= len(target) * np.outer(means.conj(), means)
            target -= means[0]
        entries = expanded[1:, 1:].copy()
        energies = np.maximum(entries.diagonal().real, 0)
        np.fill_diagonal(entries, prewhitened(energies, self.prewhiten))
        gram = dense_system(DenseMatrix(entries), self.method)

        def describe(cautions: list[str], answer: Answer) -> dict[str, Any]:
            border = Border(gram.matrix, RightSides(expanded[1:, 0]), None)
            return DenseFields(gram, cautions, border).base_values(answer)

        windows = [Window(run[:-1], order - 1, len(run) - 1, direct=True) for run in runs]
        matrix = ConvolutionRows(
            windows, order, self.prewhiten * energies, None if means is None else means[1:]
        )
        system = LeastSquares(matrix, gram, self.method != "auto", describe)
        return system, target

    def fit(self, order: int) -> Fit:
        if order == 0:
            variance = self._variance(self.series, 0) * self.directions
            return Fit(levinson(np.array([variance], self.series.dtype)), variance)
        if fits := self._in_one_call(order, _LITTLE_WORK):
            return _only_fit(fits)
        means = self._means(order) if self.intercept else None
        system, target = self._system(order, means)
        try:
            result = system.fit(target[None])
        except SingularMatrixError:
            if system.qr not in system.plan:
                raise
            raise SingularMatrixError(
                f"The series does not determine a fit of order {order}: a lower order predicts it "
                "exactly, or it is zero for too long. Use a lower order, or `prewhiten=1e-6`."
            ) from None
        target -= system.matrix.product(result.solution)[0, : len(target)]
        names = ("reflection", "pacf", "prediction_errors")
        own: dict[str, Any] = {name: partial(self._sequence, name, order) for name in names}
        own["solution"] = result.solution[0]
        constant = 0.0 if means is None else (means[0] - means[1:] @ own["solution"]).item()
        return Fit(Result(stored_fields(result) | own), self._variance(target, order), constant)


class ModifiedCovariance(Covariance):
    """Forward and backward errors together: a doubly symmetric system."""

    directions = 2

    @staticmethod
    def highest_order(samples: int, spare: int = 0) -> int:
        return (2 * samples - spare) // 3
