"""What the models share: series at a safe scale, their lag sums, and the way back."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, Scalar
from toepsolve.kernels.norms import peak
from toepsolve.kernels.signals import add_lag_sums, centre_frames
from toepsolve.limits import require_memory
from toepsolve.numerics.convolution import correlate
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, safe_exponent, scaled
from toepsolve.result import Result, Shortened, field, stored_fields

DIRECT_LAGS_UP_TO = 256
_NO_WINDOW = np.empty(0)
_SYSTEM_FIELDS = ("reflection", "pacf", "method", "backward_error", "rcond", "warnings")


def at_safe_scale(signal: Array) -> tuple[Array, int]:
    """The signal, small enough to square, and the power of two taken out of it."""
    exponent = safe_exponent(peak(signal))
    return scaled(signal, -exponent), exponent


def misfit(actual: Array, desired: Array) -> float:
    """The residual energy over the desired energy."""
    residual, energy = actual - desired, np.vdot(desired, desired).real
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
    values, mean, power = np.empty_like(series), np.empty(1, series.dtype), np.empty(1)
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


def determinant_values(determinant: Determinant) -> dict[str, Any]:
    return {
        "determinant": determinant.value,
        "det_sign": determinant.sign,
        "log_abs_det": determinant.log_abs,
    }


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

    names = ("determinant", "det_sign", "log_abs_det")
    return values | {"prediction_errors": errors} | {n: partial(determinant, n) for n in names}
