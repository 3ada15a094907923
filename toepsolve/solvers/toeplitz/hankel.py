"""Hankel systems. H with its columns reversed is Toeplitz, with the same norms and residuals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.checked import Answer
from toepsolve.checking.inputs import as_vector, unless_whole_matrix
from toepsolve.errors import InputError
from toepsolve.numerics.determinant import Determinant
from toepsolve.solvers.toeplitz.fields import ToeplitzFields


def reversed_sides(column: Array, row: ArrayLike | None) -> tuple[ArrayLike, ArrayLike | None]:
    """The first column and row of that Toeplitz matrix, from H or its first column and last row."""
    if row is None and column.ndim == 2 and 1 < len(column) == column.shape[1]:
        try:
            return unless_whole_matrix(column[:, ::-1], None)
        except InputError:
            raise InputError(
                "The matrix is not Hankel: its antidiagonals must be constant and finite. "
                "Use normal-eq for any square matrix."
            ) from None
    if row is None:
        raise InputError("A Hankel matrix needs its last row too. Give it with `row`.")
    first, last = as_vector(column, "The column"), as_vector(row, "`row`")
    if len(first) != len(last):
        raise InputError(
            f"The column has {len(first):,} values and `row` has {len(last):,}. "
            "The matrix is square: give both the same length."
        )
    if abs(first.item(-1) - last.item(0)) > 8 * EPSILON * abs(last.item(0)):
        raise InputError(
            f"The column ends with {first[-1]} and `row` starts with {last[0]}, but both are the "
            "bottom left corner. For a Hankel matrix, `row` is the last row."
        )
    return last, np.append(last[0], first[-2::-1])


class HankelFields(ToeplitzFields):
    """It has no sequences: the minors of the Toeplitz matrix are not its leading ones."""

    def values(self, answer: Answer, nonsymmetric: bool) -> dict[str, Any]:
        answer = answer._replace(solution=answer.solution[::-1].copy())
        return self.base_values(answer) | {"inverse": self.inverse}

    def find_determinant(self) -> Determinant | None:
        found = super().find_determinant()
        # Reversing the columns takes size // 2 swaps.
        sign = -1.0 if self.matrix.size // 2 % 2 else 1.0
        return None if found is None else found * Determinant(sign)

    def shortfall(self) -> str:
        return ""

    def inverse(self) -> Array:
        return super().inverse()[::-1]
