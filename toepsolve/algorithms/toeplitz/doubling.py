"""The doubling form of the Schur recursion (Ammar and Gragg; de Hoog for nonsymmetric).

A run of s orders depends on s terms of each window alone, and acts on the filters as a 2x2 matrix
of polynomials. So: run the first part, carry the windows past it by fast products, run the second
part, and multiply the two matrices. O(n log^2 n) time, O(n) memory. It needs every leading minor
to be well conditioned, more so than Levinson's recursion does.

Windows are (gaps, column) pairs as in the Schur kernel. The upper one is kept reversed, which is
its order as a power series, so that the same products serve both.
"""

from functools import partial

import numpy as np

from toepsolve import kernels, progress
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.schur import first_window, forward_filter
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.toeplitz.doubling import doubling, work_length
from toepsolve.kernels.toeplitz.schur import NEVER_SETTLE, schur
from toepsolve.numerics.convolution import Transform, convolve, transform_for

# The compiled kernel goes on halving by itself; its twin takes time quadratic in the leaf.
LEAF_ORDERS = 1 << 15
TWIN_LEAF_ORDERS = 512


def carried(fourier: Transform, first: list[Array], done: int, gaps: Array, column: Array) -> Array:
    """Hermitian windows after done orders, from the spectra of their transfer; for each row."""
    a, c = first
    spectrum = fourier.spectrum
    restore = fourier.restore
    later = np.empty((2, *gaps.shape[:-1], gaps.shape[-1] - done), gaps.dtype)
    gaps, column = fourier.together(partial(spectrum, gaps), partial(spectrum, column, done - 1))
    fourier.together(
        partial(restore, later[0], done, a, gaps, c, column, True),
        partial(restore, later[1], done - 1, c, gaps, a, column, True),
    )
    return later


def spectra_of(fourier: Transform, transfer: Array) -> list[Array]:
    return fourier.together(*(partial(fourier.spectrum, entry) for entry in transfer))


def composed(fourier: Transform, first: list[Array], second: Array, count: int) -> Array:
    """The Hermitian transfer of both parts. The second is half the period long."""
    a, c = first
    a2, c2 = spectra_of(fourier, second)
    whole = np.empty((2, count), second.dtype)
    fourier.together(
        partial(fourier.restore, whole[0], 0, a2, a, c2, c, True, True),
        partial(fourier.restore, whole[1], 0, c2, a, a2, c, True, True),
    )
    return whole


class Doubling:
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
        window = first_window(column)
        nothing = self._nothing
        size = len(column)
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
        fourier = transform_for(count)
        own = np.empty((len(windows), 2, count), windows.dtype)
        own[0], own[1:] = windows[0, :, :count], windows[1:, :, -count:]
        steps = np.empty((3, count), own.dtype)
        transfer = np.empty_like(own)
        work = np.empty(work_length(own, fourier.period))
        self._record(steps, doubling(fourier.table, own, steps, transfer, work))
        progress.report("Superfast recursion", self.reached / self._steps)
        return transfer

    def _hermitian_rest(self, fourier: Transform, window: Array, first: Array) -> Array:
        done = first.shape[-1]
        count = window.shape[-1]
        spectra = spectra_of(fourier, first)
        second = self.transfer(carried(fourier, spectra, done, *window)[None], count - done)
        return composed(fourier, spectra, second[0], count)[None]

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
