"""Which methods to try on a banded Toeplitz matrix, and in what order."""

from typing import Any

from toepsolve.algorithms.rational.banded import BandedRecursion, PivotedBand
from toepsolve.algorithms.rational.matrix import RationalMatrix
from toepsolve.algorithms.toeplitz.extended_schur import LagSchur
from toepsolve.checking.audit import OrdersProblem
from toepsolve.checking.checked import CheckedSystem, Plan
from toepsolve.checking.inputs import require_choice
from toepsolve.numerics.method import Method
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

RATIONAL_METHODS = ("auto", "recursion", "pivoted")


def band_plan(method: str, recursion: Method, pivoted: Method, *last_resorts: Method) -> Plan:
    require_choice(method, "`method`", RATIONAL_METHODS)
    if method == "recursion":
        return Plan([recursion], reserve=[pivoted, *last_resorts], forced=True)
    if method == "pivoted":
        return Plan([pivoted], reserve=last_resorts, forced=True)
    return Plan([recursion, pivoted, *last_resorts])


class BandSystem(ToeplitzSystem):
    """names are what to call the recursion and the pivoted method."""

    matrix: RationalMatrix

    def __init__(
        self, matrix: RationalMatrix, method: str, names: tuple[str, str] = ("recursion", "pivoted")
    ) -> None:
        self.recursion = BandedRecursion(matrix, names[0])
        plan = band_plan(method, self.recursion, PivotedBand(matrix, names[1]))
        super().__init__(matrix, plan, [self.recursion])

    def in_more_digits(self) -> OrdersProblem[Any]:
        return LagSchur(*self.matrix.band(), self.matrix.size, self.matrix.norm)

    def section(self, size: int) -> "BandSystem":
        """That of the leading block of this size, at the stored scale."""
        return BandSystem(self.matrix.section(size), "auto")

    def estimate_rcond(self) -> float:
        matrix = self.matrix
        if self.method is self.recursion and self.recursion.orders().settled:
            # Once the filters have stopped changing, more rows only repeat the inverse's band.
            size = 4 * max(len(self.recursion.orders().errors), matrix.width) + 64
            if size < matrix.size:
                section = self.section(size)
                return CheckedSystem.estimate_rcond(section) * section.matrix.norm / matrix.norm
        return super().estimate_rcond()
