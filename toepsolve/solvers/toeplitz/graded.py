"""Nonsymmetric Toeplitz matrices whose diagonals grow or shrink geometrically, as Padé's do.

With W = diag(rho^i), W T W^-1 is the Toeplitz matrix of t(k) rho^k. It has the same minors, and
may be far better conditioned. An error in its solution is uniform, and W^-1 then magnifies some
entries: so what balancing gains depends on the right-hand side, and is judged for each.
"""

import math
from dataclasses import replace

import numpy as np

from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import Array, quietly
from toepsolve.checking.audit import Audit
from toepsolve.checking.checked import ILL_CONDITIONED, SINGULAR_BELOW, Answer, conditioning_warning
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import InputError, OutOfRangeError, SingularMatrixError, warn
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Method, StableMethod
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem, toeplitz_system

# The weights stay within this many powers of two.
_WIDEST_GRADING = 700
_WORTHWHILE_GAIN = 100
# The exponent of rho is a multiple of this, so that its products with an index are exact.
_GRID = 2.0**-24


def _balancing_exponent(matrix: ToeplitzMatrix) -> float:
    """log2 of the rho that minimises the Frobenius norm, whose logarithm is convex in it."""
    size, present = matrix.size, matrix.diagonals != 0
    lags = np.arange(size - 1, -size, -1)[present]
    energies = 2 * np.log2(np.abs(matrix.diagonals[present])) + np.log2(size - np.abs(lags))
    low, high = -_WIDEST_GRADING / size, _WIDEST_GRADING / size
    while high - low > 0.1 / size:
        middle = (low + high) / 2
        terms = energies + 2 * middle * lags
        rising = lags @ np.exp2(terms - terms.max()) > 0
        low, high = (low, middle) if rising else (middle, high)
    return round((low + high) / 2 / _GRID) * _GRID


class _ThroughBalanced(Method):
    def __init__(self, balanced: ToeplitzSystem, weights: Array) -> None:
        self._balanced, self._weights, self.name = balanced, weights, "balanced"

    def solve(self, rhs: Array) -> Array:
        sides = RightSides((rhs * self._weights).T)
        return np.ascontiguousarray(self._balanced.solve(sides).solution.T) / self._weights


class _GradedSystem(ToeplitzSystem):
    """Solves with the balanced matrix, and checks against the given one."""

    def __init__(self, matrix: ToeplitzMatrix, exponent: float, method: str) -> None:
        self._weights = weights = np.exp2(exponent * np.arange(matrix.size))
        column, row = matrix.column_and_row()
        self._balanced = toeplitz_system(column * weights, row / weights, method)
        plan = [_ThroughBalanced(self._balanced, weights)]
        super().__init__(matrix, plan, 0, self._balanced.recursions)
        self.condition, self._judged = 0.0, False

    @quietly
    def _escalate(self, rhs: Array, first: int, allowed: int = 0) -> tuple[Array, float, int]:
        found = super()._escalate(rhs, first, allowed)
        moduli = np.abs(found[0])
        gains = (moduli * self._weights).max(axis=1) / self._weights.min() / moduli.max(axis=1)
        condition = float(np.nan_to_num(gains, nan=1.0).max()) / self.rcond
        if not condition * SINGULAR_BELOW < 1:
            raise self.singular("its diagonals are too graded for this right-hand side")
        if not self._judged:
            self.condition = max(self.condition, condition)
        elif condition > max(ILL_CONDITIONED, 10 * self.condition):
            warn(conditioning_warning(condition))
        return found

    def estimate_rcond(self) -> float:
        return max(self._balanced.rcond, math.ulp(1.0) ** 2)

    def judge(self) -> list[str]:
        self._judged = True
        return [conditioning_warning(self.condition)] if self.condition > ILL_CONDITIONED else []

    def stable_methods(self) -> list[StableMethod]:
        return self._balanced.stable_methods()

    def pivoted_determinant(self) -> tuple[Determinant | None, float]:
        found, doubt = self._balanced.pivoted_determinant()
        return found and self.matrix.at_user_scale(found), doubt

    def audit(self) -> Audit:
        orders, doubt = self._balanced.audit()
        weights = self._weights[1 : len(orders.forward) + 1]
        errors = scaled(orders.errors, self._balanced.matrix.row_exponent)
        forward, backward = orders.forward / weights, orders.backward * weights
        return Audit(replace(orders, errors=errors, forward=forward, backward=backward), doubt)


def solve_and_judge(
    system: ToeplitzSystem, sides: RightSides, method: str = "auto"
) -> tuple[ToeplitzSystem, Answer, list[str]]:
    """The system that served, its answer and its warnings: balanced, if that gains digits."""
    matrix = system.matrix
    if matrix.hermitian or not isinstance(matrix, ToeplitzMatrix):
        return system, system.solve(sides), system.judge()
    try:
        answer, cautions = system.solve(sides), system.judge()
    except OutOfRangeError:
        raise
    except SingularMatrixError:
        if better := _balanced(matrix, sides, method, math.inf):
            return better
        raise
    better = _balanced(matrix, sides, method, 1 / system.rcond) if cautions else None
    return better or (system, answer, cautions)


@quietly
def _balanced(
    matrix: ToeplitzMatrix, sides: RightSides, method: str, condition: float
) -> tuple[ToeplitzSystem, Answer, list[str]] | None:
    exponent = _balancing_exponent(matrix)
    if 2 ** abs(exponent * matrix.size) < _WORTHWHILE_GAIN:
        return None
    try:
        graded = _GradedSystem(matrix, exponent, method)
        answer = graded.solve(sides)
    except (SingularMatrixError, InputError):
        return None
    worthwhile = graded.condition * _WORTHWHILE_GAIN < condition
    return (graded, answer, graded.judge()) if worthwhile else None
