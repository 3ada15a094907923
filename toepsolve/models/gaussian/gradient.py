"""The derivative of the log-likelihood by each lag, in O(N log N).

It is the sum along each diagonal of s s' - P, where s is P times the residual. By the formula of
Gohberg and Semencul, those of P are a correlation of the whitener with itself, weighted.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.gaussian.holes import HoleFactor
from toepsolve.models.gaussian.precision import Precision
from toepsolve.numerics.convolution import correlate
from toepsolve.numerics.power_series import padded


def lag_gradient(
    precision: Precision, solution: Array, holes: HoleFactor | None, count: int
) -> Array:
    """By r0..r(count-1). A complex entry has the derivatives by the lag's two parts as its own."""
    whitener = precision.whitener
    weighted = whitener * np.arange(precision.size, precision.size - 2 * len(whitener), -2)
    if holes:
        weighted = padded(weighted, precision.size)
        weighted -= precision.solve(holes.log_det_slope()[None])[0]
    traces = correlate(weighted, whitener, count) + correlate(whitener, weighted, count)
    gradient = correlate(solution, solution, count) - traces / 2
    gradient[0] = gradient[0].real / 2
    return 2 * gradient if gradient.dtype.kind == "c" else gradient
