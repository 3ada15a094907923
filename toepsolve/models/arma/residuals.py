"""The innovations of a fitted series, and whether they look like white noise."""

import math

import numpy as np

from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels.rotations import rotate_in
from toepsolve.models.arma.structure import Structure
from toepsolve.numerics.convolution import correlate

# A whitened hole has entries of about 1. One below half the digits of that is rounding.
_NEGLIGIBLE = 1e-8
# Hyndman and Athanasopoulos's rule for the lags of the test: 10, or two seasons, but no more than
# a fifth of the series. Three more than the coefficients leave it some degrees of freedom.
_USUAL_LAGS, _SEASONS_TESTED, _SAMPLES_A_LAG, _LEAST_FREEDOM = 10, 2, 5, 3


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


def ljung_box(residuals: Array, structure: Structure) -> Array:
    """The statistic, its lags, its degrees of freedom and its p-value.

    The observed innovations are independent whatever lies between them, so the holes are closed
    up. The statistic and p-value are NaN if the residuals are constant.
    """
    white = residuals[~np.isnan(residuals)]
    size = len(white)
    count = min(max(_USUAL_LAGS, _SEASONS_TESTED * structure.season), size // _SAMPLES_A_LAG)
    count = min(max(count, structure.count + _LEAST_FREEDOM), size - 1)
    freedom = count - structure.count
    mean = float(white.sum()) / size
    centred = white - mean
    sums = correlate(centred, centred, count + 1)
    # What the mean leaves of equal values is the rounding of a sum of `size` of them.
    if not math.sqrt(sums[0] / size) > size * EPSILON * abs(mean):
        return np.array([math.nan, count, freedom, math.nan])
    pairs = np.arange(size - 1, size - 1 - count, -1)
    statistic = size * (size + 2) * float(((sums[1:] / sums[0]) ** 2 / pairs).sum())
    return np.array([statistic, count, freedom, chi_square_tail(statistic, freedom)])
