"""The innovations of a fitted series, and whether they look like white noise."""

import math

import numpy as np

from toepsolve.algorithms.toeplitz.innovations import innovations
from toepsolve.arrays import Array
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.precision import CheckedPrecision
from toepsolve.models.gaussian.regression import Estimate
from toepsolve.numerics.convolution import convolve, correlate
from toepsolve.numerics.scaling import scaled


def _whitened(precision: CheckedPrecision, rows: Array) -> Array:
    """The error of predicting each value from all before it, scaled to the innovations' size."""
    orders = precision.fields.audit.trusted
    errors = scaled(orders.errors, precision.fields.system.matrix.row_exponent)
    head, white = len(errors), np.empty_like(rows)
    white[:, :head] = innovations(orders.forward, rows[:, :head]) / np.sqrt(errors)
    if head < precision.size:
        # The recursion has settled, so one filter serves from here on.
        for row, out in zip(rows, white, strict=True):
            out[head:] = convolve(precision.whitener[:head], row, head, precision.size - head)
    return white


def _ljung_box(white: Array, structure: Structure) -> Array:
    """The statistic, its lags, its degrees of freedom and its p-value."""
    from scipy.special import chdtrc

    size, centred = len(white), white - white.mean()
    count = min(max(10, 2 * structure.season), size // 5)
    count = min(max(count, structure.count + 3), size - 1)
    sums = correlate(centred, centred, count + 1)
    statistic = (
        size * (size + 2) * ((sums[1:] / sums[0]) ** 2 / (size - 1 - np.arange(count))).sum()
    )
    freedom = count - structure.count
    return np.array([statistic, count, freedom, chdtrc(freedom, statistic)])


def residuals_and_test(
    structure: Structure,
    precision: CheckedPrecision,
    estimate: Estimate,
    variance: float,
    span: int,
) -> tuple[Array, Array]:
    """Residuals are NaN at the holes. span is how many values the differencing took."""
    rows, holes = estimate.residual[None], estimate.holes
    if holes:
        # Holes at their mean are too smooth for the test. Drawn from the model, they keep it exact.
        draw = np.random.default_rng(0).normal(0, math.sqrt(variance), (1, len(holes.places)))
        rows = np.concatenate((rows, rows + holes.differences(draw @ holes.modes)))
    white = _whitened(precision, rows)
    test = _ljung_box(white[-1], structure)
    if holes:
        white[0, holes.places[holes.places >= span] - span] = np.nan
    return white[0], test
