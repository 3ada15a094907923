"""Rectangular Toeplitz matrices, as rows of a convolution."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.norms import absolute_sum, peak, row_peaks
from toepsolve.kernels.products import add_lag_products, apply_taps
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.method import Matrix

_DIRECT_SUMS_UP_TO = 128
_TINY = np.finfo(float).tiny


class Window(NamedTuple):
    """Terms start..stop-1 of taps * x. Row i holds taps[i - j] in column j.

    direct rules out transforms, which would round a small column as much as the largest.
    """

    taps: Array
    start: int
    stop: int
    direct: bool = False

    @property
    def height(self) -> int:
        return self.stop - self.start

    def _diagonals(self, low: int, high: int) -> Array:
        """taps[low:high], with zeros outside them."""
        if low >= 0 and high <= len(self.taps):
            return self.taps[low:high]
        known = self.taps[max(low, 0) : max(high, 0)]
        diagonals = np.zeros(high - low, known.dtype)
        diagonals[max(-low, 0) :][: len(known)] = known
        return diagonals

    def block(self, rows: range, columns: range) -> Array:
        diagonals = self._diagonals(rows.start - columns.stop + 1, rows.stop - columns.start)
        return np.lib.stride_tricks.sliding_window_view(diagonals, len(columns))[:, ::-1]

    def multiply(self, vector: Array, product: Array) -> None:
        short, long = sorted((vector, self.taps), key=len)
        if short.dtype == long.dtype and (self.direct or len(short) <= _DIRECT_SUMS_UP_TO):
            for start, stop in progress.slices("Filtering", 0, len(product), len(short)):
                apply_taps(short, self.start + start, long, product[start:stop])
        else:
            product[:] = convolve(short, long, self.start, self.height)

    def adjoint_product(self, vector: Array, size: int) -> Array:
        if not (self.direct or size <= _DIRECT_SUMS_UP_TO < len(self.taps)):
            return convolve(vector, self.taps[::-1].conj(), len(self.taps) - 1 - self.start, size)
        diagonals = self._diagonals(self.start - size + 1, self.stop)
        sums = np.zeros(size, vector.dtype)
        for start, stop in progress.slices("Correlating", 0, len(vector), size):
            add_lag_products(diagonals[start:], vector[start:stop].conj(), sums)
        return sums[::-1].conj()


def _stacked(rows: list[Array]) -> Array:
    return np.ascontiguousarray(rows[0][None] if len(rows) == 1 else rows)


class ConvolutionRows(Matrix):
    """Windows stacked on each other, with size columns and contiguous taps at a safe scale.

    A ridge, which is one number or one a column, is added to the diagonal of the normal equations:
    its square root stands on the diagonal of size more rows. Right-hand sides and residuals have
    one entry a row. The backward error is that of the normal equations, from the true residual.

    means, for taps no shorter than size, are taken from the columns: that eliminates an intercept.
    """

    hermitian = True

    def __init__(
        self,
        windows: Sequence[Window],
        size: int,
        ridge: float | Array = 0.0,
        means: Array | None = None,
    ) -> None:
        self.means = means
        self.windows, self.size, self.dtype = windows, size, windows[0].taps.dtype
        heaviest = math.sqrt(ridge if isinstance(ridge, float) else np.max(ridge))
        self.damping = np.broadcast_to(np.sqrt(ridge), size) if heaviest else np.empty(0)
        self.data_rows = sum(window.height for window in windows)
        self.bandwidth = min(size, max(len(window.taps) for window in windows))
        sums = [absolute_sum(window.taps) for window in windows]
        largest = max(peak(window.taps) for window in windows)
        self.norm = max(min(max(sums), size * largest), heaviest)
        self._one_norm = sum(sums) + heaviest

    @property
    def one_norm(self) -> float:
        return self._one_norm

    def split(self, vectors: Array) -> list[Array]:
        """The entries that belong to each window, and last those of the ridge."""
        parts = []
        for window in self.windows:
            parts.append(vectors[..., : window.height])
            vectors = vectors[..., window.height :]
        return [*parts, vectors]

    def dense(self) -> Array:
        return self.product(np.eye(self.size, dtype=self.dtype)).T

    def product(self, vectors: Array) -> Array:
        shape = len(vectors), self.data_rows + len(self.damping)
        products = np.empty(shape, np.result_type(vectors, self.dtype))
        *parts, damped = self.split(products)
        for window, part in zip(self.windows, parts, strict=True):
            for vector, product in zip(vectors, part, strict=True):
                window.multiply(vector, product)
        if self.means is not None:
            products[:, : self.data_rows] -= (vectors @ self.means)[:, None]
        if damped.size:
            np.multiply(vectors, self.damping, out=damped)
        return products

    def adjoint_product(self, vectors: Array) -> Array:
        *parts, damped = self.split(vectors)
        terms = [
            _stacked([window.adjoint_product(vector, self.size) for vector in part])
            for window, part in zip(self.windows, parts, strict=True)
        ]
        sums = sum(terms[1:], terms[0])
        if self.means is not None:
            sums -= vectors[:, : self.data_rows].sum(axis=1, keepdims=True) * self.means.conj()
        if damped.size:
            sums += damped * self.damping
        return sums

    def unexplained(self, solution: Array, rhs: Array) -> Array:
        residual = self.product(solution)
        np.subtract(rhs, residual, out=residual)
        return residual

    def residual(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        residual, peaks = self.unexplained(solution, rhs), np.empty((3, len(rhs)))
        for rows, own in zip((self.adjoint_product(residual), solution, rhs), peaks, strict=True):
            row_peaks(rows, own)
        if not peak(peaks) < np.inf:
            return residual, np.inf
        errors = peaks[0] / (self.norm * peaks[1] + peaks[2] + _TINY)
        return residual, float(errors.max()) / self.one_norm
