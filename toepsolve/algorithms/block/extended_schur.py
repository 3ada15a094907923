"""The block Schur recursion in more digits, with a bound on its rounding.

The argument is that of toeplitz/extended_schur.py, in Frobenius norms. The recursion finds the
filters that act from the left; those from the right come from a second one on the adjoint.
"""

import math

import numpy as np

from toepsolve import limits, progress
from toepsolve.algorithms.block.orders import BlockOrders
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.audit import Audit, OrdersProblem
from toepsolve.checking.extended import TOLERANCE, Evidence, Run, order_cost
from toepsolve.kernels.extended.blocks import block_schur_decimals, block_schur_pairs
from toepsolve.kernels.extended.decimals import widened
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side
from toepsolve.numerics.method import NEGLIGIBLE_DRIFT

# What Python adds to each order in decimals, in multiply-adds.
_ORDER_OVERHEAD = 300


def _norms(blocks: Array) -> Array:
    return np.linalg.norm(blocks, axis=(-2, -1))


def _filter_norms(blocks: Array) -> Array:
    """For each order, the larger norm of its two filters: as they are, and each over its error.

    blocks is as the kernel leaves it. The filters are stepped up in double.
    """
    _, forward, backward, backward_inverses, forward_inverses = blocks
    count, channels = forward.shape[:2]
    filters = np.zeros((2, channels, count * channels), forward.dtype)
    norms = np.empty((2, count))
    filters[0, :, :channels] = filters[1, :, -channels:] = np.eye(channels)
    for order in range(count):
        progress.report("Bounding the rounding", order / count)
        used = (order + 1) * channels
        a, b = filters[0, :, :used], filters[1, :, -used:]
        if order:
            a[:], b[:] = a + forward[order - 1] @ b, b + backward[order - 1] @ a
        norms[0, order] = max(np.linalg.norm(a), np.linalg.norm(b))
        over_errors = forward_inverses[order] @ a, backward_inverses[order] @ b
        norms[1, order] = max(map(np.linalg.norm, over_errors))
    return norms


class BlockSchurRun(Run):
    """Its arrays have a first axis for the matrix and, unless that is Hermitian, its adjoint."""

    def __init__(self, problem: "BlockSchurProblem", count: int) -> None:
        self.count = count
        self._problem = problem
        sweeps = 1 if problem.hermitian else 2
        channels = problem.channels
        self._blocks = np.zeros((sweeps, 5, count, channels, channels), problem.dtype)
        self._pivots = np.zeros((sweeps, count, channels), problem.dtype)
        self._norms = np.zeros((sweeps, 2, count))

    def advance(self, state: Array, start: int, stop: int) -> None:
        take_orders = block_schur_decimals if state.dtype == object else block_schur_pairs
        cost = order_cost(self._problem, self.count, state)
        sweeps = list(zip(state, self._blocks, self._pivots, self._norms, strict=True))
        for first, last in progress.slices("Schur recursion in more digits", start, stop, cost):
            passed = min(take_orders(*sweep, first, last) for sweep in sweeps)
            self.reached = min(passed + 1, last)
            if passed < last:
                self.broke_down = True
                return

    @lazy
    def orders(self) -> BlockOrders:
        errors, forward, backward = self._blocks[0, :3, : self.reached]
        if self._problem.hermitian:
            errors = (errors + adjoints(errors)) / 2
        size = self._problem.size
        return BlockOrders(errors, forward[:-1], backward[:-1], size, singular=self.broke_down)

    def determinant(self, count: int) -> Determinant:
        return Determinant.product_of(self._pivots[0, :count].ravel())

    @lazy
    def _lengths(self) -> Array:
        """(sweeps, 2, orders): the norms of the filters, and of the filters over their errors."""
        return np.array([_filter_norms(blocks[:, : self.reached]) for blocks in self._blocks])

    @lazy
    def _inverse_norms(self) -> Array:
        return _norms(self._blocks[0, 3:, : self.reached]).max(axis=0)

    @lazy
    def _coefficient_norms(self) -> Array:
        return _norms(self._blocks[:, 1:3, : self.reached - 1])

    @lazy
    def _terms(self) -> Array:
        """The size of the terms that make up each order's windows, after the first."""
        sizes = self._norms[:, 0, : self.reached - 1].max(axis=0)
        return self._problem.channels * sizes * (1 + self._coefficient_norms.max(axis=(0, 1)))

    def perturbations(self, roundings: Array) -> Array:
        """For each order, the 2-norm of dT so far."""
        sizes, over_errors = self._norms[:, :, : self.reached].max(axis=0)
        # A rounding of the windows meets those of the other side, over their errors, and is then
        # summed along diagonals as long as the matrix.
        reach = self.count * over_errors
        costs = np.concatenate(([0.0], sizes[:-1] * reach[:-1] + self._terms * reach[1:]))
        return (roundings[:-1] * costs).cumsum()

    def _carried(self, roundings: Array) -> tuple[Array, Array]:
        """From order 1 on: dT before it times its left filter, and the order's own rounding."""
        before = self.perturbations(roundings)[:-1]
        return before * self._lengths[0, 0, 1:], roundings[1:-1] * self._terms

    def errors(self, roundings: Array) -> Array:
        carried, own = self._carried(roundings)
        right, solutions = self._lengths[-1]
        misses = carried * right[1:] + own
        bounds = np.where(misses == 0, 0, misses / _norms(self.orders.errors[1:]))
        coefficients = carried * solutions[:-1] + own * self._inverse_norms[:-1]
        floors = np.maximum(self._coefficient_norms[0].min(axis=0), 1)
        bounds = np.append(0.0, np.maximum(bounds, coefficients / floors))
        if self.broke_down and roundings[: self.reached].any():
            # The last E is known, but not that it is singular.
            bounds[-1] = np.inf
        return bounds

    def determinant_bounds(self, roundings: Array) -> Array:
        """From order 1 on, on the relative error of the determinant of E."""
        carried, own = self._carried(roundings)
        return carried * self._lengths[-1, 1, 1:] + own * self._inverse_norms[1:]


