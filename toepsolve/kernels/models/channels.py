"""Filters and correlations of many long signals, a block of samples at a time.

A block is one period of the transform, less the overlap that the taps or lags need. So the cost
of a sample grows as the logarithm of the period, and the memory not at all with the signals.
Signals are rows, and zero outside them. The compiled versions keep their spectra in work.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


def _spectra(signals: Array, first: int, count: int, period: int) -> Array:
    """Of count samples of each row, from first on."""
    block = np.zeros((len(signals), count), signals.dtype)
    known = signals[:, max(first, 0) : max(first + count, 0)]
    block[:, max(-first, 0) :][:, : known.shape[1]] = known
    return np.fft.fft(block, period)


def _restored(spectra: Array, like: Array) -> Array:
    values = np.fft.ifft(spectra)
    return values if np.iscomplexobj(like) else values.real


@kernel
def filter_channels(
    table: Array,
    period: int,
    taps: Array,
    signals: Array,
    lead: int,
    work: Array,
    start: int,
    stop: int,
    out: Array,
) -> None:
    """out[m, i] = the sum of taps[m, k, j] * signals[k, i + lead - j], for i in start..stop-1.

    For M filters of K channels, work holds (M + 1) K + 3 spectra.
    """
    overlap = taps.shape[2] - 1
    filters = np.fft.fft(taps, period)
    for first in range(start, stop, period - overlap):
        count = min(period - overlap, stop - first)
        block = _spectra(signals, first + lead - overlap, period, period)
        values = _restored(np.einsum("mkf,kf->mf", filters, block), out)
        out[:, first : first + count] = values[:, overlap : overlap + count]


@kernel
def correlate_channels(
    table: Array,
    period: int,
    patterns: Array,
    signals: Array,
    lead: int,
    work: Array,
    start: int,
    stop: int,
    sums: Array,
) -> None:
    """sums[m, k, j] = the sum of conj(patterns[m, i]) * signals[k, i + lead + j] over those i.

    work holds M K + 2 spectra, and M + K more for each block to be summed at once.
    """
    lags = sums.shape[2]
    total = np.zeros((*sums.shape[:2], period), complex)
    for first in range(start, stop, period - lags + 1):
        own = _spectra(patterns, first, min(period - lags + 1, stop - first), period)
        total += own.conj()[:, None] * _spectra(signals, first + lead, period, period)
    sums[:] = _restored(total, sums)[..., :lags]


@kernel
def correlate_residuals(
    table: Array,
    period: int,
    taps: Array,
    signals: Array,
    lead: int,
    targets: Array,
    work: Array,
    start: int,
    stop: int,
    residuals: Array,
    sums: Array,
) -> None:
    """The two kernels above on one transform of each block; work holds (2 M + 1) K + 3 spectra.

    residuals are the targets less the filtered signals, and are the patterns for sums, whose lags
    are those of the taps from the last to the first.
    """
    filter_channels(table, period, taps, signals, lead, work, start, stop, residuals)
    residuals[:, start:stop] = targets[:, start:stop] - residuals[:, start:stop]
    earliest = lead - taps.shape[2] + 1
    correlate_channels(table, period, residuals, signals, earliest, work, start, stop, sums)
