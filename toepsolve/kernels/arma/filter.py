"""The Kalman filter of an ARMA model, as the elimination of a band, and its derivative.

The values w are differences, with anything filled in at the holes. If u is what the fill misses,
zero where the series is observed, then a(z) w + integrated(z) u = b(z) e. In Harvey's form of the
state, all that the filter needs of its covariance is the first column g, whose first entry F is the
variance of the next prediction. That column starts as the lags of b, and each earlier step, s steps
back, has taken its share out of it:

    g[i] -= gains[s] g'[i + s] + gaps[s] gains[i + s],        gaps = g' - F' gains

The gains of an observed step are g'/F', so it has no gaps, and this is Cholesky's method on a band.
Those of a hole are the integrated polynomial. The time before the start is all holes, with the
stationary column and the gains a. The errors of prediction are a(z) w, less the gains times the
errors before. A step costs O(width^2), whether it is a hole or not.

Time is the first axis of an array, and the model the last. by_x is the derivative by x.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.arma.model import Model, Widen


class Filter:
    """values and errors are (size, columns, models); seen is 1 or 0, (size, models)."""

    def __init__(self, model: Model, values: Array, seen: Array, widen: Widen) -> None:
        self._model = model
        self._values = values
        self._seen = seen
        self._widen = widen
        size = len(values)
        width = model.width
        self._has_hole = (seen == 0).any(axis=1).tolist()
        # Row s - 1 picks the entries s + i of a column, and zero past its end.
        places = np.arange(1, width)[:, None] + np.arange(width)
        self._places = places % width
        self._inside = widen((places < width)[..., None] * 1.0)

        band = np.repeat(model.ma_lags[None], size + width, axis=0)
        shares = self._shares(model.stationary, model.ar, True)
        for ago in range(1, width):
            band[: width - ago] -= shares[ago - 1 :]
        errors = self._zeros(size + width, *values.shape[1:])
        for lag, tap in enumerate(model.ar):
            errors[lag : lag + size] += tap * values
        self._gains = self._zeros(size, *model.ar.shape)
        for t, gains in enumerate(self._gains):
            g = band[t]
            gains[:] = seen[t] * g / g[0] + (1 - seen[t]) * model.integrated
            band[t + 1 : t + width] -= self._shares(g, gains, self._has_hole[t])
            errors[t + 1 : t + width] -= gains[1:, None] * errors[t]
        self._band, self.errors, self.variances = band[:size], errors[:size], band[:size, 0]
        self.weights = seen / self.variances

    def _zeros(self, *shape: int) -> Array:
        return self._widen(np.zeros(shape))

    def _shifted(self, column: Array) -> Array:
        return column[self._places] * self._inside

    def _shares(self, g: Array, gains: Array, is_hole: bool) -> Array:
        """What a step takes out of each of the columns after it."""
        shares = gains[1:, None] * self._shifted(g)
        if is_hole:
            shares += (g - g[0] * gains)[1:, None] * self._shifted(gains)
        return shares

    def _pulled_back(
        self, by_later: Array, g: Array, gains: Array, is_hole: bool
    ) -> tuple[Array, Array]:
        """The derivatives by g and by the gains, given those by the columns that lose shares."""
        # As a triangle that is indexed by s and by s + i, a step's shares are outer products.
        triangle = self._zeros(len(g), *g.shape)
        triangle[np.arange(1, len(g))[:, None], self._places] = -by_later * self._inside
        by_g = (triangle * gains[:, None]).sum(axis=0)
        by_gains = (triangle * g).sum(axis=1)
        if is_hole:
            by_gaps = (triangle * gains).sum(axis=1)
            by_gains += (triangle * (g - g[0] * gains)[:, None]).sum(axis=0) - by_gaps * g[0]
            by_g += by_gaps
            by_g[0] -= (by_gaps * gains).sum(axis=0)
        return by_g, by_gains

    def _duals(self, errors: Array) -> Array:
        """The derivatives of half the energy by a(z) w, followed by zeros."""
        width = self._model.width
        duals = np.concatenate(
            (errors * self.weights[:, None], self._zeros(width, *errors.shape[1:]))
        )
        for t in reversed(range(len(errors))):
            duals[t] -= (self._gains[t, 1:, None] * duals[t + 1 : t + width]).sum(axis=0)
        return duals

    def shifts(self) -> Array:
        """The mean of u, given all that was observed."""
        duals = self._duals(self.errors)
        size = len(self.errors)
        shifts = -self.errors
        for s in range(self._model.width):
            shifts += self._band[:, s, None] * duals[s : s + size]
        return shifts * (1 - self._seen[:, None])

    def pull_back(self, unmixing: Array, scales: Array) -> None:
        """Hand the model the derivatives of half the log-determinant plus half of some energies.

        Each row of unmixing mixes the columns, and its scale multiplies the energy of that.
        """
        model = self._model
        size = len(self.errors)
        width = self._model.width
        values = (self._values[:, None] * unmixing).sum(axis=2)
        errors = (self.errors[:, None] * unmixing).sum(axis=2)
        duals = self._duals(errors * scales)
        by_band = self._zeros(size + width, *model.ar.shape)
        by_band[:size, 0] = self.weights * (1 - self.weights * (errors**2 * scales).sum(axis=1)) / 2
        for t in reversed(range(size)):
            gains = self._gains[t]
            later = slice(t + 1, t + width)
            by_g, by_gains = self._pulled_back(
                by_band[later], self._band[t], gains, self._has_hole[t]
            )
            by_gains[1:] -= (duals[later] * errors[t]).sum(axis=1)
            by_band[t] += by_g + by_gains * self.weights[t]
            by_band[t, 0] -= (by_gains * gains).sum(axis=0) * self.weights[t]
            model.by_integrated += by_gains * (1 - self._seen[t])
        model.by_ma_lags += by_band.sum(axis=0)

        by_shares = np.cumsum(by_band[: width - 1], axis=0)
        by_g, by_gains = self._pulled_back(by_shares, model.stationary, model.ar, True)
        model.by_stationary += by_g
        model.by_ar += by_gains
        for lag in range(1, width):
            model.by_ar[lag] += (duals[lag : lag + size] * values).sum(axis=(0, 1))
