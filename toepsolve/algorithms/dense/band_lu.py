"""LU of a banded matrix with row pivoting."""

from abc import abstractmethod

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.rational.banded import band_eliminate, band_factor
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Matrix, StableMethod
from toepsolve.numerics.power_series import substitute_up


class BandLU(StableMethod):
    def __init__(self, matrix: Matrix, below: int, above: int, name: str) -> None:
        self.matrix = matrix
        self.name = name
        self.below = below
        self.width = below + above + 1

    @abstractmethod
    def band(self) -> Array:
        """A new (n, width) array whose row i starts at column max(0, i - below)."""

    @lazy
    def _factors(self) -> tuple[Array, Array, Array]:
        """The upper factor, the multipliers and the swaps, as band_factor leaves them."""
        size, dtype = self.matrix.size, self.matrix.dtype
        below, width = self.below, self.width
        require_memory(size * (width + below + 2) * dtype.itemsize, "Pivoted banded LU")
        factors = self.band(), np.zeros((size, below), dtype), np.empty(size, np.int32)
        for start, stop in progress.slices("Pivoted elimination", 0, size, (below + 2) * width):
            if band_factor(*factors, start, stop) < stop:
                raise Breakdown("a column has no pivot")
        return factors

    def substitute(self, values: Array) -> Array:
        """Solve in place."""
        band, multipliers, swaps = self._factors
        for start, stop in progress.slices("Substitution", 0, len(values), self.width):
            band_eliminate(multipliers, swaps, values, start, stop)
        return substitute_up(band, values)

    def determinant(self) -> Determinant:
        band, _, swaps = self._factors
        sign = -1.0 if np.count_nonzero(swaps) % 2 else 1.0
        # The factor holds the reciprocals of the pivots.
        return Determinant.product_of(band[:, 0]).reciprocal() * Determinant(sign)


class StoredBand(BandLU):
    """For a band that came as a full matrix."""

    def band(self) -> Array:
        rows = np.arange(self.matrix.size)[:, None]
        columns = np.maximum(rows - self.below, 0) + np.arange(self.width)
        inside = columns < self.matrix.size
        entries = self.matrix.dense()[rows, np.minimum(columns, self.matrix.size - 1)]
        return np.where(inside, entries, 0)

    def solve(self, rhs: Array) -> Array:
        solution = rhs.copy()
        for row in solution:
            self.substitute(row)
        return solution
