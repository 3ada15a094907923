"""Go through a matrix's leading minors in as many digits as a bound on the rounding asks for.

A run goes in pairs of doubles, and bounds to first order what its roundings have done to each
order. Where that is too much, the first orders are taken again in decimals, which are slow: the
run's head. What is still in doubt when the digits or the time run out is left out.
"""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from toepsolve import kernels
from toepsolve.arrays import Array, quietly
from toepsolve.kernels.extended.decimals import precision, to_pairs
from toepsolve.kernels.numerics.norms import peak

# A value is given only if it is sure to this share of its size: eight digits.
TOLERANCE = 1e-8
# Of a product and a sum in pairs, complex ones too, relative to their operands.
PAIR_ROUNDING = 2.0**-103
# With the second, rounding is below the least double, so a minor that comes out as zero is zero.
DIGITS = (100, 640)
# Multiply-adds in 100 digits that a run may spend: about a second.
DECIMAL_WORK = 2e6
# How many times slower than that each number of digits is.
_SLOWNESS = {100: 1, 640: 8}
# The twins work in decimals, and this is about ten seconds of them.
_MOST_TWIN_WORK = 2e7
# A head goes this far past the order that asked for it, since trouble seldom comes alone.
_HEAD_MARGIN = 32


class Run(ABC):
    """One pass over the first `count` orders. It has values for the first `reached`."""

    count: int
    reached: int = 0
    # Whether it ended at a minor that came out as zero.
    broke_down = False
    # Whether it ended because all later orders repeat the last.
    settled = False

    @abstractmethod
    def advance(self, state: Array, start: int, stop: int) -> None:
        """Take these orders on a state of decimals or of pairs."""

    @abstractmethod
    def errors(self, roundings: Array) -> Array:
        """For each order reached, a bound on the relative error of its values.

        roundings[m] is the unit of the arithmetic that led to order m, and roundings[0] the
        error of the input. It has an entry more than there are orders.
        """


AnyRun = TypeVar("AnyRun", bound=Run)


class Problem(ABC, Generic[AnyRun]):
    """A matrix of `size` orders, which can be written in pairs or in decimals."""

    size: int
    dtype: np.dtype[np.generic]
    # How far its pairs are from the matrix as given, relative to their size.
    input_error = 0.0
    decimal_work = DECIMAL_WORK

    @abstractmethod
    def most_orders(self) -> int:
        """How many orders are worth the time of a run in pairs."""

    @abstractmethod
    def work(self, count: int) -> float:
        """Multiply-adds for one order of a run over this many, at most."""

    @abstractmethod
    def decimals(self, count: int, digits: int) -> Array:
        """The state before order 0. That precision is in force."""

    @abstractmethod
    def pairs(self, count: int) -> Array: ...

    @abstractmethod
    def start(self, count: int) -> AnyRun: ...


def order_cost(problem: Problem[AnyRun], count: int, state: Array) -> int:
    """For progress: what one order on this state takes, in multiply-adds of doubles."""
    return int(problem.work(count) * (1000 if state.dtype == object else 4))


def first_beyond(errors: Array, tolerance: float) -> int:
    """The first order that may err by more; the number of orders if there is none."""
    if peak(errors) <= tolerance:
        return len(errors)
    return int((errors <= tolerance).argmin())


class Evidence(Generic[AnyRun]):
    """A run, the precision that it had, and its bounds."""

    def __init__(self, run: AnyRun, roundings: Array) -> None:
        self.run = run
        self.roundings = roundings
        self.errors = run.errors(roundings)
        # How many orders have eight digits.
        self.trusted = first_beyond(self.errors, TOLERANCE)

    def first_beyond(self, tolerance: float) -> int:
        return self.trusted if tolerance == TOLERANCE else first_beyond(self.errors, tolerance)

    def suffices(self, tolerance: float) -> bool:
        """Whether more digits could add nothing. A breakdown must be a true zero for that."""
        return self.first_beyond(tolerance) == self.run.reached


