"""Normal equations and other full square systems."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from toepsolve.errors import InputError
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.from_data import from_data
from toepsolve.solvers.dense.square import from_matrix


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
) -> NormalEqResult:
    """Solve normal equations, given in one of three ways.

    normal_eq(matrix) takes the expanded matrix [[d'd, d'X], [X'd, X'X]]; normal_eq(S, b) takes
    any square system; normal_eq(design=X, rhs=d) works from the data itself. With design,
    intercept puts a column of ones first, and the columns of candidates are ranked by the energy
    that each would remove. names label the columns in error messages.

    O(n^3), less for a banded or Toeplitz matrix, with the same check of the answer as levinson.
    """
    if design is not None:
        if matrix is not None or rhs is None:
            raise InputError("`design` goes with the data in `rhs`, and without a matrix.")
        return from_data(design, rhs, intercept, candidates, names, method, prewhiten)
    if matrix is None:
        raise InputError("There is nothing to solve. Give a matrix, or `design` and `rhs`.")
    if intercept or candidates is not None:
        raise InputError("`intercept` and `candidates` work on the data. Give it with `design`.")
    return from_matrix(matrix, rhs, names, method, prewhiten)
