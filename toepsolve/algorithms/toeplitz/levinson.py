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
from toepsolve.kernels.toeplitz.levinson import levinson_general, levinson_hermitian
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
    # Forward and then backward. A Hermitian matrix's backward ones mirror the forward ones.
    sides = 1 if hermitian else 2
    filters = np.zeros((sides, size), matrix.dtype)
    reflections = np.empty((sides, size - 1), matrix.dtype)
    errors = np.empty(size, float if hermitian else matrix.dtype)
    filters[0, 0] = filters[1:, -1] = 1
    errors[0] = corner.real if hermitian else corner
    done = 1
    if known:
        done = len(known.forward)
        filters[0, :done] = known.forward
        reflections[0, : done - 1] = known.orders.forward
        errors[:done] = known.orders.errors
        if not hermitian:
            filters[1, -done:] = known.backward
            reflections[1, : done - 1] = known.orders.backward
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
