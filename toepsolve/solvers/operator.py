"""A Toeplitz matrix of any shape and rank, for products alone."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import Array
from toepsolve.checking.inputs import (
    as_matrix,
    as_numbers,
    as_vector,
    hermitian_column,
    matching_row,
    sides_of_matrix,
)
from toepsolve.errors import InputError
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.pickling import Stored
from toepsolve.solvers.products import RectangularToeplitz, multiplied

if TYPE_CHECKING:
    from toepsolve.solvers.factor import Factorization


class Toeplitz(Stored):
    """The matrix with this first column and row, in O(n) memory. Hermitian without the row.

    It may be rectangular or singular, and a whole matrix may stand for the column. It is immutable,
    picklable and safe across threads, and SciPy's eigensolvers and iterative methods accept it.

    A product takes O(n log n) a vector. Its rounding is relative to the largest terms.
    """

    __module__ = "toepsolve"
    # So that NumPy leaves array @ Toeplitz to __rmatmul__.
    __array_ufunc__ = None

    def __init__(self, column: ArrayLike, row: ArrayLike | None = None) -> None:
        given = as_numbers(column, "The column")
        if row is None and given.ndim == 2 and min(given.shape) > 1:
            given, row = sides_of_matrix(as_matrix(given, "The matrix"))
        first = as_vector(given, "The column")
        if row is None:
            first = hermitian_column(first)
        top = first.conj() if row is None else matching_row(first, as_vector(row, "`row`"))
        dtype = np.result_type(first, top)
        self._column = first.astype(dtype)
        self._row = top.astype(dtype)

    def _data(self) -> dict[str, Any]:
        return {"column": self._column.copy(), "row": self._row.copy()}

    def _restore(self, data: dict[str, Any]) -> None:
        Toeplitz.__init__(self, data["column"], data["row"])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._column), len(self._row)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._column.dtype

    @lazy
    def _matrix(self) -> ToeplitzMatrix | RectangularToeplitz:
        kind = ToeplitzMatrix if len(self._column) == len(self._row) else RectangularToeplitz
        return kind(self._column, self._row)

    @lazy
    def _adjoint(self) -> "Toeplitz":
        return Toeplitz(self._row.conj(), self._column.conj())

    @property
    def T(self) -> "Toeplitz":
        """The transpose."""
        return Toeplitz(self._row, self._column) if self.dtype.kind == "c" else self._adjoint

    @property
    def H(self) -> "Toeplitz":
        """The conjugate transpose."""
        return self._adjoint

    def matvec(self, x: ArrayLike) -> Array:
        """T x, for a vector or a matrix of column vectors. Also written T @ x."""
        return multiplied(self._matrix, x)

    __matmul__ = matvec

    def rmatvec(self, x: ArrayLike) -> Array:
        """T^H x."""
        return self._adjoint.matvec(x)

    def __rmatmul__(self, x: ArrayLike) -> Array:
        return self.rmatvec(as_numbers(x, "x").T.conj()).T.conj()

    def toarray(self) -> Array:
        """The dense matrix."""
        height, width = self.shape
        require_memory(height * width * self.dtype.itemsize, "The dense matrix", "Use products.")
        diagonals = np.concatenate((self._column[:0:-1], self._row))
        return sliding_window_view(diagonals, width)[::-1].copy()

    def factor(self) -> "Factorization":
        """For solves and the determinant. The matrix must be square and not singular."""
        from toepsolve.solvers.factor import factor

        height, width = self.shape
        if height != width:
            raise InputError(
                f"The matrix is {height:,} by {width:,}, and only a square one can be factored.",
                remedy="Use levinson with `least_squares`.",
            )
        return factor(self._column, self._row)

    def __repr__(self) -> str:
        return f"Toeplitz(shape={self.shape}, dtype={self.dtype})"
