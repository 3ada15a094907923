"""The n-by-n fields of a Toeplitz system, each in O(n^2)."""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz import schur_cholesky
from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inverses import diagonal_by_solves, fill_by_solves, formula_holds
from toepsolve.errors import SingularMatrixError
from toepsolve.limits import require_dense
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem


@quietly
def _accurate_inverse(system: ToeplitzSystem) -> ToeplitzInverse | None:
    """The inverse's two vectors, unless the formula loses more than the conditioning explains."""
    matrix = system.matrix
    inverse = ToeplitzInverse.from_solves(matrix, system.solve_stored)
    return inverse if formula_holds(system, inverse.apply) else None


def dense_inverse(system: ToeplitzSystem) -> Array:
    matrix, size = system.matrix, system.matrix.size
    require_dense(size, matrix.dtype.itemsize, "The inverse", 2 if matrix.row_exponent else 1)
    inverse, result = _accurate_inverse(system), np.empty((size, size), matrix.dtype)
    if inverse is None:
        fill_by_solves(system, result)
    else:
        for i, row in enumerate(inverse.rows()):
            progress.report("Inverse", i / size)
            result[i] = row
    return scaled(result, -matrix.row_exponent)


def inverse_diagonal(system: ToeplitzSystem) -> Array:
    matrix, inverse = system.matrix, _accurate_inverse(system)
    diagonal = diagonal_by_solves(system) if inverse is None else inverse.diagonal()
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
