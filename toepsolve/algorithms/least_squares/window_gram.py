"""The normal equations of a run of rows of a convolution, and two ways to solve them.

Those of all the rows are block Toeplitz. The run's are these less the products of the rows that it
leaves out, fewer than the filter's length at either end. So the block Toeplitz matrix bounds them
from above, and preconditions them the better the longer the run is.
"""

import math
from collections.abc import Iterator

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.least_squares.channel_window import window_of
from toepsolve.algorithms.least_squares.convolution_rows import Window
from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.numerics.condition import bound_from_probes, probes
from toepsolve.numerics.method import Matrix, Method
from toepsolve.numerics.triangular import solve_lower, solve_upper

# Up to this many rows a lag, products with the run itself cost less than with what it leaves out.
_SHORT_RUN = 4


def _edges(signals: Array, length: int, rows: range) -> Iterator[tuple[Window, slice]]:
    """The rows before and after the run, each with the columns that it reaches."""
    channels, samples = signals.shape
    if count := rows.start:
        yield window_of(signals[:, :count].copy(), count, range(count)), slice(0, count * channels)
    if count := samples + length - 1 - rows.stop:
        first, size = min(count, samples) - 1, length * channels
        window = window_of(signals[:, -count:].copy(), count, range(first, first + count))
        yield window, slice(size - count * channels, size)


class WindowGram(Matrix):
    """whole is the matrix of all the rows, ridge included, which is one number a channel.

    Every sample must have a part in the run.
    """

    hermitian = True

    def __init__(self, signals: Array, rows: range, ridge: Array, whole: Matrix) -> None:
        self.size, self.dtype, self.norm = whole.size, whole.dtype, whole.norm
        self.whole, self._ridge, self._length = whole, ridge, whole.size // len(signals)
        self.edges = list(_edges(signals, self._length, rows))
        self._run = None
        if self.edges and len(rows) <= _SHORT_RUN * self._length:
            self._run = window_of(signals.copy(), self._length, rows)

    def product(self, vectors: Array) -> Array:
        if self._run:
            return _squared(self._run, vectors) + vectors * np.tile(self._ridge, self._length)
        products = self.whole.product(vectors)
        for window, columns in self.edges:
            products[:, columns] -= _squared(window, np.ascontiguousarray(vectors[:, columns]))
        return products

    def dense(self) -> Array:
        if self._run:
            entries = _dense_square(self._run, self.size)
            entries.flat[:: self.size + 1] += np.tile(self._ridge, self._length)
            return entries
        entries = self.whole.dense()
        for window, columns in self.edges:
            entries[columns, columns] -= _dense_square(window, columns.stop - columns.start)
        return entries

    def edge_norm(self) -> float:
        """A bound on the 2-norm of what the edges take away: the peaks of their spectra."""
        spectra = (np.abs(np.fft.fft(np.atleast_2d(w.taps), 2 * w.height)) for w, _ in self.edges)
        return sum(float(np.vecdot(moduli.T, moduli.T).max()) for moduli in spectra)


def _squared(window: Window, vectors: Array) -> Array:
    image = np.empty((len(vectors), window.height), vectors.dtype)
    window.multiply(vectors, image)
    return window.adjoint_product(image, vectors.shape[1])


def _dense_square(window: Window, size: int) -> Array:
    rows = np.ascontiguousarray(window.block(range(window.start, window.stop), range(size)))
    return rows.T.conj() @ rows


class DenseCholesky(Method):
    name = "dense"

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix

    @lazy
    def _factor(self) -> Array | None:
        matrix = self.matrix
        require_dense(matrix.size, matrix.dtype.itemsize, "The dense normal equations", copies=3)
        try:
            return np.linalg.cholesky(matrix.dense())
        except np.linalg.LinAlgError:
            return None

    def solve(self, rhs: Array) -> Array:
        if (lower := self._factor) is None:
            raise Breakdown("the normal equations are not positive definite")
        halfway = solve_lower(lower, rhs.T)
        return np.conj(solve_upper(lower.T, halfway.conj()).T, order="C")

    def inverse_bound(self) -> float:
        return _probed_bound(self, self.matrix)


def _probed_bound(method: Method, matrix: Matrix) -> float:
    try:
        return bound_from_probes(method.solve(probes(matrix.size, matrix.dtype)))
    except Breakdown:
        return math.inf


class ConjugateGradients(Method):
    """whole solves with the matrix of all the rows, if that is near enough to help.

    Once an iteration has failed or run past most_steps, the rival does all the work.
    """

    def __init__(
        self, matrix: WindowGram, whole: Method | None, most_steps: int, rival: Method | None
    ) -> None:
        self.matrix, self._whole, self._most_steps, self._rival = matrix, whole, most_steps, rival
        self.name = whole.name if whole and not matrix.edges else "iterative"
        self._failure = ""

    def solve(self, rhs: Array) -> Array:
        if not self._failure:
            try:
                return self._iterate(rhs)
            except Breakdown as breakdown:
                self._failure = str(breakdown)
        if self._rival is None:
            raise Breakdown(self._failure)
        self.name = self._rival.name
        return self._rival.solve(rhs)

    def _iterate(self, rhs: Array) -> Array:
        scales = np.abs(rhs).max(axis=1, keepdims=True)
        live = np.flatnonzero(scales)
        residual, solutions = rhs[live] / scales[live], np.zeros_like(rhs)
        solution, direction = np.zeros((2, *residual.shape), rhs.dtype)
        previous = np.ones(len(live))
        for step in range(self._most_steps):
            if not len(live):
                return solutions * scales
            progress.report("Conjugate gradients", step / self._most_steps)
            guess = self._whole.solve(residual) if self._whole else residual
            energy = np.vecdot(residual, guess).real
            direction = guess + (energy / previous)[:, None] * direction
            image = self.matrix.product(direction)
            strides = energy / np.vecdot(direction, image).real
            if not 0 < strides.min() <= strides.max() < math.inf:
                raise Breakdown("the normal equations are not positive definite")
            solution += strides[:, None] * direction
            residual, previous = residual - strides[:, None] * image, energy
            reach = EPSILON * self.matrix.norm * np.abs(solution).max(axis=1)
            if (done := np.abs(residual).max(axis=1) <= reach).any():
                solutions[live[done]] = solution[done]
                state = live, solution, residual, direction, previous
                live, solution, residual, direction, previous = (own[~done] for own in state)
        raise Breakdown("the iteration is too slow")

    def inverse_bound(self) -> float:
        """On the 2-norm, where the edges are too weak to matter."""
        if self._whole and not self._failure:
            bound = self._whole.inverse_bound()
            if (lost := bound * self.matrix.edge_norm()) < 0.9:
                return bound / (1 - lost)
        return _probed_bound(self, self.matrix)
