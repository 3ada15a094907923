"""Block Toeplitz systems and multichannel Yule-Walker equations."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.block.dependence import Names
from toepsolve.algorithms.block.orders import is_positive_definite
from toepsolve.arrays import Array
from toepsolve.checking.inputs import RightSides
from toepsolve.checking.names import as_names
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.numerics.matrix_polynomials import adjoints
from toepsolve.results import ToeplitzResult, determinant_fields
from toepsolve.solvers.block.fields import (
    BlockFields,
    BlockPredictionFields,
    error_filter,
    predictor,
)
from toepsolve.solvers.block.inputs import block_column, block_sides
from toepsolve.solvers.block.plan import block_system
from toepsolve.solvers.levinson import checked_order, refuse_order_with_rhs


def block_levinson(
    blocks: ArrayLike,
    rhs: ArrayLike | None = None,
    *,
    row: ArrayLike | None = None,
    order: int | None = None,
    matrix: bool = False,
    method: str = "auto",
    prewhiten: float = 0.0,
    names: Iterable[object] | None = None,
) -> ToeplitzResult:
    """Solve T x = rhs, or without rhs the multichannel Yule-Walker equations on these lags.

    Block (i, j) of T is R(i-j). blocks is R(0), R(1), ..., as (n, K, K) or stacked as (nK, K).
    row is R(0), R(-1), ..., as (n, K, K) or side by side as (K, nK); without it, R(-k) is the
    conjugate transpose of R(k). rhs has nK values, or is a matrix with one right-hand side a
    column. Yule-Walker gives A_1..A_order of x[t] = the sum of A_j x[t-j], plus noise, where R(k)
    is the mean of x[t+k] x[t]^H. matrix asks for the fields of T itself, with no solution.
    prewhiten multiplies the diagonal by 1 + prewhiten. names are the channels', for messages.

    O(K^3 n^2) time and O(K^2 n) memory. The solution has a backward error of at most 1e-14; where
    there is none such, raises SingularMatrixError.
    """
    column = block_column(blocks)
    labels = as_names(names, column.shape[1], "channels")
    if matrix and (rhs is not None or order is not None):
        raise InputError("`matrix` solves nothing, so it takes no `rhs` or `order`. Drop one.")
    if rhs is None and not matrix:
        count = checked_order(order, len(column)) + 1
        return _yule_walker(*block_sides(column, row, prewhiten, count), method, labels)
    refuse_order_with_rhs(order)
    first, other = block_sides(column, row, prewhiten)
    sides = None if rhs is None else RightSides(rhs, first.shape[0] * first.shape[1])
    system = block_system(first, other, method, labels)
    answer = system.solve(sides or system.trial_side())
    values = BlockFields(system, system.judge()).values(answer)
    if matrix:
        del values["solution"], values["backward_error"]
    return ToeplitzResult(values)


def _yule_walker(lags: Array, above: Array | None, method: str, names: Names) -> ToeplitzResult:
    if len(lags) == 1:
        return _order_zero(lags, above is None, method, names)
    row = None if above is None or np.array_equal(above[:-1], adjoints(lags[:-1])) else above[:-1]
    system = block_system(lags[:-1], row, method, names)
    # Reversed, the equations are those of T itself.
    answer = predictor(system, lags[:0:-1])
    answer = answer._replace(solution=answer.solution[::-1].copy())
    fields = BlockPredictionFields(system, system.judge(), answer.solution, lags, above)
    return ToeplitzResult(fields.values(answer))


def _order_zero(lags: Array, hermitian: bool, method: str, names: Names) -> ToeplitzResult:
    """Nothing to solve: the series is its own prediction error."""
    system = block_system(lags, None if hermitian else lags, method, names)
    if hermitian and not is_positive_definite(system.matrix.diagonals):
        cause = "The only lag is not positive definite, so it is no covariance"
        channel = system.dependent_channel()
        raise SingularMatrixError(
            f"{cause}: {channel}." if channel else f"{cause}.",
            remedy="Check R(0), and give more lags.",
        )
    one = lags.dtype.type(1).item()
    empty = ["solution", "reflection", "reflection_backward"]
    if hermitian:
        empty.append("pacf")
    return ToeplitzResult(
        {
            **{name: lags[:0].copy() for name in empty},
            "error_filter": error_filter(lags[:0]),
            "prediction_errors": lags.copy(),
            **determinant_fields(one, one, 0.0),
            "method": "recursion",
            "backward_error": 0.0,
            "rcond": 1.0,
            "warnings": [],
        }
    )
