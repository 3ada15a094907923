"""Which methods to try on the matrix of a rational symbol, and in what order."""

import math
from contextlib import suppress

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.rational.banded import PivotedBand
from toepsolve.algorithms.rational.matrix import EXPANDED_UP_TO
from toepsolve.algorithms.rational.symbol_matrix import SymbolMatrix
from toepsolve.algorithms.rational.symbol_recursion import SymbolRecursion
from toepsolve.arrays import Array, quietly
from toepsolve.checking.audit import Audit, spread
from toepsolve.checking.checked import CheckedSystem
from toepsolve.checking.inputs import RightSides, require_choice
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Method
from toepsolve.numerics.scaling import TRIAL_FACTORS
from toepsolve.solvers.toeplitz.plan import (
    RATIONAL_METHODS,
    ToeplitzSystem,
    toeplitz_system,
)

# Up to this amplification, the band R is not much worse conditioned than T.
_MILD_POLES = 100
# If other last digits move the determinant of R by more for each unknown, the lags give it.
_DRIFT = 1e-11


class OnLags(Method):
    """The general Toeplitz methods, on lags that are written out only if they are asked."""

    def __init__(self, matrix: SymbolMatrix) -> None:
        self.matrix, self.name = matrix, "lags"

    @lazy
    def system(self) -> ToeplitzSystem:
        column, row = self.matrix.column_and_row()
        return toeplitz_system(column, None if self.matrix.hermitian else row)

    def solve(self, rhs: Array) -> Array:
        try:
            answer = self.system.solve(RightSides(rhs.T))
        except SingularMatrixError as refusal:
            raise Breakdown("no method finds an accurate solution") from refusal
        self.name = answer.method
        return np.ascontiguousarray(answer.solution.T)

    def inverse_bound(self) -> float:
        return self.system.inverse_bound() if self.system.matrix.unscaled else math.inf


class SymbolSystem(ToeplitzSystem):
    matrix: SymbolMatrix

    def __init__(self, matrix: SymbolMatrix, method: str) -> None:
        require_choice(method, "`method`", RATIONAL_METHODS)
        self.recursion, self._pivoted = SymbolRecursion(matrix), PivotedBand(matrix)
        plan: list[Method] = [] if method == "pivoted" else [self.recursion]
        plan.append(self._pivoted)
        self._mild = matrix.amplification <= _MILD_POLES
        most = EXPANDED_UP_TO if self._mild else limits.MAX_TOEPLITZ
        if not matrix.is_banded and matrix.size <= most:
            plan.append(OnLags(matrix))
        super().__init__(matrix, plan, int(method != "auto"), [self.recursion])

    def exhausted(self) -> SingularMatrixError:
        if self._mild or self.matrix.size <= limits.MAX_QUADRATIC_FALLBACK:
            return CheckedSystem.exhausted(self)
        return SingularMatrixError(
            "No fast method finds an accurate solution: the matrix is singular or nearly so, or "
            "its poles crowd too closely at the unit circle for this many unknowns. "
            + self.remedy()
        )

    def audit(self) -> Audit:
        orders = self.recursion.orders()
        return Audit(orders, 0.0 if orders.complete else math.inf)

    @quietly
    def pivoted_determinant(self) -> tuple[Determinant | None, float]:
        """Refinement mends a solution from R, but not a determinant that rounding has moved."""
        matrix, size, last = self.matrix, self.matrix.size, self.plan[-1]
        found, doubt = None, math.inf
        with suppress(Breakdown):
            own = self._pivoted.determinant()
            found = matrix.at_user_scale(own)
            doubt = max(
                spread(
                    own * Determinant(f) ** size, PivotedBand(matrix.varied(f)).determinant(), size
                )
                for f in TRIAL_FACTORS
            )
        if doubt > _DRIFT * size and isinstance(last, OnLags) and size <= EXPANDED_UP_TO:
            found, doubt = last.system.pivoted_determinant()
            return found and matrix.at_user_scale(found), doubt
        return found, doubt

    def estimate_rcond(self) -> float:
        matrix = self.matrix
        if self.method is self.recursion and self.recursion.orders().settled:
            # Once the filters have stopped changing, more rows only repeat the inverse's band.
            size = 4 * max(len(self.recursion.orders().errors), matrix.pairs.shape[3]) + 64
            if size < matrix.size:
                section = SymbolSystem(matrix.section(size), "auto")
                return CheckedSystem.estimate_rcond(section) * section.matrix.norm / matrix.norm
        return CheckedSystem.estimate_rcond(self)
