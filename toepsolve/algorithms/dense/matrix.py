"""A full square matrix, equilibrated."""

import math

import numpy as np

from toepsolve.algorithms.dense.structure import is_hermitian
from toepsolve.arrays import Array, quietly
from toepsolve.kernels.norms import row_peaks
from toepsolve.numerics.method import Matrix
from toepsolve.numerics.scaling import safe_exponent, scaled

# As in LAPACK, rows and columns this close in size are left as they are.
_WELL_SCALED = 0.1
_MOST_SWEEPS = 40
_ZERO_EXPONENT = -20_000
# Dropping smaller entries changes nothing, and keeps LAPACK clear of slow subnormal numbers.
_NEGLIGIBLE = 1e-100
_ROWS_AT_ONCE = 32


def _balancing_exponents(entries: Array) -> tuple[Array, Array]:
    """Ruiz's equilibration, on exponents so that nothing overflows. It keeps symmetry."""
    exponents = np.frexp(np.abs(entries))[1].astype(np.int16)
    exponents[entries == 0] = _ZERO_EXPONENT
    totals = np.zeros((2, len(entries)), np.int32)
    for _ in range(_MOST_SWEEPS):
        peaks = np.array([exponents.max(axis=1), exponents.max(axis=0)])
        steps = np.where(peaks > _ZERO_EXPONENT // 2, peaks >> 1, 0)
        if not steps.any():
            break
        exponents -= steps[0][:, None]
        exponents -= steps[1]
        totals += steps
    return totals[0], totals[1]


class DenseMatrix(Matrix):
    """Holds its own copy of the entries."""

    @quietly
    def __init__(self, entries: Array) -> None:
        self.size, self.dtype = len(entries), entries.dtype
        self.hermitian = is_hermitian(entries)
        peaks = np.empty(self.size)
        row_peaks(entries, peaks)
        largest, smallest = float(peaks.max()), float(peaks.min())
        if not self.hermitian:
            smallest = min(smallest, float(np.abs(entries).max(axis=0).min()))
        self.row_exponent = self.column_exponent = safe_exponent(largest) // 2
        if smallest >= _WELL_SCALED * largest:
            self.entries = scaled(entries, -2 * self.row_exponent)
            largest = math.ldexp(largest, -2 * self.row_exponent)
        else:
            rows, columns = _balancing_exponents(entries)
            # Rounding may have put an entry and its mirror image on two sides of a power of two.
            columns = rows if self.hermitian else columns
            self.row_exponent, self.column_exponent = rows, columns
            self.entries, largest = scaled(entries, -rows[:, None] - columns), 1.0
            unit = int(rows.max() + columns.max())
            self.given_norm = float(scaled(np.abs(entries), -unit).sum(axis=1).max())
        if self.entries is entries:
            self.entries = entries.copy()

        self.norm, column_sums = 0.0, np.zeros(self.size)
        for start in range(0, self.size, _ROWS_AT_ONCE):
            block = self.entries[start : start + _ROWS_AT_ONCE]
            moduli = np.abs(block)
            if moduli.min() < _NEGLIGIBLE * largest:
                block[moduli < _NEGLIGIBLE * largest] = 0
            self.norm = max(self.norm, float(moduli.sum(axis=1).max()))
            if not self.hermitian:
                column_sums += moduli.sum(axis=0)
        self._one_norm = self.norm if self.hermitian else float(column_sums.max())

    @property
    def one_norm(self) -> float:
        return self._one_norm

    def dense(self) -> Array:
        return self.entries

    def product(self, vectors: Array) -> Array:
        return vectors @ self.entries.T
