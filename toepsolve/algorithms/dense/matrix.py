"""A full square matrix, equilibrated."""

from typing import NamedTuple

import numpy as np

from toepsolve.algorithms.dense.structure import is_hermitian
from toepsolve.arrays import Array, quietly
from toepsolve.kernels.dense.elimination import line_sizes
from toepsolve.numerics.method import Matrix
from toepsolve.numerics.scaling import safe_exponent, scaled

# As in LAPACK, rows and columns this close in size are left as they are.
_WELL_SCALED = 0.1
# Each sweep halves the spread of the exponents, so this is never reached.
_MOST_SWEEPS = 40
# Stands for the exponent of zero, far below any other.
_ZERO_EXPONENT = -20_000
# Dropping smaller entries changes nothing, and keeps LAPACK clear of slow subnormal numbers.
_NEGLIGIBLE = 1e-100


class _Sizes(NamedTuple):
    least_entry: float  # That is not zero.
    least_peak: float  # Of any row or column.
    peak: float
    row_sum: float
    column_sum: float


def _measured(entries: Array) -> _Sizes:
    extremes = np.empty(len(_Sizes._fields))
    line_sizes(entries, np.empty((2, len(entries))), extremes)
    return _Sizes._make(extremes.tolist())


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


def equilibration(entries: Array, hermitian: bool) -> tuple[int, int] | tuple[Array, Array]:
    """The powers of two to take out of the rows and the columns: one for all, if that will do."""
    return _equilibration(entries, hermitian, _measured(entries))


def _equilibration(
    entries: Array, hermitian: bool, sizes: _Sizes
) -> tuple[int, int] | tuple[Array, Array]:
    if sizes.least_peak >= _WELL_SCALED * sizes.peak:
        half = safe_exponent(sizes.peak) // 2
        return half, half
    rows, columns = _balancing_exponents(entries)
    # Rounding may have put an entry and its mirror image on two sides of a power of two.
    return rows, rows if hermitian else columns


class DenseMatrix(Matrix):
    """Holds its own copy of the entries."""

    @quietly
    def __init__(self, entries: Array) -> None:
        self.size = len(entries)
        self.dtype = entries.dtype
        self.entries = entries.copy()
        self.hermitian = is_hermitian(entries)
        sizes = _measured(self.entries)
        rows, columns = _equilibration(entries, self.hermitian, sizes)
        self.row_exponent = rows
        self.column_exponent = columns
        if not self.unscaled:
            self.entries = scaled(self.entries, -np.reshape(rows, (-1, 1)) - columns)
            sizes = _measured(self.entries)
        if not isinstance(rows, int):
            unit = int(rows.max() + np.max(columns))
            self.given_norm = float(scaled(np.abs(entries), -unit).sum(axis=1).max())
        if sizes.least_entry < _NEGLIGIBLE * sizes.peak:
            for row in self.entries:
                row[np.abs(row) < _NEGLIGIBLE * sizes.peak] = 0
        self.norm = sizes.row_sum
        self._one_norm = self.norm if self.hermitian else sizes.column_sum

    @property
    def one_norm(self) -> float:
        return self._one_norm

    def dense(self) -> Array:
        return self.entries

    def product(self, vectors: Array) -> Array:
        return vectors @ self.entries.T
