"""The inverse of the Cholesky factor, applied to data."""

import math

import numpy as np

from toepsolve.algorithms.toeplitz import schur_cholesky
from toepsolve.algorithms.toeplitz.innovations import innovations
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.numerics.scaling import safe_exponents, scaled
from toepsolve.numerics.signal_rows import energies_of
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.inverse_and_cholesky import require_hermitian

# Up to this many vectors for each unknown; more share the columns of the factor to advantage.
_FEW_VECTORS = 1 / 64


def whitened(fields: ToeplitzFields, rows: Array) -> Array:
    matrix = fields.system.matrix
    require_hermitian(matrix)
    exponents = safe_exponents(np.abs(rows).max(axis=1))[:, None]
    rows = scaled(rows, -exponents)
    white = _by_lattice(fields, rows) if len(rows) <= _FEW_VECTORS * matrix.size else None
    if white is None:
        white = schur_cholesky.whiten(matrix, rows)
    return scaled(white, exponents - matrix.row_exponent // 2)


@quietly
def _by_lattice(fields: ToeplitzFields, rows: Array) -> Array | None:
    """None unless the orders are trusted and the result has the energy x^H T^-1 x."""
    (orders, doubt), matrix = fields.audit, fields.system.matrix
    if doubt or not orders.definite or orders.errors[0] < 0:
        return None
    orders = orders.first(matrix.size)
    in_parts = not np.can_cast(rows.dtype, matrix.dtype)
    series = np.concatenate((rows.real, rows.imag)) if in_parts else rows.astype(matrix.dtype)
    white = innovations(orders.forward, series) / np.sqrt(orders.errors)

    solved = fields.system.solve_stored(series)
    miss = np.abs(energies_of(white) - np.einsum("ij,ij->i", series.conj(), solved).real)
    # What a change of T by its rounding does to that energy, and the rounding of the sums.
    slack = EPSILON * (64 + math.sqrt(matrix.size)) * matrix.norm * energies_of(solved)
    if not (miss <= slack).all():
        return None
    return white[: len(rows)] + 1j * white[len(rows) :] if in_parts else white
