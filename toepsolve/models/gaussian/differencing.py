"""Differences at several lags, along the last axis."""

import numpy as np

from toepsolve.arrays import Array


class Differencing:
    """The product of 1 - z^lag over the lags. It shortens a series by `span`."""

    def __init__(self, *lags: int) -> None:
        self.lags, self.span = lags, sum(lags)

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
        lag, inner = self.lags[0], Differencing(*self.lags[1:])
        history, steps = history[..., -self.span :], differences.shape[-1]
        rises = inner.continued(Differencing(lag).apply(history), differences)
        filling = np.zeros((*rises.shape[:-1], -steps % lag))
        cycles = np.concatenate((history[..., -lag:], rises, filling), axis=-1)
        sums = cycles.reshape(*cycles.shape[:-1], -1, lag).cumsum(axis=-2)
        return sums.reshape(cycles.shape)[..., lag : lag + steps]
