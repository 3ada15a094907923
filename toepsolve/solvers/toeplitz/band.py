"""Which methods to try on a banded Toeplitz matrix, and in what order."""

import math
from typing import Any

import numpy as np

from toepsolve.algorithms.rational.banded import BandedRecursion, PivotedBand
from toepsolve.algorithms.rational.matrix import RationalMatrix
from toepsolve.algorithms.rational.tridiagonal import tridiagonal_inverse_bound
from toepsolve.algorithms.toeplitz.extended_schur import LagSchur
from toepsolve.arrays import Array
from toepsolve.checking.audit import OrdersProblem
from toepsolve.checking.checked import CheckedSystem, Plan
from toepsolve.checking.inputs import require_choice
from toepsolve.kernels.numerics.norms import absolute_sum
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import estimate_toeplitz_inverse_norm
from toepsolve.numerics.method import Method, Solve
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

RATIONAL_METHODS = ("auto", "recursion", "pivoted")
# Up to this width the kernels take a register of vectors at a time, and so fast that groups of the
# usual size would spend their time in Python. Wider bands need a whole group in the cache.
_NARROW_WIDTH = 9
_NARROW_GROUP_ENTRIES = 1 << 16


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
        if matrix.width <= _NARROW_WIDTH:
            self.group_entries = _NARROW_GROUP_ENTRIES

    def in_more_digits(self) -> OrdersProblem[Any]:
        return LagSchur(*self.matrix.band(), self.matrix.size, self.matrix.norm)

    def section(self, size: int) -> "BandSystem":
        """That of the leading block of this size, at the stored scale."""
        return BandSystem(self.matrix.section(size), "auto")

    @property
    def _has_settled(self) -> bool:
        return self.method is self.recursion and self.recursion.orders().settled

    @lazy
    def _inverse_edges(self) -> Array:
        """The first column of the inverse and, unless that mirrors it, the last: checked."""
        units = np.zeros((2, self.matrix.size), self.matrix.dtype)
        units[0, 0] = units[1, -1] = 1
        return self.solve_stored(units[:1] if self.matrix.hermitian else units)

    def inverse_bound(self) -> float:
        if moduli := self.matrix.tridiagonal_moduli():
            return tridiagonal_inverse_bound(*moduli, self.matrix.size)
        bound = super().inverse_bound()
        # Where the recursion has settled, the estimate itself costs less than one solve.
        if bound < math.inf or self._has_settled or not self.matrix.is_banded:
            return bound
        # Gohberg and Semencul's formula, which needs no leading minor but the last.
        first, last = self._inverse_edges[0], self._inverse_edges[-1]
        corner = abs(first.item(0))
        return 2 * absolute_sum(first) * absolute_sum(last) / corner if corner else math.inf

    def inverse_norm(self, solve: Solve) -> float:
        if own := self.method.inverse_norm():
            return own
        matrix = self.matrix
        edges = self._inverse_edges if matrix.is_banded else None
        return estimate_toeplitz_inverse_norm(solve, matrix.size, matrix.dtype, edges)

    def estimate_rcond(self) -> float:
        matrix = self.matrix
        if self._has_settled:
            # Once the filters have stopped changing, more rows only repeat the inverse's band.
            size = 4 * max(len(self.recursion.orders().errors), matrix.width) + 64
            if size < matrix.size:
                section = self.section(size)
                return CheckedSystem.estimate_rcond(section) * section.matrix.norm / matrix.norm
        return super().estimate_rcond()
