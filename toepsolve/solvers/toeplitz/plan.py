"""Which methods to try on a Toeplitz matrix, and in what order."""

import math
from collections.abc import Sequence

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.dense.lu import DenseLU
from toepsolve.algorithms.rational.banded import BandedRecursion, PivotedBand
from toepsolve.algorithms.rational.matrix import RationalMatrix
from toepsolve.algorithms.toeplitz.cauchy import PivotedCauchy
from toepsolve.algorithms.toeplitz.circulant import Circulant, is_circulant
from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion
from toepsolve.algorithms.toeplitz.iterative import SHIFTS, Iterative, ShiftedInverse
from toepsolve.algorithms.toeplitz.levinson import Levinson, LevinsonWithSolution
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.schur import Schur
from toepsolve.algorithms.toeplitz.split_levinson import SplitLevinson
from toepsolve.algorithms.toeplitz.superfast import Superfast
from toepsolve.algorithms.toeplitz.through_inverse import ThroughInverse
from toepsolve.algorithms.toeplitz.triangular import Triangular, is_triangular
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.audit import Audit, audit, spread
from toepsolve.checking.checked import CheckedSystem
from toepsolve.checking.inputs import RightSides, require_choice
from toepsolve.errors import Breakdown, InputError, SingularMatrixError
from toepsolve.numerics.condition import estimate_toeplitz_inverse_norm
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import ConstantDiagonals, Method, Recursion, Solve
from toepsolve.numerics.scaling import TRIAL_FACTORS
from toepsolve.solvers.symbol import RationalSymbol, symbol_halves
from toepsolve.threads import ahead

TOEPLITZ_METHODS = ("auto", "recursion", "superfast", "split", "pivoted", "dense", "banded")
RATIONAL_METHODS = ("auto", "recursion", "pivoted")

# Crossovers, as `python -m benchmarks crossovers` measures them.
SUPERFAST_FROM = 1536
CAUCHY_FROM = 500
BANDED_FROM = 1536
WIDEST_BAND = 64

# The last resorts are for small matrices that defeat all else; larger ones would only wait.
_DENSE_RESORT_UP_TO = 6000
_QUADRATIC_RESORT_UP_TO = 1 << 17
# Peak memory of the superfast method with its check, in vectors of the transforms' length.
_WORKING_VECTORS = 36


