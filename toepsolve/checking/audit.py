"""Decide whether a recursion in double vouches for its sequences and its determinant.

A small residual vouches for the solution alone. The reflection coefficients, prediction errors and
determinant pass through every leading minor, so they need evidence of their own. For a definite
matrix the last filter's residual measures their errors. For any other, that residual must be
small and no order may have had room to magnify it. Where neither holds, extended.py takes over.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, quietly
from toepsolve.checking.checked import ACCEPT_UP_TO
from toepsolve.checking.extended import TOLERANCE, AnyRun, Evidence, Problem
from toepsolve.numerics.condition import MILD_GROWTH, probes
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import NEGLIGIBLE_DRIFT, Matrix, Method, Recursion
from toepsolve.numerics.orders import Orders

# Long recursions may grow this much an order: the determinant is allowed more for each, too.
_GROWTH_FOR_EACH_ORDER = 100
# Past this, even the signs that call the matrix definite are in doubt.
_MOST_DRIFT = 1e-3


class Audit(NamedTuple):
    trusted: Orders
    # The likely relative error of those orders.
    error: float
    # At the stored scale; None if the run did not reach the end.
    determinant: Determinant | None
    # The likely error of its logarithm, or 0 if it is as good as the matrix allows.
    doubt: float


class OrdersProblem(Problem[AnyRun]):
    """A problem in more digits whose runs give Orders."""

    @abstractmethod
    def trusted_orders(self, found: Evidence[AnyRun]) -> Orders: ...

    @abstractmethod
    def audit(self, found: Evidence[AnyRun], size: int) -> Audit:
        """Of the leading block of this many orders."""


def growth_is_harmless(filter_error: float, growth: float, orders: int) -> bool:
    """For a matrix that is not definite: whether the run keeps eight digits, with one to spare."""
    if not filter_error <= max(ACCEPT_UP_TO, EPSILON * orders):
        return False
    if not growth < max(MILD_GROWTH, _GROWTH_FOR_EACH_ORDER * orders):
        return False
    return max(filter_error, EPSILON) * growth <= TOLERANCE / 10


def _by_growth(recursion: Recursion) -> Audit | None:
    orders = recursion.orders()
    filter_error = recursion.filter_error()
    for growth in recursion.growth_bounds():
        if growth_is_harmless(filter_error, growth, len(orders.errors)):
            return Audit(orders, max(filter_error, EPSILON) * growth, orders.determinant(), 0.0)
    return None


def _by_drift(recursion: Recursion) -> Audit | None:
    """For a definite matrix, where no leading block is worse than the whole."""
    orders = recursion.orders()
    measured, inherent = recursion.drift()
    error = max(measured, inherent)
    if measured <= max(NEGLIGIBLE_DRIFT, inherent) and inherent < recursion.outdone_past:
        return Audit(orders, error, orders.determinant(), 0.0)
    if measured < _MOST_DRIFT:
        doubt = max(measured, EPSILON) * recursion.matrix.size
        return Audit(orders, error, orders.determinant(), doubt)
    return None


@quietly
def audit(recursions: Sequence[Recursion]) -> Audit | None:
    """The first recursion that leaves no doubt, or else the least doubtful definite one."""
    doubtful = []
    for recursion in recursions:
        if recursion.repeats or not recursion.orders().complete:
            continue
        definite = recursion.matrix.hermitian and recursion.orders().definite
        found = _by_drift(recursion) if definite else _by_growth(recursion)
        if found is None:
            continue
        if not found.doubt:
            return found
        doubtful.append(found)
    return min(doubtful, key=lambda found: found.doubt, default=None)


@quietly
def determinant_doubt(matrix: Matrix, method: Method) -> float:
    """How far a factorisation's log-determinant is off, from what its solves miss.

    If it is that of T + dT, the error is the trace of (T + dT)^-1 dT. An unrefined solve with
    T g misses g by that matrix times g, and the mean of g's product with the miss is the trace.
    """
    trials = np.sign(probes(matrix.size, matrix.dtype))
    misses = trials - method.solve(matrix.product(trials))
    doubt = float(np.abs(np.einsum("ij,ij->i", trials, misses)).max())
    if doubt <= NEGLIGIBLE_DRIFT * matrix.size:
        return 0.0
    return doubt if doubt < np.inf else np.inf
