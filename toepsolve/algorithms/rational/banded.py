"""Dickinson's reduction: R = L(d) T U(delta) is banded, so T x = y takes O(N).

His three steps are kept: filter y by d, solve with R, filter by delta. His back substitution (26)
is exponentially unstable, so R is factored instead.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.dense.band_lu import BandLU
from toepsolve.algorithms.rational.matrix import BLOCK, RationalMatrix, map_blocks
from toepsolve.arrays import Array, Scalar
from toepsolve.kernels.levinson import is_divisor
from toepsolve.kernels.schur import schur
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.condition import HARMLESS_GROWTH
from toepsolve.numerics.method import Method, Recursion
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.power_series import (
    NEGLIGIBLE,
    Series,
    padded,
    substitute_down,
    substitute_up,
    taps_down,
    taps_up,
)

_FIRST_ORDERS = 512


class Factors(NamedTuple):
    orders: Orders
    lower: Array
    upper: Array


# Pickles hold this name.
_Factors = Factors


def _window(half: Series, corner: Scalar) -> Array:
    """The Schur window of order 0, times the half's denominator."""
    numerator, denominator = (padded(p, half.width) for p in (half.numerator, half.denominator))
    window = np.zeros((3, half.width), numerator.dtype)
    window[0, :-1] = (numerator - numerator[0] * denominator)[1:]
    window[1] = numerator + (corner - numerator[0]) * denominator
    window[1, 0] = corner
    return window


def run_recursion(
    matrix: RationalMatrix,
    width: int,
    advance: Callable[[Array, int], tuple[int, Array, Array]],
    longest: int = 1 << 23,
) -> Factors:
    """Take orders in growing pieces of at most `longest` numbers, until they stop or settle.

    advance(coefficients, done) returns how many passed, and their rows of the two factors.
    """
    size, dtype = matrix.size, matrix.dtype
    pieces: list[tuple[Array, Array, Array]] = []
    done, stopped = 0, False
    while done < size and not stopped:
        progress.report("Recursion", done / size)
        count = min(size - done, max(_FIRST_ORDERS, min(done, longest // width)))
        # Joining the pieces needs as much again.
        needed = (done + 2 * count) * (3 + width) * dtype.itemsize
        require_memory(needed, "The banded factor, whose rows do not converge,")
        coefficients = np.zeros((3, count), dtype)
        passed, lower, upper = advance(coefficients, done)
        stopped = passed < count
        kept = passed + stopped
        pieces.append((coefficients.T[:kept], lower[:kept], upper[:kept]))
        done += kept
    joined = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
    coefficients, lower, upper = joined
    errors, forward, backward = coefficients.T
    settled = stopped and is_divisor(errors[-1])
    if matrix.hermitian:
        errors, upper = errors.real, lower.conj()
    return Factors(Orders(errors, forward[:-1], backward[:-1], size, settled), lower, upper)


def filter_growth(orders: Orders) -> float:
    """Over a prediction error, this bounds the 1-norm of the inverse of that order."""
    # Each order multiplies the filters' 1-norms by at most 1 + |k|.
    growth = float((1 + np.maximum(np.abs(orders.forward), np.abs(orders.backward))).prod())
    return 2 * growth * growth


class BandedRecursion(Recursion, Method):
    """The O(1)-per-order recursion, in the Schur form that also gives the factors of R.

    Once the reflection coefficients have died out the factors' rows repeat. From there the solve
    is two constant filters, run in independent blocks.
    """

    matrix: RationalMatrix
    stable_if_definite = True

    def __init__(self, matrix: RationalMatrix, name: str = "recursion") -> None:
        self.matrix, self.name = matrix, name

    @lazy
    def _factors(self) -> Factors:
        return self._factor()

    def _factor(self) -> Factors:
        matrix = self.matrix
        widths = matrix.lower.width, 0 if matrix.hermitian else matrix.upper.width
        below = _window(matrix.lower, matrix.corner)
        above = below[:, :0] if matrix.hermitian else _window(matrix.upper, matrix.corner)

        def advance(coefficients: Array, done: int) -> tuple[int, Array, Array]:
            lower, upper = (np.zeros((coefficients.shape[1], w), matrix.dtype) for w in widths)
            left = matrix.size - done
            passed = schur(below, above, coefficients, lower, upper, widths[0], left, NEGLIGIBLE)
            return passed, lower, upper

        return run_recursion(matrix, sum(widths), advance)

    def orders(self) -> Orders:
        return self._factors.orders

    @lazy
    def _margin(self) -> int:
        """How far the repeating filters remember."""
        size, (orders, lower, upper) = self.matrix.size, self._factors
        if not orders.settled or size <= BLOCK:
            return size
        one = np.ones(1, self.matrix.dtype)
        poles = (Series(one, np.concatenate((one, rows[-1, 1:]))) for rows in (lower, upper))
        memory = max(len(series.significant_terms(size // 8)) for series in poles)
        return memory + lower.shape[1] + upper.shape[1]

    def solve(self, rhs: Array) -> Array:
        self.orders().require_complete()
        solution = np.empty_like(rhs)
        for row in range(len(rhs)):
            self._solve_into(solution[row], rhs[row])
        return solution

    def _solve_into(self, solution: Array, rhs: Array) -> None:
        matrix, (_, lower, upper) = self.matrix, self._factors

        def on_block(low: int, start: int, stop: int, high: int) -> None:
            rows = slice(-1 if low else 0, None)
            values = taps_down(matrix.lower.denominator, rhs[low:high])
            substitute_up(upper[rows], substitute_down(lower[rows], values))
            taps_up(matrix.upper.denominator, values[start - low :], solution[start:stop])

        map_blocks(on_block, len(rhs), self._margin, "Solving", len(lower) + self._margin)

    def filter_error(self) -> float:
        size = len(self.orders().errors)
        method = self if size == self.matrix.size else BandedRecursion(self.matrix.section(size))
        ends = np.zeros((1 if self.matrix.hermitian else 2, size), self.matrix.dtype)
        ends[0, 0] = ends[1:, -1] = 1
        return method.matrix.residual(method.solve(ends), ends)[1]

    def inverse_bound(self) -> float:
        orders = self.orders()
        bound = filter_growth(orders) / abs(orders.errors.item(-1))
        return bound if bound * self.matrix.norm < HARMLESS_GROWTH else np.inf


class PivotedBand(BandLU):
    """LU of R with row pivoting: O(N) time and memory, whatever the leading minors."""

    matrix: RationalMatrix

    def __init__(self, matrix: RationalMatrix, name: str = "pivoted") -> None:
        super().__init__(matrix, matrix.lower.width - 1, matrix.upper.width - 1, name)

    def band(self) -> Array:
        lower, upper, size = self.matrix.lower, self.matrix.upper, self.matrix.size
        width = lower.width + upper.width - 1
        c, d = padded(lower.numerator, lower.width), padded(lower.denominator, lower.width)
        gamma, delta = padded(upper.numerator, width), padded(upper.denominator, width)
        band = np.zeros((size, width), self.matrix.dtype)
        # Equation (9): each row is the one above, shifted, plus c_i delta + d_i gamma.
        for i in range(lower.width):
            band[i] = c[i] * delta + d[i] * gamma
            if i:
                band[i, 1:] += band[i - 1, :-1]
        band[lower.width :] = band[lower.width - 1]
        return band

    def solve(self, rhs: Array) -> Array:
        solution = np.empty_like(rhs)
        for row in range(len(rhs)):
            values = self.substitute(taps_down(self.matrix.lower.denominator, rhs[row]))
            taps_up(self.matrix.upper.denominator, values, solution[row])
        return solution
