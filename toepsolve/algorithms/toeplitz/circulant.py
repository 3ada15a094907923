"""A circulant matrix, which the Fourier transform makes diagonal: O(n log n), and stable."""

import math

import numpy as np

from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.numerics.norms import absolute_sum
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import StableMethod

# NumPy transforms a size that divides this quickly. For others, a longer transform of ours wins.
_QUICK_FACTORS = (2 * 3 * 5 * 7) ** 25


def is_circulant(column: Array, row: Array | None) -> bool:
    """One entry settles most matrices without a pass."""
    if column[-1] != (column[1].conjugate() if row is None else row[1]):
        return False
    return np.array_equal(column[:0:-1], column[1:].conj() if row is None else row[1:])


class CirculantMatrix(ToeplitzMatrix):
    """A real one keeps only the first half of its eigenvalues: the rest are their conjugates."""

    def transform(self, vectors: Array) -> Array:
        return np.fft.fft(vectors) if self.dtype.kind == "c" else np.fft.rfft(vectors)

    def restore(self, spectra: Array) -> Array:
        return np.fft.ifft(spectra) if self.dtype.kind == "c" else np.fft.irfft(spectra, self.size)

    @lazy
    def eigenvalues(self) -> Array:
        return self.transform(self.column_and_row()[0])

    def product(self, vectors: Array) -> Array:
        if _QUICK_FACTORS % self.size:
            return super().product(vectors)
        spectra = self.transform(vectors)
        spectra *= self.eigenvalues
        return self.restore(spectra)


class Circulant(StableMethod):
    name = "circulant"
    has_cheapest_determinant = True

    def __init__(self, matrix: CirculantMatrix) -> None:
        self.matrix = matrix

    @lazy
    def _least_eigenvalue(self) -> float:
        return float(np.abs(self.matrix.eigenvalues).min())

    def solve(self, rhs: Array) -> Array:
        if self._least_eigenvalue == 0:
            raise Breakdown("an eigenvalue is zero")
        spectra = self.matrix.transform(rhs)
        spectra /= self.matrix.eigenvalues
        return self.matrix.restore(spectra)

    def inverse_bound(self) -> float:
        """From the inverse's 2-norm."""
        return math.sqrt(self.matrix.size) / self._least_eigenvalue

    def inverse_norm(self) -> float:
        """Exact: every column of the inverse holds the same numbers."""
        return absolute_sum(self.matrix.restore(1 / self.matrix.eigenvalues))

    def determinant(self) -> Determinant:
        values, size = self.matrix.eigenvalues, self.matrix.size
        if self.matrix.dtype.kind != "c":
            values = np.concatenate((values, values[1 : (size + 1) // 2].conj()))
        return Determinant.product_of(values)
