"""Turn what callers pass into the first block column and row, or say what is wrong with it."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import ROUNDING, as_doubles, as_numbers, prewhitened, require_finite
from toepsolve.errors import InputError
from toepsolve.numerics.matrix_polynomials import adjoints, split_blocks

# K^3 n^2 at which the recursion takes about an hour, and the n at which it does for small K.
MAX_WORK = 2 * 10**13
MAX_BLOCKS = 500_000
# Peak memory of a solve with its check, in copies of the blocks.
_WORKING_COPIES = 40


def _as_blocks(values: ArrayLike, name: str, across: bool) -> Array:
    """(n, K, K), from that or from a table of the blocks: stacked, or else across."""
    array = as_numbers(values, name)
    if array.ndim == 2 and array.size:
        short, long = array.shape if across else array.shape[::-1]
        if long % short == 0:
            array = split_blocks(array, short) if across else array.reshape(-1, short, short)
    if array.ndim != 3 or array.shape[1] != array.shape[2] or not array.size:
        table = "side by side, in K rows of nK" if across else "stacked, in nK rows of K"
        raise InputError(
            f"{name} has shape {array.shape}. Give n square blocks, as (n, K, K) or {table} values."
        )
    return array


def _as_finite(blocks: Array, name: str) -> Array:
    blocks = as_doubles(blocks)
    require_finite(blocks.reshape(-1, blocks.shape[2]), name)
    return blocks


def _require_within_limits(blocks: Array, count: int) -> None:
    channels = blocks.shape[1]
    most = min(MAX_BLOCKS, max(1, int((MAX_WORK / channels**3) ** 0.5)))
    if count > most:
        raise InputError(
            f"{count:,} blocks of {channels:,} channels are past the limit of {most:,} blocks: the "
            "time grows as K^3 n^2, and would be hours. Use fewer lags or channels."
        )
    itemsize = 16 if blocks.dtype.kind == "c" else 8
    needed = _WORKING_COPIES * count * channels**2 * itemsize
    limits.require_memory(needed, "This block Toeplitz system")


@quietly
def _mismatch(first: Array, second: Array) -> tuple[int, ...] | None:
    """Where two versions of R(0) differ by more than the rounding of its sums."""
    if np.array_equal(first, second):
        return None
    roots = np.sqrt(np.abs(first.diagonal()))
    slack = ROUNDING * np.maximum(np.abs(first), np.outer(roots, roots))
    return next(map(tuple, np.argwhere(np.abs(first - second) > slack).tolist()), None)


def _with_corner(blocks: Array, corner: Array) -> Array:
    same = np.array_equal(blocks[0], corner)
    return blocks if same else np.concatenate((corner[None], blocks[1:]))


def block_column(blocks: ArrayLike) -> Array:
    """(n, K, K), not yet read."""
    return _as_blocks(blocks, "The block column", across=False)


def block_sides(
    column: Array, row: ArrayLike | None, prewhiten: float = 0.0, count: int | None = None
) -> tuple[Array, Array | None]:
    """The first `count` blocks of a column and row, of one type. The row is None if Hermitian."""
    _require_within_limits(column, count or len(column))
    first = _as_finite(column, "The block column")
    other = None
    if row is None:
        corner = adjoints(first[0])
        if corner.tolist() == first[0].tolist() and prewhiten == 0:
            return first[:count], None
        if place := _mismatch(first[0], corner):
            i, j = place
            raise InputError(
                f"The first block is not Hermitian: row {i + 1}, column {j + 1} holds "
                f"{first[0, i, j]}, and its mirror image {first[0, j, i]}. Mend it, or give the "
                "first block row with `row`."
            )
        corner = np.where(corner == first[0], corner, corner / 2 + first[0] / 2)
    else:
        other = _as_finite(_as_blocks(row, "`row`", across=True), "`row`")
        if other.shape != first.shape:
            shapes = (f"{n:,} blocks of {k} by {k}" for n, k, _ in (first.shape, other.shape))
            raise InputError(
                "The column has {} and `row` has {}. The matrix is square: give both the same "
                "shape.".format(*shapes)
            )
        if place := _mismatch(first[0], other[0]):
            raise InputError(
                f"The first blocks of the column and of `row` differ in row {place[0] + 1}, column "
                f"{place[1] + 1}, but both are the matrix's top left corner. Make them equal."
            )
        dtype = np.result_type(first, other)
        first, other = (side[:count].astype(dtype, copy=False) for side in (first, other))
        corner = first[0].copy()
    if prewhiten != 0:
        np.fill_diagonal(corner, prewhitened(corner.diagonal(), prewhiten))
    first = _with_corner(first[:count], corner)
    if other is None:
        return first, None
    other = _with_corner(other, corner)
    return first, None if np.array_equal(other, adjoints(first)) else other
