"""A recursion, its solution and its check in one call: on small systems the calls are the cost.

state is left holding, at these multiples of n: 0, the diagonals t(n-1), ..., t(1-n); 2 and 3, the
forward and backward filters; 4, the n-1 forward and then the n-1 backward reflection
coefficients; 6, the prediction errors. Its last vector is scratch.

quality takes:
0. the backward error;
1. a bound on the condition number;
2. and 3. the norms of T and of rhs;
4. the backward error of the filters, or 0 where it was not needed;
5. a bound on the growth in any leading block, as Orders.growth; 0 for a Hermitian matrix;
6. to 8. the determinant's real part, imaginary part and power of two.

All but the norms are infinite if the corners differ, the recursion breaks down, or a Hermitian
matrix is not positive definite.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.levinson import is_divisor, levinson_general
from toepsolve.kernels.norms import absolute_sum, backward_error, peak, product, toeplitz_norm
from toepsolve.kernels.products import toeplitz_product

STATE_VECTORS, QUALITY_LENGTH = 8, 9


def _solve_verified(
    column: Array,
    row: Array,
    rhs: Array,
    solution: Array,
    state: Array,
    quality: Array,
    check_from: float,
) -> None:
    size, hermitian = len(solution), not row.size
    above = column.conj() if hermitian else row
    diagonals, filters = state[: 2 * size - 1], state[2 * size : 4 * size].reshape(2, size)
    reflections, errors = state[4 * size : 6 * size - 2].reshape(2, -1), state[6 * size : 7 * size]
    diagonals[:] = np.concatenate((column[size - 1 :: -1], above[1:size]))
    norm = toeplitz_norm(diagonals)
    quality[:], quality[2:4] = np.inf, (norm, peak(rhs))
    if above[0] != column[0] or not is_divisor(column[0]):
        return
    filters[:], solution[:] = 0, 0
    filters[0, 0], filters[1, -1], errors[0], solution[0] = 1, 1, column[0], rhs[0] / column[0]
    if levinson_general(diagonals, rhs, filters, solution, reflections, errors, 1, size) < size:
        return
    if hermitian:
        errors[:] = errors.real
        if errors.real.min() <= 0:
            return

    def check(vectors: Array, images: Array) -> float:
        products = np.empty_like(vectors)
        toeplitz_product(diagonals, vectors, products)
        return backward_error(images - products, vectors, images, norm)

    images, mantissa = np.zeros_like(filters), np.empty(1, errors.dtype)
    images[0, 0] = images[1, -1] = errors[-1]
    growth = (1 + np.abs(reflections)).prod() * peak(diagonals) / np.abs(errors).min()
    quality[0] = check(solution[None], rhs[None])
    quality[1] = 2 * norm * absolute_sum(filters[0]) * absolute_sum(filters[1]) / abs(errors[-1])
    quality[4] = check(filters, images) if quality[1] >= check_from or not hermitian else 0
    quality[5], quality[8] = 0 if hermitian else growth, product(errors, mantissa)
    reflections += 0
    quality[6:8] = mantissa[0].real, mantissa[0].imag


@kernel
def levinson_verified(
    column: Array,
    row: Array,
    rhs: Array,
    solution: Array,
    state: Array,
    quality: Array,
    check_from: float,
) -> None:
    """Solve T x = rhs by Levinson's recursion, unscaled; an empty row means Hermitian.

    The filters of a Hermitian matrix are checked only from this bound on its condition number on.
    """
    _solve_verified(column, row, rhs, solution, state, quality, check_from)


def work_length(period: int, itemsize: int) -> int:
    """Doubles of scratch for superfast_verified."""
    return 17 * period * (itemsize // 8)


@kernel
def superfast_verified(
    column: Array,
    row: Array,
    rhs: Array,
    solution: Array,
    state: Array,
    quality: Array,
    table: Array,
    period: int,
    doubled: int,
    work: Array,
) -> None:
    """The same. The compiled versions take the first `doubled` orders by doubling, and solve and
    check by transforms of this period, which may fall a little short of 2n-1.
    """
    _solve_verified(column, row, rhs, solution, state, quality, 0)
