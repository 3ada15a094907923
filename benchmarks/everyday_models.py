"""Short series, gathers and speech frames beside what one would write with SciPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz
from statsmodels.regression.linear_model import yule_walker

import toepsolve
from benchmarks import problems
from benchmarks.timing import race, require_close, versus

FRAME, HOP, ORDER, FRAMES = 400, 200, 16, 2000


def fft_lags(rows: np.ndarray, count: int) -> np.ndarray:
    period = fft.next_fast_len(rows.shape[1] + count, real=True)
    spectra = fft.rfft(rows, period)
    return fft.irfft(spectra.real**2 + spectra.imag**2, period)[:, :count]


def short_series() -> list[str]:
    x = problems.arma_series(300)
    jobs = (
        lambda: toepsolve.fit_ar(x, 9).solution,
        lambda: yule_walker(x, 9, method="mle", result_object=False)[0],
    )
    require_close(*(job() for job in jobs))
    return ["AR(9) of 300 samples", "`yule_walker`", *versus(*race(*jobs), 1.5)]


def gather() -> list[str]:
    traces, taps = problems.arma_series(2000 * 1500).reshape(2000, 1500), 40

    def peer() -> np.ndarray:
        lags, output = fft_lags(traces, taps + 1), np.empty_like(traces)
        lags[:, 0] *= 1.001
        for trace, own, row in zip(traces, lags, output, strict=True):
            error_filter = np.append(1, -solve_toeplitz(own[:-1], own[1:]))
            row[:] = np.convolve(trace, error_filter)[: len(trace)]
        return output

    def ours() -> np.ndarray:
        return toepsolve.deconv_batch(traces, length=taps).output

    require_close(ours(), peer())
    return [
        "Predictive deconvolution, 2,000 traces of 1,500, 40 taps",
        "FFT lags, then a loop of `solve_toeplitz` and `convolve`",
        *versus(*race(ours, peer), 4),
    ]


def burg(x: np.ndarray) -> np.ndarray:
    forward, backward, a = x[1:], x[:-1], np.ones(1)
    for _ in range(ORDER):
        k = -2 * (forward @ backward) / (forward @ forward + backward @ backward)
        forward, backward = (forward + k * backward)[1:], (backward + k * forward)[:-1]
        a = np.append(a, 0) + k * np.append(0, a[::-1])
    return -a[1:]


def covariance(x: np.ndarray) -> np.ndarray:
    table = np.lib.stride_tricks.sliding_window_view(x, ORDER + 1)[:, ::-1]
    return np.linalg.lstsq(table[:, 1:], table[:, 0])[0]


def frames() -> Iterator[list[str]]:
    """The peer is Yule-Walker each time, so the other two are compared with textbook versions."""
    signal = problems.arma_series(HOP * (FRAMES - 1) + FRAME)
    table = np.lib.stride_tricks.sliding_window_view(signal, FRAME)[::HOP]

    def peer() -> np.ndarray:
        centred = table - table.mean(axis=1, keepdims=True)
        lags = fft_lags(centred * np.hamming(FRAME), ORDER + 1)
        return solve_toeplitz(lags[:, :-1], lags[:, 1:, None])[..., 0]

    def ours(estimator: str) -> np.ndarray:
        return toepsolve.fit_ar_batch(
            signal, ORDER, frame=FRAME, hop=HOP, estimator=estimator
        ).solution

    cases = (
        ("Yule-Walker", peer(), 8),
        ("Burg", [burg(row - row.mean()) for row in table], 2),
        ("covariance", [covariance(row - row.mean()) for row in table], 1),
    )
    for name, expected, _ in cases:
        require_close(ours(name.lower()), expected)
    theirs, *own = race(peer, *(partial(ours, name.lower()) for name, _, _ in cases))
    for (name, _, target), seconds in zip(cases, own, strict=True):
        yield [
            f"{FRAMES:,} LPC frames of {FRAME}, order {ORDER}: {name}",
            "FFT lags and batched `solve_toeplitz`",
            *versus(seconds, theirs, target),
        ]


def rows() -> Iterator[list[str]]:
    yield short_series()
    yield gather()
    yield from frames()
