"""The inverse and the Cholesky factor of a block Toeplitz matrix, each in O(K^3 n^2)."""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.block.inverse import BlockInverse
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.schur import cholesky_panels
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inverses import diagonal_by_solves, fill_by_solves, formula_holds
from toepsolve.errors import SingularMatrixError
from toepsolve.limits import require_dense
from toepsolve.numerics.panels import multiplied, substituted
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.block.plan import BlockSystem


@quietly
def _accurate_inverse(system: BlockSystem) -> BlockInverse | None:
    """None if the formula loses more than the conditioning explains."""
    matrix, solves = system.matrix, (system.solve_stored, system.adjoint().solve_stored)
    inverse = BlockInverse.from_solves(matrix, *solves)
    return inverse if formula_holds(system, inverse.apply) else None


def dense_inverse(system: BlockSystem) -> Array:
    matrix, size, step = system.matrix, system.matrix.size, system.matrix.channels
    require_dense(size, matrix.dtype.itemsize, "The inverse", 1 if matrix.unscaled else 2)
    inverse, result = _accurate_inverse(system), np.empty((size, size), matrix.dtype)
    if inverse is None:
        fill_by_solves(system, result)
    else:
        for stop, rows in zip(range(size, 0, -step), inverse.block_rows(), strict=True):
            progress.report("Inverse", 1 - stop / size)
            result[stop - step : stop] = rows
    if matrix.unscaled:
        return result
    blocks = result.reshape(matrix.count, step, matrix.count, step)
    return scaled(blocks, -matrix.block_exponents.T[:, None]).reshape(size, size)


def inverse_diagonal(system: BlockSystem) -> Array:
    matrix, inverse = system.matrix, _accurate_inverse(system)
    diagonal = diagonal_by_solves(system) if inverse is None else inverse.diagonal()
    exponents = matrix.row_exponent + matrix.column_exponent
    return scaled(diagonal.real if matrix.hermitian else diagonal, -exponents)


def _require_hermitian(matrix: BlockMatrix) -> None:
    if not matrix.hermitian:
        raise SingularMatrixError(
            "The matrix is not positive definite: it is not Hermitian, so it has no Cholesky "
            "factor. Leave out `row`, or ask for the inverse."
        )


def cholesky_factor(matrix: BlockMatrix) -> Array:
    _require_hermitian(matrix)
    require_dense(matrix.size, matrix.dtype.itemsize, "The Cholesky factor")
    columns = np.zeros((matrix.size, matrix.size), matrix.dtype)
    exponents = np.tile(matrix.row_scales, matrix.count)
    for start, stop, panel in cholesky_panels(matrix):
        columns[start:stop, start:] = panel if matrix.unscaled else scaled(panel, exponents[start:])
    return columns.T


def coloured(matrix: BlockMatrix, rows: Array) -> Array:
    """L times each row."""
    _require_hermitian(matrix)
    values = rows.astype(np.result_type(rows, matrix.dtype))
    return scaled(multiplied(cholesky_panels(matrix), values), matrix.row_exponent)


def whitened(matrix: BlockMatrix, rows: Array) -> Array:
    """The inverse of L times each row."""
    _require_hermitian(matrix)
    values = scaled(rows, -matrix.row_exponent).astype(np.result_type(rows, matrix.dtype))
    return substituted(cholesky_panels(matrix), values)
