"""The factors of a model, and the point in the optimiser's space that stands for them.

An AR factor is held as the inverse tanh of its partial autocorrelations, and d as that of 2d, so
every point is stationary. An MA factor is held as it is: reflecting a root in the unit circle
changes only the variance, so every point has an invertible twin of the same likelihood, and a
maximum on the circle is an ordinary one.
"""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array


class Factor(NamedTuple):
    """name is its field, and place its part of a point. Its polynomial is in z^step."""

    name: str
    is_ar: bool
    step: int
    place: slice

    @property
    def order(self) -> int:
        return self.place.stop - self.place.start

    def polynomial(self, coefficients: Array) -> Array:
        own = coefficients[self.place]
        return np.concatenate(([1.0], -own if self.is_ar else own))

    def roots(self, coefficients: Array) -> Array:
        """The reciprocals of its zeros: inside the unit circle if it is stable."""
        polynomial = self.polynomial(coefficients)
        if self.order == 1:
            return -polynomial[1:]
        companion = np.eye(self.order, k=-1)
        companion[0] = -polynomial[1:]
        return np.linalg.eigvals(companion)

    def radius(self, coefficients: Array) -> float:
        return float(np.abs(self.roots(coefficients)).max())

    def with_roots(self, roots: Array) -> Array:
        return np.poly(roots)[1:].real * (-1 if self.is_ar else 1)


class Structure:
    """orders are those of ar, ma, seasonal_ar and seasonal_ma. d comes last in a point."""

    def __init__(self, orders: tuple[int, int, int, int], season: int, fractional: bool) -> None:
        self.orders, self.season, self.fractional = orders, season, fractional
        self.factors: list[Factor] = []
        start = 0
        for i, name in enumerate(("ar", "ma", "seasonal_ar", "seasonal_ma")):
            place = slice(start, start := start + orders[i])
            if orders[i]:
                self.factors.append(Factor(name, i % 2 == 0, season if i > 1 else 1, place))
        self.count = start + fractional
        self.width = 1 + max(orders[i] + season * orders[i + 2] for i in range(2))

    def pairs(self) -> list[tuple[Factor, Factor]]:
        """The AR and MA factors that are in the same power of z, and so may cancel."""
        neighbours = zip(self.factors, self.factors[1:], strict=False)
        return [(ar, ma) for ar, ma in neighbours if ar.step == ma.step]

    def coefficients(self, point: Array) -> tuple[Array, Array]:
        """The model's coefficients, and their derivatives by the point, one a row."""
        values, slopes = point.copy(), np.eye(self.count)
        for factor in self.factors:
            if factor.is_ar:
                own, slope = values[factor.place], slopes[factor.place, factor.place]
                for k, pacf in enumerate(np.tanh(own).tolist()):
                    slope[k, k] = (1 - pacf) * (1 + pacf)
                    if k:
                        slope[:k] -= pacf * slope[k - 1 :: -1]
                        slope[:k, k] = -own[k - 1 :: -1] * slope[k, k]
                        own[:k] -= pacf * own[k - 1 :: -1]
                    own[k] = pacf
        if self.fractional:
            values[-1] = math.tanh(point[-1]) / 2
            slopes[-1, -1] = 0.5 - 2 * values[-1] ** 2
        return values, slopes

    def point(self, coefficients: Array) -> Array:
        """For stationary coefficients."""
        point = coefficients.copy()
        for factor in self.factors:
            if factor.is_ar:
                own = point[factor.place]
                for k in range(factor.order - 1, 0, -1):
                    own[:k] = (own[:k] + own[k] * own[k - 1 :: -1]) / (1 - own[k] ** 2)
                own[:] = np.arctanh(own)
        if self.fractional:
            point[-1] = math.atanh(2 * point[-1])
        return point

    def invertible(self, point: Array) -> Array:
        """The twin with no MA root outside the circle; the point itself if it has none."""
        for factor in self.factors:
            if not factor.is_ar and np.abs(roots := factor.roots(point)).max() > 1:
                point = point.copy()
                point[factor.place] = factor.with_roots(roots / np.maximum(np.abs(roots), 1) ** 2)
        return point

    def expanded(self, coefficients: Array, is_ar: bool) -> Array:
        """The product of the AR factors, or of the MA ones."""
        product = np.ones(1)
        for factor in self.factors:
            if factor.is_ar == is_ar:
                longer = np.zeros(len(product) + factor.order * factor.step)
                for k, value in enumerate(factor.polynomial(coefficients)):
                    longer[k * factor.step :][: len(product)] += value * product
                product = longer
        return product
