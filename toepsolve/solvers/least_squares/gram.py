"""Which methods to try on the normal equations of a run of rows of a convolution."""

from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.whittle import Whittle
from toepsolve.algorithms.least_squares.window_gram import (
    ConjugateGradients,
    DenseCholesky,
    WindowGram,
)
from toepsolve.arrays import Array
from toepsolve.checking.checked import CheckedSystem
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.method import Matrix, Method, Solve
from toepsolve.numerics.power_series import padded
from toepsolve.solvers.rational import symbol_system
from toepsolve.solvers.symbol import RationalSymbol
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem, toeplitz_system

# The band of a longer wavelet costs more, in time and in memory, than the superfast method.
BANDED_WAVELET_UP_TO = 256
DENSE_UP_TO = 256
_DENSE_RESORT_UP_TO = 8192
# Past this many unknowns for each entry of a row, QR of the band is the cheaper resort.
_NARROW_BAND = 16
_FEWEST_STEPS, _MOST_STEPS = 30, 3000


def band_system(column: Array, row: Array | None, size: int) -> ToeplitzSystem:
    """From the nonzero start of the first column and row."""
    width = max(len(column), 0 if row is None else len(row))
    if width <= min(BANDED_WAVELET_UP_TO, size // 2):
        return symbol_system(RationalSymbol.from_band(column, row), size, "auto", 0.0)
    other = None if row is None else padded(row, size)
    return toeplitz_system(padded(column, size), other, reused=True)


def _all_rows(lags: Array, length: int) -> tuple[Matrix, Method]:
    if lags.shape[1] == 1:
        system = band_system(lags[:, 0, 0].copy(), None, length)
        return system.matrix, system.method
    matrix = BlockMatrix(lags, None)
    return matrix, Whittle(matrix)


class GramSystem(CheckedSystem):
    """lags (n, K, K), ridge included, are at a safe scale, which the channels share.

    Nothing here pivots: where these methods fail, QR of the data does better.
    """

    def __init__(self, signals: Array, length: int, rows: range, ridge: Array, lags: Array) -> None:
        whole, inverse = _all_rows(lags, length)
        matrix, size = WindowGram(signals, rows, ridge, whole), whole.size
        method: Method = DenseCholesky(matrix)
        if size > DENSE_UP_TO:
            has_rival = size <= min(_DENSE_RESORT_UP_TO, _NARROW_BAND * signals.size)
            # Each row left out costs a step, and rounding some more.
            steps = min(4 * sum(edge.height for edge, _ in matrix.edges), _MOST_STEPS)
            if has_rival:
                steps = min(steps, size // 16)
            # With few rows, the matrix is nearer to its ridge.
            helper = inverse if 2 * len(rows) > size else None
            rival = method if has_rival else None
            method = ConjugateGradients(matrix, helper, _FEWEST_STEPS + steps, rival)
        super().__init__(matrix, [method])

    def inverse_norm(self, solve: Solve) -> float:
        return estimate_inverse_norm(solve, solve, self.matrix.size, self.matrix.dtype)
