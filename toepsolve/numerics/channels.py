"""Products of many long signals, one a row, with filters and with each other."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from toepsolve.arrays import Array
from toepsolve.kernels.models.channels import (
    correlate_channels,
    correlate_residuals,
    filter_channels,
)
from toepsolve.numerics.convolution import Transform, transform_for
from toepsolve.threads import parallel_map

# A longer period wastes less on the overlap, but its spectra leave the cache.
_PERIODS_A_FILTER = 8
_CACHED_ENTRIES = 1 << 13
_SHORTEST = 256
# Rows go in groups whose spectra hold about this many numbers.
_GROUP_ENTRIES = 1 << 19
# A piece of work for one thread has at least this many blocks and samples.
_PIECE_BLOCKS = 16
_PIECE_SAMPLES = 1 << 17
_MOST_PIECES = 16
_MOST_BLOCKS_AT_ONCE = 8
# Doubles to spare for each spectrum, with which the kernels align and stagger them.
_SPECTRUM_SLACK = 24

# Some of the rows, and a run of their samples.
Piece = tuple[slice, int, int]


class _Blocks:
    """How to cut the work on `rows` series of `count` samples, against signals and `taps` lags."""

    def __init__(self, signals: Array, rows: int, count: int, taps: int) -> None:
        channels = len(signals)
        wanted = max(
            2 * taps, min(_PERIODS_A_FILTER * taps, _CACHED_ENTRIES // channels), _SHORTEST
        )
        self.fourier: Transform = transform_for(min(wanted, count + taps - 1))
        period = self.fourier.period
        self._spectrum = period * signals.itemsize // 8 + _SPECTRUM_SLACK
        hop = period - taps + 1
        group = max(1, _GROUP_ENTRIES // (channels * self._spectrum))
        least = max(_PIECE_BLOCKS * hop, _PIECE_SAMPLES // (channels + min(rows, group)))
        # An even number of runs keeps two threads busy to the end.
        pairs = min(count // least, _MOST_PIECES) // 2
        runs = max(1, 2 * pairs)
        run = hop * -(-count // (hop * runs))
        self.pieces = [
            (slice(row, row + group), start, min(start + run, count))
            for row in range(0, rows, group)
            for start in range(0, count, run)
        ]

    def work(self, spectra: int) -> Array:
        return np.empty(spectra * self._spectrum)

    def summed(
        self, run: Callable[[Piece], Array], shape: tuple[int, ...], dtype: DTypeLike
    ) -> Array:
        if len(self.pieces) == 1:
            return run(self.pieces[0])
        total = np.zeros(shape, dtype)
        parts = parallel_map(run, self.pieces, "Correlating")
        for (rows, _, _), sums in zip(self.pieces, parts, strict=True):
            total[rows] += sums
        return total


def filtered(signals: Array, taps: Array, lead: int, out: Array) -> None:
    """out[m, i] = the sum of taps[m, k, j] * signals[k, i + lead - j]. All are C-contiguous."""
    blocks = _Blocks(signals, len(out), out.shape[1], taps.shape[2])
    fourier = blocks.fourier

    def run(piece: Piece) -> None:
        rows, start, stop = piece
        own = taps[rows]
        work = blocks.work((len(own) + 1) * len(signals) + 3)
        filter_channels(
            fourier.table, fourier.period, own, signals, lead, work, start, stop, out[rows]
        )

    parallel_map(run, blocks.pieces, "Filtering")


def correlations(signals: Array, patterns: Array, lead: int, lags: int) -> Array:
    """[m, k, j] is the sum of conj(patterns[m, i]) * signals[k, i + lead + j]."""
    channels = len(signals)
    blocks = _Blocks(signals, len(patterns), patterns.shape[1], lags)
    fourier = blocks.fourier

    def run(piece: Piece) -> Array:
        rows, start, stop = piece
        own = patterns[rows]
        sums = np.empty((len(own), channels, lags), signals.dtype)
        at_once = min(len(own), channels, _MOST_BLOCKS_AT_ONCE)
        work = blocks.work(len(own) * channels + 2 + at_once * (len(own) + channels))
        correlate_channels(
            fourier.table, fourier.period, own, signals, lead, work, start, stop, sums
        )
        return sums

    return blocks.summed(run, (len(patterns), channels, lags), signals.dtype)


def residual_correlations(
    signals: Array, taps: Array, lead: int, targets: Array, count: int, residuals: Array
) -> Array:
    """Fill count entries of each row with the targets less `filtered`; return their `correlations`.

    Those are at the lags that the taps have, from the last to the first.
    """
    blocks = _Blocks(signals, len(taps), count, taps.shape[2])
    common = blocks.fourier.table, blocks.fourier.period

    def run(piece: Piece) -> Array:
        rows, start, stop = piece
        own = taps[rows]
        work = blocks.work((2 * len(own) + 1) * len(signals) + 3)
        sums = np.empty_like(own)
        correlate_residuals(
            *common, own, signals, lead, targets[rows], work, start, stop, residuals[rows], sums
        )
        return sums

    return blocks.summed(run, taps.shape, signals.dtype)
