"""Some rows of a convolution, in many runs, and their normal equations.

One lag later, a column is the same but for a row gained at the start of each run and a row lost
at its end. So the first block column and two rows a run give all of the normal equations.
"""

from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from toepsolve import progress
from toepsolve.algorithms.least_squares.convolution_rows import Window
from toepsolve.arrays import Array

_ENTRIES_AT_ONCE = 1 << 18


class PickedRows(Window):
    """Row i is row picked[i] of another window, whose signals are no shorter than the filter."""

    whole: Window
    picked: Array

    @classmethod
    def of(cls, whole: Window, picked: Array) -> Self:
        """picked rises, and counts from the window's first row."""
        rows = cls(whole.taps, 0, len(picked))
        rows.whole = whole
        rows.picked = picked
        return rows

    def block(self, rows: range, columns: range) -> Array:
        terms = self.whole.start + self.picked[rows.start : rows.stop]
        return self.whole.block(range(terms[0], terms[-1] + 1), columns)[terms - terms[0]]

    def multiply(self, vectors: Array, products: Array) -> None:
        every = np.empty((len(vectors), self.whole.height), products.dtype)
        self.whole.multiply(vectors, every)
        products[:] = every.take(self.picked, axis=1)

    def adjoint_product(self, vectors: Array, size: int) -> Array:
        every = np.zeros((len(vectors), self.whole.height), vectors.dtype)
        every[:, self.picked] = vectors
        return self.whole.adjoint_product(every, size)

    def gram(self, length: int) -> Array:
        """X^H X for filters of this length. Every row must lie within the signals."""
        signals = np.atleast_2d(self.taps)
        channels = len(signals)
        size = channels * length
        terms = self.whole.start + self.picked
        gram = np.empty((size, size), signals.dtype)
        gram[:, :channels] = self.adjoint_product(signals.take(terms, axis=1), size).T
        gram[:channels] = gram[:, :channels].T.conj()
        if length > 1:
            breaks = np.flatnonzero(np.diff(terms) > 1)
            gained = np.append(terms[0], terms[breaks + 1]) - 1
            lost = np.append(terms[breaks], terms[-1])
            change = _products(signals, gained, length - 1) - _products(signals, lost, length - 1)
            for start in range(0, size - channels, channels):
                earlier = slice(start, start + channels)
                later = slice(start + channels, start + 2 * channels)
                gram[later, channels:] = gram[earlier, :-channels] + change[earlier]
        return (gram + gram.T.conj()) / 2


def _products(signals: Array, terms: Array, length: int) -> Array:
    """X^H X for these terms of the convolution."""
    size = len(signals) * length
    lagged = sliding_window_view(signals.T, length, axis=0)[:, :, ::-1].swapaxes(1, 2)
    products = np.zeros((size, size), signals.dtype)
    step = max(size, _ENTRIES_AT_ONCE // size)
    for start in range(0, len(terms), step):
        progress.report("Correlating", start / len(terms))
        rows = lagged[terms[start : start + step] - length + 1].reshape(-1, size)
        products += rows.T.conj() @ rows
    return products
