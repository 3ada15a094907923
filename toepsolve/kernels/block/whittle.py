"""Whittle's recursion: Levinson's, for lags that are K-by-K matrices.

The filters of order m have m+1 blocks, side by side in K rows. The forward one starts with I and
lies at the start of its rows; the backward one ends with I and lies at their end, so that it
needs no shifting. Rows may be padded past their nK entries.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel

MOST_CHANNELS = 32


def whittle_by_products(
    lags: Array,
    filters: Array,
    errors: Array,
    backward_error: Array,
    reflection: Array,
    hermitian: bool,
    start: int,
    stop: int,
) -> int:
    """Go from order start to order stop; return stop, or the order whose error is singular.

    lags (K, (2n-1)K) holds R(n-1), ..., R(1-n), each transposed. filters (2, K, width) and
    reflection (2, n-1, K, K) are forward and then backward. errors (n, K, K) are the forward
    ones, and backward_error (K, K) is the latest of the others. 3 K^3 n^2 flops if Hermitian.
    """
    count, channels = errors.shape[:2]
    size = count * channels
    changes = np.empty((2, channels, stop * channels), filters.dtype)
    for order in range(start, stop):
        used = (order + 1) * channels
        forward, backward = filters[0, :, :used], filters[1, :, size - used : size]
        gap = forward @ lags[:, size - channels - used : size - channels].T
        other = gap.T.conj() if hermitian else backward @ lags[:, size : size + used].T
        try:
            ahead = np.linalg.solve(backward_error.T, -gap.T).T
            behind = np.linalg.solve(errors[order].T, -other.T).T
        except np.linalg.LinAlgError:
            return order
        if not np.isfinite(ahead + behind).all():
            return order
        reflection[:, order] = ahead, behind
        errors[order + 1] = errors[order] + ahead @ other
        backward_error += behind @ gap
        if hermitian:
            for error in (errors[order + 1], backward_error):
                error[:] = (error + error.T.conj()) / 2
        # Each filter gains a block, where the other has I; their inner blocks mix.
        inner = changes[:, :, : used - channels]
        np.matmul(ahead, backward[:, :-channels], out=inner[0])
        np.matmul(behind, forward[:, channels:], out=inner[1])
        forward[:, channels:] += inner[0]
        backward[:, :-channels] += inner[1]
        filters[0, :, used : used + channels] = ahead
        filters[1, :, size - channels - used : size - used] = behind
    return stop


@kernel
def whittle(
    lags: Array,
    filters: Array,
    errors: Array,
    backward_error: Array,
    reflection: Array,
    hermitian: bool,
    start: int,
    stop: int,
) -> int:
    """whittle_by_products for up to MOST_CHANNELS, where calls to BLAS cost more than the work."""
    state = filters, errors, backward_error, reflection
    return whittle_by_products(lags, *state, hermitian, start, stop)
