"""Dickinson's recursion (16)-(23), for R - Z R Z' = c delta' + d gamma'."""

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.toeplitz.levinson import is_divisor


@kernel
def dickinson(
    generators: Array,
    sides: Array,
    solutions: Array,
    work: Array,
    pivots: Array,
    start: int,
    stop: int,
) -> int:
    """Take orders start..stop-1; return stop, or the order whose alpha is no divisor.

    generators is (c, d, gamma, delta). sides is c, d and then the right-hand sides, so that
    solutions, zero at first, becomes P, Q and the X. work holds A and the last row of R, both
    ending at the right; it is zero at first but for A's final 1.
    """
    c, d, gamma, delta = generators
    for order in range(start, stop):
        a, row = work[:, -order - 1 :]
        row += c[order] * delta[: order + 1] + d[order] * gamma[: order + 1]
        e, f = a @ delta[: order + 1], a @ gamma[: order + 1]  # (17)
        gaps = sides[:, order] - solutions[:, :order] @ row[:order]  # (19)
        pivots[order] = (pivots[order - 1] if order else 0) + gaps[0] * e + gaps[1] * f  # (21)
        if not is_divisor(pivots[order]):
            return order
        a[:order] -= e * solutions[0, :order] + f * solutions[1, :order]  # (20)
        solutions[:, : order + 1] += (gaps / pivots[order])[:, None] * a  # (22)
    return stop
