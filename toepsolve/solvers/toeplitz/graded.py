"""Nonsymmetric Toeplitz matrices whose diagonals grow or shrink geometrically, as Padé's do.

With W = diag(rho^i), W T W^-1 is the Toeplitz matrix of t(k) rho^k. It has the same minors, and
may be far better conditioned. An error in its solution is uniform, and W^-1 then magnifies some
entries: so what balancing gains depends on the right-hand side, and is judged for each.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from toepsolve.algorithms.rational.matrix import EXPANDED_UP_TO
from toepsolve.algorithms.toeplitz.extended_schur import GradedSchur, SchurProblem
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.audit import Audit, OrdersProblem
from toepsolve.checking.checked import (
    ILL_CONDITIONED,
    SINGULAR_BELOW,
    Answer,
    Found,
    Plan,
    conditioning_warning,
    in_range,
)
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import InputError, OutOfRangeError, SingularMatrixError, warn
from toepsolve.kernels.numerics.norms import peak
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Method, StableMethod
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.plan import toeplitz_system
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

# The weights stay within this many powers of two, which leaves room for the data's own range.
_WIDEST_GRADING = 700
# Balancing changes what rcond means, so it must gain two digits.
_WORTHWHILE_GAIN = 100


class Judged(NamedTuple):
    """The system that served, its answer and its warnings."""

    system: ToeplitzSystem
    answer: Answer
    cautions: list[str]


def _balancing_exponent(column: Array, row: Array) -> float:
    """log2 of the rho that minimises the Frobenius norm, whose logarithm is convex in it."""
    size = len(column)
    diagonals = np.concatenate((row[:0:-1], column))
    present = diagonals != 0
    lags = np.arange(1 - size, size)[present]
    if not lags.any():
        return 0.0
    energies = 2 * np.log2(np.abs(diagonals[present])) + np.log2(size - np.abs(lags))
    low, high = -_WIDEST_GRADING / size, _WIDEST_GRADING / size
    while high - low > 0.1 / size:
        middle = (low + high) / 2
        terms = energies + 2 * middle * lags
        if lags @ np.exp2(terms - terms.max()) > 0:
            high = middle
        else:
            low = middle
    return (low + high) / 2


class _ThroughBalanced(Method):
    name = "balanced"

    def __init__(self, balanced: ToeplitzSystem, weights: Array) -> None:
        self._balanced = balanced
        self._weights = weights

    def solve(self, rhs: Array) -> Array:
        sides = RightSides((rhs * self._weights).T)
        return np.ascontiguousarray(self._balanced.solve(sides).solution.T) / self._weights


class _GradedSystem(ToeplitzSystem):
    """Solves with the balanced matrix, and checks against the given one."""

    is_graded = True

    def __init__(self, given: ToeplitzSystem, ratio: float, method: str) -> None:
        matrix = given.matrix
        self._given = given
        self._ratio = ratio
        self._weights = weights = ratio ** np.arange(matrix.size)
        column, row = matrix.column_and_row()
        self._balanced = toeplitz_system(column * weights, row / weights, method)
        plan = Plan([_ThroughBalanced(self._balanced, weights)])
        super().__init__(matrix, plan, self._balanced.recursions)
        # The worst condition number for the right-hand sides that came before the judgement.
        self.condition = 0.0
        self._judged = False

    @quietly
    def _escalate(self, rhs: Array, first: int, for_user: bool = False) -> Found:
        found = super()._escalate(rhs, first, for_user)
        moduli = np.abs(found.solution)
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
        return max(self._balanced.rcond, EPSILON**2)

    def judge(self) -> list[str]:
        self._judged = True
        return [conditioning_warning(self.condition)] if self.condition > ILL_CONDITIONED else []

    def stable_methods(self) -> list[StableMethod]:
        return self._balanced.stable_methods()

    def pivoted_determinant(self) -> tuple[Determinant | None, float]:
        found, doubt = self._balanced.pivoted_determinant()
        return None if found is None else self.matrix.at_user_scale(found), doubt

    def audit(self) -> Audit | None:
        found = self._balanced.audit()
        balanced = self._balanced.matrix
        if found is None or found.determinant is None:
            return None
        orders = found.trusted.graded(1 / self._ratio)
        orders = replace(orders, errors=scaled(orders.errors, balanced.row_exponent))
        return found._replace(trusted=orders, determinant=balanced.at_user_scale(found.determinant))

    def _graded(self, problem: OrdersProblem[Any]) -> GradedSchur:
        """From the entries as given: those of the balanced matrix are rounded."""
        assert isinstance(problem, SchurProblem)
        balanced = self._balanced.matrix
        return GradedSchur(problem, self._ratio, math.ldexp(balanced.norm, balanced.row_exponent))

    def in_more_digits(self) -> GradedSchur:
        return self._graded(self._given.in_more_digits())

    def lags_in_more_digits(self, column: Array, row: Array | None) -> GradedSchur:
        return self._graded(self._given.lags_in_more_digits(column, row))

    @quietly
    def stored_inverse(self) -> Array:
        weights = self._weights
        exponent = self._balanced.matrix.row_exponent
        inverse = scaled(self._balanced.stored_inverse(), -exponent)
        # Its errors are uniform, and the weights magnify them most in a corner.
        reach = peak(inverse) * weights.max() / weights.min()
        inverse *= weights / weights[:, None]
        condition = reach / peak(in_range(inverse, "inverse")) / self.rcond
        if condition > ILL_CONDITIONED:
            warn(conditioning_warning(condition, "inverse"))
        return inverse

    def stored_inverse_diagonal(self) -> Array:
        exponent = self._balanced.matrix.row_exponent
        return scaled(self._balanced.stored_inverse_diagonal(), -exponent)


def _can_be_balanced(system: ToeplitzSystem) -> bool:
    """A band or a symbol is written out for it, which only a moderate size allows."""
    matrix = system.matrix
    if matrix.hermitian:
        return False
    return isinstance(matrix, ToeplitzMatrix) or matrix.size <= EXPANDED_UP_TO


def solve_and_judge(system: ToeplitzSystem, sides: RightSides, method: str = "auto") -> Judged:
    """With the matrix balanced, if it is ill conditioned and that gains digits."""
    try:
        judged = Judged(system, system.solve(sides), system.judge())
    except OutOfRangeError:
        raise
    except SingularMatrixError:
        if _can_be_balanced(system) and (better := _balanced(system, sides, method, math.inf)):
            return better
        raise
    if judged.cautions and _can_be_balanced(system):
        return _balanced(system, sides, method, 1 / system.rcond) or judged
    return judged


@quietly
def _balanced(
    system: ToeplitzSystem, sides: RightSides, method: str, condition: float
) -> Judged | None:
    exponent = _balancing_exponent(*system.matrix.column_and_row())
    if 2 ** abs(exponent * system.matrix.size) < _WORTHWHILE_GAIN:
        return None
    try:
        graded = _GradedSystem(system, 2.0**exponent, method)
        answer = graded.solve(sides)
    except (SingularMatrixError, InputError):
        return None
    worthwhile = graded.condition * _WORTHWHILE_GAIN < condition
    return Judged(graded, answer, graded.judge()) if worthwhile else None
