"""Dickinson's reduction: R = L(d) T U(delta) is banded, so T x = y takes O(N).

His three steps are kept: filter y by d, solve with R, filter by delta. His back substitution (26)
is exponentially unstable, so R is factored instead.
"""

from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.dense.band_lu import BandLU
from toepsolve.algorithms.rational.matrix import AT_ONCE, WHOLE_UP_TO, RationalMatrix, map_blocks
from toepsolve.algorithms.rational.tridiagonal import tridiagonal_inverse_norm
from toepsolve.arrays import EPSILON, Array, Scalar
from toepsolve.kernels.levinson import is_divisor
from toepsolve.kernels.norms import absolute_sum
from toepsolve.kernels.rational import filter_norm_bound, solve_factored
from toepsolve.kernels.schur import schur_factors
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.condition import CLOSE_ENOUGH, HARMLESS_GROWTH
from toepsolve.numerics.method import Drift, Method, Recursion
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

_FIRST_ORDERS, _ROOM_GROWTH = 256, 16


class Factors(NamedTuple):
    orders: Orders
    lower: Array
    upper: Array


def _window(half: Series, corner: Scalar) -> Array:
    """The Schur window of order 0, times the half's denominator."""
    c, d = half.numerator, half.denominator
    window = np.zeros((3, half.width), c.dtype)
    window[0, : len(c) - 1], window[1, : len(c)] = c[1:], c
    if len(d) > 1:
        window[0, : len(d) - 1] -= c.item(0) * d[1:]
        window[1, : len(d)] += (corner - c.item(0)) * d
    window[1, 0] = corner
    return window


