"""A circulant matrix, which the Fourier transform makes diagonal: O(n log n), and stable."""

import numpy as np

from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.norms import absolute_sum
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import StableMethod


def is_circulant(column: Array, row: Array | None) -> bool:
    """One entry settles most matrices without a pass."""
    if column[-1] != (column[1].conjugate() if row is None else row[1]):
        return False
    return np.array_equal(column[:0:-1], column[1:].conj() if row is None else row[1:])


class Circulant(StableMethod):
    name = "circulant"
    has_cheapest_determinant = True

    def __init__(self, matrix: ToeplitzMatrix) -> None:
        self.matrix = matrix

    @lazy
    def _eigenvalues(self) -> Array:
        values = np.fft.fft(self.matrix.column_and_row()[0])
        if not values.all():
            raise Breakdown("an eigenvalue is zero")
        return values

    def solve(self, rhs: Array) -> Array:
        if np.iscomplexobj(rhs):
            return np.fft.ifft(np.fft.fft(rhs) / self._eigenvalues)
        size = self.matrix.size
        return np.fft.irfft(np.fft.rfft(rhs) / self._eigenvalues[: size // 2 + 1], size)

    def inverse_bound(self) -> float:
        """The norm itself: every column of the inverse holds the same numbers."""
        return absolute_sum(np.fft.ifft(1 / self._eigenvalues))

    inverse_norm = inverse_bound

    def determinant(self) -> Determinant:
        return Determinant.product_of(self._eigenvalues)
