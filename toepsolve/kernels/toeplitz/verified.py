"""A recursion, its solution and its check in one call: on small systems the calls are the cost.

state is left holding vectors of n entries: in the first two the diagonals t(n-1), ..., t(1-n), and
the others at the places named below. Its last vector is scratch. quality takes the Figures.
"""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.numerics.norms import (
    absolute_sum,
    backward_error,
    peak,
    product,
    toeplitz_norm,
)
from toepsolve.kernels.numerics.products import toeplitz_product
from toepsolve.kernels.toeplitz.levinson import is_divisor, levinson_general

_REFINEMENTS = 2
STATE_VECTORS = 8
# The two filters; the n-1 forward and then the n-1 backward coefficients; the prediction errors.
FORWARD = 2
BACKWARD = 3
REFLECTIONS = 4
ERRORS = 6


class Figures(NamedTuple):
    """All but the two norms are infinite if the corners differ, the recursion breaks down, or a
    Hermitian matrix is not positive definite.
    """

    backward_error: float
    condition: float  # A bound.
    norm: float
    rhs_peak: float
    filter_error: float  # The backward error of the filters, or 0 where it was not needed.
    growth: float  # As Orders.growth; 0 for a Hermitian matrix.
    # The determinant is (real + i imag) 2^exponent.
    real: float
    imag: float
    exponent: float


def _solve_verified(
    column: Array,
    row: Array,
    rhs: Array,
    solution: Array,
    state: Array,
    quality: Array,
    refine_above: float,
    check_from: float,
) -> None:
    size = len(solution)
    hermitian = not row.size
    above = column.conj() if hermitian else row
    diagonals = state[: 2 * size - 1]
    filters = state[FORWARD * size : (BACKWARD + 1) * size].reshape(2, size)
    reflections = state[REFLECTIONS * size : ERRORS * size - 2].reshape(2, -1)
    errors = state[ERRORS * size : (ERRORS + 1) * size]
    diagonals[:] = np.concatenate((column[size - 1 :: -1], above[1:size]))
    norm = toeplitz_norm(diagonals)
    unknown = Figures._make([np.inf] * len(quality))
    quality[:] = unknown._replace(norm=norm, rhs_peak=peak(rhs))
    if above[0] != column[0] or not is_divisor(column[0]):
        return

    def recurse(side: Array, unknowns: Array) -> bool:
        filters[:] = unknowns[:] = 0
        filters[0, 0] = filters[1, -1] = 1
        errors[0] = column[0]
        unknowns[0] = side[0] / column[0]
        buffers = filters, unknowns, reflections, errors
        return levinson_general(diagonals, side, *buffers, 1, size) == size

    if not recurse(rhs, solution):
        return
    if hermitian and errors.real.min() <= 0:
        return

    def check(vectors: Array, images: Array) -> float:
        products = np.empty_like(vectors)
        toeplitz_product(diagonals, vectors, products)
        return backward_error(images - products, vectors, images, norm)

    for _ in range(_REFINEMENTS):
        if check(solution[None], rhs[None]) > refine_above:
            correction = np.empty_like(solution)
            recurse(np.convolve(diagonals[::-1], solution, "valid") - rhs, correction)
            solution -= correction
    if hermitian:
        errors[:] = errors.real
    images = np.zeros_like(filters)
    mantissa = np.empty(1, errors.dtype)
    images[0, 0] = images[1, -1] = errors[-1]
    growth = (
        (1 + np.abs(reflections).max(axis=0)).prod() ** 2 * peak(diagonals) / np.abs(errors).min()
    )
    condition = 2 * norm * absolute_sum(filters[0]) * absolute_sum(filters[1]) / abs(errors[-1])
    exponent = product(errors, mantissa)
    # Adding zero leaves no negative zeros.
    reflections += 0
    quality[:] = Figures(
        backward_error=check(solution[None], rhs[None]),
        condition=condition,
        norm=norm,
        rhs_peak=peak(rhs),
        filter_error=check(filters, images) if condition >= check_from or not hermitian else 0,
        growth=0 if hermitian else growth,
        real=mantissa[0].real,
        imag=mantissa[0].imag,
        exponent=exponent,
    )


@kernel
def levinson_verified(
    column: Array,
    row: Array,
    rhs: Array,
    solution: Array,
    state: Array,
    quality: Array,
    refine_above: float,
    check_from: float,
) -> None:
    """Solve T x = rhs by Levinson's recursion, unscaled; an empty row means Hermitian.

    A solution whose backward error is above refine_above is refined, twice at most.
    The filters of a Hermitian matrix are checked only from this bound on its condition number on.
    """
    _solve_verified(column, row, rhs, solution, state, quality, refine_above, check_from)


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
    refine_above: float,
    table: Array,
    period: int,
    doubled: int,
    work: Array,
) -> None:
    """The same. The compiled versions take the first `doubled` orders by doubling, and solve and
    check by transforms of this period, which may fall a little short of 2n-1.
    """
    _solve_verified(column, row, rhs, solution, state, quality, refine_above, 0)
