"""Turn what callers pass into finite double-precision arrays, or say what is wrong with it."""

import cmath
import math
import operator
import sys
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.errors import InputError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.numerics.layout import transposed

_REAL, _COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)
ROUNDING = 8 * EPSILON
# NumPy takes no more axes than this.
_DEEPEST = 64


def _hides_entries(values: Any, depth: int = 0) -> bool:
    """Whether there is a mask, at any depth of nested sequences. numpy.asarray would drop it."""
    if hasattr(values, "compressed"):
        return bool(np.ma.is_masked(values))
    if not isinstance(values, Sequence) or isinstance(values, str) or depth > _DEEPEST:
        return False
    plain = set(map(type, values)) <= {float, int, complex, np.float64, np.ndarray}
    return not plain and any(_hides_entries(item, depth + 1) for item in values)


def as_numbers(values: ArrayLike, name: str) -> Array:
    """An array of any numeric type, not yet copied or read."""
    if type(values) is not np.ndarray:
        if "numpy.ma" in sys.modules and _hides_entries(values):
            raise InputError(f"{name} has masked entries. Fill them in or leave them out.")
        try:
            values = np.asarray(values)
        except (ValueError, TypeError):
            raise InputError(f"{name} is ragged. Give rows of equal length.") from None
    if values.dtype.kind in "fciub":
        return values
    if values.dtype.kind == "O" and not any(isinstance(item, str | None) for item in values.flat):
        for dtype in (_REAL, _COMPLEX):
            try:
                return values.astype(dtype)
            except (ValueError, TypeError, OverflowError):
                pass
    raise InputError(f"{name} holds something other than numbers. Give real or complex values.")


@quietly
def _converted(array: Array) -> Array:
    limits.require_memory(array.size * max(8, array.itemsize), "The input, in double precision,")
    return np.array(array, _COMPLEX if array.dtype.kind == "c" else _REAL, order="C")


def as_doubles(array: Array) -> Array:
    """C-contiguous float64 or complex128; the array itself if it is so already."""
    flags = array.flags
    ready = (array.dtype == _REAL or array.dtype == _COMPLEX) and flags.c_contiguous
    return array if ready and flags.aligned else _converted(array)


def require_finite(array: Array, name: str, first_row: int = 0) -> None:
    if peak(array) < math.inf:
        return
    flaws = np.argwhere(~np.isfinite(array))
    if not len(flaws):
        raise InputError(f"{name} has a value whose modulus overflows. Scale the data down.")
    where = [int(i) + 1 for i in flaws[0]]
    place = f"row {where[0] + first_row}, column {where[1]}" if where[1:] else f"entry {where[0]}"
    raise InputError(
        f"{name} has {array[tuple(flaws[0])]} at {place} (counting from 1). "
        "Every value must be a finite number: mend or fill in that one."
    )


def as_vector(values: ArrayLike, name: str, allow_empty: bool = False) -> Array:
    array = as_numbers(values, name)
    if array.ndim != 1:
        if array.size != max(array.shape, default=1):
            raise InputError(f"{name} has shape {array.shape}. Give a single row or column.")
        array = array.reshape(-1)
    if not (array.size or allow_empty):
        raise InputError(f"{name} is empty. Give at least one number.")
    array = as_doubles(array)
    require_finite(array, name)
    return array


def as_matrix(values: ArrayLike, name: str) -> Array:
    """Two axes; a vector becomes one column."""
    array = as_numbers(values, name)
    if array.ndim > 2 or not array.size:
        raise InputError(f"{name} has shape {array.shape}. Give a table of numbers.")
    array = as_doubles(array if array.ndim == 2 else array.reshape(-1, 1))
    require_finite(array, name)
    return array


class RightSides:
    """One vector or the columns of a matrix, held as rows."""

    def __init__(self, values: ArrayLike, size: int | None = None, name: str = "`rhs`") -> None:
        array = as_numbers(values, name)
        if array.ndim > 2 or not array.size:
            raise InputError(
                f"{name} has shape {array.shape}. Give a vector, or a matrix with one a column."
            )
        self.is_vector = array.ndim < 2
        limits.require_size(max(array.shape, default=1), limits.MAX_RATIONAL, "A system")
        if self.is_vector:
            self.rows = as_doubles(array.reshape(1, -1))
        else:
            self.rows = as_doubles(transposed(array) if array.flags.c_contiguous else array.T)
        self.size = self.rows.shape[1]
        if size is not None and self.size != size:
            hint = " Transpose it?" if len(self.rows) == size > 1 else ""
            raise InputError(
                f"{name} has {self.size:,} {'values' if self.is_vector else 'rows'}, but the "
                f"system has {size:,} equations. Give one for each equation.{hint}"
            )
        self.peak = peak(self.rows)
        if not self.peak < math.inf:
            require_finite(self.like_input(self.rows), name)

    def like_input(self, rows: Array) -> Array:
        return rows[0] if self.is_vector else transposed(rows)


