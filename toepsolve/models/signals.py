"""What the models share: series at a safe scale, their lag sums, and the way back."""

import math
from functools import partial
from typing import Any

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, Scalar
from toepsolve.kernels.norms import peak
from toepsolve.kernels.signals import add_lag_sums, subtract_predictions, work_length
from toepsolve.limits import require_memory
from toepsolve.numerics.convolution import correlate
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import safe_exponent, scaled
from toepsolve.result import Result, Shortened, field, stored_fields

DIRECT_LAGS_UP_TO = 256
_SYSTEM_FIELDS = ("reflection", "pacf", "method", "backward_error", "rcond", "warnings")


def at_safe_scale(signal: Array) -> tuple[Array, int]:
    """The signal, small enough to square, and the power of two taken out of it."""
    exponent = safe_exponent(peak(signal))
    return scaled(signal, -exponent), exponent


def misfit(actual: Array, desired: Array) -> float:
    """The residual energy over the desired energy."""
    residual, energy = actual - desired, np.vdot(desired, desired).real
    return float(np.vdot(residual, residual).real / energy) if energy else 0.0


def is_constant(series: Array) -> bool:
    return bool(series[0] == series[-1] and (series == series[0]).all())


def centred(series: Array) -> tuple[Array, Scalar]:
    mean = series[0] if is_constant(series) else series.sum() / len(series)
    return series - mean, mean.item()


def lag_sums(signal: Array, count: int) -> Array:
    """The sums of signal[t + lag] * conj(signal[t]), for lags 0..count-1."""
    if count > DIRECT_LAGS_UP_TO:
        require_memory(24 * signal.nbytes, "The autocorrelation")
        sums = correlate(signal, signal, count)
    else:
        sums = np.zeros(count, signal.dtype)
        for start, stop in progress.slices("Lag sums", 0, len(signal), count):
            add_lag_sums(signal, 0, start, stop, sums)
    sums[0] = sums[0].real
    return sums


def prediction_residuals(taps: Array, gap: int, signals: Array, out: Array) -> Array:
    """Each row less what its own taps predict from lag gap on."""
    work = np.empty(work_length(signals.shape[1], gap + taps.shape[1]))
    subtract_predictions(taps, gap, signals, out, work)
    return out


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
