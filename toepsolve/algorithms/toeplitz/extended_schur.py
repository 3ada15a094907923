"""The Schur recursion in more digits, with a bound on what its rounding has done to each order.

The windows of an order are generators of a Schur complement. So what a step rounds is an exact
change dT of the trailing block, of a 2-norm that the windows' sizes bound. To first order, E_m
then moves by l' dT r, where l is row m of the inverse of the lower triangular factor and r is
column m of that of the upper one. A reflection coefficient is an entry of the solution x for the
first unit vector, times E_m, and moves by l' dT x.
"""

import math
from abc import abstractmethod
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from toepsolve import limits, progress
from toepsolve.algorithms.toeplitz.lengths import ProbedLengths, toeplitz_lengths
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.audit import Audit, OrdersProblem
from toepsolve.checking.extended import PAIR_ROUNDING, TOLERANCE, Evidence, Run, order_cost
from toepsolve.kernels.extended.decimals import PAIR_DIGITS, precision, to_pairs, widened
from toepsolve.kernels.extended.schur import schur_decimals, schur_pairs
from toepsolve.kernels.extended.schur_bounds import schur_bounds
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import NEGLIGIBLE_DRIFT
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.power_series import NEGLIGIBLE

# Up to here, stepping up the filters of a band costs less than probing its factors.
_STEP_UP_TO = 2048
# What Python adds to each order in decimals, in multiply-adds.
_ORDER_OVERHEAD = 30
# The vectors, as long as the orders, that a run and its bounds hold at once.
_VECTORS_HELD = 24


class _Piece(NamedTuple):
    coefficients: Array
    sizes: Array
    lower: Array
    upper: Array


class SchurRun(Run):
    def __init__(self, problem: "SchurProblem", count: int) -> None:
        self.count = count
        self._problem = problem
        self._width = min(problem.width, count)
        self._pieces: list[_Piece] = []
        self._probed: ProbedLengths | None = None
        if not (problem.is_toeplitz and count <= max(self._width, _STEP_UP_TO)):
            self._probed = ProbedLengths(self._width, problem.dtype)

    def advance(self, state: Array, start: int, stop: int) -> None:
        problem = self._problem
        dtype = self._problem.dtype
        take_orders = schur_decimals if state.dtype == object else schur_pairs
        lower_width = self._width if self._probed else 0
        upper_width = 0 if problem.hermitian else lower_width
        cost = order_cost(problem, self.count, state)
        for first, last in progress.slices("Schur recursion in more digits", start, stop, cost):
            limits.require_memory(_VECTORS_HELD * last * dtype.itemsize, "Checking the sequences")
            count = last - first
            piece = _Piece(
                np.zeros((3, count), dtype),
                np.zeros((2, count)),
                np.zeros((count, lower_width), dtype),
                np.zeros((count, upper_width), dtype),
            )
            passed = take_orders(state, *piece, self.count - first, problem.settled_below)
            self._keep(piece, min(passed + 1, count))
            if passed < count:
                self.settled = bool(0 < abs(piece.coefficients[0, passed]) < math.inf)
                self.broke_down = not self.settled
                return

    def _keep(self, piece: _Piece, count: int) -> None:
        coefficients, lower = piece.coefficients[:, :count], piece.lower[:count]
        upper = lower.conj() if self._problem.hermitian else piece.upper[:count]
        if self._probed:
            self._probed.add(coefficients, lower, upper)
            if not self._problem.keeps_factors:
                lower = upper = np.empty(0)
        self._pieces.append(_Piece(coefficients, piece.sizes[:, :count], lower, upper))
        self.reached += count

    @lazy
    def _whole(self) -> _Piece:
        if len(self._pieces) == 1:
            only = self._pieces[0]
            coefficients = np.ascontiguousarray(only.coefficients)
            sizes = only.sizes.copy()
            return _Piece(coefficients, sizes, only.lower, only.upper)
        return _Piece(
            np.hstack([piece.coefficients for piece in self._pieces]),
            np.hstack([piece.sizes for piece in self._pieces]),
            np.concatenate([piece.lower for piece in self._pieces]),
            np.concatenate([piece.upper for piece in self._pieces]),
        )

    @lazy
    def orders(self) -> Orders:
        """All that were reached, trusted or not."""
        found = self._whole.coefficients
        errors = found[0].real if self._problem.hermitian else found[0]
        return Orders(errors, found[1, :-1], found[2, :-1], self._problem.size, self.settled)

    def factors(self) -> tuple[Array, Array]:
        """The rows of the lower and upper factors, if the problem keeps them."""
        return self._whole.lower, self._whole.upper

    @lazy
    def _lengths(self) -> Array:
        return self._probed.lengths() if self._probed else toeplitz_lengths(self.orders)

    def _bounds(self, roundings: Array) -> Array:
        whole = self._whole
        bounds = np.empty((2, self.reached))
        known = whole.coefficients, whole.sizes, self._lengths
        schur_bounds(*known, roundings, self._problem.has_coefficients, bounds)
        return bounds

    def errors(self, roundings: Array) -> Array:
        return self._bounds(roundings)[0]

    def perturbations(self, roundings: Array) -> Array:
        """For each order, the 2-norm of dT so far."""
        return self._bounds(roundings)[1]


