"""A user's vectors times a matrix that is stored at a safe scale."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.checked import in_range
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import InputError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.convolution import Transform, row_products, transform_for
from toepsolve.numerics.method import Matrix
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, safe_exponent, scaled, unit_rows

# Up to this many columns, direct sums are faster than transforms.
_DIRECT_UP_TO = 64


class RectangularToeplitz:
    """As much of a Matrix as a product needs. size is the number of columns."""

    column_exponent = 0

    def __init__(self, column: Array, row: Array) -> None:
        diagonals = np.concatenate((row[:0:-1], column))
        self.row_exponent = safe_exponent(peak(diagonals))
        self.unscaled = self.row_exponent == 0
        self.size = len(row)
        self.dtype = diagonals.dtype
        self._diagonals = scaled(diagonals, -self.row_exponent)
        self._height = len(column)

    @lazy
    def _spectrum(self) -> tuple[Transform, Array]:
        # What wraps round falls on the first size - 1 terms, which are not wanted.
        fourier = transform_for(len(self._diagonals))
        return fourier, fourier.spectrum(self._diagonals)

    def product(self, vectors: Array) -> Array:
        if self.size <= _DIRECT_UP_TO:
            return row_products(self._diagonals, vectors, self.size - 1, self._height)
        fourier, symbol = self._spectrum
        products = np.empty((len(vectors), self._height), self.dtype)
        return fourier.restore(products, self.size - 1, symbol, fourier.spectrum(vectors))


def multiplied(matrix: Matrix | RectangularToeplitz, x: ArrayLike) -> Array:
    """x is a vector, or a matrix of column vectors."""
    sides = RightSides(x, name="x")
    if sides.size != matrix.size:
        raise InputError(
            f"x has {sides.size:,} {'values' if sides.is_vector else 'rows'}, but the product "
            f"needs {matrix.size:,}.",
            remedy="Give a vector of that length, or such vectors as columns.",
        )
    rows = sides.rows
    if (
        matrix.unscaled
        and sides.is_vector
        and rows.dtype == matrix.dtype
        and SAFE_LOW < sides.peak < SAFE_HIGH
    ):
        # Nothing can leave the range, and a small product costs less than seeing to that.
        return matrix.product(rows)[0]
    rows, exponents = unit_rows(rows, matrix.column_exponent)
    if np.can_cast(rows.dtype, matrix.dtype):
        product = matrix.product(rows.astype(matrix.dtype, copy=False))
    else:
        product = matrix.product(rows.real.copy()) + 1j * matrix.product(rows.imag.copy())
    exponents = matrix.row_exponent + exponents
    if exponents.any():
        product = scaled(product, exponents)
    return sides.like_input(in_range(product, "product"))
