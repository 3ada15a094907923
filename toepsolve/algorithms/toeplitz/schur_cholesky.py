"""The Cholesky factor of a positive definite Toeplitz matrix, by the Schur recursion.

O(n^2) time, and backward stable. The factor comes a panel of columns at a time, so applying it
or its inverse needs O(n) memory.
"""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.schur import first_window
from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError
from toepsolve.kernels.toeplitz.schur import NEVER_SETTLE, schur
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.panels import Panels, multiplied

_PANEL_ENTRIES = 1 << 18
_WIDEST_PANEL = 64


def not_positive_definite(order: int) -> SingularMatrixError:
    hint = ", or add to the diagonal with `prewhiten`" if order else ": r0 is a variance"
    return SingularMatrixError(
        f"The matrix is not positive definite: the prediction error of order {order} is not "
        "positive.",
        remedy=f"Check the lags{hint}.",
    )


def panels(matrix: ConstantDiagonals) -> Panels:
    size = matrix.size
    window = first_window(matrix.column_and_row()[0])
    nothing = np.empty(0, matrix.dtype)
    width = min(_WIDEST_PANEL, max(8, _PANEL_ENTRIES // size))
    for start in range(0, size, width):
        progress.report("Cholesky factor", start / size)
        count = min(width, size - start)
        remaining = size - start
        panel = np.zeros((count, remaining), matrix.dtype)
        coefficients = np.zeros((3, count), matrix.dtype)
        schur(window, nothing, coefficients, panel, nothing, remaining + 1, remaining, NEVER_SETTLE)
        errors = coefficients[0].real
        if not (errors > 0).all():
            raise not_positive_definite(start + int((errors > 0).argmin()))
        np.fill_diagonal(panel, 1)
        panel *= np.sqrt(errors)[:, None]
        yield start, start + count, panel


def colour(matrix: ConstantDiagonals, vectors: Array) -> Array:
    """L times each row."""
    return multiplied(panels(matrix), vectors.astype(np.result_type(vectors, matrix.dtype)))
