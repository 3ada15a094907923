"""Generalised least squares on a series with holes, for one covariance after another.

What ordinary least squares can do is done once: the regressors become orthonormal and the series
loses its fit to them, so that neither their scales nor a large mean cost any digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import InputError, SingularMatrixError, warn
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.holes import Holes
from toepsolve.models.gaussian.precision import Precision, WhitePrecision

# The share of a regressor that the earlier ones must leave, and that which earns a warning.
_DEPENDENT, _NEARLY_DEPENDENT = 64 * EPSILON, 1e-10
# A squared pivot of the holes under white noise; differences have whole coefficients.
_UNDETERMINED = 1e-10


def inner_products(first: Array, second: Array) -> Array:
    # Not BLAS: waking its threads costs more than the sums.
    return np.einsum("...i,ki->...k", first.conj(), second)


class Estimate(NamedTuple):
    """residual is the differenced series less its regression, with its holes at their mean."""

    precision: Precision
    holes: Holes | None
    residual: Array
    solution: Array  # P times the residual.
    energy: float  # The product of those two.
    log_det: float
    # For Observations to read: in terms of its orthonormal regressors.
    weights: Array
    gram: Array
    shifts: Array


class Observations:
    """design has one regressor a row. count is how many values the likelihood is of."""

    def __init__(
        self,
        values: Array,
        places: Array,
        design: Array,
        names: Sequence[str],
        differencing: Differencing,
    ) -> None:
        self.places, self.differencing = places, differencing
        self.size = len(values) - differencing.span
        self.count = self.size - len(places)
        if self.count < len(design):
            raise InputError(
                f"{self.count:,} observed samples are too few for {len(design):,} regressors. "
                "Give more samples, or fewer regressors."
            )
        self._levels = np.concatenate((design, values[None]))
        self._levels[:, places] = 0
        if len(places) and differencing.span:
            self._bridge_holes()
        self._rows = np.array(differencing.apply(self._levels), order="C")
        self._ordinary: Array = np.empty(0)
        self._unmixing: Array = np.empty((0, 0))
        if len(design):
            self._orthonormalise(names)
        self.ordinary_residual = self._rows[-1]

    def _bridge_holes(self) -> None:
        """Fill each row so that its differences are least."""
        try:
            holes = Holes(self.places, self.differencing, WhitePrecision(self.size))
        except SingularMatrixError:
            holes = None
        if holes is None or holes.factor.diagonal().min() ** 2 < _UNDETERMINED:
            raise InputError(
                "With this differencing the observed values do not determine the holes, as when "
                "one time of the season is never observed. Difference less, or fill some holes."
            )
        for _ in range(2):
            self._levels[:, self.places] += holes.shifts(self.differencing.apply(self._levels))

    def _orthonormalise(self, names: Sequence[str]) -> None:
        rows, levels = self._rows, self._levels[:-1]
        scales = np.abs(levels).max(axis=1, keepdims=True)
        scales[scales == 0] = 1
        basis, triangle = np.linalg.qr((rows[:-1] / scales).T)
        lengths = np.maximum(np.linalg.norm(levels / scales, axis=1), 1)
        for name, share in zip(names, np.abs(triangle.diagonal()) / lengths, strict=True):
            if share < _DEPENDENT:
                how = " once differenced" * (self.differencing.span > 0)
                how += ", where the series is observed" * (len(self.places) > 0)
                remedy = ", or if it is a constant, give `keep_mean`" * (names[0] == "The mean")
                raise InputError(
                    f"{name} is zero or a combination of the terms before it{how}. "
                    f"Leave it out{remedy}."
                )
            if share < _NEARLY_DEPENDENT:
                warn(
                    f"{name} is nearly a combination of the terms before it: the coefficients "
                    "may have few right digits. Centre it, or leave it out."
                )
        rows[:-1], self._unmixing = basis.T, np.linalg.inv(triangle) / scales
        self._ordinary = inner_products(rows[:-1], rows[-1:])[:, 0]
        rows[-1] -= np.einsum("k,ki", self._ordinary, rows[:-1])

    def estimate(self, precision: Precision) -> Estimate:
        rows, holes, log_det = self._rows, None, precision.log_det
        solved, shifts = precision.solve(rows), np.zeros((len(rows), len(self.places)))
        if len(self.places):
            holes = Holes(self.places, self.differencing, precision)
            log_det += holes.log_det
            # A second pass refines the first.
            for _ in range(1 + precision.is_checked):
                step = holes.shifts(solved)
                rows, shifts = rows + holes.differences(step), shifts + step
                solved = precision.solve(rows)
        residual, solution, shift = rows[-1], solved[-1], shifts[-1]
        weights, gram = self._ordinary, self._unmixing
        if len(rows) > 1:
            products = inner_products(rows[:-1], solved)
            gram = products[:, :-1]
            weights = np.linalg.solve(gram, products[:, -1])
            mixture = np.append(-weights, 1)
            residual, solution, shift = (
                np.einsum("k,ki", mixture, each) for each in (rows, solved, shifts)
            )
        energy = inner_products(residual, solution[None]).item().real
        return Estimate(precision, holes, residual, solution, energy, log_det, weights, gram, shift)

    def coefficients(self, estimate: Estimate) -> Array:
        return self._unmixing @ (self._ordinary + estimate.weights)

    def standard_errors(self, estimate: Estimate) -> Array:
        """Of the coefficients, if the covariance is known."""
        spread = self._unmixing @ np.linalg.cholesky(np.linalg.inv(estimate.gram))
        return np.hypot.reduce(np.abs(spread), axis=1, initial=0.0)

    def disturbance(self, estimate: Estimate) -> Array:
        """The estimate's residual before differencing."""
        values = self._levels[-1] - self.coefficients(estimate) @ self._levels[:-1]
        values = values.astype(estimate.solution.dtype)
        values[self.places] += estimate.shifts
        return values
