"""The banded recursion in as many digits as the symbol needs.

An error in the halves is amplified first by the poles and then by the conditioning of the leading
blocks, and the determinant repeats it N times. Where the two could matter, the recursion runs
again in pairs, and then in ever more digits, until a run confirms the one before.
"""

import numpy as np

from toepsolve.algorithms.rational.banded import (
    BandedRecursion,
    Factors,
    definite_inverse_bound,
    filter_growth,
    run_recursion,
)
from toepsolve.algorithms.rational.symbol_matrix import ROUGH_AGREEMENT, SymbolMatrix
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.kernels.decimals import PAIR_DIGITS, precision
from toepsolve.kernels.pairs import schur_pairs
from toepsolve.kernels.wide import advance_windows, first_windows
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.power_series import NEGLIGIBLE
from toepsolve.numerics.scaling import noise

# A bound, seldom approached, on the relative error of each order that is let stand.
TOLERATED = 1e-11
_DIGITS = (2 * PAIR_DIGITS, 4 * PAIR_DIGITS, 8 * PAIR_DIGITS)
# An error this far below the norm is what rounding leaves of a minor that is zero.
_VANISHING = EPSILON**3
# These are slower than doubles, so progress is reported after fewer of them.
_PAIRS_AT_ONCE, _DECIMALS_AT_ONCE = 1 << 22, 1 << 13


def _nudged(pairs: Array, amount: float) -> Array:
    """The fractions with other last digits, but the same diagonal."""
    nudged, high = pairs.copy(), pairs[:, :, 0, 1:]
    nudged[:, :, 1, 1:] += amount * high * noise(high.size).reshape(high.shape)
    return nudged


def _agreeing_orders(rough: Orders, fine: Orders, tolerance: float) -> int:
    """How many orders agree; the size of the matrix if all that the finer run has do."""
    length = max(len(rough.errors), len(fine.errors)) if fine.settled else len(fine.errors)
    first, second = rough.first(length), fine.first(length)
    count = len(first.errors)
    close = np.abs(first.errors - second.errors[:count]) <= tolerance * np.abs(first.errors)
    close &= np.isfinite(first.errors)
    for mine, theirs in ((first.forward, second.forward), (first.backward, second.backward)):
        close[1:] &= np.abs(mine - theirs[: count - 1]) <= tolerance * np.maximum(np.abs(mine), 1)
    if not close.all():
        return int(close.argmin())
    return fine.size if count == length else count


class SymbolRecursion(BandedRecursion):
    """Its orders need no audit: they end before the first that it could not confirm."""

    matrix: SymbolMatrix

    def _factor(self) -> Factors:
        rough = super()._factor()
        if self._is_sure(rough, EPSILON):
            return rough
        fine = self._in_pairs(self.matrix.pairs)
        # Unlike the run in double, this one lets its roundings add up.
        if self._is_sure(fine, 16 * self.matrix.conversion.error * len(fine.lower)):
            return fine
        return self._confirmed(rough, fine)

    def _is_sure(self, factors: Factors, rounding: float) -> bool:
        """Whether this relative error in the halves leaves every order within the tolerance."""
        matrix, orders = self.matrix, factors.orders
        if not orders.complete:
            return False
        change = rounding * matrix.amplification * matrix.norm
        least = float(np.abs(orders.errors).min())
        if change * filter_growth(orders) <= TOLERATED * least:
            return True
        return change * definite_inverse_bound(matrix, factors) <= TOLERATED

    @quietly
    def _confirmed(self, rough: Factors, fine: Factors) -> Factors:
        matrix = self.matrix
        # The pairs may have brought an error with them, which their run amplifies as well.
        tolerance = min(ROUGH_AGREEMENT, TOLERATED * EPSILON / matrix.conversion.error / 100)
        count = _agreeing_orders(rough.orders, fine.orders, tolerance)
        if count < matrix.size:
            nudged = self._in_pairs(_nudged(matrix.pairs, 16 * matrix.conversion.error))
            count = _agreeing_orders(nudged.orders, fine.orders, TOLERATED / 100)
        for digits in _DIGITS:
            if count == matrix.size:
                break
            rough, fine = fine, self._in_decimals(digits)
            count = _agreeing_orders(rough.orders, fine.orders, ROUGH_AGREEMENT)
        if count == matrix.size:
            return fine
        return fine._replace(orders=fine.orders.first(max(count, 1)))

    @property
    def _settled_below(self) -> float:
        return NEGLIGIBLE / min(self.matrix.amplification, 1 / EPSILON)

    @property
    def _widths(self) -> tuple[int, int]:
        width = self.matrix.pairs.shape[3]
        return width, 0 if self.matrix.hermitian else width

    def _in_pairs(self, pairs: Array) -> Factors:
        work, tolerance = np.empty_like(pairs), self._settled_below

        def advance(coefficients: Array, lower: Array, upper: Array, start: int, stop: int) -> int:
            return schur_pairs(pairs, work, coefficients, lower, upper, start, stop, tolerance)

        return run_recursion(self.matrix, self._widths, advance, _PAIRS_AT_ONCE)

    def _in_decimals(self, digits: int) -> Factors:
        def advance(coefficients: Array, lower: Array, upper: Array, start: int, stop: int) -> int:
            factors, tolerance = (lower, upper), self._settled_below
            reached = advance_windows(windows, coefficients, factors, start, stop, tolerance)
            vanishing = np.abs(coefficients[0, start:reached]) <= _VANISHING * self.matrix.norm
            if vanishing.any():
                reached = start + int(vanishing.argmax())
                coefficients[0, reached] = 0
            return reached

        with precision(digits):
            windows = first_windows(self.matrix.decimals(digits))
            return run_recursion(self.matrix, self._widths, advance, _DECIMALS_AT_ONCE)
