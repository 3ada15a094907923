"""Triangular solves, which numpy.linalg lacks."""

import numpy as np

from toepsolve.arrays import Array

_BLOCK = 48


def solve_upper(upper: Array, rhs: Array) -> Array:
    """Back substitution on the columns of rhs. The lower triangle must hold zeros."""
    if len(upper) <= _BLOCK:
        # LAPACK's LU finds nothing to swap or eliminate here.
        return np.linalg.solve(upper, rhs)
    half = len(upper) // 2
    last = solve_upper(upper[half:, half:], rhs[half:])
    first = solve_upper(upper[:half, :half], rhs[:half] - upper[:half, half:] @ last)
    return np.concatenate((first, last))


def solve_lower(lower: Array, rhs: Array) -> Array:
    """Forward substitution on the columns of rhs. The upper triangle must hold zeros."""
    if len(lower) <= _BLOCK:
        return solve_upper(lower[::-1, ::-1], rhs[::-1])[::-1]
    half = len(lower) // 2
    first = solve_lower(lower[:half, :half], rhs[:half])
    last = solve_lower(lower[half:, half:], rhs[half:] - lower[half:, :half] @ first)
    return np.concatenate((first, last))
