"""Gaussian elimination without pivoting in more digits: on decimals, and compiled on pairs.

table is (rows, columns) in decimals and (rows, 2, columns) in pairs.
"""

import math

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.extended.decimals import PAIR_DIGITS, from_pairs, precision, to_pairs


def eliminate_decimals(table: Array, corners: Array, start: int, stop: int) -> int:
    """Eliminate columns start..stop-1; return stop, or the first whose pivot is no divisor.

    The multipliers are left below the diagonal. corners[k] takes the table's very last entry, in
    double, once column k is done.
    """
    for k in range(start, stop):
        if not 0 < abs(complex(table[k, k])) < math.inf:
            return k
        table[k + 1 :, k] /= table[k, k]
        table[k + 1 :, k + 1 :] -= table[k + 1 :, k, None] * table[k, k + 1 :]
        corners[k : k + 1] = table[-1, -1:]
    return stop


@kernel
def eliminate_pairs(table: Array, corners: Array, start: int, stop: int) -> int:
    """eliminate_decimals on pairs."""
    with precision(PAIR_DIGITS):
        wide = from_pairs(table)
        reached = eliminate_decimals(wide, corners, start, stop)
        table[:] = to_pairs(wide, table.dtype)
    return reached


@kernel
def add_pair_rows(weights: Array, rows: Array, total: Array, first: int) -> None:
    """Add rows (count, 2, n) times weights (2, count) to total (2, length), from `first` on."""
    with precision(PAIR_DIGITS):
        part = total[:, first : first + rows.shape[2]]
        added = from_pairs(part) + from_pairs(weights) @ from_pairs(rows)
        part[:] = to_pairs(added, total.dtype)