class ToeplitzSystem(CheckedSystem):
    """recursions are those to ask for reflection coefficients, in order."""

    matrix: ConstantDiagonals
    group_entries = 1 << 14

    def __init__(
        self,
        matrix: ConstantDiagonals,
        plan: Sequence[Method],
        allowed: int,
        recursions: Sequence[Recursion],
    ) -> None:
        super().__init__(matrix, plan, allowed)
        self.recursions = recursions

    def trial_side(self) -> RightSides:
        """For finding a method that passes the check, where the user gave nothing to solve for."""
        trial = np.zeros(self.matrix.size)
        trial[[0, len(trial) // 2]] = 2.0 ** min(max(self.matrix.row_exponent, -1000), 1000)
        return RightSides(trial)

    def audit(self) -> Audit:
        return audit(self.recursions)

    def is_inherent(self, doubt: float) -> bool:
        """Whether LU of the full matrix would leave as much doubt about the determinant."""
        return doubt == 0 or (doubt < math.inf and doubt * self.rcond <= EPSILON)

    @quietly
    def pivoted_determinant(self) -> tuple[Determinant | None, float]:
        """The determinant by a method that pivots, and its doubt as in an Audit.

        The Cauchy-like form can lose digits that LU keeps, so a second run must confirm it.
        """
        matrix, factor = self.matrix, TRIAL_FACTORS[0]
        if not isinstance(next(iter(self.stable_methods()), None), PivotedCauchy):
            return self.stable_determinant(), 0.0
        rerun = ahead(quietly(PivotedCauchy(matrix.varied(factor)).determinant))
        try:
            found = matrix.at_user_scale(self.stable_methods()[0].determinant())
            again = rerun() * Determinant(1 / factor) ** matrix.size
            doubt = spread(found, matrix.at_user_scale(again), matrix.size)
            if not self.is_inherent(doubt) and matrix.size <= _DENSE_RESORT_UP_TO:
                return matrix.at_user_scale(DenseLU(matrix).determinant()), 0.0
        except Breakdown as breakdown:
            raise self.singular(str(breakdown)) from None
        return found, doubt

    @quietly
    def remedy(self) -> str:
        """Prewhitening is advised only for a covariance: elsewhere it poses another problem."""
        matrix = self.matrix
        if not matrix.norm:
            return "Every entry is zero: check the input."
        if matrix.hermitian and matrix.size <= _QUADRATIC_RESORT_UP_TO:
            column = matrix.column_and_row()[0].copy()
            column[0] *= 1 + 1e-6
            helps = Superfast(ToeplitzMatrix(column, None)).orders().definite
        else:
            helps = matrix.hermitian and self.recursions[0].orders().errors[0] > 0
        if helps:
            return "Add to its diagonal with `prewhiten=1e-6`, or use a lower order."
        return "Check the coefficients, or use a lower order."

    def exhausted(self) -> SingularMatrixError:
        if self.stable_methods():
            return super().exhausted()
        return SingularMatrixError(
            "The fast methods find no accurate solution: the matrix is singular or nearly so, or "
            f"far from definite. Pivoted elimination on {self.matrix.size:,} unknowns would take "
            f"hours; `method='pivoted'` forces it. {self.remedy()}"
        )

    def inverse_norm(self, solve: Solve) -> float:
        own = self.method.inverse_norm()
        return own or estimate_toeplitz_inverse_norm(solve, self.matrix.size, self.matrix.dtype)

    def estimate_rcond(self) -> float:
        matrix, recursion = self.matrix, self.method
        if isinstance(recursion, BandedRecursion) and recursion.orders().settled:
            # Once the filters have stopped changing, more rows only repeat the inverse's band.
            size = 4 * len(recursion.orders().errors) + 64
            if size < matrix.size:
                section = rational_system(recursion.matrix.section(size), "auto")
                return CheckedSystem.estimate_rcond(section) * section.matrix.norm / matrix.norm
        return super().estimate_rcond()


def _pivoting(matrix: ConstantDiagonals, reused: bool, forced: bool = False) -> list[Method]:
    if matrix.size < CAUCHY_FROM and not forced:
        dense = DenseLU(matrix)
        plan: list[Method] = [dense, PivotedCauchy(matrix)]
        return [ThroughInverse(matrix, dense), *plan] if reused else plan
    if matrix.size > limits.MAX_QUADRATIC_FALLBACK and not forced:
        return []
    cauchy = PivotedCauchy(matrix)
    resort = [DenseLU(matrix)] if matrix.size <= _DENSE_RESORT_UP_TO else []
    return [ThroughInverse(matrix, cauchy), cauchy, Iterative(matrix, cauchy, "pivoted"), *resort]


def is_long_band(column: Array, row: Array | None) -> bool:
    sides = (column,) if row is None else (column, row)
    return len(column) >= BANDED_FROM and all(
        side[-1] == 0 and not side[WIDEST_BAND + 1 :].any() for side in sides
    )


def has_cheaper_structure(column: Array, row: Array | None) -> bool:
    """Whether it is large, and banded, circulant or triangular."""
    tests = is_long_band, is_circulant, is_triangular
    return len(column) >= BANDED_FROM and any(test(column, row) for test in tests)


def toeplitz_system(
    column: Array, row: Array | None, method: str = "auto", reused: bool = False
) -> ToeplitzSystem:
    """reused says that many right-hand sides will follow."""
    size = len(column)
    if method != "auto":
        require_choice(method, "`method`", TOEPLITZ_METHODS)
    if size >= BANDED_FROM or method == "banded":
        if method == "banded" or (method == "auto" and is_long_band(column, row)):
            band = RationalMatrix(*symbol_halves(RationalSymbol.from_band(column, row), 0.0), size)
            return rational_system(band, "auto", ("banded", "banded-pivoted"))
        needed = _WORKING_VECTORS * column.itemsize << (size - 1).bit_length()
        limits.require_memory(needed, "This Toeplitz system")

    matrix = ToeplitzMatrix(column, row)
    levinson = Levinson(matrix)
    carried = LevinsonWithSolution(levinson)
    recursion: FilterRecursion = levinson
    chosen: list[Method]
    later: list[Recursion] = []
    if method == "recursion":
        chosen = [levinson, carried] if reused else [carried]
    elif method == "split":
        if row is not None or matrix.dtype.kind == "c":
            raise InputError("`method='split'` needs a real symmetric matrix. Use `method='auto'`.")
        recursion = SplitLevinson(matrix)
        chosen = [recursion]
    elif size < SUPERFAST_FROM and method != "superfast":
        chosen = [levinson if reused else carried]
    else:
        recursion = superfast = Superfast(matrix)
        second = Superfast(matrix, superfast)
        later.append(second)
        helpers = (second, *(ShiftedInverse(matrix, shift) for shift in SHIFTS))
        chosen = [superfast, *(Iterative(matrix, helper) for helper in helpers)]
        if method == "auto" and size <= limits.MAX_QUADRATIC_FALLBACK:
            chosen += [levinson, Iterative(matrix, levinson)]
    recursions: list[Recursion] = [recursion, *later]
    if size <= _QUADRATIC_RESORT_UP_TO or recursion is levinson:
        recursions.append(Schur(matrix))

    if method == "auto" and size >= BANDED_FROM:
        if is_circulant(column, row):
            return ToeplitzSystem(matrix, [Circulant(matrix)], 0, recursions)
        if is_triangular(column, row):
            own = Triangular(matrix)
            # Every other method would take its time to find a zero diagonal singular.
            others = (
                [Iterative(matrix, own), *chosen, *_pivoting(matrix, reused)] if column[0] else []
            )
            return ToeplitzSystem(matrix, [own, *others], 0, [own])
    if method == "dense":
        return ToeplitzSystem(matrix, [DenseLU(matrix)], 0, recursions)
    if method == "pivoted":
        return ToeplitzSystem(matrix, _pivoting(matrix, reused, forced=True), 3, recursions)
    allowed = 0 if method == "auto" else len(chosen)
    return ToeplitzSystem(matrix, chosen + _pivoting(matrix, reused), allowed, recursions)


def rational_system(
    matrix: RationalMatrix, method: str, names: tuple[str, str] = ("recursion", "pivoted")
) -> ToeplitzSystem:
    require_choice(method, "`method`", RATIONAL_METHODS)
    recursion, pivoted = BandedRecursion(matrix, names[0]), PivotedBand(matrix, names[1])
    plan: list[Method] = [pivoted] if method == "pivoted" else [recursion, pivoted]
    return ToeplitzSystem(matrix, plan, int(method != "auto"), [recursion])
