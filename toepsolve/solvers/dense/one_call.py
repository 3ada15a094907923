"""A short cut for small positive definite systems on which nothing needs deciding.

One kernel factors, solves and checks. If its figures are not all plainly good, the system takes
the full path, which also words every error and warning.
"""

from functools import partial
from typing import Any

import numpy as np

from toepsolve.algorithms.dense.elimination import Cholesky
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import Array
from toepsolve.checking.checked import REFINE_ABOVE, Answer
from toepsolve.checking.inputs import RightSides
from toepsolve.kernels.dense import QUALITY_LENGTH, cholesky_verified, work_shape
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import HARMLESS_GROWTH
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, scaled
from toepsolve.result import Result
from toepsolve.solvers.dense.fields import Border, DenseFields, mirrors, remaining_energies
from toepsolve.solvers.dense.plan import dense_system

ONE_CALL_UP_TO = 384
# For more right-hand sides, products of matrices are faster.
_MOST_SIDES = 64


def solve_in_one_call(entries: Array, sides: RightSides, top: Array | None) -> Result | None:
    """top is the first row of the expanded matrix, if there is one."""
    (count, size), dtype = sides.rows.shape, entries.dtype
    if size > ONE_CALL_UP_TO or count > _MOST_SIDES or sides.rows.itemsize > dtype.itemsize:
        return None
    # Copies, as some fields are worked out later.
    entries, rhs = entries.copy(), sides.rows.astype(dtype)
    solution, reflection = np.empty((count, size), dtype), np.empty((count, size), dtype)
    pivots, quality = np.empty(size), np.empty(QUALITY_LENGTH)
    work = np.empty(work_shape(size, count), dtype)
    cholesky_verified(entries, rhs, solution, reflection, pivots, work, quality)
    error, condition, least, largest, mantissa, exponent = quality.tolist()
    in_range = least > SAFE_LOW and largest < SAFE_HIGH
    if not (error <= REFINE_ABOVE and condition < HARMLESS_GROWTH and in_range):
        return None
    if top is not None:
        top = top.copy()
        if not mirrors(top, rhs[0]):
            return None

    full = _FullPath(entries, work[:size, :size], rhs[0] if sides.is_vector else rhs.T, top)
    determinant = Determinant(complex(mantissa) if dtype.kind == "c" else mantissa, int(exponent))
    values: dict[str, Any] = {
        "solution": sides.like_input(solution),
        "determinant": determinant.value,
        "det_sign": determinant.sign,
        "log_abs_det": determinant.log_abs,
        "method": "cholesky",
        "backward_error": error,
        "rcond": partial(full.field, "rcond"),
        "warnings": [],
        "reflection": sides.like_input(reflection),
        "pivots": pivots,
    }
    if top is not None:
        energy, removed = top.item(0).real, (reflection[0] * reflection[0].conj()).real * pivots
        values["error_filter"] = error_filter = np.ones(size + 1, dtype)
        np.subtract(0.0, solution[0], out=error_filter[1:])
        values["prediction_errors"] = partial(remaining_energies, energy, removed, True)
        values["energy_share"] = partial(full.field, "energy_share")
    for name in ("independence", "inverse", "cholesky", "lattice"):
        values[name] = partial(full.field, name)
    return Result(values)


class _FullPath:
    """For the other fields, from the factor that is known."""

    def __init__(self, entries: Array, factor: Array, rhs: Array, top: Array | None) -> None:
        self._entries, self._factor, self._rhs, self._top = entries, factor, rhs, top

    @lazy
    def _values(self) -> dict[str, Any]:
        matrix, sides = DenseMatrix(self._entries), RightSides(self._rhs)
        known = scaled(np.triu(self._factor), -matrix.column_exponent)
        system = dense_system(matrix, cholesky=Cholesky(matrix.entries, known=known))
        fields = DenseFields(system, [], Border(matrix, sides, self._top))
        return fields.values(Answer(self._rhs, 0.0, ""))

    def field(self, name: str) -> Any:
        return self._values[name]()
