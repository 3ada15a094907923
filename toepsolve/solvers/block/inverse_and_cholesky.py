"""The inverse and the Cholesky factor of a block Toeplitz matrix, each in O(K^3 n^2)."""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.block.inverse import BlockInverse
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.schur import cholesky_panels
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.errors import SingularMatrixError
from toepsolve.kernels.norms import peak
from toepsolve.limits import require_dense
from toepsolve.numerics.scaling import noise, scaled
from toepsolve.numerics.triangular import solve_lower
from toepsolve.solvers.block.plan import BlockSystem

_COLUMNS_AT_ONCE = 256


@quietly
def _accurate_inverse(system: BlockSystem) -> BlockInverse | None:
    """None if the formula loses more than the conditioning explains."""
    matrix, solves = system.matrix, (system.solve_stored, system.adjoint().solve_stored)
    inverse = BlockInverse.from_solves(matrix, *solves)
    probe = noise(matrix.size).astype(matrix.dtype)[None]
    exact = system.solve_stored(probe)
    accurate = peak(inverse.apply(probe) - exact) * system.rcond <= 64 * EPSILON * peak(exact)
    return inverse if accurate else None


def _solved_columns(system: BlockSystem, start: int) -> Array:
    size = system.matrix.size
    progress.report("Inverse", start / size)
    units = np.eye(min(_COLUMNS_AT_ONCE, size - start), size, start, system.matrix.dtype)
    return system.solve_stored(units)


def dense_inverse(system: BlockSystem) -> Array:
    matrix, size, step = system.matrix, system.matrix.size, system.matrix.channels
    require_dense(size, matrix.dtype.itemsize, "The inverse", 1 if matrix.unscaled else 2)
    inverse, result = _accurate_inverse(system), np.empty((size, size), matrix.dtype)
    if inverse is None:
        for start in range(0, size, _COLUMNS_AT_ONCE):
            result[:, start : start + _COLUMNS_AT_ONCE] = _solved_columns(system, start).T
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
    if inverse is None:
        starts = range(0, matrix.size, _COLUMNS_AT_ONCE)
        diagonal = np.concatenate([_solved_columns(system, i).diagonal(i).copy() for i in starts])
    else:
        diagonal = inverse.diagonal()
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
    result = np.zeros(rows.shape, np.result_type(rows, matrix.dtype))
    for start, stop, panel in cholesky_panels(matrix):
        result[:, start:] += rows[:, start:stop] @ panel
    return scaled(result, matrix.row_exponent)


def whitened(matrix: BlockMatrix, rows: Array) -> Array:
    """The inverse of L times each row."""
    _require_hermitian(matrix)
    values = scaled(rows, -matrix.row_exponent).astype(np.result_type(rows, matrix.dtype))
    for start, stop, panel in cholesky_panels(matrix):
        corner, rest = np.hsplit(panel, [stop - start])
        values[:, start:stop] = solve_lower(corner.T, values[:, start:stop].T).T
        values[:, stop:] -= values[:, start:stop] @ rest
    return values
