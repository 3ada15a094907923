"""An ARMA model from its point, and the chain rule back to the point.

A point has the ordinary and then the seasonal factors, AR before MA. An AR factor is held as the
inverse tanh of its partial autocorrelations, and an MA factor as its coefficients.

With a and b the products of the AR and of the MA factors, the lags c of b(z) b(1/z) drive the
filter. It starts from the covariances g of the stationary state with the first value. They are
g = h + h[0] a, where a(z) h(1/z) + a(1/z) h(z) = c. Schur and Cohn's step-down of a solves that in
O(width^2), and the same steps in reverse solve its transpose, for the derivative.

Arrays have one model a column, and hold doubles or decimals. by_x is the derivative by x.
"""

from collections.abc import Callable

import numpy as np

from toepsolve.arrays import Array

# From doubles to the arithmetic in use.
Widen = Callable[[Array], Array]


class _Factor:
    def __init__(self, coordinates: Array, step: int, is_ar: bool, widen: Widen) -> None:
        self.lags = step * np.arange(len(coordinates) + 1)
        self.polynomial = widen(np.ones((1, coordinates.shape[1])))
        self._stages = []
        if not is_ar:
            self.polynomial = np.concatenate((self.polynomial, widen(coordinates)))
            return
        for k in widen(np.tanh(coordinates)):
            lower = np.concatenate((self.polynomial, 0 * self.polynomial[:1]))
            self._stages.append((k, lower))
            self.polynomial = lower - k * lower[::-1]

    def multiply(self, other: "_Factor", product: Array) -> None:
        for lag, term in zip(self.lags, self.polynomial, strict=True):
            product[lag + other.lags] += term * other.polynomial

    def pulled_back(self, other: "_Factor", by_product: Array) -> Array:
        """From the gradient by its product with the other factor, to that by its coordinates."""
        by_own = (by_product[self.lags[:, None] + other.lags] * other.polynomial).sum(axis=1)
        gradient = by_own[1:].copy()
        for n, (k, lower) in reversed(list(enumerate(self._stages))):
            gradient[n] = -(by_own * lower[::-1]).sum(axis=0) * (1 - k) * (1 + k)
            by_own = (by_own - k * by_own[::-1])[:-1]
        return gradient


def _both_ways(weights: Array, x: Array) -> Array:
    """For each j, the sum over i of weights[i] (x[j + i] + x[j - i])."""
    sums = 0 * x
    for i, weight in enumerate(weights):
        sums[: len(x) - i] += weight * x[i:]
        sums[i:] += weight * x[: len(x) - i]
    return sums


class Model:
    """ar is a, and integrated its product with the differences. Each has `width` rows."""

    def __init__(self, orders: Array, differences: Array, points: Array, widen: Widen) -> None:
        p, q, seasonal_p, seasonal_q, season = orders[:5].tolist()
        parts = np.split(points.T, np.cumsum([p, q, seasonal_p]))
        self._factors = [
            _Factor(part, step, is_ar, widen)
            for part, step, is_ar in zip(
                parts, (1, 1, season, season), (True, False, True, False), strict=True
            )
        ]
        self._differences = widen(differences)
        ar_degree = p + season * seasonal_p + len(differences) - 1
        self.width = width = 1 + max(ar_degree, q + season * seasonal_q)
        vectors = widen(np.zeros((8, width, len(points))))
        self.ar, self._ma, self.integrated, self.ma_lags = vectors[:4]
        # The filter adds its derivatives to these.
        self.by_ar, self.by_integrated, self.by_ma_lags, self.by_stationary = vectors[4:]

        ar, ma, seasonal_ar, seasonal_ma = self._factors
        ar.multiply(seasonal_ar, self.ar)
        ma.multiply(seasonal_ma, self._ma)
        for lag, tap in enumerate(self._differences):
            self.integrated[lag:] += tap * self.ar[: width - lag]
        for lag in range(width):
            self.ma_lags[lag] = (self._ma[lag:] * self._ma[: width - lag]).sum(axis=0)

        # _stages[n] is a at order n.
        self._stages = [self.ar]
        while len(self._stages[0]) > 1:
            top = self._stages[0]
            self._stages.insert(0, self._undone(top, top[-1])[:-1])
        self._half = self._stationary_half()
        self.stationary = self._half + self._half[0] * self.ar

    @staticmethod
    def _undone(x: Array, k: Array) -> Array:
        """The y with y + k (y reversed) = x."""
        return (x - k * x[::-1]) / ((1 - k) * (1 + k))

    def _stationary_half(self) -> Array:
        half = self.ma_lags.copy()
        for n in range(self.width - 1, 0, -1):
            half[1:n] -= self._stages[n - 1][:0:-1] * half[n]
        half[0] /= 2
        for n in range(1, self.width):
            half[: n + 1] = self._undone(half[: n + 1], self._stages[n][n])
        return half

    def _pulled_to_the_lags(self) -> Array:
        """The transpose of all that leads from ma_lags to stationary."""
        pulled = self.by_stationary.copy()
        pulled[0] += (pulled * self.ar).sum(axis=0)
        for n in range(self.width - 1, 0, -1):
            pulled[: n + 1] = self._undone(pulled[: n + 1], self._stages[n][n])
        pulled[0] /= 2
        for n in range(1, self.width):
            pulled[n] -= (self._stages[n - 1][:0:-1] * pulled[1:n]).sum(axis=0)
        return pulled

    def gradient(self) -> Array:
        """By the point."""
        pulled = self._pulled_to_the_lags()
        by_ar = self.by_ar + self.by_stationary * self._half[0] - _both_ways(pulled, self._half)
        for lag, tap in enumerate(self._differences):
            by_ar[: self.width - lag] += tap * self.by_integrated[lag:]
        by_ma = _both_ways(self.by_ma_lags + pulled, self._ma)
        ar, ma, seasonal_ar, seasonal_ma = self._factors
        return np.concatenate(
            (
                ar.pulled_back(seasonal_ar, by_ar),
                ma.pulled_back(seasonal_ma, by_ma),
                seasonal_ar.pulled_back(ar, by_ar),
                seasonal_ma.pulled_back(ma, by_ma),
            )
        )
