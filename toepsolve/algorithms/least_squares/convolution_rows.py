"""Rectangular Toeplitz matrices, as rows of a convolution."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.numerics.norms import absolute_sum, peak
from toepsolve.kernels.numerics.products import add_lag_products, apply_taps
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.method import Matrix
from toepsolve.numerics.signal_rows import peaks_of

# With more taps than this, transforms are faster than direct sums.
_DIRECT_SUMS_UP_TO = 128
_TINY = float(np.finfo(float).tiny)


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

    @property
    def samples(self) -> int:
        return int(self.taps.shape[-1])

    def _diagonals(self, low: int, high: int) -> Array:
        """taps[low:high], with zeros outside them."""
        if low >= 0 and high <= len(self.taps):
            return self.taps[low:high]
        known = self.taps[max(low, 0) : max(high, 0)]
        diagonals = np.zeros(high - low, known.dtype)
        diagonals[max(-low, 0) :][: len(known)] = known
        return diagonals

    def block(self, rows: range, columns: range) -> Array:
        """These entries of the matrix, as a view that must not be written to."""
        diagonals = self._diagonals(rows.start - columns.stop + 1, rows.stop - columns.start)
        # As sliding_window_view, whose checks cost more than a small fit's arithmetic.
        shape = len(rows), len(columns)
        strides = diagonals.itemsize, diagonals.itemsize
        windows = np.ndarray(shape, diagonals.dtype, np.ascontiguousarray(diagonals), 0, strides)
        return windows[:, ::-1]

    def multiply(self, vectors: Array, products: Array) -> None:
        """Fill each row of products with the window times that row of vectors."""
        taps = self.taps
        start = self.start
        height = self.height
        shorter = min(len(taps), vectors.shape[1])
        if vectors.dtype != taps.dtype or not (self.direct or shorter <= _DIRECT_SUMS_UP_TO):
            for vector, product in zip(vectors, products, strict=True):
                product[:] = convolve(vector, taps, start, height)
            return
        for row in range(len(vectors)):
            short, long = (taps, vectors[row]) if shorter == len(taps) else (vectors[row], taps)
            for first, stop in progress.slices("Filtering", 0, height, shorter):
                apply_taps(short, start + first, long, products[row, first:stop])

    def adjoint_product(self, vectors: Array, size: int) -> Array:
        sums = np.zeros((len(vectors), size), vectors.dtype)
        if self.direct or size <= _DIRECT_SUMS_UP_TO < len(self.taps):
            diagonals = self._diagonals(self.start - size + 1, self.stop)
            for vector, own in zip(vectors, sums, strict=True):
                for start, stop in progress.slices("Correlating", 0, len(vector), size):
                    add_lag_products(diagonals[start:], vector[start:stop].conj(), own)
            return np.conj(sums[:, ::-1])
        lead = len(self.taps) - 1 - self.start
        Window(np.conj(self.taps[::-1]), lead, lead + size).multiply(vectors, sums)
        return sums


class ConvolutionRows(Matrix):
    """Windows stacked on each other, with size columns and contiguous taps at a safe scale.

    A ridge, which is one number or one a column, is added to the diagonal of the normal equations:
    its square root stands on the diagonal of size more rows. Right-hand sides and residuals have
    one entry a row. The backward error is that of the normal equations, from the true residual.

    means, for taps no shorter than size, are taken from the columns: that eliminates an intercept.
    """

    hermitian = True
    # How a user adds to the diagonal of its normal equations, for messages.
    damping_advice = "`prewhiten=1e-6`"

    def __init__(
        self,
        windows: Sequence[Window],
        size: int,
        ridge: float | Array = 0.0,
        means: Array | None = None,
    ) -> None:
        self.means = means
        self.windows = windows
        self.size = size
        self.dtype = windows[0].taps.dtype
        heaviest = math.sqrt(ridge if isinstance(ridge, float) else np.max(ridge))
        self.damping = np.broadcast_to(np.sqrt(ridge), size) if heaviest else np.empty(0)
        self.data_rows = sum(window.height for window in windows)
        channels = windows[0].taps.size // windows[0].samples
        self.bandwidth = size if channels > 1 else min(size, max(w.samples for w in windows))
        sums = [absolute_sum(window.taps) for window in windows]
        largest = max(peak(window.taps) for window in windows)
        self.norm = max(min(max(sums), size * largest), heaviest)
        self._one_norm = sum(sums) / channels + heaviest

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

    def with_ridge_rows(self, targets: Array) -> Array:
        """With a zero for each row of the ridge, unless they have those."""
        if extra := self.data_rows + len(self.damping) - targets.shape[1]:
            return np.hstack((targets, np.zeros((len(targets), extra))))
        return targets

    def dense(self) -> Array:
        return self.product(np.eye(self.size, dtype=self.dtype)).T

    def product(self, vectors: Array) -> Array:
        shape = len(vectors), self.data_rows + len(self.damping)
        products = np.empty(shape, np.result_type(vectors, self.dtype))
        *parts, damped = self.split(products)
        for window, part in zip(self.windows, parts, strict=True):
            window.multiply(vectors, part)
        if self.means is not None:
            products[:, : self.data_rows] -= (vectors @ self.means)[:, None]
        if damped.size:
            np.multiply(vectors, self.damping, out=damped)
        return products

    def adjoint_product(self, vectors: Array) -> Array:
        *parts, damped = self.split(vectors)
        terms = [
            window.adjoint_product(part, self.size)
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

    def residual_and_gradient(self, solution: Array, rhs: Array) -> tuple[Array, Array]:
        """The second is the residual of the normal equations."""
        residual = self.unexplained(solution, rhs)
        return residual, self.adjoint_product(residual)

    def residual(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        residual, gradient = self.residual_and_gradient(solution, rhs)
        errors = []
        peaks = zip(_peaks(gradient), _peaks(solution), _peaks(rhs), strict=True)
        for miss, solution_peak, rhs_peak in peaks:
            if not miss + solution_peak + rhs_peak < math.inf:
                return residual, math.inf
            errors.append(miss / (self.norm * solution_peak + rhs_peak + _TINY))
        return residual, max(errors) / self.one_norm


def _peaks(rows: Array) -> list[float]:
    return [peak(rows)] if len(rows) == 1 else list(peaks_of(rows).tolist())