def _factored(matrix: RationalMatrix) -> Factors:
    """Take the orders in runs, with room made as they come, until they stop or settle."""
    widths = matrix.lower.width, 0 if matrix.hermitian else matrix.upper.width
    below = _window(matrix.lower, matrix.corner)
    above = below[:, :0] if matrix.hermitian else _window(matrix.upper, matrix.corner)
    size, dtype, rows = matrix.size, matrix.dtype, 2 if matrix.hermitian else 3
    width = widths[0] + widths[1]
    done = stop = room = 0
    held: tuple[Array, Array, Array] | None = None
    while done == stop < size:
        if done == room:
            ample = min(_ROOM_GROWTH * done, max(2 * done, AT_ONCE // width))
            room = min(size, max(_FIRST_ORDERS, ample))
            needed = room * (rows + width) * dtype.itemsize
            require_memory(needed, "The banded factor, whose rows do not converge,")
            coefficients = np.zeros((rows, room), dtype)
            lower, upper = np.zeros((room, widths[0]), dtype), np.zeros((room, widths[1]), dtype)
            if held:
                coefficients[:, :done], lower[:done], upper[:done] = held
            held = coefficients, lower, upper
        if done:
            progress.report("Recursion", done / size)
        stop = min(room, done + max(_FIRST_ORDERS, AT_ONCE // width))
        outputs = coefficients, lower, upper
        done = schur_factors(below, above, *outputs, done, stop, size, NEGLIGIBLE)
    kept = done + (done < stop)
    errors, forward, lower = coefficients[0, :kept], coefficients[1, : kept - 1], lower[:kept]
    settled = done < stop and is_divisor(errors.item(-1))
    if matrix.hermitian:
        errors, backward, upper = errors.real, forward.conj(), lower.conj()
    else:
        backward, upper = coefficients[2, : kept - 1], upper[:kept]
    return Factors(Orders(errors, forward, backward, size, settled), lower, upper)


def filter_growth(orders: Orders) -> float:
    """Over a prediction error, this bounds the 1-norm of the inverse of that order."""
    growth = filter_norm_bound(orders.forward, orders.backward)
    return 2 * growth * growth


def _substituted(matrix: RationalMatrix, lower: Array, upper: Array, rhs: Array) -> Array:
    """Solutions with the leading block that has the size of the right-hand sides."""
    solution, d, delta = np.empty_like(rhs), matrix.lower.denominator, matrix.upper.denominator
    if rhs.size * matrix.width <= AT_ONCE:
        solve_factored(lower, upper, d, delta, rhs, solution)
        return solution
    for row in range(len(rhs)):
        values = substitute_up(upper, substitute_down(lower, taps_down(d, rhs[row])))
        taps_up(delta, values, solution[row])
    return solution


def definite_inverse_bound(matrix: RationalMatrix, factors: Factors) -> float:
    """On the 2-norm of every leading block's inverse; infinite unless the matrix is definite.

    It is Gohberg and Semencul's, from the last filter itself. That costs a solve, but can be far
    below filter_growth. Twice it bounds the 1-norm of the whole inverse.
    """
    orders, lower, upper = factors
    if not (matrix.hermitian and orders.definite):
        return np.inf
    end = np.zeros((1, len(lower)), matrix.dtype)
    end[0, -1] = error = orders.errors.item(-1)
    norm = absolute_sum(_substituted(matrix, lower, upper, end))
    bound = norm * norm / abs(error)
    return bound if EPSILON * matrix.amplification * matrix.norm * bound < CLOSE_ENOUGH else np.inf


class BandedRecursion(Recursion, Method):
    """The O(1)-per-order recursion, in the Schur form that also gives the factors of R.

    Once the reflection coefficients have died out the factors' rows repeat. From there the solve
    is two constant filters, run in independent blocks.
    """

    matrix: RationalMatrix

    def __init__(self, matrix: RationalMatrix, name: str = "recursion") -> None:
        self.matrix, self.name = matrix, name

    @lazy
    def _factors(self) -> Factors:
        return self._factor()

    def _factor(self) -> Factors:
        return _factored(self.matrix)

    def orders(self) -> Orders:
        return self._factors.orders

    @lazy
    def _margin(self) -> int:
        """How far the repeating filters remember."""
        size, (orders, lower, upper) = self.matrix.size, self._factors
        if not orders.settled:
            return size
        one = np.ones(1, self.matrix.dtype)
        poles = (Series(one, np.concatenate((one, rows[-1, 1:]))) for rows in (lower, upper))
        memory = max(len(series.significant_terms(size // 8)) for series in poles)
        return memory + lower.shape[1] + upper.shape[1]

    def solve(self, rhs: Array) -> Array:
        matrix, (orders, lower, upper) = self.matrix, self._factors
        orders.require_complete()
        if not orders.settled or matrix.size <= WHOLE_UP_TO:
            return _substituted(matrix, lower, upper, rhs)
        solution = np.empty_like(rhs)
        for row in range(len(rhs)):
            self._solve_in_blocks(solution[row], rhs[row])
        return solution

    def _solve_in_blocks(self, solution: Array, rhs: Array) -> None:
        matrix, (_, lower, upper) = self.matrix, self._factors

        def on_block(low: int, start: int, stop: int, high: int) -> None:
            rows = slice(-1 if low else 0, None)
            values = _substituted(matrix, lower[rows], upper[rows], rhs[None, low:high])
            solution[start:stop] = values[0, start - low : stop - low]

        map_blocks(on_block, len(rhs), self._margin, "Solving", len(lower) + self._margin)

    def drift(self) -> Drift:
        """It is backward stable on a definite matrix, so only the conditioning counts."""
        return Drift(0.0, min(1.0, EPSILON * self.matrix.norm * self.inverse_bound()))

    def filter_error(self) -> float:
        matrix, (_, lower, upper) = self.matrix, self._factors
        # A leading block that holds a whole row of the band has the norm of the matrix.
        size = min(matrix.size, max(len(lower), 2 * matrix.width))
        ends = np.zeros((1 if matrix.hermitian else 2, size), matrix.dtype)
        ends[0, 0] = ends[1:, -1] = 1
        return matrix.quick_error(_substituted(matrix, lower, upper, ends), ends)

    def inverse_norm(self) -> float | None:
        matrix = self.matrix
        if not (matrix.hermitian and matrix.is_banded and matrix.width == 2):
            return None
        beside = abs(matrix.lower.numerator.item(1))
        return tridiagonal_inverse_norm(abs(matrix.corner), beside, matrix.size)

    def inverse_bound(self) -> float:
        return self._inverse_bound

    @lazy
    def _inverse_bound(self) -> float:
        if exact := self.inverse_norm():
            return exact
        orders = self.orders()
        bound = filter_growth(orders) / abs(orders.errors.item(-1))
        if bound * self.matrix.norm < HARMLESS_GROWTH:
            return bound
        return 2 * definite_inverse_bound(self.matrix, self._factors)


class PivotedBand(BandLU):
    """LU of R with row pivoting: O(N) time and memory, whatever the leading minors."""

    matrix: RationalMatrix

    def __init__(self, matrix: RationalMatrix, name: str = "pivoted") -> None:
        super().__init__(matrix, matrix.lower.width - 1, matrix.upper.width - 1, name)
        self.factors_as_given = matrix.is_banded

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
