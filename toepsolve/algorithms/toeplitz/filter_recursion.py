"""What all recursions on a full Toeplitz matrix share: they end with the last order's filters."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.algorithms.toeplitz.lengths import filter_norms
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels.numerics.norms import absolute_sum, peak
from toepsolve.kernels.rational.steps import filter_norm_bound
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import CLOSE_ENOUGH, HARMLESS_GROWTH
from toepsolve.numerics.convolution import correlate
from toepsolve.numerics.method import NEGLIGIBLE_DRIFT, Drift, Method, Recursion
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.signal_rows import energies_of

# For a long recursion, the filters of this many orders are worth stepping up for their norms.
_MEASURED_ORDERS = 4096


class Filters(NamedTuple):
    """T forward = E e_0 and T backward = E e_(n-1), if the orders are complete.

    backward is None for a Hermitian matrix, where it is forward reversed and conjugated.
    """

    orders: Orders
    forward: Array
    backward: Array | None

    def both(self) -> tuple[Array, Array]:
        return self.forward, self.forward[::-1].conj() if self.backward is None else self.backward


class FilterRecursion(Recursion, Method):
    matrix: ToeplitzMatrix

    def __init__(self, matrix: ToeplitzMatrix) -> None:
        self.matrix = matrix

    @abstractmethod
    def run(self) -> Filters: ...

    @lazy
    def filters(self) -> Filters:
        return self.run()

    def orders(self) -> Orders:
        return self.filters.orders

    @lazy
    def inverse(self) -> ToeplitzInverse:
        orders = self.orders()
        orders.require_complete()
        return ToeplitzInverse.from_filters(*self.filters.both(), orders.errors[-1])

    def solve(self, rhs: Array) -> Array:
        return self.inverse.apply(rhs)

    def filter_error(self) -> float:
        return self._filter_error

    @lazy
    def _filter_error(self) -> float:
        orders, forward, backward = self.filters
        filters = np.array([forward] if backward is None else [forward, backward])
        images = np.zeros_like(filters)
        images[0, 0] = images[1:, -1] = orders.errors[-1]
        return self.matrix.residual(filters, images)[1]

    @property
    def measures_growth(self) -> bool:
        return self.matrix.size > _MEASURED_ORDERS

    def growth_bounds(self) -> Iterator[float]:
        yield from super().growth_bounds()
        orders = self.orders()
        head = _MEASURED_ORDERS
        if self.measures_growth:
            # Large coefficients at the start seldom add up as the first bound must assume.
            norms = filter_norms(orders.forward[:head], orders.backward[:head]).max(axis=0)
            tail = filter_norm_bound(orders.forward[head:].copy(), orders.backward[head:].copy())
            errors = np.abs(orders.errors)
            late = (norms[-1] * tail) ** 2 / errors[head:].min()
            yield self.matrix.norm * float(max((norms**2 / errors[: head + 1]).max(), late))

    def drift(self) -> Drift:
        """The computed orders are exact for some spectrum S + dS. With r = T a - E e_0, the
        correlation of r and a, over E, is the series of dS/S, whose terms are their errors.
        """
        orders, forward, _ = self.filters
        error = abs(orders.errors.item(-1))
        length = math.sqrt(energies_of(forward[None])[0])
        inherent = EPSILON * self.matrix.norm * length * length / error
        misses = self.matrix.product(forward[None])[0]
        misses[0] -= orders.errors[-1]
        bound = math.sqrt(energies_of(misses[None])[0]) * length / error
        if bound > max(inherent, NEGLIGIBLE_DRIFT):
            bound = peak(correlate(misses, forward, len(forward))) / error
        return Drift(bound, inherent)

    def inverse_norm(self) -> float | None:
        if not (self.orders().complete and self._bound < np.inf):
            return None
        norm = self.inverse.norm()
        # The formula's terms are as large as the bound. Past a tiny minor they cancel to rounding.
        return norm if EPSILON * self._bound < CLOSE_ENOUGH * norm else None

    def inverse_bound(self) -> float:
        return self._bound

    @lazy
    def _bound(self) -> float:
        orders, forward, backward = self.filters
        length = absolute_sum(forward)
        other = length if backward is None else absolute_sum(backward)
        bound = 2 * length * other / abs(orders.errors.item(-1))
        condition = bound * self.matrix.norm
        if condition < HARMLESS_GROWTH and backward is None and orders.definite:
            return bound
        # Otherwise the filters may be those of a matrix too far away to speak for this one.
        return bound if condition * self.filter_error() < CLOSE_ENOUGH else np.inf
