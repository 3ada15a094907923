"""Banded substitution and banded elimination, in place, on elements start..stop-1.

A factor has one row an order: the reciprocal of the pivot, then the band of a unit triangular
matrix from next to the diagonal outwards. Its last row stands for all later ones, so a factor of
one row is a recursive filter.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.toeplitz.levinson import is_divisor


@kernel
def sweep_down(factor: Array, values: Array, start: int, stop: int) -> None:
    """Forward substitution with the factor's rows as columns. The pivots are not used."""
    if factor.shape[1] == 1:
        return
    for i in range(start, stop):
        later = values[i + 1 : i + factor.shape[1]]
        later -= values[i] * factor[min(i, len(factor) - 1), 1 : len(later) + 1]


@kernel
def sweep_up(factor: Array, values: Array, start: int, stop: int) -> None:
    """Division by the pivots and back substitution, from stop-1 to start."""
    for i in reversed(range(start, stop)):
        row, later = factor[min(i, len(factor) - 1)], values[i + 1 : i + factor.shape[1]]
        values[i] = values[i] * row[0] - row[1 : len(later) + 1] @ later


@kernel
def band_factor(band: Array, multipliers: Array, swaps: Array, start: int, stop: int) -> int:
    """LU with row pivoting; return stop, or the column that has no pivot.

    Row i of band starts at the first column of its band, and becomes row i of the upper factor.
    multipliers is (n, lower bandwidth); swaps[k] is how far below the diagonal the pivot was.
    """
    for k in range(start, stop):
        rows = band[k : k + multipliers.shape[1] + 1]
        best = int((np.abs(rows[:, 0].real) + np.abs(rows[:, 0].imag)).argmax())
        if not is_divisor(rows[best, 0]):
            return k
        swaps[k] = best
        rows[[0, best]] = rows[[best, 0]]
        pivot = rows[0, 0]
        column = multipliers[k, : len(rows) - 1] = rows[1:, 0] / pivot
        rows[1:, :-1] = rows[1:, 1:] - np.outer(column, rows[0, 1:])
        rows[1:, -1] = 0
        rows[0] /= pivot
        rows[0, 0] = 1 / pivot
    return stop


@kernel
def band_eliminate(multipliers: Array, swaps: Array, values: Array, start: int, stop: int) -> None:
    """Repeat band_factor's swaps and eliminations on a right-hand side."""
    for k in range(start, stop):
        values[k], values[k + swaps[k]] = values[k + swaps[k]], values[k]
        later = values[k + 1 : k + 1 + multipliers.shape[1]]
        later -= values[k] * multipliers[k, : len(later)]
