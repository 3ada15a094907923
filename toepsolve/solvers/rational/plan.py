"""Which methods to try on the matrix of a rational symbol, and in what order."""

import math

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.rational.banded import PivotedBand
from toepsolve.algorithms.rational.matrix import EXPANDED_UP_TO
from toepsolve.algorithms.rational.symbol_matrix import SymbolMatrix
from toepsolve.algorithms.rational.symbol_recursion import SymbolRecursion, SymbolSchur
from toepsolve.arrays import Array, quietly
from toepsolve.checking.audit import Audit, determinant_doubt
from toepsolve.checking.checked import CheckedSystem
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Method
from toepsolve.solvers.toeplitz.band import BandSystem, band_plan
from toepsolve.solvers.toeplitz.plan import toeplitz_system
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

# Up to this amplification, the band R is not much worse conditioned than T.
_MILD_POLES = 100
# If the determinant of R may be off by more for each unknown, the lags give it.
_DRIFT = 1e-11


class OnLags(Method):
    """The general Toeplitz methods, on lags that are written out only if they are asked."""

    name = "lags"

    def __init__(self, matrix: SymbolMatrix) -> None:
        self.matrix = matrix

    @lazy
    def system(self) -> ToeplitzSystem:
        column, row = self.matrix.column_and_row()
        return toeplitz_system(column, None if self.matrix.hermitian else row)

    def solve(self, rhs: Array) -> Array:
        try:
            answer = self.system.solve(RightSides(rhs.T))
        except SingularMatrixError as refusal:
            raise Breakdown("no method finds an accurate solution") from refusal
        return np.ascontiguousarray(answer.solution.T)

    def reported_name(self) -> str:
        return self.system.method.reported_name()

    def inverse_bound(self) -> float:
        return self.system.inverse_bound() if self.system.matrix.unscaled else math.inf


class SymbolSystem(BandSystem):
    matrix: SymbolMatrix
    recursion: SymbolRecursion
    audit_is_final = True

    def __init__(self, matrix: SymbolMatrix, method: str) -> None:
        self.recursion = SymbolRecursion(matrix)
        self._pivoted = PivotedBand(matrix)
        self._mild = matrix.amplification <= _MILD_POLES
        most = EXPANDED_UP_TO if self._mild else limits.MAX_TOEPLITZ
        self._on_lags = [OnLags(matrix)] if not matrix.is_banded and matrix.size <= most else []
        plan = band_plan(method, self.recursion, self._pivoted, *self._on_lags)
        ToeplitzSystem.__init__(self, matrix, plan, [self.recursion])

    def exhausted(self) -> SingularMatrixError:
        if self._mild or self.matrix.size <= limits.MAX_QUADRATIC_FALLBACK:
            return CheckedSystem.exhausted(self)
        return SingularMatrixError(
            "No fast method finds an accurate solution: the matrix is singular or nearly so, or "
            "its poles crowd too closely at the unit circle for this many unknowns.",
            remedy=self.remedy(),
        )

    def audit(self) -> Audit:
        return self.recursion.audit()

    def in_more_digits(self) -> SymbolSchur:
        return SymbolSchur(self.matrix)

    def section(self, size: int) -> "SymbolSystem":
        return SymbolSystem(self.matrix.section(size), "auto")

    @quietly
    def pivoted_determinant(self) -> tuple[Determinant | None, float]:
        """Refinement mends a solution from R, but not a determinant that rounding has moved."""
        matrix = self.matrix
        try:
            found = self._pivoted.determinant()
            doubt = determinant_doubt(matrix, self._pivoted)
        except Breakdown:
            found = None
            doubt = math.inf
        if doubt > _DRIFT * matrix.size and self._on_lags and matrix.size <= EXPANDED_UP_TO:
            found, doubt = self._on_lags[0].system.pivoted_determinant()
        return None if found is None else matrix.at_user_scale(found), doubt
