"""A Toeplitz matrix given by all its diagonals."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.numerics.norms import peak, toeplitz_norm
from toepsolve.kernels.numerics.products import toeplitz_error, toeplitz_product
from toepsolve.lazy import lazy
from toepsolve.numerics.convolution import (
    Transform,
    row_products,
    wrapping_transform_for,
)
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.scaling import safe_exponent, scaled

DIRECT_PRODUCT_UP_TO = 256
# Up to this many numbers, a check that must be made again with its residual has cost little.
_QUICK_CHECK_UP_TO = 128


class ToeplitzMatrix(ConstantDiagonals):
    """T[i][j] = t(i-j). A row of None means Hermitian."""

    def __init__(self, column: Array, row: Array | None) -> None:
        # t(n-1), ..., t(1-n): every row of T is a run of these.
        diagonals = np.concatenate((column[:0:-1], column.conj() if row is None else row))
        self.row_exponent = safe_exponent(peak(diagonals))
        self.diagonals = scaled(diagonals, -self.row_exponent) if self.row_exponent else diagonals
        self.size = len(column)
        self.dtype = diagonals.dtype
        self.hermitian = row is None
        self.norm = toeplitz_norm(self.diagonals)

    def column_and_row(self) -> tuple[Array, Array]:
        return self.diagonals[self.size - 1 :: -1], self.diagonals[self.size - 1 :]

    def largest_entry(self) -> float:
        return peak(self.diagonals)

    @lazy
    def spectra(self) -> tuple[Transform, Array]:
        fourier = wrapping_transform_for(len(self.diagonals))
        return fourier, fourier.spectrum(self.diagonals[::-1][: fourier.period].copy())

    def quick_error(self, solution: Array, rhs: Array) -> float:
        if rhs.size > _QUICK_CHECK_UP_TO:
            return np.inf
        return toeplitz_error(self.diagonals, solution, rhs, self.norm)

    def product(self, vectors: Array) -> Array:
        size = self.size
        if size <= DIRECT_PRODUCT_UP_TO:
            products = np.empty(vectors.shape, self.dtype)
            toeplitz_product(self.diagonals, vectors, products)
            return products
        fourier = wrapping_transform_for(len(self.diagonals))
        symbol, spectrum = fourier.together(
            lambda: self.spectra[1], lambda: fourier.spectrum(vectors)
        )
        period = fourier.period
        excess = len(self.diagonals) - fourier.period
        if excess <= 0:
            return fourier.restore(np.empty(vectors.shape, self.dtype), size - 1, symbol, spectrum)
        # The last rows have wrapped round onto the first terms, and lack the farthest diagonals.
        whole = fourier.restore(np.empty((len(vectors), period), self.dtype), 0, symbol, spectrum)
        corners = self.diagonals[: -excess - 1 : -1] + self.diagonals[excess - 1 :: -1]
        last = row_products(corners, vectors[:, :excess], 0, excess) - whole[:, :excess]
        return np.hstack((whole[:, size - 1 :], last))
