"""A series of several channels, each at a safe scale, and its lags."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_matrix
from toepsolve.checking.names import as_names
from toepsolve.limits import require_memory
from toepsolve.models.signals import DIRECT_LAGS_UP_TO, centred
from toepsolve.models.trials import as_trials
from toepsolve.numerics.convolution import correlate
from toepsolve.numerics.matrix_polynomials import adjoints
from toepsolve.numerics.scaling import scaled
from toepsolve.numerics.signal_rows import peaks_of

# A stretch of this many values stays in the cache for all its lags.
_STRETCH_ENTRIES = 1 << 14
_SHORTEST_STRETCH = 512


class Channels:
    """rows (K, N) are the centred channels, and means their means, over 2^exponents."""

    def __init__(
        self,
        series: ArrayLike,
        keep_mean: bool,
        names: Iterable[object] | None = None,
        trials: ArrayLike | None = None,
    ) -> None:
        table = as_matrix(series, "The series")
        self.samples, self.count = table.shape
        self.names = as_names(names, self.count, "channels")
        self.trials = as_trials(trials, self.samples)
        require_memory(8 * table.nbytes, "A series of this size")
        rows = np.ascontiguousarray(table.T)
        self.exponents = np.frexp(peaks_of(rows))[1]
        self.rows = scaled(rows, -self.exponents[:, None])
        self.means = np.zeros(self.count, table.dtype)
        if not keep_mean:
            for index, row in enumerate(self.rows):
                channel = centred(row, keep_mean=False)
                row[:] = channel.values
                self.means[index] = channel.mean

    def recentre(self, means: Array, deviations: Array) -> None:
        """For channels that kept their means: take these instead, and a scale that suits both."""
        sizes = np.frexp(np.maximum(np.abs(means), deviations))[1]
        exponents = np.maximum(self.exponents, sizes)
        self.means = scaled(means, -exponents)
        self.rows = scaled(self.rows, (self.exponents - exponents)[:, None]) - self.means[:, None]
        self.exponents = exponents

    def covariances_as_given(self, blocks: Array) -> Array:
        return scaled(blocks, self.exponents[:, None] + self.exponents)

    def coefficients_as_given(self, blocks: Array) -> Array:
        return scaled(blocks, self.exponents[:, None] - self.exponents)

    def lags(self, count: int) -> Array:
        """R(0)..R(count-1) of the rows: the sums of x[t+k] x[t]^H, divided by N."""
        require_memory(4 * count * self.count**2 * self.rows.itemsize, "So many lags")
        sums = np.zeros((count, self.count, self.count), self.rows.dtype)
        parts = self.trials.for_lag_sums(self.rows, count) if self.trials else [(self.rows, count)]
        for rows, reach in parts:
            add = _add_correlations if reach > DIRECT_LAGS_UP_TO else _add_products
            add(rows, sums[:reach])
        sums[0] = (sums[0] + adjoints(sums[0])) / 2
        return sums / self.samples


def _add_products(rows: Array, sums: Array) -> None:
    channels, samples = rows.shape
    padded = np.pad(rows, ((0, 0), (0, len(sums) - 1)))
    length = max(_SHORTEST_STRETCH, _STRETCH_ENTRIES // channels)
    for start in range(0, samples, length):
        progress.report("Lag sums", start / samples)
        stretch = rows[:, start : start + length]
        later = sliding_window_view(padded, stretch.shape[1], axis=1)[:, start:][:, : len(sums)]
        sums += later.swapaxes(0, 1) @ adjoints(stretch)


def _add_correlations(rows: Array, sums: Array) -> None:
    channels = len(rows)
    require_memory(24 * rows[0].nbytes, "The correlation")
    for i, j in np.ndindex(channels, channels):
        progress.report("Lag sums", (i + j / channels) / channels)
        sums[:, i, j] += correlate(rows[i], rows[j], len(sums))
