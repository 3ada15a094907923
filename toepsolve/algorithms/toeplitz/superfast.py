"""The doubling form of the Schur recursion (Ammar and Gragg; de Hoog for nonsymmetric).

A run of s orders depends on s terms of each window alone, and acts on the filters as a 2x2 matrix
of polynomials. So: run the first part, carry the windows past it by fast products, run the second
part, and multiply the two matrices. O(n log^2 n) time, O(n) memory. It needs every leading minor
to be well conditioned, more so than Levinson's recursion does.

Fast products round relative to the largest term, which hurts where the prediction error falls
steeply. For a smooth kernel that is in the first few orders, so those are taken one at a time on
the whole window: the head. The rest is then as accurate as the classic Schur recursion.

Windows are (gaps, column) pairs as in the Schur kernel. The upper one is kept reversed, which is
its order as a power series, so that the same products serve both.
"""

from functools import partial

import numpy as np

from toepsolve import kernels, progress
from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion, Filters
from toepsolve.algorithms.toeplitz.levinson import recurse
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.schur import first_window, forward_filter
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.doubling import doubling, work_length
from toepsolve.kernels.schur import NEVER_SETTLE, schur
from toepsolve.lazy import lazy
from toepsolve.numerics.convolution import Transform, convolve, transform_for
from toepsolve.numerics.orders import Orders

# The compiled kernel goes on halving by itself; its twin takes time quadratic in the leaf.
LEAF_ORDERS, TWIN_LEAF_ORDERS = 1 << 15, 512
_MOST_LEVINSON_STEPS = 100

# A fall of the prediction error by less than this costs the fast products no accuracy.
_STEEP_FALL = 100
_LOOK_AHEAD, _SHORTEST_HEAD = 128, 16
# Head orders times unknowns: several seconds.
_MOST_HEAD_WORK = 1 << 34


