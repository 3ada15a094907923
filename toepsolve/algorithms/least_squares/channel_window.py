"""Rows of the convolutions of several long signals with short filters."""

import numpy as np

from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows, Window
from toepsolve.arrays import Array
from toepsolve.numerics.channels import correlations, filtered, residual_correlations


class ChannelWindow(Window):
    """taps has K contiguous rows. Row i of the matrix holds taps[k, i - j] in column j K + k."""

    def block(self, rows: range, columns: range) -> Array:
        """The columns are those of whole lags."""
        lags = range(columns.start // len(self.taps), columns.stop // len(self.taps))
        blocks = [Window(own, self.start, self.stop).block(rows, lags) for own in self.taps]
        return np.stack(blocks, axis=2).reshape(len(rows), -1)

    def _filters(self, vectors: Array) -> Array:
        return np.ascontiguousarray(
            vectors.reshape(len(vectors), -1, len(self.taps)).swapaxes(1, 2)
        )

    def multiply(self, vectors: Array, products: Array) -> None:
        out = np.ascontiguousarray(products)
        filtered(self.taps.astype(out.dtype, copy=False), self._filters(vectors), self.start, out)
        if out is not products:
            products[:] = out

    def adjoint_product(self, vectors: Array, size: int) -> Array:
        lags, signals = size // len(self.taps), self.taps.astype(vectors.dtype, copy=False)
        patterns = np.ascontiguousarray(vectors)
        return _as_unknowns(correlations(signals, patterns, self.start - lags + 1, lags))

    def explain(self, vectors: Array, rhs: Array, residual: Array) -> Array:
        """Fill the window's entries of the residual, and return their adjoint product."""
        signals, filters = self.taps.astype(rhs.dtype, copy=False), self._filters(vectors)
        sums = residual_correlations(signals, filters, self.start, rhs, self.height, residual)
        return _as_unknowns(sums)


def _as_unknowns(sums: Array) -> Array:
    return np.conj(sums[:, :, ::-1].swapaxes(1, 2), order="C").reshape(len(sums), -1)


def window_of(signals: Array, length: int, rows: range) -> Window:
    """These rows of the convolution of the signals, one a row, with filters of this length."""
    if len(signals) == 1 and signals.size < length:
        return Window(signals[0], rows.start, rows.stop)
    return ChannelWindow(np.ascontiguousarray(signals), rows.start, rows.stop)


class WindowRows(ConvolutionRows):
    """One window. Keeps its last residual, which the check and then the caller ask for."""

    _last: tuple[Array, Array, tuple[Array, Array]] | None = None

    def residual_and_gradient(self, solution: Array, rhs: Array) -> tuple[Array, Array]:
        if not (self._last and self._last[1] is rhs and np.array_equal(self._last[0], solution)):
            self._last = None
            self._last = solution.copy(), rhs, self._explained(solution, rhs)
        return self._last[2]

    def _explained(self, solution: Array, rhs: Array) -> tuple[Array, Array]:
        if not isinstance(window := self.windows[0], ChannelWindow):
            return super().residual_and_gradient(solution, rhs)
        residual = np.empty(rhs.shape, rhs.dtype)
        gradient = window.explain(solution, np.ascontiguousarray(rhs), residual)
        if len(self.damping):
            damped = residual[:, window.height :] = (
                rhs[:, window.height :] - solution * self.damping
            )
            gradient += damped * self.damping
        return residual, gradient
