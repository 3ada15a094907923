"""The n-by-n fields of a Toeplitz system, each in O(n^2)."""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz import schur_cholesky
from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.errors import SingularMatrixError
from toepsolve.kernels.norms import peak
from toepsolve.limits import require_dense
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.scaling import noise, scaled
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem

_COLUMNS_AT_ONCE = 256


@quietly
def _accurate_inverse(system: ToeplitzSystem) -> ToeplitzInverse | None:
    """The inverse's two vectors, unless the formula loses more than the conditioning explains."""
    matrix = system.matrix
    inverse = ToeplitzInverse.from_solves(matrix, system.solve_stored)
    probe = noise(matrix.size).astype(matrix.dtype)[None]
    exact = system.solve_stored(probe)
    miss = peak(inverse.apply(probe) - exact)
    return inverse if miss * system.rcond <= 64 * EPSILON * peak(exact) else None


def _solved_columns(system: ToeplitzSystem, start: int) -> Array:
    size = system.matrix.size
    count = min(_COLUMNS_AT_ONCE, size - start)
    return system.solve_stored(np.eye(count, size, start, system.matrix.dtype))


def dense_inverse(system: ToeplitzSystem) -> Array:
    matrix, size = system.matrix, system.matrix.size
    require_dense(size, matrix.dtype.itemsize, "The inverse", 2 if matrix.row_exponent else 1)
    inverse, result = _accurate_inverse(system), np.empty((size, size), matrix.dtype)
    if inverse is None:
        for start in range(0, size, _COLUMNS_AT_ONCE):
            result[:, start : start + _COLUMNS_AT_ONCE] = _solved_columns(system, start).T
    else:
        for i, row in enumerate(inverse.rows()):
            progress.report("Inverse", i / size)
            result[i] = row
    return scaled(result, -matrix.row_exponent)


def inverse_diagonal(system: ToeplitzSystem) -> Array:
    matrix, inverse = system.matrix, _accurate_inverse(system)
    if inverse is None:
        starts = range(0, matrix.size, _COLUMNS_AT_ONCE)
        diagonal = np.concatenate([_solved_columns(system, i).diagonal(i).copy() for i in starts])
    else:
        diagonal = inverse.diagonal()
    return scaled(diagonal.real if matrix.hermitian else diagonal, -matrix.row_exponent)


def require_hermitian(matrix: ConstantDiagonals) -> None:
    if not matrix.hermitian:
        column, row = matrix.column_and_row()
        order = int((column != row.conj()).argmax())
        raise SingularMatrixError(
            f"The matrix is not positive definite: it is not Hermitian from order {order} on, so "
            "it has no Cholesky factor. Leave out `row`, or ask for the inverse."
        )


def cholesky_factor(matrix: ConstantDiagonals) -> Array:
    require_hermitian(matrix)
    copies = 2 if matrix.row_exponent else 1
    require_dense(matrix.size, matrix.dtype.itemsize, "The Cholesky factor", copies)
    return scaled(schur_cholesky.cholesky(matrix), matrix.row_exponent // 2)
