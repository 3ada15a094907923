"""Which methods to try on a Toeplitz matrix, and in what order."""

from toepsolve import limits
from toepsolve.algorithms.dense.lu import DenseLU
from toepsolve.algorithms.rational.matrix import RationalMatrix
from toepsolve.algorithms.toeplitz.cauchy import PivotedCauchy
from toepsolve.algorithms.toeplitz.circulant import Circulant, CirculantMatrix, is_circulant
from toepsolve.algorithms.toeplitz.iterative import SHIFTS, Iterative, ShiftedInverse
from toepsolve.algorithms.toeplitz.levinson import Levinson, LevinsonWithSolution
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.split_levinson import SplitLevinson
from toepsolve.algorithms.toeplitz.superfast import Superfast
from toepsolve.algorithms.toeplitz.through_inverse import ThroughInverse
from toepsolve.algorithms.toeplitz.triangular import Substitution, Triangular, is_triangular
from toepsolve.arrays import Array
from toepsolve.checking.checked import Plan
from toepsolve.checking.inputs import require_choice
from toepsolve.errors import InputError
from toepsolve.numerics.method import Method, Recursion
from toepsolve.solvers.symbol import RationalSymbol, symbol_halves
from toepsolve.solvers.toeplitz.band import BandSystem
from toepsolve.solvers.toeplitz.system import DENSE_RESORT_UP_TO, ToeplitzSystem

TOEPLITZ_METHODS = ("auto", "recursion", "superfast", "split", "pivoted", "dense", "banded")

# Crossovers, as `python -m benchmarks crossovers` measures them.
SUPERFAST_FROM = 1536
CAUCHY_FROM = 500
BANDED_FROM = 1536
WIDEST_BAND = 64

# Peak memory of the superfast method with its check, in vectors of the transforms' length.
_WORKING_VECTORS = 36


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
    require_choice(method, "`method`", TOEPLITZ_METHODS)
    if method == "banded" or (method == "auto" and is_long_band(column, row)):
        band = RationalMatrix(*symbol_halves(RationalSymbol.from_band(column, row), 0.0), size)
        return BandSystem(band, "auto", ("banded", "banded-pivoted"))
    transform_length = 2 ** (size - 1).bit_length()
    needed = _WORKING_VECTORS * transform_length * column.itemsize
    limits.require_memory(needed, "This Toeplitz system")
    if method != "auto":
        return _forced(ToeplitzMatrix(column, row), method, reused)
    if size >= BANDED_FROM and is_circulant(column, row):
        circulant = CirculantMatrix(column, row)
        return ToeplitzSystem(circulant, Plan([Circulant(circulant)]), _recursions(circulant))
    matrix = ToeplitzMatrix(column, row)
    if size >= BANDED_FROM and is_triangular(column, row):
        return _triangular(matrix)
    return _automatic(matrix, reused)


def _automatic(matrix: ToeplitzMatrix, reused: bool) -> ToeplitzSystem:
    levinson = Levinson(matrix)
    pivoting = _pivoting(matrix, reused)
    if matrix.size < SUPERFAST_FROM:
        first = levinson if reused else LevinsonWithSolution(levinson)
        return ToeplitzSystem(matrix, Plan([first, *pivoting]), [levinson])
    runs = _superfast_runs(matrix)
    solvers = _superfast_solvers(matrix, runs)
    if matrix.size <= limits.MAX_QUADRATIC_FALLBACK:
        solvers += [levinson, Iterative(matrix, levinson)]
    return ToeplitzSystem(matrix, Plan([*solvers, *pivoting]), runs)


def _triangular(matrix: ToeplitzMatrix) -> ToeplitzSystem:
    newton = Triangular(matrix)
    solvers: list[Method] = [newton, Iterative(matrix, newton)]
    if matrix.size <= limits.MAX_QUADRATIC_FALLBACK:
        solvers.append(Substitution(matrix))
    return ToeplitzSystem(matrix, Plan(solvers), [newton])


def _forced(matrix: ToeplitzMatrix, method: str, reused: bool) -> ToeplitzSystem:
    if method == "dense":
        return ToeplitzSystem(matrix, Plan([DenseLU(matrix)]), _recursions(matrix))
    if method == "pivoted":
        plan = Plan(_cauchy(matrix), reserve=_dense_resort(matrix), forced=True)
        return ToeplitzSystem(matrix, plan, _recursions(matrix))

    solvers: list[Method]
    recursions: list[Recursion]
    if method == "recursion":
        levinson = Levinson(matrix)
        carried = LevinsonWithSolution(levinson)
        solvers = [levinson, carried] if reused else [carried]
        recursions = [levinson]
    elif method == "split":
        if not matrix.hermitian or matrix.dtype.kind == "c":
            raise InputError(
                "`method='split'` needs a real symmetric matrix.", remedy="Use `method='auto'`."
            )
        split = SplitLevinson(matrix)
        solvers, recursions = [split], [split]
    else:
        runs = _superfast_runs(matrix)
        solvers = _superfast_solvers(matrix, runs)
        recursions = list(runs)
    plan = Plan(solvers, reserve=_pivoting(matrix, reused), forced=True)
    return ToeplitzSystem(matrix, plan, recursions)


def _recursions(matrix: ToeplitzMatrix) -> list[Recursion]:
    """For the sequences alone, where another method gives the solution."""
    return [Levinson(matrix)] if matrix.size < SUPERFAST_FROM else list(_superfast_runs(matrix))


def _superfast_runs(matrix: ToeplitzMatrix) -> tuple[Superfast, Superfast]:
    """The second learns from the first where the prediction error falls steeply."""
    first = Superfast(matrix)
    return first, Superfast(matrix, first)


def _superfast_solvers(matrix: ToeplitzMatrix, runs: tuple[Superfast, Superfast]) -> list[Method]:
    preconditioners = [runs[1], *(ShiftedInverse(matrix, shift) for shift in SHIFTS)]
    return [runs[0], *(Iterative(matrix, each) for each in preconditioners)]


def _pivoting(matrix: ToeplitzMatrix, reused: bool) -> list[Method]:
    if matrix.size > limits.MAX_QUADRATIC_FALLBACK:
        return []
    if matrix.size >= CAUCHY_FROM:
        return [*_cauchy(matrix), *_dense_resort(matrix)]
    dense = DenseLU(matrix)
    solvers: list[Method] = [dense, PivotedCauchy(matrix)]
    return [ThroughInverse(matrix, dense), *solvers] if reused else solvers


def _cauchy(matrix: ToeplitzMatrix) -> list[Method]:
    cauchy = PivotedCauchy(matrix)
    return [ThroughInverse(matrix, cauchy), cauchy, Iterative(matrix, cauchy, "pivoted")]


def _dense_resort(matrix: ToeplitzMatrix) -> list[Method]:
    return [DenseLU(matrix)] if matrix.size <= DENSE_RESORT_UP_TO else []
