"""Differences at several lags, along the last axis."""

import numpy as np

from toepsolve.arrays import Array


class Differencing:
    """The product of 1 - z^lag over the lags. It shortens a series by `span`."""

    def __init__(self, *lags: int) -> None:
        self.lags = lags
        self.span = sum(lags)

    def polynomial(self) -> Array:
        """Its coefficients, from the constant term."""
        return self.transposed(np.ones(1))[::-1].copy()

    def apply(self, rows: Array) -> Array:
        for lag in self.lags:
            rows = rows[..., lag:] - rows[..., :-lag]
        return rows

    def transposed(self, rows: Array) -> Array:
        for lag in self.lags:
            longer = np.zeros((*rows.shape[:-1], rows.shape[-1] + lag), rows.dtype)
            longer[..., lag:] = rows
            longer[..., :-lag] -= rows
            rows = longer
        return rows

    def continued(self, history: Array, differences: Array) -> Array:
        """The values after the history that have these differences."""
        if not self.lags:
            return differences
        lag = self.lags[0]
        steps = differences.shape[-1]
        history = history[..., -self.span :]
        # The other differences are undone first, which leaves the rises over this lag.
        others = Differencing(*self.lags[1:])
        rises = others.continued(Differencing(lag).apply(history), differences)
        # With one cycle of `lag` values a row, the sums run down the columns.
        filling = np.zeros((*rises.shape[:-1], -steps % lag))
        cycles = np.concatenate((history[..., -lag:], rises, filling), axis=-1)
        sums = cycles.reshape(*cycles.shape[:-1], -1, lag).cumsum(axis=-2)
        return sums.reshape(cycles.shape)[..., lag : lag + steps]
