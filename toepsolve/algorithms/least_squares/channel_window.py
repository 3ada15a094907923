"""Rows of the convolutions of several long signals with short filters."""

from typing import NamedTuple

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
        lags = size // len(self.taps)
        signals = self.taps.astype(vectors.dtype, copy=False)
        patterns = np.ascontiguousarray(vectors)
        return _as_unknowns(correlations(signals, patterns, self.start - lags + 1, lags))

    def explain(self, vectors: Array, rhs: Array, residual: Array) -> Array:
        """Fill the window's entries of the residual, and return their adjoint product."""
        signals = self.taps.astype(rhs.dtype, copy=False)
        filters = self._filters(vectors)
        sums = residual_correlations(signals, filters, self.start, rhs, self.height, residual)
        return _as_unknowns(sums)


def _as_unknowns(sums: Array) -> Array:
    """From correlations (M, K, L), whose lags run backwards, to rows in the columns' order."""
    return np.conj(sums[:, :, ::-1].swapaxes(1, 2), order="C").reshape(len(sums), -1)


def window_of(signals: Array, length: int, rows: range) -> Window:
    """These rows of the convolution of the signals, one a row, with filters of this length."""
    if len(signals) == 1 and signals.size < length:
        return Window(signals[0], rows.start, rows.stop)
    return ChannelWindow(np.ascontiguousarray(signals), rows.start, rows.stop)


class _Explained(NamedTuple):
    solution: Array
    rhs: Array
    residual: Array
    gradient: Array


class WindowRows(ConvolutionRows):
    """One window. Keeps its last residual, which the check and then the caller ask for."""

    damping_advice = "a `ridge`"
    _last: _Explained | None = None

    def residual_and_gradient(self, solution: Array, rhs: Array) -> tuple[Array, Array]:
        if not self._has_explained(solution, rhs):
            # Let go of the old residual first: it is as long as the signals.
            self._last = None
            self._last = _Explained(solution.copy(), rhs, *self._explained(solution, rhs))
        assert self._last is not None
        return self._last.residual, self._last.gradient

    def take_residual(self, solution: Array, rhs: Array) -> Array:
        """The residual, for the caller to keep or to overwrite."""
        residual, _ = self.residual_and_gradient(solution, rhs)
        self._last = None
        return residual

    def _has_explained(self, solution: Array, rhs: Array) -> bool:
        last = self._last
        return last is not None and last.rhs is rhs and bool((last.solution == solution).all())

    def _explained(self, solution: Array, rhs: Array) -> tuple[Array, Array]:
        if not isinstance(window := self.windows[0], ChannelWindow):
            return super().residual_and_gradient(solution, rhs)
        residual = np.empty(rhs.shape, rhs.dtype)
        gradient = window.explain(solution, np.ascontiguousarray(rhs), residual)
        if len(self.damping):
            damped = rhs[:, window.height :] - solution * self.damping
            residual[:, window.height :] = damped
            gradient += damped * self.damping
        return residual, gradient
