"""The Schur recursion on K-by-K blocks in more digits: on decimals, and compiled on pairs.

windows is (2, 2, K, nK) in decimals and (2, 2, K, 2, nK) in pairs: for the lower side and the
upper one, the gaps and the column. At order m the gaps start at block m, so that they never move.
The lower column starts with the backward error F, and the upper one with the forward error E.
"""

import math

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.extended.decimals import (
    PAIR_DIGITS,
    from_pairs,
    precision,
    to_pairs,
    widened,
)


def _inverse(block: Array, pivots: Array) -> Array | None:
    """By Gauss and Jordan, with row pivoting; None if a pivot is no divisor.

    pivots takes them in double, with signs that make their product the determinant.
    """
    size = len(block)
    table = np.hstack((block, widened(np.eye(size, dtype=pivots.dtype))))
    for k in range(size):
        column = table[k:, k].astype(pivots.dtype)
        best = int((np.abs(column.real) + np.abs(column.imag)).argmax())
        pivots[k] = -column[best] if best else column[best]
        if not 0 < abs(pivots[k]) < math.inf:
            return None
        table[[k, k + best]] = table[[k + best, k]]
        row = table[k] / table[k, k]
        table -= table[:, k, None] * row
        table[k] = row
    return table[:, size:]


def block_schur_decimals(
    windows: Array, blocks: Array, pivots: Array, norms: Array, start: int, stop: int
) -> int:
    """Take orders start..stop-1; return stop, or the order whose error is singular.

    blocks (5, n, K, K) takes E_m, the forward and backward coefficients of order m+1, and the
    inverses of F_m and E_m. pivots (n, K) takes factors of the determinant of E_m. norms (2, n)
    takes the Frobenius norm of all the windows, and that with each over its own filter's error.
    """
    channels, length = windows.shape[2:]
    for order in range(start, stop):
        live = length - (order + 1) * channels
        gaps = windows[:, 0, :, order * channels : length - channels]
        columns = windows[:, 1, :, : live + channels]
        corners = columns[..., :channels]
        blocks[0, order] = corners[1]
        p, u = gaps.astype(blocks.dtype)
        q, v = columns.astype(blocks.dtype)
        of_backward, of_forward = np.hstack((q, u)), np.hstack((v, p))
        norms[0, order] = np.linalg.norm([of_backward, of_forward])
        inverses = [_inverse(corner, pivots[order]) for corner in corners]
        if inverses[0] is None or inverses[1] is None:
            return order
        blocks[3:, order] = inverses
        norms[1, order] = np.linalg.norm(blocks[3:, order] @ [of_backward, of_forward])
        if not live:
            break
        turns = []
        for gap, corner, inverse in zip(gaps[..., :channels], corners, inverses, strict=True):
            turn = -gap @ inverse
            # One correction, so that the gap which is dropped is rounding however ill E is.
            turns.append(turn - (gap + turn @ corner) @ inverse)
        blocks[1:3, order] = turns
        for gap, column, own, other in zip(
            gaps, columns[..., :live], turns, turns[::-1], strict=True
        ):
            gap[:], column[:] = gap + own @ column, column + other @ gap
    return stop


@kernel
def block_schur_pairs(
    work: Array, blocks: Array, pivots: Array, norms: Array, start: int, stop: int
) -> int:
    """block_schur_decimals on pairs, with the windows in work."""
    with precision(PAIR_DIGITS):
        wide = from_pairs(work)
        reached = block_schur_decimals(wide, blocks, pivots, norms, start, stop)
        work[:] = to_pairs(wide, work.dtype)
    return reached
