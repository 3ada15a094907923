"""Passes over signals, one a row: centring, lag sums and prediction."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def centre_frames(
    samples: Array,
    hop: int,
    window: Array,
    centring: bool,
    signals: Array,
    means: Array,
    powers: Array,
) -> None:
    """Row i of signals is the frame from samples[i * hop], less its mean, times the window.

    Without centring the means are zero. A constant frame becomes exactly zero either way. powers
    takes the mean square of each signal. The window may be empty, for none, and one signal may
    come without its first axis.
    """
    signals = np.atleast_2d(signals)
    size = signals.shape[1]
    frames = np.lib.stride_tricks.sliding_window_view(samples, size)[::hop][: len(signals)]
    means[:] = frames.mean(axis=1) if centring else 0
    signals[:] = (frames - means[:, None]) * (window if len(window) else 1)
    signals[(frames == frames[:, :1]).all(axis=1)] = 0
    powers[:] = np.vecdot(signals, signals).real / size


@kernel
def add_lag_sums(signals: Array, first: int, start: int, stop: int, sums: Array) -> None:
    """sums[:, i] += the sum of x[t + first + i] conj(x[t]) over t in start..stop-1.

    x is zero past its end. One signal may come without its first axis.
    """
    for i in range(sums.shape[-1]):
        later = signals[..., start + first + i : stop + first + i]
        sums[..., i] += np.vecdot(signals[..., start : start + later.shape[-1]], later)


@kernel
def subtract_predictions(taps: Array, gap: int, signals: Array, errors: Array) -> None:
    """errors[t] = x[t] - the sum of taps[k] x[t - gap - k], from a zero start, for each row."""
    for own, signal, error in zip(taps, signals, errors, strict=True):
        error[:] = signal
        if len(own):
            error[gap:] -= np.convolve(own, signal)[: len(signal) - gap]


@kernel
def run_on(taps: Array, start: int, stop: int, values: Array) -> None:
    """values[t] = the product of taps with the values before t, oldest first, for each row."""
    for t in range(start, stop):
        values[:, t] = (taps * values[:, t - taps.shape[1] : t]).sum(axis=1)
