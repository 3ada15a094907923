"""Which methods to try on the normal equations of a run of rows of a convolution.

Costs are rough times in microseconds, of which only the ratios matter.
"""

import math

from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.whittle import Whittle
from toepsolve.algorithms.least_squares.augmented import Augmented
from toepsolve.algorithms.least_squares.conjugate_gradients import Budget, ConjugateGradients
from toepsolve.algorithms.least_squares.dense_cholesky import DenseCholesky
from toepsolve.algorithms.least_squares.edge_corrected import EdgeCorrected
from toepsolve.algorithms.least_squares.window_gram import WindowGram
from toepsolve.arrays import Array
from toepsolve.checking.checked import CheckedSystem, Plan
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.method import Matrix, Method, Solve
from toepsolve.numerics.power_series import padded
from toepsolve.solvers.least_squares.plan import BANDED_WAVELET_UP_TO
from toepsolve.solvers.rational.solver import symbol_system
from toepsolve.solvers.symbol import RationalSymbol
from toepsolve.solvers.toeplitz.plan import toeplitz_system
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

# Up to this many unknowns, nothing is gained by knowing the structure.
DENSE_UP_TO = 256
# Past these, a last resort would need gigabytes, or take many minutes.
_DENSE_RESORT_UP_TO = 10_000
_AUGMENTED_UP_TO = 500_000
# Past this many unknowns for each entry of a row, QR of the band is the cheaper resort.
_NARROW_BAND = 16
# The cost of the Python in one step of the iteration.
_STEP_OVERHEAD = 250
# A ridge that holds the condition number below this makes a closer bound needless.
_AMPLE_RIDGE = 1e3


def band_system(column: Array, row: Array | None, size: int, reused: bool) -> ToeplitzSystem:
    """From the nonzero start of the first column and row. reused says that many solves follow."""
    width = max(len(column), 0 if row is None else len(row))
    if width <= min(BANDED_WAVELET_UP_TO, size // 2):
        return symbol_system(RationalSymbol.from_band(column, row), size, "auto", 0.0)
    other = None if row is None else padded(row, size)
    return toeplitz_system(padded(column, size), other, reused=reused)


def _all_rows(lags: Array, length: int, reused: bool) -> tuple[Matrix, Method]:
    """The normal equations of the whole convolution, and the method for their structure."""
    if lags.shape[1] == 1:
        system = band_system(lags[:, 0, 0].copy(), None, length, reused)
        return system.matrix, system.method
    matrix = BlockMatrix(lags, None)
    return matrix, Whittle(matrix)


def _dense_cost(size: int, rows: int) -> float:
    """Of forming the products of so many rows, and factoring."""
    return size**2 * (0.04 + 2e-5 * size + 3e-5 * rows)


def _row_cost(matrix: WindowGram) -> float:
    """Of one step of the iteration, for each right-hand side."""
    return matrix.size * (0.05 + 0.005 * matrix.channels)


def _direct_methods(
    matrix: WindowGram, whole: Method, signals: Array, rows: range, ridge: Array
) -> list[tuple[Method, float]]:
    """With their costs, cheapest first."""
    size = matrix.size
    edge = matrix.edge_rows
    one_channel = matrix.channels == 1
    methods: list[tuple[Method, float]] = []
    if 0 < edge <= min(size // 2, _DENSE_RESORT_UP_TO // 2):
        steps = 2 if one_channel else edge / 2
        cost = steps * _row_cost(matrix) + 3 * _dense_cost(edge, edge)
        methods.append((EdgeCorrected(matrix, whole), cost))
    if size <= _NARROW_BAND * signals.size:
        if one_channel and len(rows) == size <= _AUGMENTED_UP_TO and ridge.all():
            augmented = Augmented(signals[0], rows.start, size, ridge.item())
            methods.append((augmented, 0.003 * size**2))
        if size <= _DENSE_RESORT_UP_TO:
            methods.append((DenseCholesky(matrix), _dense_cost(size, edge)))
    return sorted(methods, key=lambda pair: pair[1])


def _plan(
    matrix: WindowGram, whole: Method, signals: Array, rows: range, ridge: Array, targets: int
) -> list[Method]:
    if matrix.size <= DENSE_UP_TO:
        return [DenseCholesky(matrix)]
    ranked = _direct_methods(matrix, whole, signals, rows, ridge)
    direct = [method for method, _ in ranked]
    direct_cost = ranked[0][1] if ranked else math.inf
    # The steps that white signals take; coloured ones take more.
    steps = 40 / math.log(2 + len(rows) / matrix.size) if matrix.edge_rows else 2
    # The iteration may spend what the cheapest direct method would cost.
    budget = Budget(direct_cost / _row_cost(matrix), _STEP_OVERHEAD / _row_cost(matrix))
    if budget.total < 2 * steps * (budget.overhead + targets):
        return direct
    # With few rows, the matrix is nearer to its ridge.
    helper = whole if 2 * len(rows) > matrix.size else None
    rival = direct[0] if direct else None
    return [ConjugateGradients(matrix, helper, budget, rival), *direct[1:]]


class GramSystem(CheckedSystem):
    """lags (n, K, K), ridge included, are at a safe scale, which the channels share.

    Nothing here pivots: where these methods fail, QR of the data does better.
    """

    matrix: WindowGram

    def __init__(
        self, signals: Array, length: int, rows: range, ridge: Array, lags: Array, targets: int
    ) -> None:
        channels, samples = signals.shape
        is_toeplitz = channels == 1 and len(rows) == samples + length - 1
        solved_once = is_toeplitz and targets == 1 and length <= DENSE_UP_TO
        whole, method = _all_rows(lags, length, reused=not solved_once)
        matrix = WindowGram(signals, rows, ridge, whole)
        plan = _plan(matrix, method, signals, rows, ridge, targets)
        # A recursion is cheaper than Cholesky at any size, and leaves a closer bound behind.
        super().__init__(matrix, Plan([method, *plan] if is_toeplitz else plan))

    @property
    def method(self) -> Method:
        """Once the iteration has given up, its rival."""
        method = super().method
        return method.at_work if isinstance(method, ConjugateGradients) else method

    def inverse_bound(self) -> float:
        bound = self.matrix.bound_from_ridge()
        if bound * self.matrix.norm <= _AMPLE_RIDGE:
            return bound
        return min(bound, super().inverse_bound())

    def inverse_norm(self, solve: Solve) -> float:
        return estimate_inverse_norm(solve, solve, self.matrix.size, self.matrix.dtype)
