"""The banded recursion in as many digits as the symbol needs.

An error in the halves is amplified first by the poles and then by the conditioning of the leading
blocks, and the determinant repeats it N times. Where the two could matter, the recursion runs in
pairs, and then in as many digits as the bound on its rounding asks for.
"""

import math

import numpy as np

from toepsolve.algorithms.rational.banded import (
    BandedRecursion,
    Factors,
    definite_inverse_bound,
    filter_growth,
)
from toepsolve.algorithms.rational.symbol_matrix import SymbolMatrix
from toepsolve.algorithms.toeplitz.extended_schur import SchurProblem
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.audit import Audit
from toepsolve.checking.extended import extend, pass_in_pairs
from toepsolve.kernels.extended.schur import first_pair_windows, first_windows
from toepsolve.lazy import lazy
from toepsolve.numerics.power_series import NEGLIGIBLE

# A bound, seldom approached, on the relative error of each order that is let stand.
TOLERATED = 1e-11


class SymbolSchur(SchurProblem):
    """The windows are the numerators of the symbol's series, and generate the band R."""

    keeps_factors = True
    # The solution needs these factors too, so there is no giving up.
    decimal_work = math.inf

    def __init__(self, matrix: SymbolMatrix) -> None:
        self._matrix = matrix
        self.size, self.dtype, self.hermitian = matrix.size, matrix.dtype, matrix.hermitian
        self.width = matrix.pairs.shape[3]
        self.input_error = matrix.conversion.error
        self.settled_below = NEGLIGIBLE / min(matrix.amplification, 1 / EPSILON)

    def most_orders(self) -> int:
        return self.size

    def pairs(self, count: int) -> Array:
        fractions = np.ascontiguousarray(self._matrix.pairs[..., :count])
        windows = np.empty_like(fractions)
        first_pair_windows(fractions, windows)
        return windows

    def decimals(self, count: int, digits: int) -> Array:
        return first_windows(self._matrix.decimals(digits)[..., :count])


class SymbolRecursion(BandedRecursion):
    """Its orders end before the first that it cannot vouch for."""

    matrix: SymbolMatrix

    def _factor(self) -> Factors:
        return self._outcome[0]

    def audit(self) -> Audit:
        return self._outcome[1]

    @lazy
    @quietly
    def _outcome(self) -> tuple[Factors, Audit]:
        matrix = self.matrix
        factors = super()._factor()
        if self._is_sure(factors, EPSILON):
            return factors, Audit(factors.orders, TOLERATED, factors.orders.determinant(), 0.0)
        problem = SymbolSchur(matrix)
        in_pairs = pass_in_pairs(problem, matrix.size)
        factors = Factors(in_pairs.orders, *in_pairs.factors())
        # Unlike the run in double, this one lets its roundings add up.
        rounding = 16 * matrix.conversion.error * in_pairs.reached
        if matrix.hermitian and factors.orders.definite and self._is_sure(factors, rounding):
            return factors, Audit(factors.orders, TOLERATED, factors.orders.determinant(), 0.0)
        found = extend(problem, TOLERATED, in_pairs)
        verdict = problem.audit(found, matrix.size)
        return Factors(verdict.trusted, *found.run.factors()), verdict

    def _is_sure(self, factors: Factors, rounding: float) -> bool:
        """Whether this relative error in the halves leaves every order within the tolerance."""
        matrix = self.matrix
        orders = factors.orders
        if not orders.complete:
            return False
        change = rounding * matrix.amplification * matrix.norm
        least = float(np.abs(orders.errors).min())
        if change * filter_growth(orders) <= TOLERATED * least:
            return True
        return change * definite_inverse_bound(matrix, factors) <= TOLERATED
