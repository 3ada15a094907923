"""Toeplitz systems with a rational symbol, in O(N)."""

from functools import partial

from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.algorithms.rational.conversion import Conversion
from toepsolve.algorithms.rational.matrix import RationalMatrix
from toepsolve.algorithms.rational.symbol_matrix import SymbolMatrix
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import RightSides, as_amount, as_count
from toepsolve.errors import InputError
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.scaling import scaled
from toepsolve.result import Result
from toepsolve.solvers.symbol import (
    RationalSymbol,
    coefficients_of,
    has_own_upper_half,
    is_band,
    symbol_halves,
)
from toepsolve.solvers.symbols.plan import SymbolSystem
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem, rational_system


def rational(
    symbol: RationalSymbol,
    rhs: ArrayLike | None = None,
    *,
    size: int | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> Result:
    """Solve T x = rhs for the Toeplitz matrix of a rational symbol.

    With size instead of rhs, gives every field but the solution. O(N) time and memory for all of
    them, with the same check of the answer as levinson. Where poles and zeros crowd too closely
    for that, the methods of levinson take over.
    """
    if rhs is None and size is None:
        raise InputError("The symbol does not say how large the matrix is. Give `rhs` or `size`.")
    size = None if size is None else as_count(size, "`size`", 1)
    sides = None if rhs is None else RightSides(rhs, size)
    system = symbol_system(symbol, sides.size if sides else size or 0, method, prewhiten)
    if sides:
        limits.require_memory(2 * len(sides.rows) * sides.size * 8, "The solution")
    answer = system.solve(sides or system.trial_side())
    values = ToeplitzFields(system, system.judge()).values(answer, has_own_upper_half(symbol))
    if not sides:
        del values["solution"], values["backward_error"]
    return Result(values | {"lags": partial(_lags, system.matrix)})


@quietly
def _lags(matrix: ConstantDiagonals) -> Array:
    limits.require_memory(3 * matrix.size * matrix.dtype.itemsize, "The lags")
    return scaled(matrix.column_and_row()[0], matrix.row_exponent).copy()


def symbol_system(
    symbol: RationalSymbol, size: int, method: str, prewhiten: float
) -> ToeplitzSystem:
    limits.require_size(size, limits.MAX_RATIONAL, "A rational system")
    given = coefficients_of(symbol)
    itemsize = max([p.itemsize for p in given.lower + (given.upper or ())])
    limits.require_memory(2 * size * itemsize, "This rational system")
    if is_band(symbol):
        return rational_system(RationalMatrix(*symbol_halves(symbol, prewhiten), size), method)
    conversion = Conversion(given, as_amount(prewhiten, "`prewhiten`"))
    return SymbolSystem(SymbolMatrix(conversion, size), method)
