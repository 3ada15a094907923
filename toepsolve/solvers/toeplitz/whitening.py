"""The Cholesky factor L and its inverse, applied to data without forming them."""

import math

import numpy as np

from toepsolve.algorithms.toeplitz.innovations import innovations
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import in_range
from toepsolve.numerics.panels import multiplied, substituted
from toepsolve.numerics.scaling import scaled, unit_rows
from toepsolve.numerics.signal_rows import energies_of
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.inverse_and_cholesky import require_hermitian, root_exponents

# Up to this many vectors for each unknown; more share the columns of the factor to advantage.
_FEW_VECTORS = 1 / 64


def whitened(fields: ToeplitzFields, rows: Array) -> Array:
    """The inverse of L times each row."""
    matrix = fields.system.matrix
    require_hermitian(matrix)
    rows, exponents = unit_rows(rows, -root_exponents(matrix))
    white = _by_lattice(fields, rows) if _suits_lattice(fields, rows) else None
    if white is None:
        values = rows.astype(np.result_type(rows, matrix.dtype))
        white = substituted(fields.system.cholesky_panels(), values)
    return in_range(scaled(white, exponents), "whitened data")


def coloured(fields: ToeplitzFields, rows: Array) -> Array:
    """L times each row."""
    matrix = fields.system.matrix
    require_hermitian(matrix)
    rows, exponents = unit_rows(rows, 0)
    values = rows.astype(np.result_type(rows, matrix.dtype))
    product = multiplied(fields.system.cholesky_panels(), values)
    return in_range(scaled(product, exponents + root_exponents(matrix)), "coloured data")


def _suits_lattice(fields: ToeplitzFields, rows: Array) -> bool:
    if fields.channels > 1 or len(rows) > _FEW_VECTORS * fields.matrix.size:
        return False
    audit = fields.audit
    return not audit.doubt and audit.trusted.definite and audit.trusted.errors[0] > 0


@quietly
def _by_lattice(fields: ToeplitzFields, rows: Array) -> Array | None:
    """None unless the result has the energy x^H T^-1 x."""
    matrix = fields.system.matrix
    orders = fields.audit.trusted.first(matrix.size)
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
