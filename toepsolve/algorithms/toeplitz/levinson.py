"""Levinson's recursion, and Porsani and Ulrych's nonsymmetric form of it (III-B).

O(n^2) time, O(n) memory. Weakly stable for a definite matrix; otherwise as good as the worst
leading minor allows.
"""

from collections.abc import Callable

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion, Filters
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels.levinson import levinson_general, levinson_hermitian
from toepsolve.numerics.condition import MILD_CONDITION
from toepsolve.numerics.method import Method
from toepsolve.numerics.orders import Orders


def recurse(
    matrix: ToeplitzMatrix, rhs: Array, solution: Array, known: Filters | None = None
) -> Filters:
    """The filters; and the solution too, into a buffer of zeros, unless rhs is empty.

    Without rhs, it may go on from the filters of a lower order.
    """
    size, hermitian = matrix.size, matrix.hermitian
    corner = matrix.diagonals.item(size - 1)
    filters = np.zeros((2 - hermitian, size), matrix.dtype)
    reflections = np.empty((2 - hermitian, size - 1), matrix.dtype)
    errors, done = np.empty(size, float if hermitian else matrix.dtype), 1
    filters[0, 0], filters[1:, -1], errors[0] = 1, 1, corner.real if hermitian else corner
    if known:
        orders, done = known.orders, len(known.forward)
        filters[0, :done], reflections[0, : done - 1], errors[:done] = (
            known.forward,
            orders.forward,
            orders.errors,
        )
        if not hermitian:
            filters[1, -done:], reflections[1, : done - 1] = known.backward, orders.backward
    advance: Callable[..., int] = levinson_hermitian if hermitian else levinson_general
    if hermitian:
        filters, reflections = filters[0], reflections[0]
    reached = 0
    if corner:
        if rhs.size:
            solution[0] = rhs.item(0) / corner
        for start, stop in progress.slices("Levinson recursion", done, size, size):
            state = filters, solution, reflections, errors
            reached = advance(matrix.diagonals, rhs, *state, start, stop)
            if reached < stop:
                break
    if reached < size:
        errors, reflections = errors[: reached + 1], reflections[..., :reached]
    if hermitian:
        return Filters(Orders(errors, reflections, reflections.conj(), size), filters, None)
    return Filters(Orders(errors, reflections[0], reflections[1], size), filters[0], filters[1])


class Levinson(FilterRecursion):
    """Runs for the filters alone, and solves through the inverse that they give."""

    name = "recursion"
    outdone_past = MILD_CONDITION * EPSILON

    def run(self) -> Filters:
        nothing = np.empty(0, self.matrix.dtype)
        return recurse(self.matrix, nothing, nothing)


class LevinsonWithSolution(Method):
    """Runs once for each right-hand side and carries its solution along, which is more accurate.

    It leaves the filters with the recursion given, which then need not run for them.
    """

    name = "recursion"

    def __init__(self, recursion: Levinson) -> None:
        self._recursion = recursion

    def solve(self, rhs: Array) -> Array:
        solution = np.zeros(rhs.shape, rhs.dtype)
        for row in range(len(rhs)):
            filters = recurse(self._recursion.matrix, rhs[row], solution[row])
            self._recursion.filters = filters
            filters.orders.require_complete()
        return solution

    def inverse_bound(self) -> float:
        return self._recursion.inverse_bound()

    def inverse_norm(self) -> float | None:
        return self._recursion.inverse_norm()
