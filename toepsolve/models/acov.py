"""The sample autocovariance."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_count, as_vector
from toepsolve.errors import InputError
from toepsolve.models.signals import at_safe_scale, centred, lag_sums
from toepsolve.numerics.scaling import scaled


def acov(series: ArrayLike, lags: int, *, keep_mean: bool = False) -> Array:
    """The lags r0..r(lags), where r_k is the sum of x[t+k] conj(x[t]) divided by N.

    Dividing by N and not by N-k keeps the lags positive definite.
    """
    values = as_vector(series, "The series")
    if as_count(lags, "`lags`") >= len(values):
        raise InputError(
            f"`lags={lags}` needs more than {lags:,} samples, but the series has "
            f"{len(values):,}. Ask for at most {len(values) - 1:,}."
        )
    if keep_mean:
        values, exponent = at_safe_scale(values)
    else:
        values, _, _, exponent = centred(values, keep_mean=False)
    sums = lag_sums(values, lags + 1) / len(values)
    result = scaled(sums, 2 * exponent)
    if sums[0] and not np.finfo(float).tiny <= result[0].real < np.inf:
        raise InputError(
            "The variance is outside the range of double precision. Rescale the series."
        )
    return result
