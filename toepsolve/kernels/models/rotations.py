"""Least squares, one equation after another, by Givens' rotations."""

import math

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def rotate_in(triangle: Array, rows: Array, negligible: float, absorbed: Array) -> None:
    """Add equations, in order, to the triangle of a QR factorisation that starts as zeros.

    The last column of each is the right-hand side; the rows may leave out the last unknowns. That
    of a row becomes its recursive residual: how far the rows before it miss it, at unit variance.
    A row that is the first to say more than `negligible` of some unknown has none, and is marked
    as absorbed.
    """
    unknowns = rows.shape[1] - 1
    for j in range(unknowns):
        places = np.append(np.arange(j, unknowns), -1)
        pivots = triangle[j, places]
        for i, row in enumerate(rows):
            is_new = pivots[0] == 0
            if abs(row[j]) <= (negligible if is_new else 0):
                continue
            absorbed[i] |= is_new
            length = math.hypot(pivots[0], row[j])
            cosine, sine = pivots[0] / length, row[j] / length
            pivots, row[j:] = cosine * pivots + sine * row[j:], cosine * row[j:] - sine * pivots
        triangle[j, places] = pivots
