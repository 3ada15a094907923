"""Generalised least squares on a series with holes, for one covariance after another.

What ordinary least squares can do is done once: the regressors become orthonormal and the series
loses its fit to them, so that neither their scales nor a large mean cost any digits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import InputError, warn
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.holes import HoleFactor, require_room_for_holes
from toepsolve.models.gaussian.precision import Precision

# If the regressors before it leave a smaller share of one, what is left is rounding.
_DEPENDENT = 64 * EPSILON
# Below this share, fewer than six digits of its coefficient are sure.
_NEARLY_DEPENDENT = 1e-10


def inner_products(first: Array, second: Array) -> Array:
    # Not BLAS: waking its threads costs more than the sums.
    return np.einsum("...i,ki->...k", first.conj(), second)


def mixed(shares: Array, rows: Array) -> Array:
    """The sum of the rows, each times its share."""
    return np.einsum("k,ki", shares, rows)


def stacked(design: Array, values: Array, places: Array) -> Array:
    """The regressors and then the series, one a row, with zero at the holes."""
    levels = np.ascontiguousarray(np.concatenate((design, values[None])))
    levels[:, places] = 0
    return levels


class Estimate(NamedTuple):
    """residual is the differenced series less its regression, with its holes at their mean."""

    precision: Precision
    holes: HoleFactor | None
    residual: Array
    solution: Array  # P times the residual.
    energy: float  # The product of those two.
    log_det: float
    weights: Array  # Of the orthonormal regressors,
    gram: Array  # and the matrix of their normal equations.
    shifts: Array  # How far the mean of each hole is from its fill.


class RegressionData:
    """A series and its regressors, ready for any covariance.

    levels is as from `stacked`; under differencing its holes should be bridged. rows has their
    differences, with the regressors orthonormal and the series less its ordinary fit. Weights are
    the coefficients of those rows. count is how many values the likelihood is of.
    """

    def __init__(
        self,
        levels: Array,
        places: Array,
        names: Sequence[str],
        differencing: Differencing,
        if_dependent: str = "Leave it out.",
    ) -> None:
        self._levels = levels
        self.places = places
        self.differencing = differencing
        self.size = levels.shape[1] - differencing.span
        self.count = self.size - len(places)
        if self.count < len(names):
            raise InputError(
                f"{self.count:,} observed samples are too few for {len(names):,} regressors.",
                remedy="Give more samples, or fewer regressors.",
            )
        self.rows = np.array(differencing.apply(levels), order="C")
        # The weights of the ordinary fit, and the matrix that turns weights into coefficients.
        self._ordinary: Array = np.empty(0)
        self._unmixing: Array = np.empty((0, 0))
        if names:
            self._orthonormalise(names, if_dependent)
        self.ordinary_residual = self.rows[-1]

    def _orthonormalise(self, names: Sequence[str], if_dependent: str) -> None:
        regressors, series = self.rows[:-1], self.rows[-1]
        levels = self._levels[:-1]
        scales = np.abs(levels).max(axis=1, keepdims=True)
        scales[scales == 0] = 1
        basis, triangle = _orthonormal_rows(regressors / scales)
        # Differences are rounded at the size of the levels, so those set what counts as nothing.
        lengths = np.sqrt(np.square(np.abs(levels / scales)).sum(axis=1))
        shares = np.abs(triangle.diagonal()) / np.maximum(lengths, 1)
        for name, share in zip(names, shares.tolist(), strict=True):
            self._judge_share(name, share, if_dependent)
        regressors[:] = basis
        self._unmixing = (1 / triangle if len(names) == 1 else np.linalg.inv(triangle)) / scales
        self._ordinary = inner_products(regressors, series[None])[:, 0]
        series -= mixed(self._ordinary, regressors)

    def _judge_share(self, name: str, share: float, if_dependent: str) -> None:
        if share < _DEPENDENT:
            cause = f"{name} is zero or a combination of the terms before it"
            if self.differencing.span:
                cause += " once differenced"
            if len(self.places):
                cause += ", where the series is observed"
            raise InputError(f"{cause}.", remedy=if_dependent)
        if share < _NEARLY_DEPENDENT:
            warn(
                f"{name} is nearly a combination of the terms before it: the coefficients "
                "may have few right digits. Centre it, or leave it out."
            )

    def estimate(self, precision: Precision) -> Estimate:
        rows = self.rows
        solved = precision.solve(rows)
        shifts = np.zeros((len(rows), len(self.places)))
        log_det = precision.log_det
        holes = None
        if len(self.places):
            require_room_for_holes(len(self.places), solved.itemsize)
            holes = HoleFactor(self.places, self.differencing, precision)
            log_det += holes.log_det
            # Where the answer is to be reported, a second pass refines the first.
            for _ in range(2 if precision.is_checked else 1):
                step = holes.shifts(solved)
                shifts = shifts + step
                rows = rows + holes.differences(step)
                solved = precision.solve(rows)

        residual, solution, shift = rows[-1], solved[-1], shifts[-1]
        weights: Array = np.empty(0)
        gram: Array = np.empty((0, 0))
        if len(rows) > 1:
            products = inner_products(rows[:-1], solved)
            gram = products[:, :-1]
            weights = np.linalg.solve(gram, products[:, -1])
            shares = np.append(-weights, 1)
            residual, solution, shift = (mixed(shares, each) for each in (rows, solved, shifts))
        energy = inner_products(residual, solution[None]).item().real
        return Estimate(precision, holes, residual, solution, energy, log_det, weights, gram, shift)

    def coefficients(self, weights: Array) -> Array:
        """Those of the regressors as they were given."""
        return self._unmixing @ (self._ordinary + weights)

    def standard_errors(self, covariance: Array) -> Array:
        """Of the coefficients, given the covariance of the weights."""
        if len(covariance) == 1:
            return np.abs(self._unmixing[0]) * math.sqrt(covariance.item().real)
        spread = self._unmixing @ np.linalg.cholesky(covariance)
        # The squares of a regressor's extreme scale could overflow.
        return np.hypot.reduce(np.abs(spread), axis=1, initial=0.0)

    def disturbance(self, weights: Array) -> Array:
        """The series less its regression, before differencing, and with its holes as filled."""
        return self._levels[-1] - self.coefficients(weights) @ self._levels[:-1]


def _orthonormal_rows(rows: Array) -> tuple[Array, Array]:
    """The QR factorisation of their transpose, with Q transposed back."""
    if len(rows) > 1:
        basis, triangle = np.linalg.qr(rows.T)
        return basis.T, triangle
    # Most fits have just a mean, and LAPACK's set-up would be a tenth of their time.
    length = np.sqrt(inner_products(rows, rows))
    return rows / length, length
