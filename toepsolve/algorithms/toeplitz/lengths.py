"""At each order, the 2-norms of the vectors that carry a change of the matrix to its sequences.

Lengths have four rows, with a column for each order m:
- that of row m of the inverse of the unit lower triangular factor;
- that of column m of the inverse of the upper one;
- that of the solution, in m + 1 unknowns, for the first unit vector;
- the same for the transpose.
"""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.extended.schur import filter_lengths
from toepsolve.kernels.rational.banded import sweep_down
from toepsolve.numerics.condition import length_probes, lengths_from_probes
from toepsolve.numerics.orders import Orders


def filter_norms(forward: Array, backward: Array) -> Array:
    """The 2-norms of the forward and backward filters of orders 0, 1, ..., in O(n^2)."""
    count = len(forward) + 1
    filters = np.zeros((2, count), forward.dtype)
    norms = np.empty((2, count))
    filters[0, 0] = filters[1, -1] = norms[0, 0] = norms[1, 0] = 1
    coefficients = np.ascontiguousarray(forward), np.ascontiguousarray(backward)
    for start, stop in progress.slices("Bounding the rounding", 1, count, count):
        filter_lengths(*coefficients, filters, norms, start, stop)
    return norms


def toeplitz_lengths(orders: Orders) -> Array:
    """In a Toeplitz matrix all four are the filters, reversed or divided by the error."""
    norms = filter_norms(orders.forward, orders.backward)
    return np.concatenate((norms, norms / np.abs(orders.errors)))


class ProbedLengths:
    """Upper estimates from substitutions with a few probes, as the factors' rows come."""

    def __init__(self, width: int, dtype: np.dtype[np.generic]) -> None:
        self._done = 0
        count = len(length_probes(0, 0))
        # For each side and probe: what earlier rows have added to the next entries.
        self._pending = np.zeros((2, count, width), dtype)
        # For each side and probe: its product with the solution so far.
        self._products = np.zeros((2, count, 1), dtype)
        # The first unit vector, reduced by each factor, is 1 and then the coefficients.
        self._reduced = np.ones((2, 1), dtype)
        self._pieces: list[Array] = []

    def add(self, coefficients: Array, lower: Array, upper: Array) -> None:
        """The next orders, as the kernel schur_pairs leaves them."""
        count, width = lower.shape
        images = np.zeros((*self._pending.shape[:2], count + width), lower.dtype)
        images[..., :width] = self._pending
        images[..., :count] += length_probes(self._done, count)
        for side, factor in zip(images, (lower, upper), strict=True):
            for image in side:
                sweep_down(factor, image, 0, count)
        self._pending = images[..., count:].copy()
        images = images[..., :count]

        reduced = np.hstack((self._reduced, coefficients[1:]))
        # A solution adds up the other side's vectors, each times its reduced entry over E.
        steps = images[::-1] * (reduced[:, None, :-1] / coefficients[0])
        products = self._products + steps.cumsum(axis=2)
        self._products = products[..., -1:].copy()
        self._reduced = reduced[:, -1:]
        self._pieces.append(np.array([lengths_from_probes(each) for each in (*images, *products)]))
        self._done += count

    def lengths(self) -> Array:
        return np.hstack(self._pieces)
