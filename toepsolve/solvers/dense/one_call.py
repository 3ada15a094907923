"""The short cut for small positive definite systems: one kernel factors, solves and checks."""

from functools import partial
from typing import Any

import numpy as np

from toepsolve.algorithms.dense.elimination import Cholesky
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.checked import Answer
from toepsolve.checking.extended import TOLERANCE
from toepsolve.checking.inputs import RightSides
from toepsolve.checking.short_cuts import FullPath, base_values, is_plainly_solved
from toepsolve.kernels.dense.elimination import Figures, cholesky_verified, work_shape
from toepsolve.numerics.condition import HARMLESS_GROWTH
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import scaled
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.border import Border, has_cancelled, mirrors, remaining_energies
from toepsolve.solvers.dense.fields import DenseFields
from toepsolve.solvers.dense.plan import dense_system

ONE_CALL_UP_TO = 384
# For more right-hand sides, products of matrices are faster.
_MOST_SIDES = 64


def solve_in_one_call(
    entries: Array, sides: RightSides, top: Array | None
) -> NormalEqResult | None:
    """top is the first row of the expanded matrix, if there is one."""
    count, size = sides.rows.shape
    dtype = entries.dtype
    if size > ONE_CALL_UP_TO or count > _MOST_SIDES or sides.rows.itemsize > dtype.itemsize:
        return None
    # Copies, as some fields are worked out later.
    entries = entries.copy()
    rhs = sides.rows.astype(dtype)
    solution, reflection = np.empty((count, size), dtype), np.empty((count, size), dtype)
    pivots = np.empty(size)
    work = np.empty(work_shape(size, count), dtype)
    quality = np.empty(len(Figures._fields))
    cholesky_verified(entries, rhs, solution, reflection, pivots, work, quality)
    figures = Figures._make(quality.tolist())
    if not is_plainly_solved(figures.backward_error, figures.least, figures.largest):
        return None
    if not figures.condition < HARMLESS_GROWTH:
        return None
    if top is not None:
        top = top.copy()
        if not mirrors(top, rhs[0]):
            return None

    given = rhs[0] if sides.is_vector else rhs.T
    full = FullPath(partial(_full_values, entries, work[:size, :size], given, top))
    mantissa = complex(figures.mantissa) if dtype.kind == "c" else figures.mantissa
    determinant = Determinant(mantissa, int(figures.exponent))
    values = base_values(
        sides.like_input(solution),
        "cholesky",
        figures.backward_error,
        determinant,
        full.later("rcond"),
    )
    has_eight_digits = EPSILON * figures.condition <= TOLERANCE
    values["reflection"] = (
        sides.like_input(reflection) if has_eight_digits else full.later("reflection")
    )
    values["pivots"] = pivots if has_eight_digits else full.later("pivots")
    if top is not None:
        values["error_filter"] = error_filter = np.ones(size + 1, dtype)
        np.subtract(0.0, solution[0], out=error_filter[1:])
        values["prediction_errors"] = full.later("prediction_errors")
        if has_eight_digits:
            removed = (reflection[0] * reflection[0].conj()).real * pivots
            values["prediction_errors"] = partial(_energies, top.item(0).real, removed, full)
        values["energy_share"] = full.later("energy_share")
    for name in ("independence", "inverse", "cholesky", "lattice"):
        values[name] = full.later(name)
    return NormalEqResult(values)


def _energies(energy: float, removed: Array, full: FullPath) -> Any:
    energies = remaining_energies(energy, removed)
    return full.later("prediction_errors")() if has_cancelled(energies) else energies


def _full_values(entries: Array, factor: Array, rhs: Array, top: Array | None) -> dict[str, Any]:
    """From the factor that is known."""
    matrix = DenseMatrix(entries)
    known = scaled(np.triu(factor), -matrix.column_exponent)
    system = dense_system(matrix, cholesky=Cholesky(matrix.entries, known=known))
    fields = DenseFields(system, [], Border(matrix, RightSides(rhs), top))
    return fields.values(Answer(rhs, 0.0, ""))
