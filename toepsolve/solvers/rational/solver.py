"""Toeplitz systems with a rational symbol, in O(N)."""

from typing import Any

from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.algorithms.rational.conversion import Conversion
from toepsolve.algorithms.rational.matrix import RationalMatrix
from toepsolve.algorithms.rational.symbol_matrix import SymbolMatrix
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.inputs import RightSides, as_amount, as_count
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.numerics.scaling import scaled
from toepsolve.results import ToeplitzResult
from toepsolve.solvers.rational.one_call import solve_in_one_call
from toepsolve.solvers.rational.plan import SymbolSystem
from toepsolve.solvers.symbol import (
    RationalSymbol,
    coefficients_of,
    has_own_upper_half,
    is_band,
    symbol_halves,
)
from toepsolve.solvers.toeplitz.band import BandSystem
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.graded import solve_and_judge
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

_ONLY_BALANCED = (
    "The matrix is ill conditioned, since its diagonals grow or shrink geometrically. Balancing "
    "them has kept the digits of these results, but may not for another right-hand side."
)


def rational(
    symbol: RationalSymbol,
    rhs: ArrayLike | None = None,
    *,
    size: int | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> ToeplitzResult:
    """Solve T x = rhs for the Toeplitz matrix of a rational symbol.

    With size instead of rhs, gives every field but the solution. O(N) time and memory for all of
    them, with the same check of the answer as levinson. Where poles and zeros crowd too closely
    for that, the methods of levinson take over.
    """
    if rhs is None and size is None:
        raise InputError("The symbol does not say how large the matrix is. Give `rhs` or `size`.")
    size = None if size is None else as_count(size, "`size`", 1)
    sides = None if rhs is None else RightSides(rhs, size)
    if sides:
        limits.require_memory(2 * len(sides.rows) * sides.size * 8, "The solution")
    problem = SymbolProblem(symbol, sides.size if sides else size or 0, method, prewhiten)
    values = problem.in_one_call(sides) if sides else None
    if values is None:
        values = _by_the_full_path(problem.system(), symbol, sides, method)
    if not sides:
        del values["solution"], values["backward_error"]
    values["lags"] = problem.lags
    return ToeplitzResult(values)


def _by_the_full_path(
    given: ToeplitzSystem, symbol: RationalSymbol, sides: RightSides | None, method: str
) -> dict[str, Any]:
    """rcond is always that of the symbol's own matrix, even where a balanced one gave the rest."""
    system, answer, cautions = solve_and_judge(given, sides or given.trial_side(), method)
    if system.is_graded and not cautions:
        cautions = [_ONLY_BALANCED]
    values = ToeplitzFields(system, cautions).values(answer, has_own_upper_half(symbol))
    if system.is_graded:
        try:
            values["rcond"] = given.rcond
        except SingularMatrixError:
            # Past measuring.
            values["rcond"] = EPSILON**2
    return values


class SymbolProblem:
    """A symbol's matrix of one size, converted once for whichever path solves with it."""

    def __init__(self, symbol: RationalSymbol, size: int, method: str, prewhiten: float) -> None:
        limits.require_size(size, limits.MAX_RATIONAL, "A rational system")
        self._symbol = symbol
        self._size = size
        self._method = method
        self._prewhiten = prewhiten
        self._given = coefficients_of(symbol)
        self._conversion = None
        if not is_band(self._given):
            self._conversion = Conversion(self._given, as_amount(prewhiten, "`prewhiten`"))

    def in_one_call(self, sides: RightSides, covariance: bool = False) -> dict[str, Any] | None:
        if self._method != "auto" or not (self._conversion or self._prewhiten == 0):
            return None
        return solve_in_one_call(self._given, self._conversion, sides, self.system, covariance)

    @lazy
    def matrix(self) -> RationalMatrix:
        itemsize = max([p.itemsize for p in self._given.lower + (self._given.upper or ())])
        limits.require_memory(2 * self._size * itemsize, "This rational system")
        if self._conversion:
            return SymbolMatrix(self._conversion, self._size)
        return RationalMatrix(*symbol_halves(self._symbol, self._prewhiten), self._size)

    def system(self) -> ToeplitzSystem:
        matrix = self.matrix
        if isinstance(matrix, SymbolMatrix):
            return SymbolSystem(matrix, self._method)
        return BandSystem(matrix, self._method)

    @quietly
    def lags(self) -> Array:
        limits.require_memory(3 * self._size * self.matrix.dtype.itemsize, "The lags")
        return scaled(self.matrix.column_and_row()[0], self.matrix.row_exponent).copy()


def symbol_system(
    symbol: RationalSymbol, size: int, method: str, prewhiten: float
) -> ToeplitzSystem:
    return SymbolProblem(symbol, size, method, prewhiten).system()
