"""The normal equations of a run of rows of a convolution.

Those of all the rows are block Toeplitz. The run's are these less the products of the rows that it
leaves out, fewer than the filter's length at either end. So the block Toeplitz matrix bounds them
from above, and is the nearer the longer the run is.
"""

from collections.abc import Iterator

import numpy as np

from toepsolve.algorithms.least_squares.channel_window import window_of
from toepsolve.algorithms.least_squares.convolution_rows import Window
from toepsolve.arrays import Array
from toepsolve.numerics.method import Matrix

# Up to this many rows a lag, products with the run itself cost less than with what it leaves out.
_SHORT_RUN = 4


def _edges(signals: Array, length: int, rows: range) -> Iterator[tuple[Window, slice]]:
    """The rows before and after the run, each with the columns that it reaches."""
    channels, samples = signals.shape
    if count := rows.start:
        yield window_of(signals[:, :count].copy(), count, range(count)), slice(0, count * channels)
    if count := samples + length - 1 - rows.stop:
        first = min(count, samples) - 1
        size = length * channels
        window = window_of(signals[:, -count:].copy(), count, range(first, first + count))
        yield window, slice(size - count * channels, size)


class WindowGram(Matrix):
    """whole is the matrix of all the rows, ridge included, which is one number a channel.

    Every sample must have a part in the run.
    """

    hermitian = True

    def __init__(self, signals: Array, rows: range, ridge: Array, whole: Matrix) -> None:
        self.whole = whole
        self.size = whole.size
        self.dtype = whole.dtype
        self.norm = whole.norm
        self.channels = len(signals)
        self._ridge = ridge
        self._length = whole.size // self.channels
        self.edges = list(_edges(signals, self._length, rows))
        self.edge_rows = sum(window.height for window, _ in self.edges)
        self._run = None
        if self.edges and len(rows) <= _SHORT_RUN * self._length:
            self._run = window_of(signals.copy(), self._length, rows)

    def product(self, vectors: Array) -> Array:
        if self._run:
            return _squared(self._run, vectors) + vectors * np.tile(self._ridge, self._length)
        products = self.whole.product(vectors)
        for window, columns in self.edges:
            products[:, columns] -= _squared(window, np.ascontiguousarray(vectors[:, columns]))
        return products

    def dense(self) -> Array:
        if self._run:
            entries = _dense_square(self._run, self.size)
            entries.flat[:: self.size + 1] += np.tile(self._ridge, self._length)
            return entries
        entries = self.whole.dense().copy()
        for window, columns in self.edges:
            entries[columns, columns] -= _dense_square(window, columns.stop - columns.start)
        return entries

    def bound_from_ridge(self) -> float:
        """On the 2-norm of the inverse."""
        least = float(self._ridge.min())
        return 1 / least if least else np.inf

    def edge_norm(self) -> float:
        """A bound on the 2-norm of what the edges take away: the peaks of their spectra."""
        norm = 0.0
        for window, _ in self.edges:
            moduli = np.abs(np.fft.fft(np.atleast_2d(window.taps), 2 * window.height))
            norm += float(np.vecdot(moduli.T, moduli.T).max())
        return norm


def _squared(window: Window, vectors: Array) -> Array:
    image = np.empty((len(vectors), window.height), vectors.dtype)
    window.multiply(vectors, image)
    return window.adjoint_product(image, vectors.shape[1])


def dense_rows(window: Window, size: int) -> Array:
    return np.ascontiguousarray(window.block(range(window.start, window.stop), range(size)))


def _dense_square(window: Window, size: int) -> Array:
    rows = dense_rows(window, size)
    return rows.T.conj() @ rows
