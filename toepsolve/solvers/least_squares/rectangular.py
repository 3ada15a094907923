"""A rectangular Toeplitz matrix: the inner rows of a convolution with its diagonals."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import (
    RightSides,
    as_amount,
    as_matrix,
    as_vector,
    matching_row,
    sides_of_matrix,
)
from toepsolve.results import ToeplitzResult
from toepsolve.solvers.least_squares.windowed import fit_window, require_room


def rectangular_least_squares(
    column: Array, row: ArrayLike | None, rhs: ArrayLike, ridge: float
) -> ToeplitzResult:
    if column.ndim == 2 and min(column.shape) > 1 and row is None:
        column, row = sides_of_matrix(as_matrix(column, "The matrix"))
    first = as_vector(column, "The column")
    ridge = as_amount(ridge, "`ridge`")
    top = matching_row(first, first.conj() if row is None else as_vector(row, "`row`"))
    sides = RightSides(rhs, len(first))
    size = len(top)
    itemsize = np.result_type(first, top, sides.rows).itemsize
    require_room(1, size, len(first) + size, len(sides.rows), itemsize)
    diagonals = np.concatenate((top[:0:-1], first))
    rows = range(size - 1, len(diagonals))
    fit = fit_window(diagonals[None], size, rows, sides.rows, rows.start, ridge)
    own = {
        "solution": sides.like_input(fit.at_user_scale()[:, :, 0]),
        "output": sides.like_input(fit.output),
        "misfit": fit.misfit.item() if sides.is_vector else fit.misfit,
    }
    return ToeplitzResult(own | fit.values)
