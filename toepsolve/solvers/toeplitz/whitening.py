"""The Cholesky factor L and its inverse, applied to data without forming them."""

import math
from collections.abc import Callable

import numpy as np

from toepsolve.algorithms.toeplitz.innovations import innovations, summed_filters
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import in_range
from toepsolve.numerics.panels import multiplied, substituted
from toepsolve.numerics.scaling import scaled, unit_rows
from toepsolve.numerics.signal_rows import energies_of
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.inverse_and_cholesky import require_hermitian, root_exponents

# Up to this many vectors for each unknown; more share the columns of the factor to advantage.
_FEW_TO_WHITEN = 1 / 64
# A product with those columns is quicker than a solve with them, so it takes over sooner.
_FEW_TO_COLOUR = 1 / 256
# Below this size, that product takes no longer than the audit that the lattice needs first.
_COLOUR_BY_LATTICE_FROM = 2048


def whitened(fields: ToeplitzFields, rows: Array) -> Array:
    """The inverse of L times each row."""
    matrix = fields.system.matrix
    require_hermitian(matrix)
    rows, exponents = unit_rows(rows, -root_exponents(matrix))
    white = None
    if len(rows) <= _FEW_TO_WHITEN * matrix.size and _suits_lattice(fields):
        white = _by_lattice(_lattice_whitened, fields, rows)
    if white is None:
        values = rows.astype(np.result_type(rows, matrix.dtype))
        white = substituted(fields.system.cholesky_panels(), values)
    return in_range(scaled(white, exponents), "whitened data")


def coloured(fields: ToeplitzFields, rows: Array) -> Array:
    """L times each row."""
    matrix = fields.system.matrix
    require_hermitian(matrix)
    rows, exponents = unit_rows(rows, 0)
    product = None
    pays = matrix.size >= _COLOUR_BY_LATTICE_FROM and len(rows) <= _FEW_TO_COLOUR * matrix.size
    if pays and _suits_lattice(fields):
        product = _by_lattice(_lattice_coloured, fields, rows)
    if product is None:
        values = rows.astype(np.result_type(rows, matrix.dtype))
        product = multiplied(fields.system.cholesky_panels(), values)
    return in_range(scaled(product, exponents + root_exponents(matrix)), "coloured data")


def _suits_lattice(fields: ToeplitzFields) -> bool:
    if fields.channels > 1:
        return False
    audit = fields.audit
    return not audit.doubt and audit.trusted.definite and audit.trusted.errors[0] > 0


@quietly
def _by_lattice(
    apply: Callable[[ToeplitzFields, Array], Array | None], fields: ToeplitzFields, rows: Array
) -> Array | None:
    """A real matrix takes complex rows as their real and imaginary parts."""
    dtype = fields.matrix.dtype
    if np.can_cast(rows.dtype, dtype):
        return apply(fields, rows.astype(dtype))
    parts = apply(fields, np.concatenate((rows.real, rows.imag)))
    return None if parts is None else parts[: len(rows)] + 1j * parts[len(rows) :]


def _lattice_whitened(fields: ToeplitzFields, series: Array) -> Array | None:
    orders = fields.audit.trusted.first(fields.matrix.size)
    white = innovations(orders.forward, series) / np.sqrt(orders.errors)
    solved = fields.system.solve_stored(series)
    return white if _energies_agree(fields, white, series, solved) else None


def _lattice_coloured(fields: ToeplitzFields, white: Array) -> Array | None:
    """L is T times the inverse of L^H, which is the adjoint of whitening."""
    orders = fields.audit.trusted.first(fields.matrix.size)
    solved = summed_filters(orders.forward, white / np.sqrt(orders.errors))
    series = fields.matrix.product(solved)
    return series if _energies_agree(fields, white, series, solved) else None


def _energies_agree(fields: ToeplitzFields, white: Array, series: Array, solved: Array) -> bool:
    """Whether each white row has the energy x^H T^-1 x of its series x. solved is T^-1 x."""
    matrix = fields.matrix
    miss = np.abs(energies_of(white) - np.einsum("ij,ij->i", series.conj(), solved).real)
    # What a change of T by its rounding does to that energy, and the rounding of the sums.
    slack = EPSILON * (64 + math.sqrt(matrix.size)) * matrix.norm * energies_of(solved)
    return bool((miss <= slack).all())
