"""A triangular Toeplitz matrix, whose inverse is that of a power series: O(n log n).

Newton's iteration doubles the known terms at each step. Its rounding grows with the condition
number, so it needs the check like any recursion.
"""

import numpy as np

from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion, Filters
from toepsolve.arrays import Array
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
        (column, row), size = self.matrix.column_and_row(), self.matrix.size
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

    def determinant(self) -> Determinant:
        return Determinant.product_of(self.matrix.column_and_row()[0][:1]) ** self.matrix.size
