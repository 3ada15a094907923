"""The superfast method: the doubling recursion, between a head and a tail of single orders.

Fast products round relative to the largest term, which hurts where the prediction error falls
steeply. For a smooth kernel that is in the first few orders, so those are taken one at a time on
the whole window: the head. The rest is then as accurate as the classic Schur recursion.
"""

import math
from collections.abc import Iterator

import numpy as np

from toepsolve.algorithms.toeplitz.doubling import Doubling
from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion, Filters
from toepsolve.algorithms.toeplitz.levinson import recurse
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.schur import first_window
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.toeplitz.schur import NEVER_SETTLE, schur
from toepsolve.lazy import lazy
from toepsolve.numerics.orders import Orders

# More single steps than this cost as much as doubling on to the next power of two.
_MOST_LEVINSON_STEPS = 100

# A fall of the prediction error by less than this costs the fast products no accuracy.
_STEEP_FALL = 100
# The orders in which a first run looks for that fall, and those that a head adds past it.
_LOOK_AHEAD = 128
_SHORTEST_HEAD = 16
# Head orders times unknowns: several seconds.
_MOST_HEAD_WORK = 1 << 34


def doubled_orders(orders: int) -> int:
    """How many to take by doubling. A few past a power of two are cheaper by Levinson's steps."""
    power_of_two = 2 ** orders.bit_length() // 2
    excess = orders - power_of_two
    return orders - excess if excess <= min(_MOST_LEVINSON_STEPS, orders // 16) else orders


def _head_orders(errors: Array, size: int) -> int:
    """How many orders to take one at a time, judging by a first sight of the prediction errors."""
    shares = errors.real / errors[0].real
    if not (shares > 0).all():
        shares = shares[: (shares > 0).argmin()]
    if len(shares) < 2 or shares[-1] * _STEEP_FALL > 1:
        return 0
    fallen = int((shares <= 2 * shares[-1]).argmax())
    return min(fallen + _SHORTEST_HEAD, size - 1, _MOST_HEAD_WORK // size)


class Superfast(FilterRecursion):
    """With an earlier run to go by, the head also covers a fall that comes late."""

    name = "superfast"

    def __init__(self, matrix: ToeplitzMatrix, earlier: "Superfast | None" = None) -> None:
        self.matrix = matrix
        self._earlier = earlier

    @lazy
    def head(self) -> int:
        matrix, earlier = self.matrix, self._earlier
        if not matrix.hermitian:
            return 0
        if earlier:
            return max(earlier.head, _head_orders(earlier.orders().errors, matrix.size))
        lags = matrix.column_and_row()[0][:_LOOK_AHEAD]
        nothing = np.empty(0, matrix.dtype)
        steps = np.empty((3, len(lags)), matrix.dtype)
        passed = schur(
            first_window(lags), nothing, steps, nothing, nothing, 0, len(lags), NEVER_SETTLE
        )
        return _head_orders(steps[0, :passed], matrix.size) if passed else 0

    @property
    def repeats(self) -> bool:
        return self._earlier is not None and self.head == self._earlier.head

    def growth_bounds(self) -> Iterator[float]:
        yield from super().growth_bounds()
        if self.matrix.hermitian or not self.measures_growth:
            return
        # If the Hermitian part H is definite, as for a diffusion, no leading block's inverse is
        # larger than that of H. The diagonal is first turned onto the positive axis.
        column, row = self.matrix.column_and_row()
        turn = abs(column[0]) / column[0]
        part = (turn * column + (turn * row).conj()) / 2
        part[0] = abs(column[0])
        recursion = Superfast(ToeplitzMatrix(part, None))
        if recursion.orders().definite and (inverse_norm := recursion.inverse_norm()):
            yield self.matrix.norm * math.ldexp(inverse_norm, -recursion.matrix.row_exponent)

    def run(self) -> Filters:
        matrix = self.matrix
        size = self.matrix.size
        if self._earlier and self.repeats:
            return self._earlier.filters
        head = self.head
        nothing = np.empty(0, matrix.dtype)
        steps = head + doubled_orders(size - 1 - head)
        if not steps:
            return recurse(matrix, nothing, nothing)
        run = Doubling(matrix, steps)
        errors, forward, backward = run.coefficients
        try:
            column, row = matrix.column_and_row()
            filters = run.filters(column[: steps + 1], row[: steps + 1], head)
            errors[-1] = errors[-2] * (1 - forward[-2] * backward[-2])
        except Breakdown:
            filters = np.ones((2, size), matrix.dtype)
        reached = run.reached
        errors = errors[: reached + 1].real if matrix.hermitian else errors[: reached + 1]
        orders = Orders(errors, forward[:reached], backward[:reached], size)
        found = Filters(orders, filters[0], None if matrix.hermitian else filters[1])
        return recurse(matrix, nothing, nothing, found) if reached == steps < size - 1 else found
