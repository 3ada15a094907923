"""Exact forecasts from a finite sample, with the model taken as known."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.regression import Estimate
from toepsolve.numerics.convolution import convolve, correlate, row_products
from toepsolve.numerics.power_series import padded


def continuation(
    estimate: Estimate, differencing: Differencing, disturbance: Array, lags: Array, steps: int
) -> tuple[Array, Array]:
    """The next values of the disturbance, and their variances in the units of the lags."""
    precision, size = estimate.precision, estimate.precision.size

    def predicted(histories: Array, solved: Array) -> Array:
        return differencing.continued(histories, row_products(lags, solved, size, steps))

    # Along its diagonals, the covariance of the errors grows by the two windows of the Schur
    # recursion: the covariances of the future with the last forward and backward errors.
    whitener = padded(precision.whitener, size)
    windows = np.array([correlate(lags, whitener, steps), convolve(lags, whitener, size, steps)])
    forward, backward = differencing.continued(np.zeros((2, differencing.span)), windows)
    variances = np.cumsum((forward - backward) * (forward + backward))
    if holes := estimate.holes:
        for modes in holes.in_groups(holes.modes):
            moves = predicted(holes.scattered(modes), precision.solve(holes.differences(modes)))
            variances += (moves**2).sum(axis=0)
    return predicted(disturbance[None], estimate.solution[None])[0], variances
