"""The one path that every solve takes: scale, solve, check, refine, escalate, judge."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import Breakdown, OutOfRangeError, SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import bound_from_probes, probes
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Matrix, Method, Solve, StableMethod
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, safe_exponents, scaled
from toepsolve.numerics.signal_rows import peaks_of
from toepsolve.threads import parallel_map

REFINE_ABOVE = 1e-15
# The promise is 1e-14; the margin covers the rounding of the residual itself.
ACCEPT_UP_TO = 8e-15
ILL_CONDITIONED = 1e10
# Not one digit is left, and rounding alone can lift an exactly singular matrix this far.
SINGULAR_BELOW = 4 * EPSILON

_MOST_REFINEMENTS = 10
_SMALLEST_NORMAL = float(np.finfo(float).tiny)


class Answer(NamedTuple):
    solution: Array
    backward_error: float
    method: str


def conditioning_warning(condition: float) -> str:
    digits = max(0, math.floor(-math.log10(EPSILON * condition)))
    left = f"as few as {digits} digit{'s' * (digits > 1)}" if digits else "no digit"
    return (
        f"The matrix is ill conditioned (condition number about {condition:.0e}): "
        f"{left} of the solution may be right."
    )


def rescaled(solutions: Array, exponents: int | Array) -> Array:
    """Solutions, one a row, times these powers of two. Refuses any that leaves the range."""
    result = scaled(solutions, exponents)
    peaks = peaks_of(result)[peaks_of(solutions) > 0]
    if not ((peaks >= _SMALLEST_NORMAL) & (peaks < math.inf)).all():
        raise OutOfRangeError(
            "The solution is outside the range of double precision. "
            "Bring the two sides of the problem to closer scales."
        )
    return result


def _refined(matrix: Matrix, method: Method, rhs: Array) -> tuple[Array, float]:
    solution = method.solve(rhs)
    error = matrix.quick_error(solution, rhs)
    if error <= REFINE_ABOVE:
        return solution, error
    residual, error = matrix.residual(solution, rhs)
    for _ in range(_MOST_REFINEMENTS):
        if not REFINE_ABOVE < error < math.inf:
            break
        candidate = solution + method.solve(residual)
        residual, new_error = matrix.residual(candidate, rhs)
        converging = new_error < error / 4
        if new_error < error:
            solution, error = candidate, new_error
        if not converging:
            break
    return solution, error


class CheckedSystem(ABC):
    """A matrix and the methods to try on it, cheapest first.

    When the user names a method, only the first `allowed` of them may give the solution. The
    others still serve the condition number and the determinant.
    """

    # Many right-hand sides go in groups of about this many numbers; 0 keeps them together.
    group_entries = 0

    def __init__(self, matrix: Matrix, plan: Sequence[Method], allowed: int = 0) -> None:
        self.matrix, self.plan, self._allowed = matrix, plan, allowed
        self._first = 0

    @property
    def method(self) -> Method:
        """The method that passed the check, with which later solves start."""
        return self.plan[self._first]

    def singular(self, evidence: str) -> SingularMatrixError:
        return SingularMatrixError(
            f"The matrix is singular to working precision: {evidence}. {self.remedy()}"
        )

    def remedy(self) -> str:
        return "Check the input."

    def exhausted(self) -> SingularMatrixError:
        return self.singular("no method finds an accurate solution")

    @quietly
    def _escalate(self, rhs: Array, first: int, allowed: int = 0) -> tuple[Array, float, int]:
        for index in range(first, allowed or len(self.plan)):
            try:
                solution, error = _refined(self.matrix, self.plan[index], rhs)
            except Breakdown as breakdown:
                reason = str(breakdown)
                continue
            if error <= ACCEPT_UP_TO:
                return solution, error, index
            reason = f"its backward error stays at {error:.0e}"
        if allowed:
            raise SingularMatrixError(
                f"`method={self.plan[0].name!r}` cannot solve this system: {reason}. "
                "Use `method='auto'`, which pivots where it must."
            )
        raise self.exhausted()

    def solve_stored(self, rhs: Array) -> Array:
        """Checked solutions with the matrix as stored, by whichever method it takes."""
        return self._escalate(rhs, self._first)[0]

    def _solve_in_groups(self, rhs: Array) -> tuple[Array, float, int]:
        count = max(1, self.group_entries // self.matrix.size)
        if not self.group_entries or len(rhs) <= count:
            return self._escalate(rhs, self._first, self._allowed)
        solution = np.empty_like(rhs)

        def solve_group(start: int, first: int) -> tuple[float, int]:
            rows = slice(start, start + count)
            solution[rows], error, index = self._escalate(rhs[rows], first, self._allowed)
            return error, index

        # The first group factors the matrix, once, for the threads that follow.
        leader = solve_group(0, self._first)
        starts = range(count, len(rhs), count)
        rest = parallel_map(lambda start: solve_group(start, leader[1]), starts, "Solving")
        errors, indices = zip(leader, *rest, strict=True)
        return solution, max(errors), max(indices)

    def solve(self, sides: RightSides, remember: bool = True) -> Answer:
        """Solve at the user's scale; remember says whether later solves start where this ended."""
        matrix, rhs = self.matrix, sides.rows
        in_parts = rhs.dtype.kind == "c" and matrix.dtype.kind != "c"
        if in_parts:
            rhs = np.concatenate((rhs.real, rhs.imag))
        elif rhs.dtype != matrix.dtype:
            rhs = rhs.astype(matrix.dtype)
        if matrix.unscaled and len(rhs) == 1 and SAFE_LOW < sides.peak < SAFE_HIGH:
            solution, error, index = self._escalate(rhs, self._first, self._allowed)
        else:
            rhs, exponents = self._scaled_down(rhs)
            solution, error, index = self._solve_in_groups(rhs)
            solution = self._scaled_back(solution, exponents)
        if remember:
            self._first = index
        if in_parts:
            solution = solution[: len(rhs) // 2] + 1j * solution[len(rhs) // 2 :]
        return Answer(sides.like_input(solution), error, self.plan[index].name)

    def _scaled_down(self, rhs: Array) -> tuple[Array, Array]:
        """The right-hand sides for the stored matrix, and the power of two taken from each."""
        rows = self.matrix.row_exponent
        if isinstance(rows, int):
            own = safe_exponents(peaks_of(rhs))[:, None]
            return scaled(rhs, -own) if own.any() else rhs, own - rows
        lowest = np.iinfo(np.int32).min // 2
        own = (np.frexp(np.abs(rhs))[1] - rows).max(1, initial=lowest, where=rhs != 0)[:, None]
        own[own == lowest] = 0
        return scaled(rhs, -own - rows), own

    def _scaled_back(self, solution: Array, exponents: Array) -> Array:
        exponents = exponents - self.matrix.column_exponent
        return rescaled(solution, exponents) if exponents.any() else solution

    @abstractmethod
    def inverse_norm(self, solve: Solve) -> float:
        """The 1-norm of the stored matrix's inverse, or an estimate from these checked solves."""

    @lazy
    def rcond(self) -> float:
        return self.estimate_rcond()

    @quietly
    def estimate_rcond(self) -> float:
        first = self._first

        def solve(rhs: Array) -> Array:
            nonlocal first
            solution, _, first = self._escalate(rhs, first)
            return solution

        inverse_norm = self.inverse_norm(solve)
        return min(1.0, 1 / (self.matrix.one_norm * inverse_norm)) if inverse_norm > 0 else 0.0

    def inverse_bound(self) -> float:
        return self.method.inverse_bound()

    @quietly
    def judge(self) -> list[str]:
        """After a solve: refuse a singular matrix, and return a warning for one that nearly is."""
        if self.matrix.one_norm * self.inverse_bound() <= ILL_CONDITIONED:
            return []
        if self.rcond < SINGULAR_BELOW:
            size = f"about {1 / self.rcond:.0e}" if self.rcond > EPSILON / 100 else "past measuring"
            raise self.singular(f"its condition number is {size}")
        return [conditioning_warning(1 / self.rcond)] if self.rcond * ILL_CONDITIONED < 1 else []

    def stable_methods(self) -> list[StableMethod]:
        """The pivoted methods: those still in the running first, then those that fell short."""
        ordered = (*self.plan[self._first :], *self.plan[: self._first])
        return [method for method in ordered if isinstance(method, StableMethod)]

    @quietly
    def stable_determinant(self) -> Determinant | None:
        """None if the plan has no pivoted method."""
        methods = self.stable_methods()
        try:
            return self.matrix.at_user_scale(methods[0].determinant()) if methods else None
        except Breakdown as breakdown:
            raise self.singular(str(breakdown)) from None


class ProbedSystem(CheckedSystem):
    """For methods that leave no bound on the inverse behind: a few more solves give one."""

    def inverse_bound(self) -> float:
        bound = super().inverse_bound()
        if bound < math.inf:
            return bound
        return bound_from_probes(self.solve_stored(probes(self.matrix.size, self.matrix.dtype)))
