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
from toepsolve.kernels.numerics.norms import absolute_sum
from toepsolve.kernels.rational.steps import filter_norm_bound, solve_factored
from toepsolve.kernels.toeplitz.levinson import is_divisor
from toepsolve.kernels.toeplitz.schur import schur_factors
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

# Most factors settle within so many orders. Room for more is made as they come, in few steps.
_FIRST_ORDERS = 256
_ROOM_GROWTH = 16
_LAST_STEP = 4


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


def _extended(rows: Array, length: int) -> Array:
    """With rows of zeros after them."""
    longer = np.zeros((length, rows.shape[1]), rows.dtype)
    longer[: len(rows)] = rows
    return longer


def _factored(matrix: RationalMatrix) -> Factors:
    """Take the orders in runs, with room made as they come, until they stop or settle."""
    size, dtype = matrix.size, matrix.dtype
    below = _window(matrix.lower, matrix.corner)
    # A Hermitian matrix needs no upper window, upper factor or backward coefficients.
    above = below[:, :0] if matrix.hermitian else _window(matrix.upper, matrix.corner)
    sequences = 2 if matrix.hermitian else 3
    width = below.shape[1] + above.shape[1]
    longest_run = max(_FIRST_ORDERS, AT_ONCE // width)
    coefficients = np.empty((sequences, 0), dtype)
    lower = np.empty((0, below.shape[1]), dtype)
    upper = np.empty((0, above.shape[1]), dtype)
    done = stop = 0
    while done == stop < size:
        if done == len(lower):
            ample = min(_ROOM_GROWTH * done, max(2 * done, longest_run))
            room = max(_FIRST_ORDERS, ample)
            # A last small step would copy everything once more.
            room = size if size <= _LAST_STEP * room else room
            needed = room * (sequences + width) * dtype.itemsize
            require_memory(needed, "The banded factor, whose rows do not converge,")
            known, coefficients = coefficients, np.zeros((sequences, room), dtype)
            coefficients[:, :done] = known
            lower, upper = _extended(lower, room), _extended(upper, room)
        if done:
            progress.report("Recursion", done / size)
        stop = min(len(lower), done + longest_run)
        done = schur_factors(below, above, coefficients, lower, upper, done, stop, size, NEGLIGIBLE)
    stopped_early = done < stop
    # The order at which the run stopped has been recorded too.
    kept = done + 1 if stopped_early else done
    errors, forward = coefficients[0, :kept], coefficients[1, : kept - 1]
    settled = stopped_early and is_divisor(errors.item(-1))
    lower = lower[:kept]
    if matrix.hermitian:
        orders = Orders(errors.real, forward, forward.conj(), size, settled)
        return Factors(orders, lower, lower.conj())
    orders = Orders(errors, forward, coefficients[2, : kept - 1], size, settled)
    return Factors(orders, lower, upper[:kept])


def filter_growth(orders: Orders) -> float:
    """Over a prediction error, this bounds the 1-norm of the inverse of that order."""
    growth = filter_norm_bound(orders.forward, orders.backward)
    return 2 * growth * growth


def _substituted(matrix: RationalMatrix, lower: Array, upper: Array, rhs: Array) -> Array:
    """Solutions with the leading block that has the size of the right-hand sides."""
    d, delta = matrix.lower.denominator, matrix.upper.denominator
    solution = np.empty_like(rhs)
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
        self.matrix = matrix
        self.name = name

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
        size = self.matrix.size
        orders, lower, upper = self._factors
        if not orders.settled:
            return size
        one = np.ones(1, self.matrix.dtype)
        poles = (Series(one, np.concatenate((one, rows[-1, 1:]))) for rows in (lower, upper))
        memory = max(len(series.significant_terms(size // 8)) for series in poles)
        return memory + lower.shape[1] + upper.shape[1]

    def solve(self, rhs: Array) -> Array:
        matrix = self.matrix
        orders, lower, upper = self._factors
        orders.require_complete()
        if not orders.settled or matrix.size <= WHOLE_UP_TO:
            return _substituted(matrix, lower, upper, rhs)
        solution = np.empty_like(rhs)
        for row in range(len(rhs)):
            self._solve_in_blocks(solution[row], rhs[row])
        return solution

    def _solve_in_blocks(self, solution: Array, rhs: Array) -> None:
        matrix = self.matrix
        _, lower, upper = self._factors

        def on_block(low: int, start: int, stop: int, high: int) -> None:
            # Only the first block meets the rows of the factors that have not settled.
            rows = slice(None) if low == 0 else slice(-1, None)
            values = _substituted(matrix, lower[rows], upper[rows], rhs[None, low:high])
            solution[start:stop] = values[0, start - low : stop - low]

        map_blocks(on_block, len(rhs), self._margin, "Solving", len(lower) + self._margin)

    def drift(self) -> Drift:
        """It is backward stable on a definite matrix, so only the conditioning counts."""
        return Drift(0.0, min(1.0, EPSILON * self.matrix.norm * self.inverse_bound()))

    def filter_error(self) -> float:
        matrix = self.matrix
        _, lower, upper = self._factors
        # A leading block that holds a whole row of the band has the norm of the matrix.
        size = min(matrix.size, max(len(lower), 2 * matrix.width))
        ends = np.zeros((1 if matrix.hermitian else 2, size), matrix.dtype)
        ends[0, 0] = 1
        if not matrix.hermitian:
            ends[1, -1] = 1
        return matrix.quick_error(_substituted(matrix, lower, upper, ends), ends)

    def inverse_norm(self) -> float | None:
        matrix = self.matrix
        moduli = matrix.tridiagonal_moduli()
        return tridiagonal_inverse_norm(*moduli, matrix.size) if moduli else None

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
        lower, upper = self.matrix.lower, self.matrix.upper
        width = lower.width + upper.width - 1
        c, d = padded(lower.numerator, lower.width), padded(lower.denominator, lower.width)
        gamma, delta = padded(upper.numerator, width), padded(upper.denominator, width)
        band = np.zeros((self.matrix.size, width), self.matrix.dtype)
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
