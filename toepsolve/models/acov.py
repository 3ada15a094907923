"""The sample autocovariance."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array, Scalar
from toepsolve.checking.inputs import as_count, as_vector
from toepsolve.errors import InputError
from toepsolve.models.signals import at_safe_scale, centred, pooled_lag_sums
from toepsolve.models.trials import as_trials
from toepsolve.numerics.scaling import scaled


def acov(
    series: ArrayLike,
    lags: int,
    *,
    keep_mean: bool = False,
    vector: bool = False,
    trials: ArrayLike | None = None,
) -> Array:
    """The lags r0..r(lags), where r_k is the sum of x[t+k] conj(x[t]) divided by N.

    Dividing by N and not by N-k keeps the lags positive definite. With vector, the K columns of
    series are channels, and each lag is the K-by-K matrix of x[t+k] x[t]^H. trials are
    the lengths of separate records, or their one length: no product spans two of them.
    """
    if vector:
        return _vector_lags(series, lags, keep_mean, trials)
    values = as_vector(series, "The series")
    lags = _checked_lags(lags, len(values))
    if keep_mean:
        values, exponent = at_safe_scale(values)
    else:
        without_mean = centred(values, keep_mean=False)
        values = without_mean.values
        exponent = without_mean.exponent
    sums = pooled_lag_sums(values, lags + 1, as_trials(trials, len(values))) / len(values)
    result = scaled(sums, 2 * exponent)
    _require_in_range(sums[0], result[0])
    return result


def _vector_lags(series: ArrayLike, lags: int, keep_mean: bool, trials: ArrayLike | None) -> Array:
    # Loading it would slow the start of every scalar call.
    from toepsolve.models.ar.vector.channels import Channels

    channels = Channels(series, keep_mean, trials=trials)
    lags = _checked_lags(lags, channels.samples)
    stored = channels.lags(lags + 1)
    result = channels.covariances_as_given(stored)
    for variances in zip(stored[0].diagonal(), result[0].diagonal(), strict=True):
        _require_in_range(*variances)
    return result


def _checked_lags(lags: int, samples: int) -> int:
    lags = as_count(lags, "`lags`")
    if lags >= samples:
        raise InputError(
            f"`lags={lags}` needs more than {lags:,} samples, but the series has "
            f"{samples:,}. Ask for at most {samples - 1:,}."
        )
    return lags


def _require_in_range(stored: Scalar, variance: Scalar) -> None:
    if stored and not np.finfo(float).tiny <= variance.real < np.inf:
        raise InputError(
            "The variance is outside the range of double precision. Rescale the series."
        )
