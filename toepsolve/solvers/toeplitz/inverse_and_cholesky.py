"""The inverse and the Cholesky factor of a scalar or block Toeplitz matrix, at the user's scale."""

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import in_range
from toepsolve.errors import SingularMatrixError
from toepsolve.limits import require_dense
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.system import ToeplitzSystem


def dense_inverse(system: ToeplitzSystem) -> Array:
    matrix = system.matrix
    require_dense(matrix.size, matrix.dtype.itemsize, "The inverse", 1 if matrix.unscaled else 2)
    inverse = system.stored_inverse()
    return (
        inverse if matrix.unscaled else in_range(matrix.inverse_at_user_scale(inverse), "inverse")
    )


def inverse_diagonal(system: ToeplitzSystem) -> Array:
    matrix = system.matrix
    diagonal = system.stored_inverse_diagonal()
    exponents = matrix.row_exponent + matrix.column_exponent
    diagonal = diagonal.real.copy() if matrix.hermitian else diagonal
    return in_range(scaled(diagonal, -exponents), "inverse")


def require_hermitian(matrix: ConstantDiagonals) -> None:
    if matrix.hermitian:
        return
    column, row = matrix.column_and_row()
    mirrored = row.conj() if row.ndim == 1 else row.conj().swapaxes(1, 2)
    order = int((column != mirrored).reshape(len(column), -1).any(axis=1).argmax())
    raise SingularMatrixError(
        f"The matrix is not positive definite: it is not Hermitian from order {order} on, so "
        "it has no Cholesky factor.",
        remedy="Leave out `row`, or ask for the inverse.",
    )


def root_exponents(matrix: ConstantDiagonals) -> int | Array:
    """For a Hermitian matrix, the power of two that gives each row of the user's factor."""
    return (matrix.row_exponent + matrix.column_exponent) // 2


@quietly
def cholesky_factor(system: ToeplitzSystem) -> Array:
    matrix = system.matrix
    require_hermitian(matrix)
    require_dense(matrix.size, matrix.dtype.itemsize, "The Cholesky factor")
    columns = np.zeros((matrix.size, matrix.size), matrix.dtype)
    exponents = np.broadcast_to(root_exponents(matrix), matrix.size)
    for start, stop, panel in system.cholesky_panels():
        columns[start:stop, start:] = panel if matrix.unscaled else scaled(panel, exponents[start:])
    return columns.T
