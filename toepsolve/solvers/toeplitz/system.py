"""A matrix with constant diagonals, its plan, and where its other fields come from."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from toepsolve.algorithms.dense.lu import DenseLU
from toepsolve.algorithms.toeplitz import schur_cholesky
from toepsolve.algorithms.toeplitz.extended_schur import LagSchur
from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.superfast import Superfast
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking import inverses
from toepsolve.checking.audit import Audit, OrdersProblem, audit, determinant_doubt
from toepsolve.checking.checked import CheckedSystem, Plan
from toepsolve.checking.extended import pass_in_pairs
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.numerics.condition import estimate_toeplitz_inverse_norm
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import ConstantDiagonals, Recursion, Solve
from toepsolve.numerics.panels import Panels

# The last resorts are for small matrices that defeat all else; larger ones would only wait.
DENSE_RESORT_UP_TO = 6000
QUADRATIC_RESORT_UP_TO = 1 << 17


class ToeplitzSystem(CheckedSystem):
    """recursions are those in double to ask for the sequences, in order."""

    matrix: ConstantDiagonals
    group_entries = 1 << 14
    # Whether its audit has already taken as many digits as can help.
    audit_is_final = False
    # Whether it works on a balanced matrix, whose coefficients are not the user's.
    is_graded = False

    def __init__(
        self, matrix: ConstantDiagonals, plan: Plan, recursions: Sequence[Recursion]
    ) -> None:
        super().__init__(matrix, plan)
        self.recursions = recursions

    def trial_side(self) -> RightSides:
        """For finding a method that passes the check, where the user gave nothing to solve for."""
        trial = np.zeros(self.matrix.size)
        # At the matrix's own scale, as far as doubles go, so that the solution is in range.
        trial[[0, len(trial) // 2]] = 2.0 ** min(max(self.matrix.row_exponent, -1000), 1000)
        return RightSides(trial)

    def audit(self) -> Audit | None:
        """None unless a recursion in double vouches for itself."""
        return audit(self.recursions)

    def in_more_digits(self) -> OrdersProblem[Any]:
        column, row = self.matrix.column_and_row()
        return self.lags_in_more_digits(column, None if self.matrix.hermitian else row)

    def lags_in_more_digits(self, column: Array, row: Array | None) -> OrdersProblem[Any]:
        """For lags at the stored scale, which may go an order past this matrix."""
        return LagSchur(column, row, len(column), self.matrix.norm)

    @quietly
    def prediction_errors_for_signs(self) -> Array:
        """Of a Hermitian matrix. That one is not positive is believed only from a stable run."""
        for recursion in self.recursions:
            errors = recursion.orders().errors
            if errors.min() > 0:
                return errors
        if self.audit_is_final:
            return errors
        # A block a little past the first suspect seldom leaves need for the whole.
        suspect = int((errors > 0).argmin())
        for count in (min(2 * suspect + 2, self.matrix.size), self.matrix.size):
            if count > QUADRATIC_RESORT_UP_TO:
                break
            stable = pass_in_pairs(self.in_more_digits(), count).orders.errors
            if count == self.matrix.size or not stable.min() > 0:
                return stable
        return errors

    def is_inherent(self, doubt: float) -> bool:
        """Whether LU of the full matrix would leave as much doubt about the determinant."""
        return doubt == 0 or (doubt < math.inf and doubt * self.rcond <= EPSILON)

    @quietly
    def pivoted_determinant(self) -> tuple[Determinant | None, float]:
        """The determinant by a method that pivots, and its doubt as in an Audit."""
        matrix = self.matrix
        found = self.stable_determinant()
        if found is None or self.stable_methods()[0].factors_as_given:
            return found, 0.0
        doubt = determinant_doubt(matrix, self.stable_methods()[0])
        if self.is_inherent(doubt) or matrix.size > DENSE_RESORT_UP_TO:
            return found, doubt
        try:
            return matrix.at_user_scale(DenseLU(matrix).determinant()), 0.0
        except Breakdown as breakdown:
            raise self.singular(str(breakdown)) from None

    def inverse_formula(self) -> inverses.Formula:
        return ToeplitzInverse.from_solves(self.matrix, self.solve_stored)

    def stored_inverse(self) -> Array:
        return inverses.whole_inverse(self, self.inverse_formula)

    def stored_inverse_diagonal(self) -> Array:
        return inverses.inverse_diagonal(self, self.inverse_formula)

    def cholesky_panels(self) -> Panels:
        """Of the stored matrix, which must be Hermitian."""
        return schur_cholesky.panels(self.matrix)

    @quietly
    def remedy(self) -> str:
        """Prewhitening is advised only for a covariance: elsewhere it poses another problem."""
        if not self.matrix.norm:
            return "Every entry is zero: check the input."
        if self.matrix.hermitian and self._prewhitening_helps():
            return "Add to its diagonal with `prewhiten=1e-6`, or use a lower order."
        return "Check the coefficients, or use a lower order."

    def _prewhitening_helps(self) -> bool:
        if self.matrix.size > QUADRATIC_RESORT_UP_TO:
            # Too large to try: a positive diagonal makes it likely.
            return bool(self.recursions[0].orders().errors[0] > 0)
        column = self.matrix.column_and_row()[0].copy()
        column[0] *= 1 + 1e-6
        return Superfast(ToeplitzMatrix(column, None)).orders().definite

    def exhausted(self) -> SingularMatrixError:
        if self.stable_methods():
            return super().exhausted()
        return SingularMatrixError(
            "The fast methods find no accurate solution: the matrix is singular or nearly so, or "
            "far from definite.",
            remedy=f"Pivoted elimination on {self.matrix.size:,} unknowns would take hours; "
            f"`method='pivoted'` forces it. {self.remedy()}",
        )

    def inverse_norm(self, solve: Solve) -> float:
        own = self.method.inverse_norm()
        return own or estimate_toeplitz_inverse_norm(solve, self.matrix.size, self.matrix.dtype)
