"""The factors of a model, and the point in the climb's space that stands for them.

An AR factor is held as the inverse tanh of its partial autocorrelations, and d as that of 2d, so
every point is stationary. An MA factor is held as it is: reflecting a root in the unit circle
changes only the variance, so every point has an invertible twin of the same likelihood, and a
maximum on the circle is an ordinary one.

A method that says "rows" takes many models at once, one a row.
"""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array

# Past this, tanh is within 2e-9 of 1, and 1 - tanh has only seven digits.
FARTHEST = 10.5


class Factor(NamedTuple):
    """name is its field, and place its part of a point. Its polynomial is in z^step."""

    name: str
    is_ar: bool
    step: int
    place: slice

    @property
    def order(self) -> int:
        return self.place.stop - self.place.start

    @property
    def sign(self) -> int:
        """That of its coefficients in its polynomial."""
        return -1 if self.is_ar else 1

    def polynomial(self, coefficients: Array) -> Array:
        return np.concatenate(([1.0], self.sign * coefficients[self.place]))

    def roots(self, coefficients: Array) -> Array:
        """The reciprocals of its zeros: inside the unit circle if it is stable. Takes rows."""
        top = -self.sign * coefficients[..., self.place]
        if self.order == 1:
            return top
        companion = np.empty((*top.shape, self.order))
        companion[...] = np.eye(self.order, k=-1)
        companion[..., 0, :] = top
        return np.linalg.eigvals(companion)

    def radius(self, coefficients: Array) -> float:
        return max(map(abs, self.roots(coefficients).tolist()))

    def radii(self, coefficients: Array) -> Array:
        """The radius of each row."""
        return np.abs(self.roots(coefficients)).max(axis=-1)

    def with_roots(self, roots: Array) -> Array:
        """Its coefficients. Takes rows."""
        product = np.zeros((*roots.shape[:-1], self.order + 1), roots.dtype)
        product[..., 0] = 1
        for i in range(self.order):
            product[..., 1:] -= roots[..., i, None] * product[..., :-1]
        return self.sign * product[..., 1:].real


class Structure:
    """orders are those of ar, ma, seasonal_ar and seasonal_ma. d comes last in a point.

    count is the length of a point. The degrees are those of the products of the factors.
    """

    def __init__(self, orders: tuple[int, int, int, int], season: int, fractional: bool) -> None:
        self.orders = orders
        self.season = season
        self.fractional = fractional
        p, q, seasonal_p, seasonal_q = orders
        self.ar_degree = p + season * seasonal_p
        self.ma_degree = q + season * seasonal_q
        self.factors: list[Factor] = []
        self.count = 0
        self._add("ar", True, 1, p)
        self._add("ma", False, 1, q)
        self._add("seasonal_ar", True, season, seasonal_p)
        self._add("seasonal_ma", False, season, seasonal_q)
        if fractional:
            self.count += 1
        self.ar_factors = [factor for factor in self.factors if factor.is_ar]
        self.ma_factors = [factor for factor in self.factors if not factor.is_ar]

    def _add(self, name: str, is_ar: bool, step: int, order: int) -> None:
        if order:
            self.factors.append(Factor(name, is_ar, step, slice(self.count, self.count + order)))
            self.count += order

    def width(self, span: int = 0) -> int:
        """The length of its longer polynomial, if differences of this span join the AR part."""
        return 1 + max(self.ar_degree + span, self.ma_degree)

    def pairs(self) -> list[tuple[Factor, Factor]]:
        """The AR and MA factors that are in the same power of z, and so may cancel."""
        return [(ar, ma) for ar in self.ar_factors for ma in self.ma_factors if ar.step == ma.step]

    def coefficients(self, point: Array) -> tuple[Array, Array]:
        """The model's coefficients, and their derivatives by the point, one a row."""
        values = point.copy()
        slopes = np.eye(self.count)
        for factor in self.ar_factors:
            own = values[factor.place]
            slope = slopes[factor.place, factor.place]
            # Levinson's step-up, and its derivative.
            for k, coordinate in enumerate(own.tolist()):
                pacf = math.tanh(coordinate)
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
        """Takes rows. A model that is not stationary gets a coordinate that is not finite."""
        point = coefficients.copy()
        for factor in self.ar_factors:
            own = point[..., factor.place]
            # Levinson's step-down.
            for k in range(factor.order - 1, 0, -1):
                pacf = own[..., k, None]
                own[..., :k] = (own[..., :k] + pacf * own[..., k - 1 :: -1]) / (1 - pacf**2)
            np.arctanh(own, out=own)
        if self.fractional:
            point[..., -1] = np.arctanh(2 * point[..., -1])
        return point

    def make_invertible(self, points: Array) -> list[int]:
        """Turn each row into its twin with no MA root outside the circle. Return those changed."""
        changed: set[int] = set()
        for factor in self.ma_factors:
            # A root can be outside only if the coefficients outweigh the leading 1.
            rows = (np.abs(points[:, factor.place]).sum(axis=1) > 1).nonzero()[0]
            if not len(rows):
                continue
            roots = factor.roots(points[rows])
            radii = np.abs(roots)
            outside = radii.max(axis=1) > 1
            if outside.any():
                reflected = roots / np.maximum(radii, 1) ** 2
                points[rows[outside], factor.place] = factor.with_roots(reflected[outside])
                changed.update(rows[outside].tolist())
        return sorted(changed)

    def expanded(self, coefficients: Array) -> tuple[Array, Array]:
        """The product of the AR factors, and that of the MA ones."""
        return _product(self.ar_factors, coefficients), _product(self.ma_factors, coefficients)


def _product(factors: list[Factor], coefficients: Array) -> Array:
    product = np.ones(1)
    for factor in factors:
        if factor.step == 1:
            # The ordinary factor comes first.
            product = factor.polynomial(coefficients)
            continue
        longer = np.zeros(len(product) + factor.order * factor.step)
        for k, value in enumerate(factor.polynomial(coefficients)):
            longer[k * factor.step :][: len(product)] += value * product
        product = longer
    return product
