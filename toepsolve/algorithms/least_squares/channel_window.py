"""Rows of the convolutions of several long signals with short filters."""

import numpy as np

from toepsolve.algorithms.least_squares.convolution_rows import Window
from toepsolve.arrays import Array
from toepsolve.numerics.channels import correlations, filtered


class ChannelWindow(Window):
    """taps has K contiguous rows. Row i of the matrix holds taps[k, i - j] in column j K + k."""

    def block(self, rows: range, columns: range) -> Array:
        """The columns are those of whole lags."""
        lags = range(columns.start // len(self.taps), columns.stop // len(self.taps))
        blocks = [Window(own, self.start, self.stop).block(rows, lags) for own in self.taps]
        return np.stack(blocks, axis=2).reshape(len(rows), -1)

    def multiply(self, vectors: Array, products: Array) -> None:
        filters = vectors.reshape(len(vectors), -1, len(self.taps)).swapaxes(1, 2)
        out = np.ascontiguousarray(products)
        signals = self.taps.astype(out.dtype, copy=False)
        filtered(signals, np.ascontiguousarray(filters, out.dtype), self.start, out)
        if out is not products:
            products[:] = out

    def adjoint_product(self, vectors: Array, size: int) -> Array:
        lags = size // len(self.taps)
        signals = self.taps.astype(vectors.dtype, copy=False)
        sums = correlations(signals, np.ascontiguousarray(vectors), self.start - lags + 1, lags)
        return np.conj(sums[:, :, ::-1].swapaxes(1, 2), order="C").reshape(len(vectors), size)


def window_of(signals: Array, length: int, rows: range) -> Window:
    """These rows of the convolution of the signals, one a row, with filters of this length."""
    if len(signals) == 1 and signals.size < length:
        return Window(signals[0], rows.start, rows.stop)
    return ChannelWindow(np.ascontiguousarray(signals), rows.start, rows.stop)