def as_count(value: Any, name: str, least: int = 0) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        count = least - 1
    if count < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return count


def as_amount(value: Any, name: str, positive: bool = False) -> float:
    try:
        amount = math.nan if isinstance(value, str | complex) else float(value)
    except (TypeError, ValueError):
        amount = math.nan
    if not (0 <= amount < math.inf) or (positive and amount == 0):
        bound = "above 0" if positive else "of 0 or more"
        raise InputError(f"{name} is {value!r}. Give a finite number {bound}.")
    return amount


def require_choice(value: str, name: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}. Choose from: {', '.join(choices)}.")


def prewhitened(diagonal: Any, prewhiten: float) -> Any:
    factor = 1 + as_amount(prewhiten, "`prewhiten`")
    raised: Any
    if type(diagonal) in (float, complex):
        raised = diagonal * factor
        finite = cmath.isfinite(raised)
    else:
        with np.errstate(over="ignore"):
            raised = diagonal * factor
        finite = np.isfinite(raised).all()
    if not finite:
        raise InputError("`prewhiten` makes the diagonal overflow. Give a small fraction.")
    return raised


def hermitian_column(column: Array) -> Array:
    """The column, with a diagonal that is real but for rounding made exactly so."""
    if column.dtype.kind != "c" or column[0].imag == 0:
        return column
    if abs(column[0].imag) > ROUNDING * abs(column[0]):
        raise InputError(
            f"The diagonal {column[0]} is not real, so the matrix cannot be Hermitian. "
            "Give its first row with `row`."
        )
    return np.concatenate(([column[0].real], column[1:]))


def matching_row(column: Array, row: Array) -> Array:
    """The row, with a corner that equals the column's but for rounding made exactly equal."""
    if row[0] == column[0]:
        return row
    if abs(row.item(0) - column.item(0)) > ROUNDING * abs(column.item(0)):
        raise InputError(
            f"The column starts with {column[0]} and `row` with {row[0]}, but both are the "
            "matrix's top left corner. Make them equal."
        )
    return np.concatenate((column[:1], row[1:]))


def row_unless_hermitian(column: Array, row: Array) -> Array | None:
    """None for a row that is the column's conjugate. The last entry settles most without a pass."""
    hermitian = column[-1] == row[-1].conjugate() and np.array_equal(column, row.conj())
    return None if hermitian else row


def unless_whole_matrix(column: Array, row: ArrayLike | None) -> tuple[Array, ArrayLike | None]:
    """The first column and row of a square matrix that stands in for them; else the arguments."""
    if column.ndim != 2 or not 1 < len(column) == column.shape[1]:
        return column, row
    if row is not None:
        raise InputError("The whole matrix is given, and holds its own first row. Drop `row`.")
    first, top = sides_of_matrix(as_matrix(column, "The matrix"))
    return first, row_unless_hermitian(first, top)


def sides_of_matrix(entries: Array) -> tuple[Array, Array]:
    """The first column and row of a Toeplitz matrix of any shape."""
    first = entries[:, 0].copy()
    top = entries[0]
    diagonals = np.concatenate((first[:0:-1], top))
    slack = ROUNDING * np.abs(diagonals)
    for i in range(1, len(first)):
        start = len(first) - 1 - i
        span = slice(start, start + len(top))
        if (off := np.abs(entries[i] - diagonals[span]) > slack[span]).any():
            j = int(off.argmax())
            raise InputError(
                f"The matrix is not Toeplitz: row {i + 1}, column {j + 1} holds {entries[i, j]}, "
                f"but its diagonal starts with {diagonals[span][j]}.",
                remedy="Use normal-eq for a system or least squares with any matrix.",
            )
    return first, top


def toeplitz_sides(
    column: ArrayLike, row: ArrayLike | None, prewhiten: float = 0.0
) -> tuple[Array, Array | None]:
    """A first column and row of one type. The row is None if the matrix is Hermitian."""
    column = as_numbers(column, "The column")
    limits.require_size(column.size, limits.MAX_TOEPLITZ, "A Toeplitz system")
    first = as_vector(column, "The column")
    other = None
    if row is None:
        first = hermitian_column(first)
    else:
        other = as_vector(row, "`row`")
        if len(other) != len(first):
            raise InputError(
                f"The column has {len(first):,} values and `row` has {len(other):,}. "
                "The matrix is square: give both the same length. For a rectangular one, "
                "use levinson with `least_squares`."
            )
        other = matching_row(first, other)
        dtype = np.result_type(first, other)
        first, other = first.astype(dtype, copy=False), other.astype(dtype, copy=False)
        other = row_unless_hermitian(first, other)
    if prewhiten != 0:
        corner = prewhitened(first[:1], prewhiten)
        first = np.concatenate((corner, first[1:]))
        other = None if other is None else np.concatenate((corner, other[1:]))
    return first, other
