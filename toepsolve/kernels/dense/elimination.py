"""The steps on a full matrix for which a call to NumPy costs more than the arithmetic."""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels import kernel
from toepsolve.kernels.numerics.norms import backward_error, product
from toepsolve.kernels.toeplitz.levinson import is_divisor


class Figures(NamedTuple):
    """Infinite unless S is positive definite, and Hermitian but for rounding."""

    backward_error: float  # The worse of that as given and that at a unit diagonal.
    condition: float  # A bound, at a unit diagonal.
    # The extremes among the diagonal and the right-hand sides' peaks.
    least: float
    largest: float
    # The determinant is mantissa 2^exponent.
    mantissa: float
    exponent: float


@kernel
def line_sizes(entries: Array, sizes: Array, extremes: Array) -> None:
    """Measure a matrix in one pass. sizes (2, n) is left holding each column's peak and sum.

    extremes takes the least modulus that is not zero, the least peak of any row or column, the
    largest peak, and the largest sums of a row and of a column.
    """
    moduli = np.abs(entries)
    sizes[:] = moduli.max(axis=0), moduli.sum(axis=0)
    extremes[0] = moduli.min(initial=np.inf, where=moduli > 0)
    extremes[1] = min(moduli.max(axis=1).min(), sizes[0].min())
    extremes[2:] = sizes[0].max(), moduli.sum(axis=1).max(), sizes[1].max()


@kernel
def substitute(matrix: Array, lower: bool, transposed: bool, vectors: Array) -> None:
    """Solve in place, for each row, with one triangle of the matrix or with its transpose."""
    triangle, size = matrix.T if transposed else matrix, len(matrix)
    for i in range(size) if lower != transposed else reversed(range(size)):
        known = slice(i) if lower != transposed else slice(i + 1, size)
        vectors[:, i] = (vectors[:, i] - vectors[:, known] @ triangle[i, known]) / triangle[i, i]


@kernel
def eliminate_block(table: Array, start: int, stop: int) -> int:
    """LU without pivoting on these rows and columns; return stop, or the first useless pivot.

    Where later rows meet later columns, the table is left as it was.
    """
    for k in range(start, stop):
        if not is_divisor(table[k, k]):
            return k
        table[k + 1 :, k] /= table[k, k]
        table[k + 1 :, k + 1 : stop] -= np.outer(table[k + 1 :, k], table[k, k + 1 : stop])
        table[k + 1 : stop, stop:] -= np.outer(table[k + 1 : stop, k], table[k, stop:])
    return stop


def work_shape(size: int, count: int) -> tuple[int, int]:
    """Of the scratch for cholesky_verified, with room for its widest registers to overshoot."""
    return size + 7, (2 * size + count + 24) // 8 * 8


@kernel
def cholesky_verified(
    matrix: Array,
    rhs: Array,
    solution: Array,
    reflection: Array,
    pivots: Array,
    work: Array,
    quality: Array,
) -> None:
    """Factor S = R^H R, solve for each row of rhs, and check against the whole matrix.

    R is left in the upper triangle of the top left corner of work. quality takes the Figures.
    """
    quality[:] = np.inf
    diagonal = matrix.diagonal().real
    roots, mantissa = np.sqrt(diagonal), np.empty(1)
    scales = np.outer(roots, roots)
    if not (np.abs(matrix - matrix.T.conj()) <= 4 * EPSILON * scales).all():
        return
    try:
        factor = work[: len(matrix), : len(matrix)] = np.linalg.cholesky(matrix, upper=True)
    except np.linalg.LinAlgError:
        return
    solution[:], pivots[:] = rhs, factor.diagonal().real ** 2
    factor = np.ascontiguousarray(factor)
    substitute(factor.conj(), False, True, solution)
    reflection[:] = 0 - solution / factor.diagonal().real
    substitute(factor, False, False, solution)

    residual, moduli = rhs - solution @ matrix.T, np.abs(matrix)
    norm, unit_norm = float(moduli.sum(axis=1).max()), float((moduli / scales).sum(axis=1).max())
    error = max(
        backward_error(residual, solution, rhs, norm),
        backward_error(residual / roots, solution * roots, rhs / roots, unit_norm),
    )
    inverse = np.abs(np.linalg.inv(factor / roots))
    condition = unit_norm * (inverse @ inverse.sum(axis=0)).max()
    sizes = np.append(diagonal, np.abs(rhs).max(axis=1))
    exponent = product(pivots, mantissa)
    quality[:] = Figures(error, condition, sizes.min(), sizes.max(), mantissa[0], exponent)
