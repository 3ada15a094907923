"""A square system, or the expanded matrix that holds one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.dense.elimination import Elimination
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import Array
from toepsolve.checking.inputs import RightSides, as_matrix, as_numbers, prewhitened
from toepsolve.checking.names import as_names
from toepsolve.errors import InputError
from toepsolve.limits import require_dense
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.border import Border
from toepsolve.solvers.dense.fields import DenseFields
from toepsolve.solvers.dense.one_call import solve_in_one_call
from toepsolve.solvers.dense.plan import dense_system


def from_matrix(
    matrix: ArrayLike,
    rhs: ArrayLike | None,
    names: Sequence[str] | None,
    method: str,
    prewhiten: float,
) -> NormalEqResult:
    """Without rhs, the matrix is an expanded one."""
    entries = square_matrix(matrix, extra=1 if rhs is None else 0)
    top = None
    if rhs is None:
        if len(entries) < 2:
            raise InputError(
                "An expanded matrix [[d'd, d'X], [X'd, X'X]] has at least two rows. "
                "For a plain system, give its right-hand side with `rhs`."
            )
        top = entries[0]
        rhs = entries[1:, 0]
        entries = np.ascontiguousarray(entries[1:, 1:])
    names = as_names(names, len(entries), "columns")
    if prewhiten != 0:
        entries = entries.copy()
        np.fill_diagonal(entries, prewhitened(entries.diagonal(), prewhiten))
    sides = RightSides(rhs, len(entries))
    quick = solve_in_one_call(entries, sides, top) if method in ("auto", "cholesky") else None
    return quick or solve_dense(DenseMatrix(entries), sides, top, method, names)


def square_matrix(matrix: ArrayLike, extra: int = 0) -> Array:
    """extra is how many of its rows are not unknowns."""
    array = as_numbers(matrix, "The matrix")
    if array.size != 1 and (array.ndim != 2 or array.shape[0] != array.shape[1]):
        raise InputError(
            f"The matrix has shape {array.shape}, but must be square. "
            "For a table of observations, use `design` and `rhs`."
        )
    if array.ndim == 2:
        require_dense(len(array) - extra, max(8, array.itemsize), "A dense matrix", copies=3)
    return as_matrix(array, "The matrix")


def solve_dense(
    matrix: DenseMatrix,
    sides: RightSides,
    top: Array | None = None,
    method: str = "auto",
    names: Sequence[str] | None = None,
    known: Elimination | None = None,
) -> NormalEqResult:
    """top is the first row of the expanded matrix, if there is one."""
    border = Border(matrix, sides, top)
    expanded = border.expanded(matrix) if method == "recursion" else None
    system = dense_system(matrix, method, names, expanded, known)
    answer = system.solve(sides)
    return NormalEqResult(DenseFields(system, system.judge(), border).values(answer))
