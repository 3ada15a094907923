"""Normal equations and other full square systems."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.dense.design import unit_columns
from toepsolve.algorithms.dense.elimination import Elimination
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import (
    RightSides,
    as_amount,
    as_matrix,
    as_numbers,
    prewhitened,
    require_choice,
)
from toepsolve.errors import InputError
from toepsolve.limits import MAX_DENSE, require_dense, require_memory, require_size
from toepsolve.numerics.scaling import scaled
from toepsolve.result import Result
from toepsolve.solvers.dense.fields import Border, DenseFields
from toepsolve.solvers.dense.plan import DENSE_METHODS, dense_system
from toepsolve.solvers.dense.regression import regress


def normal_eq(
    matrix: ArrayLike | None = None,
    rhs: ArrayLike | None = None,
    *,
    design: ArrayLike | None = None,
    intercept: bool = False,
    candidates: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> Result:
    """Solve normal equations, given in one of three ways.

    normal_eq(matrix) takes the expanded matrix [[d'd, d'X], [X'd, X'X]]; normal_eq(S, b) takes
    any square system; normal_eq(design=X, rhs=d) works from the data, by QR. With design,
    intercept puts a column of ones first, and the columns of candidates are ranked by the energy
    that each would remove. names label the columns in error messages.

    O(n^3), less for a banded or Toeplitz matrix, with the same check of the answer as levinson.
    """
    if design is not None:
        if matrix is not None or rhs is None:
            raise InputError("`design` goes with the data in `rhs`, and without a matrix.")
        table = as_matrix(design, "`design`")
        names = _as_names(names, table.shape[1])
        if intercept:
            names = ["intercept", *(names or [""] * table.shape[1])]
            table = np.hstack((np.ones((len(table), 1)), table))
        return _from_data(table, RightSides(rhs, len(table)), candidates, names, method, prewhiten)
    if matrix is None:
        raise InputError("There is nothing to solve. Give a matrix, or `design` and `rhs`.")
    if intercept or candidates is not None:
        raise InputError("`intercept` and `candidates` work on the data. Give it with `design`.")

    entries, top = square_matrix(matrix, extra=rhs is None), None
    if rhs is None:
        if len(entries) < 2:
            raise InputError(
                "An expanded matrix [[d'd, d'X], [X'd, X'X]] has at least two rows. "
                "For a plain system, give its right-hand side with `rhs`."
            )
        top, rhs, entries = entries[0], entries[1:, 0], np.ascontiguousarray(entries[1:, 1:])
    names = _as_names(names, len(entries))
    if prewhiten != 0:
        entries = entries.copy()
        np.fill_diagonal(entries, prewhitened(entries.diagonal(), prewhiten))
    return solve_dense(DenseMatrix(entries), RightSides(rhs, len(entries)), top, method, names)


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


def _as_names(names: Iterable[object] | None, count: int) -> list[str] | None:
    if names is None:
        return None
    if not isinstance(names, Iterable):
        raise InputError(f"`names` is {names!r}. Give a list, with one name for each column.")
    labels = [str(name) for name in names]
    if len(labels) != count:
        raise InputError(f"There are {len(labels)} `names` for {count} columns. Give one for each.")
    return labels


def solve_dense(
    matrix: DenseMatrix,
    sides: RightSides,
    top: Array | None = None,
    method: str = "auto",
    names: Sequence[str] | None = None,
    known: Elimination | None = None,
) -> Result:
    """top is the first row of the expanded matrix, if there is one."""
    border = Border(matrix, sides, top)
    expanded = border.expanded(matrix) if method == "recursion" else None
    system = dense_system(matrix, method, names, expanded, known)
    answer = system.solve(sides)
    return Result(DenseFields(system, system.judge(), border).values(answer))


@quietly
def _from_data(
    table: Array,
    sides: RightSides,
    candidates: ArrayLike | None,
    names: Sequence[str] | None,
    method: str,
    prewhiten: float,
) -> Result:
    require_choice(method, "`method`", (*DENSE_METHODS, "qr"))
    observations, count = table.shape
    require_size(count, MAX_DENSE, "A regression")
    require_memory(6 * table.nbytes, "The QR factorisation of the data")
    extra = None if candidates is None else as_matrix(candidates, "`candidates`")
    if extra is not None and (len(extra) != observations or len(sides.rows) != 1):
        raise InputError(
            f"`candidates` needs one row for each of the {observations:,} observations (it has "
            f"{len(extra):,}), and a single column in `rhs`."
        )
    if method not in ("auto", "qr"):
        return _from_products(table, sides, extra, names, method, prewhiten)
    if as_amount(prewhiten, "`prewhiten`"):
        # These extra observations of zero add prewhiten times each diagonal entry of X'X.
        unit, exponents = unit_columns(table)
        ridge = scaled(np.sqrt(prewhiten) * np.linalg.norm(unit, axis=0), exponents)
        table = np.vstack((table, np.diag(ridge)))
        sides = RightSides(sides.like_input(np.pad(sides.rows, ((0, 0), (0, count)))))
        extra = None if extra is None else np.pad(extra, ((0, count), (0, 0)))
    return regress(table, sides, extra, names)


def _from_products(
    table: Array,
    sides: RightSides,
    candidates: Array | None,
    names: Sequence[str] | None,
    method: str,
    prewhiten: float,
) -> Result:
    """Form the normal equations, as the paper does; this squares the condition number."""
    if candidates is not None:
        raise InputError("`candidates` are ranked from the QR factors. Leave out `method`.")
    whole = np.hstack((sides.rows.T, table))
    gram, count = whole.T.conj() @ whole, len(sides.rows)
    if not np.isfinite(gram).all():
        raise InputError("The products X'X overflow. Leave out `method`, or scale the data down.")
    if sides.is_vector:
        return normal_eq(gram, names=names, method=method, prewhiten=prewhiten)
    blocks = gram[count:, count:], gram[count:, :count]
    return normal_eq(*blocks, names=names, method=method, prewhiten=prewhiten)
