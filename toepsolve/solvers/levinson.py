"""Toeplitz systems and Yule-Walker equations."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import (
    RightSides,
    as_count,
    as_numbers,
    require_choice,
    row_unless_hermitian,
    toeplitz_sides,
    unless_whole_matrix,
)
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.results import ToeplitzResult, determinant_fields
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.graded import solve_and_judge
from toepsolve.solvers.toeplitz.hankel import HankelFields, reversed_sides
from toepsolve.solvers.toeplitz.one_call import solve_in_one_call
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS, toeplitz_system
from toepsolve.solvers.toeplitz.prediction import PredictionFields
from toepsolve.threads import thread_limit


def levinson(
    column: ArrayLike,
    rhs: ArrayLike | None = None,
    *,
    row: ArrayLike | None = None,
    order: int | None = None,
    matrix: bool = False,
    hankel: bool = False,
    least_squares: bool = False,
    ridge: float = 0.0,
    method: str = "auto",
    prewhiten: float = 0.0,
    threads: int | None = None,
) -> ToeplitzResult:
    """Solve T x = rhs, or without rhs the Yule-Walker equations on the lags in column.

    T[i][j] = t(i-j) has this first column, and is Hermitian unless its first row is given. The
    whole matrix may stand in for the two. rhs is a vector, or a matrix with one right-hand side a
    column. order limits Yule-Walker to the lags r0..r(order). matrix asks for the fields of T
    itself, with no solution. prewhiten multiplies the diagonal by 1 + prewhiten. With hankel, the
    matrix is H[i][j] = h(i+j), and row is its last row.

    With least_squares, column and row may differ in length, and the solution is the x of least
    |T x - rhs|^2 + ridge |x|^2. output is T x, and misfit is the residual energy over that of rhs.
    rcond is then that of the normal equations, and there is no determinant.

    O(n^2) time for small n and O(n log^2 n) for large, in O(n) memory. The solution has a
    backward error of at most 1e-14; where there is none such, raises SingularMatrixError.
    """
    if threads is not None:
        with thread_limit(threads):
            return levinson(
                column,
                rhs,
                row=row,
                order=order,
                matrix=matrix,
                hankel=hankel,
                least_squares=least_squares,
                ridge=ridge,
                method=method,
                prewhiten=prewhiten,
            )
    if type(column) is not np.ndarray:
        column = as_numbers(column, "The column")
    if least_squares or ridge != 0:
        others = {"order": order is not None, "matrix": matrix, "hankel": hankel}
        others |= {"method": method != "auto", "prewhiten": prewhiten != 0}
        rhs = _least_squares_rhs(least_squares, rhs, others)
        # Imported here, since no square system needs it.
        from toepsolve.solvers.least_squares.rectangular import rectangular_least_squares

        return rectangular_least_squares(column, row, rhs, ridge)
    if hankel:
        if prewhiten != 0 or (rhs is None and not matrix):
            raise InputError("`hankel` goes with `rhs` or `matrix`, and without `prewhiten`.")
        column, row = reversed_sides(column, row)
    elif column.ndim == 2:
        column, row = unless_whole_matrix(column, row)
    if matrix and (rhs is not None or order is not None):
        raise InputError("`matrix` solves nothing, so it takes no `rhs` or `order`. Drop one.")
    plain = method == "auto" and not (matrix or hankel)
    if plain and (result := solve_in_one_call(column, rhs, row, order, prewhiten)):
        return result
    first, other = toeplitz_sides(column, row, prewhiten)
    if rhs is None and not matrix:
        count = checked_order(order, len(first)) + 1
        above = None
        if row is not None:
            above = first[:count].conj() if other is None else other[:count]
        return _yule_walker(first[:count], above, method)
    refuse_order_with_rhs(order)
    sides = None if rhs is None else RightSides(rhs, len(first))
    reused = sides is not None and len(sides.rows) > 1
    system = toeplitz_system(first, other, method, reused)
    system, answer, cautions = solve_and_judge(system, sides or system.trial_side(), method)
    fields = (HankelFields if hankel else ToeplitzFields)(system, cautions)
    values = fields.values(answer, row is not None)
    if matrix:
        del values["solution"], values["backward_error"]
    return ToeplitzResult(values)


def _least_squares_rhs(asked: bool, rhs: ArrayLike | None, others: dict[str, bool]) -> ArrayLike:
    """others says which of the keywords for square systems were given."""
    if not asked:
        raise InputError("`ridge` goes with `least_squares`. Add that, or use `prewhiten`.")
    if rhs is None:
        raise InputError("`least_squares` needs something to fit. Give `rhs`.")
    for name, given in others.items():
        if given:
            instead = "Use `ridge`" if name == "prewhiten" else "Drop it"
            raise InputError(f"`{name}` does not go with `least_squares`. {instead}.")
    return rhs


def checked_order(order: int | None, lags: int) -> int:
    order = lags - 1 if order is None else as_count(order, "`order`")
    if order >= lags:
        raise InputError(
            f"`order={order}` needs the {order + 1:,} lags r0..r{order}, but {lags:,} are given. "
            f"Give more lags, or an order of at most {lags - 1:,}."
        )
    return order


def refuse_order_with_rhs(order: int | None) -> None:
    if order is not None:
        raise InputError("`order` is for Yule-Walker equations, which have no `rhs`. Drop one.")


def _yule_walker(lags: Array, row: Array | None, method: str) -> ToeplitzResult:
    if len(lags) == 1:
        require_choice(method, "`method`", TOEPLITZ_METHODS)
        return _order_zero(lags, row is not None)
    above = None if row is None else row_unless_hermitian(lags[:-1], row[:-1])
    system = toeplitz_system(lags[:-1], above, method)
    system, answer, cautions = solve_and_judge(system, RightSides(lags[1:]), method)
    fields = PredictionFields(system, cautions, answer.solution, lags, row)
    return ToeplitzResult(fields.values(answer, row is not None))


def _order_zero(lags: Array, nonsymmetric: bool) -> ToeplitzResult:
    """Nothing to solve: the series is its own prediction error."""
    if not nonsymmetric and lags[0].real <= 0:
        raise SingularMatrixError(
            f"The only lag is {lags[0].real:g}, which is no variance. Give r0 > 0, and more lags."
        )
    empty = lags[:0].copy()
    one = lags.dtype.type(1).item()
    return ToeplitzResult(
        {
            "solution": empty,
            "error_filter": np.ones(1, lags.dtype),
            "reflection": empty,
            "reflection_backward" if nonsymmetric else "pacf": empty,
            "prediction_errors": np.array(lags if nonsymmetric else lags.real),
            **determinant_fields(one, one, 0.0),
            "method": "recursion",
            "backward_error": 0.0,
            "rcond": 1.0,
            "warnings": [],
        }
    )
