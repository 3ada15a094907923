"""The one path that every solve takes: scale, solve, check, refine, escalate, judge."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import Breakdown, OutOfRangeError, SingularMatrixError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import bound_from_probes, probes
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Matrix, Method, Solve, StableMethod
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, scaled, unit_rows
from toepsolve.numerics.signal_rows import peaks_of
from toepsolve.threads import parallel_map

# A few roundings: what a stable method leaves, so that refinement could gain nothing.
REFINE_ABOVE = 1e-15
# The promise is 1e-14; the margin covers the rounding of the residual itself.
ACCEPT_UP_TO = 8e-15
# Past this, fewer than six digits of a solution are sure, which few users would expect.
ILL_CONDITIONED = 1e10
# Not one digit is left, and rounding alone can lift an exactly singular matrix this far.
SINGULAR_BELOW = 4 * EPSILON

_MOST_REFINEMENTS = 10
_SMALLEST_NORMAL = float(np.finfo(float).tiny)


class Answer(NamedTuple):
    solution: Array
    backward_error: float
    method: str


class Plan(NamedTuple):
    """The methods to try, cheapest first."""

    solvers: Sequence[Method]
    # These may not give the solution, but still serve the condition number and the determinant.
    reserve: Sequence[Method] = ()
    # Whether the user named the solvers, so that their failure says nothing of the matrix.
    forced: bool = False


class Found(NamedTuple):
    """Solutions with the stored matrix, one a row, and the place of the method that gave them."""

    solution: Array
    backward_error: float
    place: int


def conditioning_warning(condition: float, what: str = "solution") -> str:
    digits = math.floor(-math.log10(EPSILON * condition)) if condition < 1 / EPSILON else 0
    if digits < 1:
        left = "no digit"
    else:
        left = "as few as 1 digit" if digits == 1 else f"as few as {digits} digits"
    return (
        f"The matrix is ill conditioned (condition number about {condition:.0e}): "
        f"{left} of the {what} may be right."
    )


def _out_of_range(what: str) -> OutOfRangeError:
    return OutOfRangeError(
        f"The {what} is outside the range of double precision.",
        remedy="Bring the two sides of the problem to closer scales."
        if what == "solution"
        else "Bring the input to a scale nearer 1.",
    )


def in_range(values: Array, what: str) -> Array:
    """The values, unless one has overflowed."""
    if not peak(np.ascontiguousarray(values)) < math.inf and not np.isfinite(values).all():
        raise _out_of_range(what)
    return values


def rescaled(solutions: Array, exponents: int | Array) -> Array:
    """Solutions, one a row, times these powers of two. Refuses any that leaves the range."""
    result = scaled(solutions, exponents)
    if len(result) == 1 and _SMALLEST_NORMAL <= peak(result) < math.inf:
        return result
    peaks = peaks_of(result)[peaks_of(solutions) > 0]
    if not ((peaks >= _SMALLEST_NORMAL) & (peaks < math.inf)).all():
        raise _out_of_range("solution")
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
    """A matrix and the methods to try on it."""

    # Many right-hand sides go in groups of about this many numbers; 0 keeps them together.
    group_entries = 0

    def __init__(self, matrix: Matrix, plan: Plan) -> None:
        self.matrix = matrix
        self.plan = plan
        self.methods = [*plan.solvers, *plan.reserve]
        self._first = 0

    @property
    def method(self) -> Method:
        """The method that passed the check, with which later solves start."""
        return self.methods[self._first]

    def singular(self, evidence: str) -> SingularMatrixError:
        return SingularMatrixError(
            f"The matrix is singular to working precision: {evidence}.", remedy=self.remedy()
        )

    def remedy(self) -> str:
        return "Check the input."

    def exhausted(self) -> SingularMatrixError:
        return self.singular("no method finds an accurate solution")

    @quietly
    def _escalate(self, rhs: Array, first: int, for_user: bool = False) -> Found:
        """Try the methods from this place on. The user's own solution may not use the reserve."""
        stop = len(self.plan.solvers) if for_user else len(self.methods)
        for place in range(first, stop):
            try:
                solution, error = _refined(self.matrix, self.methods[place], rhs)
            except Breakdown as breakdown:
                reason = str(breakdown)
                continue
            if error <= ACCEPT_UP_TO:
                return Found(solution, error, place)
            reason = f"its backward error stays at {error:.0e}"
        if for_user and self.plan.forced:
            raise SingularMatrixError(
                f"`method={self.methods[0].reported_name()!r}` cannot solve this system: {reason}.",
                remedy="Use `method='auto'`, which pivots where it must.",
            )
        raise self.exhausted()

    def solve_stored(self, rhs: Array) -> Array:
        """Checked solutions with the matrix as stored, by whichever method it takes."""
        return self._escalate(rhs, self._first).solution

    def _solve_in_groups(self, rhs: Array) -> Found:
        count = max(1, self.group_entries // self.matrix.size)
        if not self.group_entries or len(rhs) <= count:
            return self._escalate(rhs, self._first, for_user=True)
        solution = np.empty_like(rhs)

        def solve_group(start: int, first: int) -> tuple[float, int]:
            rows = slice(start, start + count)
            solution[rows], error, place = self._escalate(rhs[rows], first, for_user=True)
            return error, place

        # The first group factors the matrix, once, for the threads that follow.
        leader = solve_group(0, self._first)
        starts = range(count, len(rhs), count)
        rest = parallel_map(lambda start: solve_group(start, leader[1]), starts, "Solving")
        errors, places = zip(leader, *rest, strict=True)
        return Found(solution, max(errors), max(places))

    def solve(self, sides: RightSides, remember: bool = True) -> Answer:
        """Solve at the user's scale; remember says whether later solves start where this ended."""
        matrix = self.matrix
        rhs = sides.rows
        in_parts = rhs.dtype.kind == "c" and matrix.dtype.kind != "c"
        if in_parts:
            rhs = np.concatenate((rhs.real, rhs.imag))
        elif rhs.dtype != matrix.dtype:
            rhs = rhs.astype(matrix.dtype)
        rows_unscaled = isinstance(matrix.row_exponent, int) and matrix.row_exponent == 0
        if len(rhs) == 1 and SAFE_LOW < sides.peak < SAFE_HIGH and rows_unscaled:
            solution, error, place = self._escalate(rhs, self._first, for_user=True)
            if not matrix.unscaled:
                solution = rescaled(solution, -matrix.column_exponent)
        else:
            rhs, exponents = unit_rows(rhs, -matrix.row_exponent)
            solution, error, place = self._solve_in_groups(rhs)
            exponents = exponents - matrix.column_exponent
            if exponents.any():
                solution = rescaled(solution, exponents)
        if remember:
            self._first = place
        if in_parts:
            solution = solution[: len(rhs) // 2] + 1j * solution[len(rhs) // 2 :]
        return Answer(sides.like_input(solution), error, self.methods[place].reported_name())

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
        ordered = (*self.methods[self._first :], *self.methods[: self._first])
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