@quietly
def pass_in_pairs(problem: Problem[AnyRun], count: int) -> AnyRun:
    """A run with no head, and as yet no bounds."""
    run = problem.start(count)
    run.advance(problem.pairs(count), 0, count)
    return run


@quietly
def _pass_with_head(
    problem: Problem[AnyRun], count: int, head: int, digits: int
) -> Evidence[AnyRun]:
    run = problem.start(count)
    with precision(digits):
        state = problem.decimals(count, digits)
        run.advance(state, 0, head)
        if head < count and not (run.broke_down or run.settled):
            run.advance(to_pairs(state, problem.dtype), head, count)
    return _assessed(problem, run, head, digits)


@quietly
def _assessed(
    problem: Problem[AnyRun], run: AnyRun, head: int = 0, digits: int = 0
) -> Evidence[AnyRun]:
    roundings = np.full(run.reached + 1, PAIR_ROUNDING)
    roundings[0] = problem.input_error
    if head:
        # Two digits are allowed for the several operations of a step.
        fine = 10.0 ** (2 - digits)
        roundings[1 : head + 1] = fine
        roundings[0] = fine if problem.input_error else 0.0
    return Evidence(run, roundings)


def _affordable_head(problem: Problem[AnyRun], count: int, digits: int) -> int:
    orders = problem.decimal_work / _SLOWNESS[digits] / problem.work(count)
    return int(min(count, orders))


def _orders_to_try(problem: Problem[AnyRun]) -> int:
    count = min(problem.size, problem.most_orders())
    if kernels.selected() == "numpy" and problem.decimal_work < math.inf:
        while count * problem.work(count) > _MOST_TWIN_WORK and count > 1:
            count = count * 3 // 4
    return count


def _vanishing_minor(problem: Problem[AnyRun], found: Evidence[AnyRun]) -> Evidence[AnyRun] | None:
    """The orders up to the first doubtful one, if a minor among them proves to be zero."""
    count = min(found.trusted + 1, found.run.reached)
    has_digits = found.errors[count - 1] < 1e-3
    if has_digits and not found.run.broke_down:
        return None
    if _affordable_head(problem, count, DIGITS[-1]) < count:
        return None
    leading = _pass_with_head(problem, count, count, DIGITS[-1])
    return leading if leading.run.broke_down and leading.suffices(TOLERANCE) else None


@quietly
def _head_would_help(found: Evidence[AnyRun], head: int, order: int, tolerance: float) -> bool:
    """Whether this order would be within the tolerance, had a head so long no rounding at all."""
    if head >= order:
        return head > 0
    roundings = found.roundings.copy()
    roundings[: head + 1] = 0
    return bool(found.run.errors(roundings)[order] <= tolerance)


def extend(
    problem: Problem[AnyRun], tolerance: float = TOLERANCE, in_pairs: AnyRun | None = None
) -> Evidence[AnyRun]:
    """The run that gets furthest. More digits are tried for any order past the tolerance.

    in_pairs is the run without a head, if that has been made.
    """
    count = _orders_to_try(problem)
    found = _assessed(problem, in_pairs or pass_in_pairs(problem, count))
    if found.suffices(tolerance):
        return found
    if vanishing := _vanishing_minor(problem, found):
        return vanishing

    best = found
    for digits in DIGITS:
        head = 0
        longest = _affordable_head(problem, count, digits)
        while head < longest:
            order = found.first_beyond(tolerance)
            if order < head or not _head_would_help(found, longest, order, tolerance):
                break
            head = min(longest, 2 * max(head, order) + _HEAD_MARGIN)
            found = _pass_with_head(problem, count, head, digits)
            if found.suffices(tolerance):
                return found
            if found.trusted >= best.trusted:
                best = found
            if vanishing := _vanishing_minor(problem, found):
                return vanishing
    return best
