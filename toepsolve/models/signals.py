"""What the models share: series at a safe scale, their lag sums, and the way back."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, Scalar
from toepsolve.kernels.models.signals import add_lag_sums, centre_frames
from toepsolve.kernels.numerics.norms import peak
from toepsolve.limits import require_memory
from toepsolve.models.trials import Trials
from toepsolve.numerics.condition import HARMLESS_GROWTH
from toepsolve.numerics.convolution import correlate
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, safe_exponent, scaled
from toepsolve.results import (
    DETERMINANT_FIELDS,
    Result,
    Shortened,
    determinant_fields,
    field,
    stored_fields,
)

# For more lags than this, transforms are faster than direct sums.
DIRECT_LAGS_UP_TO = 256
_NO_WINDOW = np.empty(0)
_SYSTEM_FIELDS = ("reflection", "pacf", "method", "backward_error", "rcond", "warnings")


def at_safe_scale(signal: Array) -> tuple[Array, int]:
    """The signal, small enough to square, and the power of two taken out of it."""
    exponent = safe_exponent(peak(signal))
    return scaled(signal, -exponent), exponent


def misfit(residual: Array, desired: Array) -> float:
    """The residual energy over the desired energy."""
    energy = np.vdot(desired, desired).real
    return float(np.vdot(residual, residual).real / energy) if energy else 0.0


def in_safe_range(powers: Any) -> Any:
    """Whether signals of these mean squares need no scaling; for one or many."""
    return (powers > SAFE_LOW**2) & (powers < SAFE_HIGH**2)


class Centred(NamedTuple):
    """A series at a safe scale, which is 2^exponent times smaller."""

    values: Array
    mean: Scalar
    power: float
    exponent: int


def centred(series: Array, keep_mean: bool) -> Centred:
    """A constant series becomes zero, even if it keeps its mean."""
    values = np.empty_like(series)
    mean = np.empty(1, series.dtype)
    power = np.empty(1)
    centre_frames(series, 1, _NO_WINDOW, not keep_mean, values, mean, power)
    exponent = 0
    if not in_safe_range(power.item()):
        series, exponent = at_safe_scale(series)
        centre_frames(series, 1, _NO_WINDOW, not keep_mean, values, mean, power)
    return Centred(values, mean.item(), power.item(), exponent)


def lag_sums(signal: Array, count: int) -> Array:
    """The sums of signal[t + lag] * conj(signal[t]), for lags 0..count-1."""
    if count > DIRECT_LAGS_UP_TO:
        require_memory(24 * signal.nbytes, "The autocorrelation")
        sums = correlate(signal, signal, count)
    else:
        sums = np.zeros(count, signal.dtype)
        for start, stop in progress.slices("Lag sums", 0, len(signal), count):
            add_lag_sums(signal, 0, start, stop, sums)
    if sums.dtype.kind == "c":
        sums[0] = sums[0].real
    return sums


def pooled_lag_sums(signal: Array, count: int, trials: Trials | None) -> Array:
    """lag_sums, with no product that spans two records."""
    if trials is None:
        return lag_sums(signal, count)
    sums = np.zeros(count, signal.dtype)
    for apart, reach in trials.for_lag_sums(signal, count):
        sums[:reach] += lag_sums(apart, reach)
    return sums


def lags_suffice(power: Any, squares: Any, error: Any) -> Any:
    """Whether a prediction error found from the lags has kept eight digits; for one or many.

    power is the lag 0, and squares the sum of the squares of the filter's coefficients. The
    error is what is left of terms as large as their product, whose rounding it inherits.
    """
    return power * (1 + squares) < HARMLESS_GROWTH * error


def determinant_values(determinant: Determinant) -> dict[str, Any]:
    return determinant_fields(determinant.value, determinant.sign, determinant.log_abs)


def system_values(result: Result, size: int, exponent: int) -> dict[str, Any]:
    """The fields of a system that a model built, whose true matrix is 2^exponent times larger."""
    stored = stored_fields(result)
    values = {name: stored[name] for name in _SYSTEM_FIELDS if name in stored}

    def errors() -> Any:
        value = stored["prediction_errors"]
        value = value() if callable(value) else value
        if isinstance(value, Shortened):
            return Shortened(scaled(value.value, exponent), value.warning)
        return scaled(value, exponent)

    def determinant(name: str) -> Any:
        if not exponent or result.log_abs_det is None:
            return field(result, name)
        log_abs = result.log_abs_det + size * exponent * math.log(2)
        return determinant_values(Determinant.from_logarithm(result.det_sign, log_abs))[name]

    values["prediction_errors"] = errors
    return values | {name: partial(determinant, name) for name in DETERMINANT_FIELDS}
