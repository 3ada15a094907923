"""Elimination without pivoting, with a bound on what its rounding has done to each order.

The computed factors are exactly those of S + dS, where |dS| is at most W = |L| G |U| and G holds
the roundings so far. To first order, pivot m then moves by l' dS r, with l row m of the inverse of
L and r column m of that of U. By Cauchy and Schwarz that is at most the product of their 2-norms,
weighted by the row sums and the column sums of W. The reduced right-hand sides and the energies
move likewise, with a partial solution in the place of r, and of l.
"""

import math
from typing import NamedTuple

import numpy as np

from toepsolve import limits, progress
from toepsolve.arrays import Array, quietly
from toepsolve.checking.extended import Problem, Run, order_cost
from toepsolve.kernels.extended.decimals import widened
from toepsolve.kernels.extended.elimination import eliminate_decimals, eliminate_pairs
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import length_probes, lengths_from_probes
from toepsolve.numerics.triangular import solve_lower

# What Python adds to each order in decimals, in multiply-adds.
_ORDER_OVERHEAD = 30


class Reduction(NamedTuple):
    """What elimination gives, one row an order. The last two need an expanded matrix."""

    pivots: Array
    reduced: Array  # The right-hand sides, one a column.
    across: Array | None  # The first row of the expanded matrix, reduced and over the pivots.
    energies: Array | None  # What is left of its corner after each column.

    def first(self, count: int) -> "Reduction":
        across = None if self.across is None else self.across[:count]
        energies = None if self.energies is None else self.energies[:count]
        return Reduction(self.pivots[:count], self.reduced[:count], across, energies)


def _ratios(misses: Array, sizes: Array) -> Array:
    """A value that misses by nothing is right even if it is zero."""
    ratios = np.where(misses == 0, 0, misses / sizes)
    return np.where(np.isfinite(sizes), ratios, np.inf)


def coefficient_floors(entries: Array, sides: Array) -> Array:
    """For each right-hand side, the size below which a coefficient counts for nothing."""
    return np.abs(sides).max(axis=1) / np.abs(entries).max()


@quietly
def reduction_errors(
    lower: Array, upper: Array, found: Reduction, roundings: Array, floors: Array
) -> Array:
    """For each order, a bound on the relative error of its values.

    lower and upper are the unit triangular factors. A reduced entry over its pivot need only be
    right beside its right-hand side's floor, if that is larger.
    """
    pivots, reduced, across, energies = found
    count = len(pivots)
    so_far = roundings.cumsum()[1:]
    weights = so_far * np.abs(pivots)
    lower_moduli, upper_moduli = np.abs(lower), np.abs(upper)
    row_sums = lower_moduli @ (weights * upper_moduli.sum(axis=1))
    column_sums = (weights * lower_moduli.sum(axis=0)) @ upper_moduli
    probes = length_probes(0, count)
    left_images = solve_lower(lower, (probes * np.sqrt(row_sums)).T.astype(lower.dtype)).T
    right_images = solve_lower(upper.T, (probes * np.sqrt(column_sums)).T.astype(lower.dtype)).T
    left, right = lengths_from_probes(left_images), lengths_from_probes(right_images)
    bounds = _ratios(left * right, np.abs(pivots))

    # The solution in m + 1 unknowns adds up the columns of the inverse of U, each times its step.
    steps = reduced / pivots[:, None]
    solutions = np.zeros(steps.shape)
    for image in right_images:
        products = (image[:, None] * steps).cumsum(axis=0)
        np.maximum(solutions, lengths_from_probes(products[None]), out=solutions)
    misses = so_far[:, None] * np.abs(reduced)
    misses[1:] += 2 * left[1:, None] * solutions[:-1]
    sizes = np.maximum(np.abs(reduced), np.abs(pivots[:, None]) * floors)
    bounds = np.maximum(bounds, _ratios(misses, sizes).max(axis=1, initial=0.0))

    if across is not None and energies is not None:
        left_solutions = lengths_from_probes((left_images * across).cumsum(axis=1))
        misses = 4 * left_solutions * solutions[:, 0] + so_far * np.abs(energies)
        # A pivot of zero has no energy after it.
        bounds = np.where(pivots == 0, bounds, np.maximum(bounds, _ratios(misses, abs(energies))))
    return bounds


class EliminationRun(Run):
    def __init__(self, problem: "EliminationProblem", count: int) -> None:
        self.count = count
        self._problem = problem
        self._corners = np.zeros(count, problem.dtype)

    def advance(self, state: Array, start: int, stop: int) -> None:
        in_decimals = state.dtype == object
        eliminate = eliminate_decimals if in_decimals else eliminate_pairs
        cost = order_cost(self._problem, self.count, state)
        # Fewer columns at once would not fill the kernel's panel.
        cost = cost if in_decimals else min(cost, progress.SLICE_OPERATIONS // 8)
        for first, last in progress.slices("Leading minors in more digits", start, stop, cost):
            passed = eliminate(state, self._corners, first, last)
            self.reached = min(passed + 1, last)
            if passed < last:
                self.broke_down = True
                break
        self._table = state.astype(self._problem.dtype) if in_decimals else state[:, 0]

    @lazy
    def reduction(self) -> Reduction:
        table, reached = self._table, self.reached
        pivots, reduced = table.diagonal()[:reached].copy(), table[:reached, self.count :].copy()
        if len(table) == self.count:
            return Reduction(pivots, reduced, None, None)
        return Reduction(pivots, reduced, table[-1, :reached].copy(), self._corners[:reached])

    def errors(self, roundings: Array) -> Array:
        found = self.reduction
        factors = self._table[: self.reached, : self.reached]
        lower = np.tril(factors, -1)
        upper = np.triu(factors, 1)
        upper[:-1] /= found.pivots[:-1, None]
        np.fill_diagonal(lower, 1)
        np.fill_diagonal(upper, 1)
        if not self._problem.checks_energies:
            found = found._replace(energies=None)
        return reduction_errors(lower, upper, found, roundings, self._problem.floors)


class EliminationProblem(Problem[EliminationRun]):
    """A matrix with its right-hand sides as rows, and the first row of an expanded matrix."""

    def __init__(
        self, entries: Array, sides: Array, top: Array | None = None, checks_energies: bool = True
    ) -> None:
        self._entries = entries
        self._sides = sides
        self._top = top
        self.size = len(entries)
        self.checks_energies = checks_energies
        self.dtype = np.result_type(entries, sides, sides if top is None else top)
        self.floors = coefficient_floors(entries, sides)

    def most_orders(self) -> int:
        return limits.MAX_DENSE_ORDERS

    def work(self, count: int) -> float:
        return count * (count + len(self._sides)) + _ORDER_OVERHEAD

    def pairs(self, count: int) -> Array:
        shape = (count + (0 if self._top is None else 1), 2, count + len(self._sides))
        # The bounds hold two triangles and their moduli beside the table.
        limits.require_memory(3 * math.prod(shape) * self.dtype.itemsize, "Checking the pivots")
        table = np.zeros(shape, self.dtype)
        table[:count, 0, :count] = self._entries[:count, :count]
        table[:count, 0, count:] = self._sides[:, :count].T
        if self._top is not None:
            table[count, 0, :count] = self._top[1 : count + 1]
            table[count, 0, count] = self._top[0]
        return table

    def decimals(self, count: int, digits: int) -> Array:
        return widened(self.pairs(count)[:, 0])

    def start(self, count: int) -> EliminationRun:
        return EliminationRun(self, count)