def doubled_orders(orders: int) -> int:
    """How many to take by doubling. A few past a power of two are cheaper by Levinson's steps."""
    excess = orders - (1 << orders.bit_length() >> 1)
    return orders - excess if excess <= min(_MOST_LEVINSON_STEPS, orders // 16) else orders


class _Doubling:
    """One run. A transfer matrix is as step_up fills it: only its first column if Hermitian."""

    def __init__(self, matrix: ToeplitzMatrix, steps: int) -> None:
        self._hermitian = matrix.hermitian
        self._steps = steps
        self._nothing = np.empty(0, matrix.dtype)
        self.coefficients = np.empty((3, steps + 1), matrix.dtype)
        self.reached = 0
        self._leaf_orders = TWIN_LEAF_ORDERS if kernels.selected() == "numpy" else LEAF_ORDERS

    def filters(self, column: Array, row: Array, head: int) -> Array:
        """The last forward filter, and the backward one unless the matrix is Hermitian."""
        if not self._hermitian:
            sides = [(column[1:], column[:-1]), (row[-2::-1], row[:0:-1])]
            first, second = self.transfer(np.array(sides), self._steps)
            # The filters of order 0 are both 1.
            return np.pad(first, ((0, 0), (0, 1))) + np.pad(second, ((0, 0), (1, 0)))
        window, start = self._head(column, head)
        if head == self._steps:
            return start[None]
        a, c = self.transfer(window[None], self._steps - head)[0]
        forward = np.append(convolve(a, start), 0)
        forward[1:] += convolve(c, start)[::-1].conj()
        return forward[None]

    def _head(self, column: Array, head: int) -> tuple[Array, Array]:
        """The window and the forward filter after this many orders."""
        if not head:
            return np.array([column[1:], column[:-1]]), np.ones(1, column.dtype)
        window, nothing, size = first_window(column), self._nothing, len(column)
        for start, stop in progress.slices("Schur recursion", 0, head, 2 * size):
            steps = np.empty((3, stop - start), column.dtype)
            self._record(
                steps,
                schur(window, nothing, steps, nothing, nothing, 0, size - start, NEVER_SETTLE),
            )
        return window[:2, : self._steps - head], forward_filter(self.coefficients[1, :head])

    def _record(self, steps: Array, passed: int) -> None:
        count = steps.shape[1]
        self.coefficients[:, self.reached : self.reached + count] = steps
        self.reached += passed
        if passed < count:
            raise Breakdown

    def transfer(self, windows: Array, count: int) -> Array:
        """Take the next count orders from windows (sides, 2, at least count)."""
        if count <= self._leaf_orders:
            return self._leaf(windows, count)
        fourier = transform_for(count)
        # The second part is half the period, which makes its delay a constant in the spectrum.
        first = self.transfer(windows, count - fourier.period // 2)
        if self._hermitian:
            return self._hermitian_rest(fourier, windows[0, :, :count], first[0])
        return self._general_rest(fourier, (windows[0, :, :count], windows[1, :, -count:]), first)

    def _leaf(self, windows: Array, count: int) -> Array:
        fourier, own = transform_for(count), np.empty((len(windows), 2, count), windows.dtype)
        own[0], own[1:] = windows[0, :, :count], windows[1:, :, -count:]
        steps, transfer = np.empty((3, count), own.dtype), np.empty_like(own)
        work = np.empty(work_length(own, fourier.period))
        self._record(steps, doubling(fourier.table, own, steps, transfer, work))
        progress.report("Superfast recursion", self.reached / self._steps)
        return transfer

    def _hermitian_rest(self, fourier: Transform, window: Array, first: Array) -> Array:
        spectrum, restore = fourier.spectrum, fourier.restore
        done, count = first.shape[-1], window.shape[-1]
        a, c, gaps, column = fourier.together(
            partial(spectrum, first[0]),
            partial(spectrum, first[1]),
            partial(spectrum, window[0]),
            partial(spectrum, window[1], done - 1),
        )
        later = np.empty((1, 2, count - done), window.dtype)
        fourier.together(
            partial(restore, later[0, 0], done, a, gaps, c, column, True),
            partial(restore, later[0, 1], done - 1, c, gaps, a, column, True),
        )
        del gaps, column
        second = self.transfer(later, count - done)[0]
        a2, c2 = fourier.together(partial(spectrum, second[0]), partial(spectrum, second[1]))
        whole = np.empty((1, 2, count), window.dtype)
        fourier.together(
            partial(restore, whole[0, 0], 0, a2, a, c2, c, True, True),
            partial(restore, whole[0, 1], 0, c2, a, a2, c, True, True),
        )
        return whole

    def _general_rest(self, fourier: Transform, sides: tuple[Array, Array], first: Array) -> Array:
        done, count = first.shape[-1], sides[0].shape[-1]

        def spectra(pairs: Array | tuple[Array, Array], delay: int = 0) -> list[Array]:
            jobs = (partial(fourier.spectrum, pair[i], i * delay) for pair in pairs for i in (0, 1))
            return fourier.together(*jobs)

        def multiply(left: list[Array], right: list[Array], offset: int) -> Array:
            out = np.empty((2, 2, count - offset), first.dtype)
            jobs = (
                partial(
                    fourier.restore,
                    *(out[j, i], offset, left[i], right[2 * j], left[2 + i], right[2 * j + 1]),
                )
                for j in (0, 1)
                for i in (0, 1)
            )
            fourier.together(*jobs)
            return out

        # The next order uses z times the backward filter, so that row is delayed.
        delayed = spectra(first, delay=1)
        second = self.transfer(multiply(delayed, spectra(sides), done), count - done)
        return multiply(spectra(second), delayed, 0)


def _head_orders(errors: Array, size: int) -> int:
    """How many orders to take one at a time, judging by a first sight of the prediction errors."""
    shares = errors.real / errors[0].real
    shares = shares[: np.append(shares > 0, False).argmin()]
    if len(shares) < 2 or shares[-1] * _STEEP_FALL > 1:
        return 0
    fallen = int((shares <= 2 * shares[-1]).argmax())
    return min(fallen + _SHORTEST_HEAD, size - 1, _MOST_HEAD_WORK // size)


class Superfast(FilterRecursion):
    """With an earlier run to go by, the head also covers a fall that comes late."""

    name = "superfast"

    def __init__(self, matrix: ToeplitzMatrix, earlier: "Superfast | None" = None) -> None:
        self.matrix, self._earlier = matrix, earlier

    @lazy
    def head(self) -> int:
        matrix, earlier = self.matrix, self._earlier
        if not matrix.hermitian:
            return 0
        if earlier:
            return max(earlier.head, _head_orders(earlier.orders().errors, matrix.size))
        lags, nothing = matrix.column_and_row()[0][:_LOOK_AHEAD], np.empty(0, matrix.dtype)
        steps = np.empty((3, len(lags)), matrix.dtype)
        passed = schur(
            first_window(lags), nothing, steps, nothing, nothing, 0, len(lags), NEVER_SETTLE
        )
        return _head_orders(steps[0, :passed], matrix.size) if passed else 0

    @property
    def repeats(self) -> bool:
        return self._earlier is not None and self.head == self._earlier.head

    def run(self) -> Filters:
        matrix, size = self.matrix, self.matrix.size
        if self._earlier and self.repeats:
            return self._earlier.filters
        head, nothing = self.head, np.empty(0, matrix.dtype)
        steps = head + doubled_orders(size - 1 - head)
        if not steps:
            return recurse(matrix, nothing, nothing)
        run = _Doubling(matrix, steps)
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
