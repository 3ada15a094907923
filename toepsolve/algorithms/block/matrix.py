"""A block Toeplitz matrix given by all its diagonals, with its channels equilibrated."""

import copy
from typing import Any, Self

import numpy as np

from toepsolve.algorithms.dense.matrix import equilibration
from toepsolve.arrays import Array, quietly
from toepsolve.kernels.numerics.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.matrix_polynomials import MatrixPolynomial, adjoints, side_by_side
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.scaling import scaled

_SMALL_BLOCK = 16
# Up to this size the whole matrix is kept, since its product costs the fewest calls.
_KEPT_WHOLE_UP_TO = 96


def _largest_line_sum(sums: Array) -> float:
    """sums (2n-1, K) are within each diagonal; a line of the matrix crosses n diagonals."""
    count = (len(sums) + 1) // 2
    running = sums.cumsum(axis=0)
    running[count:] -= running[: count - 1]
    return float(running[count - 1 :].max())


def _largest_over_lags(moduli: Array) -> Array:
    if moduli[0].size > _SMALL_BLOCK:
        return np.ascontiguousarray(moduli.max(axis=0))
    # NumPy is slow to reduce over a long first axis when the blocks are small.
    return np.ascontiguousarray(moduli.T).max(axis=2).T.copy()


class BlockMatrix(ConstantDiagonals):
    """column is R(0), R(1), ... and row is R(0), R(-1), ..., or None if the matrix is Hermitian."""

    row_exponent: Any
    column_exponent: Any
    _given_one_norm = np.nan

    @quietly
    def __init__(self, column: Array, row: Array | None) -> None:
        self.count, self.channels = column.shape[:2]
        self.size = self.count * self.channels
        self.dtype = column.dtype
        self.hermitian = row is None
        given = np.concatenate(((adjoints(column) if row is None else row)[:0:-1], column))
        moduli = np.abs(given)
        rows, columns = equilibration(_largest_over_lags(moduli), self.hermitian)
        self.row_exponent, self.column_exponent = self._scales = rows, columns
        if isinstance(rows, int):
            self._store(scaled(given, -rows - columns), None if rows else moduli)
            return
        self._store(scaled(given, -self.block_exponents))
        self.row_exponent, self.column_exponent = (np.tile(e, self.count) for e in (rows, columns))
        moduli = scaled(moduli, -int(self.row_scales.max() + self.column_scales.max()))
        self.given_norm, self._given_one_norm = self._norms(moduli)

    def _norms(self, moduli: Array) -> tuple[float, float]:
        by_rows = _largest_line_sum(np.einsum("kij->ki", moduli))
        if self.hermitian:
            return by_rows, by_rows
        return by_rows, _largest_line_sum(np.einsum("kij->kj", moduli))

    def _store(self, diagonals: Array, moduli: Array | None = None) -> None:
        # R(1-n), ..., R(n-1)
        self.diagonals = diagonals
        self.norm, self._one_norm = self._norms(np.abs(diagonals) if moduli is None else moduli)

    @lazy
    def _symbol(self) -> MatrixPolynomial:
        return MatrixPolynomial(self.diagonals, self.count, self.count - 1)

    @property
    def row_scales(self) -> Array:
        """The power of two taken out of each row of a block."""
        return np.full(self.channels, self._scales[0])

    @property
    def column_scales(self) -> Array:
        return np.full(self.channels, self._scales[1])

    def _with_diagonals(self, diagonals: Array) -> Self:
        other = copy.copy(self)
        for derived in ("_adjoint", "_symbol", "_whole"):
            vars(other).pop(derived, None)
        other._store(diagonals)
        return other

    @property
    def block_exponents(self) -> Array:
        """For each entry of a block, the power of two that gives the user's."""
        return self.row_scales[:, None] + self.column_scales

    @property
    def one_norm(self) -> float:
        return self._one_norm

    def adjoint(self) -> Self:
        return self if self.hermitian else self._adjoint

    @lazy
    def _adjoint(self) -> Any:
        other = self._with_diagonals(adjoints(self.diagonals[::-1]))
        other.row_exponent, other.column_exponent = self.column_exponent, self.row_exponent
        other._scales = self._scales[::-1]
        other.given_norm, other._given_one_norm = self._given_one_norm, self.given_norm
        return other

    def column_and_row(self) -> tuple[Array, Array]:
        return self.diagonals[self.count - 1 :], self.diagonals[self.count - 1 :: -1]

    def shifted(self, shift: complex) -> Self:
        """The stored matrix plus this imaginary multiple of I."""
        diagonals = self.diagonals.astype(complex)
        diagonals[self.count - 1] += shift * np.eye(self.channels)
        other = self._with_diagonals(diagonals)
        other.dtype = diagonals.dtype
        other.hermitian = False
        return other

    def largest_entry(self) -> float:
        return peak(np.ascontiguousarray(self.diagonals))

    def product(self, vectors: Array) -> Array:
        if self.size <= _KEPT_WHOLE_UP_TO:
            return vectors @ self._whole.T
        series = vectors.reshape(len(vectors), self.count, self.channels)
        return self._symbol.times(series).reshape(vectors.shape)

    def dense(self) -> Array:
        return self._whole if self.size <= _KEPT_WHOLE_UP_TO else self._written_out()

    @lazy
    def _whole(self) -> Array:
        return self._written_out()

    def _written_out(self) -> Array:
        """Each block row is a stretch of one strip, a block further left than the row above."""
        strip = np.ascontiguousarray(side_by_side(self.diagonals[::-1]))
        step = self.channels * strip.itemsize
        shape, strides = (self.count, self.channels, self.size), (-step, *strip.strides)
        rows: Array = np.ndarray(shape, strip.dtype, strip, (self.count - 1) * step, strides)
        return rows.copy().reshape(self.size, self.size)
