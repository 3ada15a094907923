"""A triangular Toeplitz matrix, whose inverse is that of a power series: O(n log n).

Newton's iteration doubles the known terms at each step. Its rounding grows with the condition
number, so it needs the check like any recursion. Plain substitution is O(n^2), and stable.
"""

from collections.abc import Iterator

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion, Filters
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.numerics.norms import absolute_sum, peak
from toepsolve.kernels.rational.banded import sweep_down
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import StableMethod
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.power_series import Series

_DIRECT_TERMS = 256


def is_triangular(column: Array, row: Array | None) -> bool:
    return row is not None and any(side[1] == 0 and not side[1:].any() for side in (column, row))


def _reciprocal(terms: Array) -> Array:
    """Of a series that starts with 1, to as many terms."""
    count = len(terms)
    if count <= _DIRECT_TERMS:
        return Series(np.ones(1, terms.dtype), terms).terms(count)
    known = _reciprocal(terms[: (count + 1) // 2])
    missing = count - len(known)
    excess = convolve(terms, known, len(known), missing)
    return np.concatenate((known, 0 - convolve(known, excess, 0, missing)))


class Triangular(FilterRecursion, StableMethod):
    """Every leading block has the same filter, cut short, and the same error."""

    name = "triangular"
    has_cheapest_determinant = True

    def run(self) -> Filters:
        column, row = self.matrix.column_and_row()
        size = self.matrix.size
        lower = not row[1:].any()
        filters = np.zeros((2, size), column.dtype)
        filters[:, 0] = 1
        if column[0]:
            filters[0 if lower else 1] = _reciprocal((column if lower else row) / column[0])
        reached = size if column[0] else 1
        orders = Orders(
            np.full(reached, column[0]), filters[0, 1:reached], filters[1, 1:reached], size
        )
        return Filters(orders, filters[0], filters[1, ::-1].copy())

    def growth_bounds(self) -> Iterator[float]:
        """Its coefficients are the last filter's own entries, so only that one's growth counts."""
        forward, backward = self.filters.both()
        length = absolute_sum(forward) * absolute_sum(backward)
        yield length * self.matrix.norm / abs(self.orders().errors.item(0))

    def determinant(self) -> Determinant:
        return _power_of_diagonal(self.matrix)


def _power_of_diagonal(matrix: ToeplitzMatrix) -> Determinant:
    return Determinant.product_of(matrix.column_and_row()[0][:1]) ** matrix.size


class Substitution(StableMethod):
    name = "triangular"
    has_cheapest_determinant = True

    def __init__(self, matrix: ToeplitzMatrix) -> None:
        self.matrix = matrix

    def solve(self, rhs: Array) -> Array:
        column, row = self.matrix.column_and_row()
        size = self.matrix.size
        if column[0] == 0:
            raise Breakdown("its diagonal is zero")
        # An upper triangular matrix is the lower one with the unknowns and equations reversed.
        is_upper = row[1:].any()
        factor = (row if is_upper else column)[None] / column[0]
        solution = (rhs[:, ::-1] if is_upper else rhs) / column[0]
        for values in solution:
            for start, stop in progress.slices("Substitution", 0, size, size):
                sweep_down(factor, values, start, stop)
                if not peak(values) < np.inf:
                    raise Breakdown("the solution overflows")
        return solution[:, ::-1].copy() if is_upper else solution

    def determinant(self) -> Determinant:
        return _power_of_diagonal(self.matrix)
