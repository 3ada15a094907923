"""Triangular solves, which numpy.linalg lacks."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.dense.elimination import substitute

_BLOCK = 48
# For more columns, products of matrices are faster.
_FEW_COLUMNS = 8


def _in_one_pass(triangle: Array, rhs: Array, lower: bool) -> Array | None:
    """None unless the columns are few and the triangle can be read as it lies."""
    transposed = not triangle.flags.c_contiguous
    stored = triangle.T if transposed else triangle
    fits = stored.flags.c_contiguous and np.result_type(stored, rhs, float) == stored.dtype
    if not (fits and 0 < rhs.size <= _FEW_COLUMNS * len(rhs) and stored.diagonal().all()):
        return None
    vectors = np.array(rhs.T, stored.dtype, order="C")
    substitute(stored, lower != transposed, transposed, vectors.reshape(-1, len(rhs)))
    return vectors.T


def solve_upper(upper: Array, rhs: Array) -> Array:
    """Back substitution on the columns of rhs. The lower triangle must hold zeros."""
    if (solution := _in_one_pass(upper, rhs, lower=False)) is not None:
        return solution
    if len(upper) <= _BLOCK:
        # LAPACK's LU finds nothing to swap or eliminate here.
        return np.linalg.solve(upper, rhs)
    half = len(upper) // 2
    last = solve_upper(upper[half:, half:], rhs[half:])
    first = solve_upper(upper[:half, :half], rhs[:half] - upper[:half, half:] @ last)
    return np.concatenate((first, last))


def solve_lower(lower: Array, rhs: Array) -> Array:
    """Forward substitution on the columns of rhs. The upper triangle must hold zeros."""
    if (solution := _in_one_pass(lower, rhs, lower=True)) is not None:
        return solution
    if len(lower) <= _BLOCK:
        return solve_upper(lower[::-1, ::-1], rhs[::-1])[::-1]
    half = len(lower) // 2
    first = solve_lower(lower[:half, :half], rhs[:half])
    last = solve_lower(lower[half:, half:], rhs[half:] - lower[half:, :half] @ first)
    return np.concatenate((first, last))