class SchurProblem(OrdersProblem[SchurRun]):
    """A matrix given by its windows of order 0, which are zero past `width` entries."""

    width: int
    hermitian: bool
    # Whether the windows are those of a Toeplitz matrix, whose filters are then l, r and x.
    is_toeplitz = False
    has_coefficients = True
    keeps_factors = False
    settled_below = NEGLIGIBLE
    # Of the matrix that dT belongs to, or 0 if that is not the one whose conditioning is known.
    norm = 0.0

    @abstractmethod
    def decimals(self, count: int, digits: int) -> Array: ...

    def pairs(self, count: int) -> Array:
        with precision(PAIR_DIGITS + 6):
            return to_pairs(self.decimals(count, PAIR_DIGITS + 6), self.dtype)

    def most_orders(self) -> int:
        if self.width < self.size:
            return min(limits.MAX_BAND_ORDERS, limits.MAX_QUADRATIC_FALLBACK**2 // self.width)
        if self.size <= limits.MAX_QUADRATIC_FALLBACK:
            return self.size
        return limits.LEADING_ORDERS

    def work(self, count: int) -> float:
        windows = 2 if self.hermitian else 4
        return windows * min(self.width, count) + _ORDER_OVERHEAD

    def start(self, count: int) -> SchurRun:
        return SchurRun(self, count)

    def orders(self, run: SchurRun) -> Orders:
        """Those of the run, as the matrix's."""
        return run.orders

    def trusted_orders(self, found: Evidence[SchurRun]) -> Orders:
        orders = self.orders(found.run)
        if found.trusted == found.run.reached:
            return orders
        return orders.first(found.trusted)

    @quietly
    def audit(self, found: Evidence[SchurRun], size: int) -> Audit:
        """Of the leading block of this size."""
        run = found.run
        trusted = self.trusted_orders(found).leading(size)
        error = float(found.errors[: len(trusted.errors)].max(initial=0.0))
        whole = run.orders.leading(size)
        if not whole.complete:
            return Audit(trusted, error, None, math.inf)
        bounds = found.errors[:size]
        doubt = float(bounds.sum() + (size - len(bounds)) * bounds[-1])
        if doubt <= NEGLIGIBLE_DRIFT * size:
            doubt = 0.0
        elif (
            not run.settled and run.perturbations(found.roundings)[size - 1] <= EPSILON * self.norm
        ):
            # The errors multiply to the determinant of T + dT, whatever each one is worth.
            doubt = 0.0
        determinant: Determinant | None = whole.determinant()
        if not doubt <= TOLERANCE * size:
            determinant = None
            doubt = math.inf
        return Audit(trusted, error, determinant, doubt)


class LagSchur(SchurProblem):
    """A Toeplitz matrix. Its column and row, which is None if it is Hermitian, may stop short."""

    is_toeplitz = True

    def __init__(self, column: Array, row: Array | None, size: int, norm: float) -> None:
        self._sides = (column,) if row is None else (column, row)
        self.size = size
        self.norm = norm
        self.dtype = column.dtype
        self.width = max(map(len, self._sides))
        self.hermitian = row is None

    def pairs(self, count: int) -> Array:
        windows = np.zeros((len(self._sides), 2, 2, min(self.width, count)), self.dtype)
        for window, side in zip(windows, self._sides, strict=True):
            lags = side[:count]
            window[0, 0, : len(lags) - 1] = lags[1:]
            window[1, 0, : len(lags)] = lags
        return windows

    def decimals(self, count: int, digits: int) -> Array:
        return widened(self.pairs(count)[:, :, 0])


class GradedSchur(SchurProblem):
    """The same minors from the lags t(k) ratio^k, for which the bounds are far tighter."""

    def __init__(self, given: SchurProblem, ratio: float, norm: float) -> None:
        self._given = given
        self._ratio = ratio
        self.norm = norm
        self.size, self.width, self.dtype = given.size, given.width, given.dtype
        self.hermitian = False
        self.is_toeplitz = given.is_toeplitz
        self.input_error = PAIR_ROUNDING

    def decimals(self, count: int, digits: int) -> Array:
        windows = self._given.decimals(count, digits)
        with precision(digits + 10):
            for (p, q), ratio in zip(
                windows, (Decimal(self._ratio), 1 / Decimal(self._ratio)), strict=True
            ):
                powers = np.full(len(p), ratio, object).cumprod()
                p *= powers
                q[1:] *= powers[:-1]
        return windows

    def orders(self, run: SchurRun) -> Orders:
        return run.orders.graded(1 / self._ratio)
