"""A point at which a climb has ended: its curvature, and whether it is a maximum."""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.lazy import lazy
from toepsolve.models.arma.climb import guessed_variances
from toepsolve.models.arma.likelihood import Likelihood

# A fit has converged if Newton's method expects to gain less log-likelihood than this.
CONVERGED_WITHIN = 1e-6
# A curvature below this share of the largest is lost in the differences that measure it.
FLAT = 1e-9
# The steps of those differences, in standard errors: first as guessed, and then as measured. The
# guess is much too small where coefficients are correlated, and only then is a second try needed.
FIRST_STEP, _SECOND_STEP = 1e-3, 1e-2
# Rounding and too long a step both make the measured Hessian asymmetric. Past this share of the
# curvature, the third digit of a standard error is in doubt.
ASYMMETRIC = 1e-3


class _Measurement(NamedTuple):
    height: float
    gradient: Array
    weights: Array
    curvature: Array  # Minus the Hessian, with its errors, and so not quite symmetric.
    drift: Array  # The derivatives of the weights by the point, one weight a row.


class Summit:
    """covariance is of the point: None if the Hessian is not definite, or cannot be measured.

    is_level says that Newton's step would gain nothing. ways_up are moves that might still gain,
    and asymmetry bounds the relative error of the covariance. The search sets converged.
    """

    def __init__(self, likelihood: Likelihood, point: Array) -> None:
        self._likelihood = likelihood
        self.structure = likelihood.structure
        self.point = point
        self.coefficients, self.slopes = self.structure.coefficients(point)
        self.covariance: Array | None = None
        self.is_level = self.converged = False
        self.ways_up: list[Array] = []
        self.asymmetry = 0.0

        steps = self._first_steps()
        spread = self._take(self._measured(np.diag(steps), np.diag(1 / steps)))
        if spread is not None and self.asymmetry > ASYMMETRIC:
            # Along a ridge a standard error may be vast, and then the guess of a hundred is kept.
            lengths = np.hypot.reduce(spread, axis=0, initial=0.0)
            moves = (spread * np.minimum(_SECOND_STEP, 100 * steps.max() / lengths)).T.copy()
            again = self._measured(moves, np.linalg.inv(moves))
            if np.isfinite(again.curvature).all():
                self._take(again)

    @lazy
    def roots(self) -> dict[str, Array]:
        return {factor.name: factor.roots(self.coefficients) for factor in self.structure.factors}

    @lazy
    def radii(self) -> dict[str, float]:
        return {name: max(map(abs, roots.tolist())) for name, roots in self.roots.items()}

    @lazy
    def standard_errors(self) -> Array:
        """Of the coefficients."""
        if self.covariance is None:
            return np.full(self.structure.count, np.nan)
        return np.sqrt((self.slopes @ self.covariance * self.slopes).sum(axis=1))

    def _first_steps(self) -> Array:
        data = self._likelihood.data
        steps = FIRST_STEP * np.sqrt(guessed_variances(self.structure, self.point, data.count))
        for factor in self.structure.ma_factors:
            # Beside the circle, the likelihood changes within the gap, or within 1/N.
            gap = max(1 - self.radii[factor.name], 1 / data.size)
            steps[factor.place] = min(steps[factor.place.start], gap / 100)
        return steps

    def _measured(self, moves: Array, inverse: Array) -> _Measurement:
        """By central differences along the rows of moves. NaN if a neighbour has no height."""
        count = len(moves)
        points = np.concatenate((self.point + moves, self.point - moves, self.point[None]))
        heights, gradients, weights = self._likelihood.at(points)
        curvature = inverse @ (gradients[count:-1] - gradients[:count]) / 2
        drift = (inverse @ (weights[:count] - weights[count:-1]) / 2).T
        if heights.min() == -math.inf:
            curvature[:] = np.nan
        return _Measurement(heights.item(-1), gradients[-1], weights[-1], curvature, drift)

    def _take(self, measured: _Measurement) -> Array | None:
        """Return the axes of the covariance as columns, each a standard error long; if any."""
        self.height, gradient, self.weights, curvature, self.drift = measured
        if not self.structure.count:
            self.covariance = curvature
            self.is_level = True
            return None
        if math.isnan(curvature.item(0)):
            return None
        symmetric = (curvature + curvature.T) / 2
        bends, axes = np.linalg.eigh(symmetric)
        floor = FLAT * max(bends.item(-1), 1)
        spread = axes / np.sqrt(np.maximum(np.abs(bends), floor))
        self.asymmetry = float(np.abs(spread.T @ (curvature - symmetric) @ spread).max())
        scaled_gradient = gradient @ spread
        self.is_level = bool(scaled_gradient @ scaled_gradient / 2 < CONVERGED_WITHIN)
        self.ways_up = [] if self.is_level else [spread @ scaled_gradient]
        if bends[0] > floor:
            self.covariance = spread @ spread.T
        else:
            # A saddle is left along the axis that curves upwards, in either direction.
            self.covariance = None
            self.ways_up += [axes[:, 0] / 4, -axes[:, 0] / 4]
        return spread