class BlockSchurProblem(OrdersProblem[BlockSchurRun]):
    """column is R(0), R(1), ... and row is R(0), R(-1), ..., or None if the matrix is Hermitian."""

    def __init__(self, column: Array, row: Array | None, norm: float) -> None:
        self.size, self.channels = column.shape[:2]
        self.dtype = column.dtype
        self.hermitian = row is None
        self._norm = norm
        self._column = column
        self._row = adjoints(column) if row is None else row

    def most_orders(self) -> int:
        if self.channels**3 * self.size**2 <= limits.MAX_BLOCK_SEQUENCE_WORK:
            return self.size
        # A hundredth of that time, for the leading orders.
        return max(2, math.isqrt(limits.MAX_BLOCK_SEQUENCE_WORK // 100 // self.channels**3))

    def work(self, count: int) -> float:
        sweeps = 1 if self.hermitian else 2
        # The two inverses and the coefficients cost as much as three more blocks.
        return sweeps * (4 * self.channels**3 * (count + 3) + _ORDER_OVERHEAD)

    def pairs(self, count: int) -> Array:
        column = self._column[:count]
        row = self._row[:count]
        channels = self.channels
        sweeps = [(column, row)]
        if not self.hermitian:
            sweeps.append((adjoints(row), adjoints(column)))
        shape = (len(sweeps), 2, 2, channels, 2, count * channels)
        limits.require_memory(2 * math.prod(shape) * self.dtype.itemsize, "Checking the sequences")
        windows = np.zeros(shape, self.dtype)
        for sweep, sides in zip(windows, sweeps, strict=True):
            for (gaps, columns), side in zip(sweep, sides, strict=True):
                columns[:, 0] = side_by_side(side)
                gaps[:, 0, :-channels] = columns[:, 0, channels:]
        return windows

    def decimals(self, count: int, digits: int) -> Array:
        return widened(self.pairs(count)[..., 0, :])

    def start(self, count: int) -> BlockSchurRun:
        return BlockSchurRun(self, count)

    def trusted_orders(self, found: Evidence[BlockSchurRun]) -> BlockOrders:
        orders = found.run.orders
        return orders if found.trusted == found.run.reached else orders.first(found.trusted)

    @quietly
    def audit(self, found: Evidence[BlockSchurRun], size: int) -> Audit:
        """Of the leading matrix of this many blocks."""
        run = found.run
        trusted = self.trusted_orders(found).leading(size)
        error = float(found.errors[: len(trusted.errors)].max(initial=0.0))
        if not run.orders.leading(size).complete:
            return Audit(trusted, error, None, math.inf)
        unknowns = size * self.channels
        doubt = float(run.determinant_bounds(found.roundings)[: size - 1].sum())
        change = run.perturbations(found.roundings)[size - 1]
        if doubt <= NEGLIGIBLE_DRIFT * unknowns or change <= EPSILON * self._norm:
            doubt = 0.0
        if not doubt <= TOLERANCE * unknowns:
            return Audit(trusted, error, None, math.inf)
        return Audit(trusted, error, run.determinant(size), doubt)
