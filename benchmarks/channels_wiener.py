"""Wiener filters beside MNE's TimeDelayingRidge and SciPy, and their cost on longer records."""

from collections.abc import Iterator
from functools import partial

import mne
import numpy as np
from mne.decoding import TimeDelayingRidge
from scipy import signal
from scipy.linalg import solve_toeplitz

import toepsolve
from benchmarks.timing import duration, megabytes, peak_bytes, race, require_close, versus

# Samples, inputs and taps, with the target.
CASES = ((10**6, 1, 1024, 10), (500_000, 4, 512, 3), (10**5, 64, 30, 5))
RIDGE = 1.0


def records(samples: int, channels: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Synthetic white inputs, and their sum through decaying filters, with noise."""
    rng = np.random.default_rng(0)
    inputs, output = rng.standard_normal((samples, channels)), rng.standard_normal(samples)
    for series in inputs.T:
        taps = rng.standard_normal(length) * np.exp(-4 * np.arange(length) / length)
        output += signal.oaconvolve(series, taps)[:samples]
    return inputs, output


def ours(inputs: np.ndarray, output: np.ndarray, length: int) -> np.ndarray:
    return toepsolve.wiener(inputs, output, length, ridge=RIDGE).solution


def peer(inputs: np.ndarray, output: np.ndarray, length: int) -> np.ndarray:
    with mne.use_log_level("error"):
        model = TimeDelayingRidge(0, length - 1, 1.0, RIDGE, fit_intercept=False)
        return model.fit(inputs, output[:, None]).coef_[0].T


def _work(samples: int, channels: int, length: int) -> str:
    return f"Wiener filter, N = {samples:,}, K = {channels}, L = {length:,}"


def short_record() -> list[str]:
    """In full mode the normal equations are Toeplitz, so that SciPy can solve them."""
    samples, length = 4000, 64
    inputs, output = records(samples, 1, length)
    series = inputs[:, 0]
    lags = slice(samples - 1, samples - 1 + length)
    jobs = (
        lambda: toepsolve.wiener(series, output, length, mode="full").solution,
        lambda: solve_toeplitz(
            signal.correlate(series, series)[lags], signal.correlate(output, series)[lags]
        ),
    )
    require_close(*(job() for job in jobs))
    work = f"{_work(samples, 1, length)}, full mode"
    return [work, "SciPy's `correlate` and `solve_toeplitz`", *versus(*race(*jobs), 1.5)]


def rows() -> Iterator[list[str]]:
    yield short_record()
    for *sizes, target in CASES:
        jobs = [partial(fit, *records(*sizes), sizes[2]) for fit in (ours, peer)]
        require_close(*(job() for job in jobs))
        yield [_work(*sizes), "MNE's `TimeDelayingRidge`", *versus(*race(*jobs), target)]


def _cost(samples: int, channels: int, length: int) -> list[str]:
    job = partial(ours, *records(samples, channels, length), length)
    return [duration(*race(job)), megabytes(peak_bytes(job))]


def growth_rows() -> Iterator[list[str]]:
    """The work; its time and memory beyond the signals; and those at ten times N."""
    for samples, *sizes, _ in CASES:
        yield [_work(samples, *sizes), *_cost(samples, *sizes), *_cost(10 * samples, *sizes)]
