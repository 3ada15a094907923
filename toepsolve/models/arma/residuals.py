"""The innovations of a fitted series, and whether they look like white noise."""

import math

import numpy as np

from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels.models.rotations import rotate_in
from toepsolve.models.arma.structure import Structure
from toepsolve.numerics.convolution import correlate

# A whitened hole has entries of about 1. One below half the digits of that is rounding.
_NEGLIGIBLE = 1e-8
# Hyndman and Athanasopoulos's rule for the lags of the test: 10, or two seasons, but no more than
# a fifth of the series. Three more than the coefficients leave it some degrees of freedom.
_USUAL_LAGS = 10
_SEASONS_TESTED = 2
_SAMPLES_A_LAG = 5
_LEAST_FREEDOM = 3


class RecursiveResiduals:
    """Innovations, from whitened values that depend on some unknowns, such as holes."""

    def __init__(self, unknowns: int) -> None:
        self._triangle = np.zeros((unknowns, unknowns + 1))

    def of(self, equations: Array) -> Array:
        """For the next rows: each has its weights of the first unknowns, and then its value.

        A value that only serves to fix an unknown has no innovation, and gets NaN.
        """
        absorbed = np.zeros(len(equations), bool)
        rotate_in(self._triangle, equations, _NEGLIGIBLE, absorbed)
        return np.where(absorbed, np.nan, equations[:, -1])

    def misses(self, asked: Array, equations: Array) -> Array:
        """How far the equations before each row of `asked` miss its value, not scaled.

        It takes in the equations, as `of` does. NaN where they do not determine the value.
        """
        misses = asked[:, -1].copy()
        has_unknowns = asked[:, :-1].any(axis=1) | equations[:, :-1].any(axis=1)
        for i in np.flatnonzero(has_unknowns):
            trial = RecursiveResiduals(0)
            trial._triangle = self._triangle.copy()
            scaled = trial.of(asked[i, None].copy()).item()
            # Each rotation scales the miss down by as much as it raises a pivot.
            before = self._triangle.diagonal()
            fixed = before != 0
            misses[i] = scaled * (trial._triangle.diagonal()[fixed] / before[fixed]).prod()
            self.of(equations[i, None].copy())
        return misses


def chi_square_tail(statistic: float, freedom: int) -> float:
    """The chance of a larger value. Two more degrees of freedom add one term of a Poisson sum."""
    half = statistic / 2
    if half <= 0:
        return 1.0
    is_odd = freedom % 2 == 1
    tail = math.erfc(math.sqrt(half)) if is_odd else 0.0
    for j in range(freedom // 2):
        power = j + 0.5 if is_odd else j
        tail += math.exp(power * math.log(half) - half - math.lgamma(power + 1))
    return min(tail, 1.0)


def _tested_lags(structure: Structure, size: int) -> int:
    count = min(max(_USUAL_LAGS, _SEASONS_TESTED * structure.season), size // _SAMPLES_A_LAG)
    return min(max(count, structure.count + _LEAST_FREEDOM), size - 1)


def ljung_box(residuals: Array, structure: Structure) -> Array:
    """The statistic, its lags, its degrees of freedom and its p-value.

    The observed innovations are independent whatever lies between them, so the holes are closed
    up. The statistic and p-value are NaN if the residuals are constant or too few.
    """
    white = residuals[~np.isnan(residuals)]
    size = len(white)
    count = _tested_lags(structure, size)
    freedom = count - structure.count
    if freedom < 1:
        return np.array([math.nan, max(count, 0), 0, math.nan])
    mean = float(white.sum()) / size
    centred = white - mean
    sums = correlate(centred, centred, count + 1)
    # What the mean leaves of equal values is the rounding of a sum of `size` of them.
    if not math.sqrt(sums[0] / size) > size * EPSILON * abs(mean):
        return np.array([math.nan, count, freedom, math.nan])
    statistic = float(_statistics(sums, size))
    return np.array([statistic, count, freedom, chi_square_tail(statistic, freedom)])


def _statistics(sums: Array, size: int) -> Array:
    """From the sums of products at each lag from 0, along the last axis."""
    pairs = size - np.arange(1, sums.shape[-1])
    return size * (size + 2) * ((sums[..., 1:] / sums[..., :1]) ** 2 / pairs).sum(axis=-1)


def ljung_box_of_rows(residuals: Array, structure: Structure) -> Array:
    """ljung_box of each row, for those of fits without holes."""
    size = residuals.shape[1]
    count = _tested_lags(structure, size)
    freedom = count - structure.count
    means = residuals.mean(axis=1)
    centred = residuals - means[:, None]
    sums = np.column_stack(
        [
            np.einsum("ij,ij->i", centred[:, lag:], centred[:, : size - lag])
            for lag in range(count + 1)
        ]
    )
    varies = np.sqrt(sums[:, 0] / size) > size * EPSILON * np.abs(means)
    tests = np.tile([math.nan, count, freedom, math.nan], (len(residuals), 1))
    statistics = _statistics(sums[varies], size)
    tests[varies, 0] = statistics
    tests[varies, -1] = [chi_square_tail(each, freedom) for each in statistics.tolist()]
    return tests
