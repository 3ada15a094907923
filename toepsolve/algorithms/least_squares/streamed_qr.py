"""Householder QR of a rectangular Toeplitz matrix, a few rows at a time.

Q is never kept: right-hand sides ride along as more columns. R is no wider than the taps and no
larger than the unknowns. With that bandwidth w, the time is O(w^2) a row and the memory O(w) an
unknown.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows
from toepsolve.arrays import Array, quietly
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.method import Method
from toepsolve.numerics.power_series import substitute_down, substitute_up

_NARROWEST_PANEL = 48
_ENTRIES_AT_ONCE = 1 << 15


class Triangle(NamedTuple):
    """R as its real diagonal, a factor for the banded sweeps, and the lengths of its columns."""

    diagonal: Array
    factor: Array
    lengths: Array

    def solve_adjoint(self, vector: Array) -> Array:
        """R^-H vector."""
        return substitute_down(self.factor, np.conj(vector)).conj() / self.diagonal


def _new_rows(
    matrix: ConvolutionRows, rhs: Array, panel: range, columns: range
) -> Iterator[tuple[Array, Array]]:
    """The rows that begin in the panel's columns, with their right-hand sides."""
    *parts, damped = matrix.split(rhs)
    step = max(4 * len(columns), _ENTRIES_AT_ONCE // len(columns))
    for window, part in zip(matrix.windows, parts, strict=True):
        reach = window.samples - 1
        low = max(window.start, panel.start + reach if panel.start else 0)
        high = min(window.stop, panel.stop + reach)
        for start in range(low, high, step):
            rows = range(start, min(start + step, high))
            block = window.block(rows, columns)
            if matrix.means is not None:
                block = block - matrix.means
            yield block, part[:, start - window.start :][:, : len(rows)].T
    if len(weights := matrix.damping[panel.start : panel.stop]):
        diagonal = np.eye(len(panel), len(columns)) * weights[:, None]
        yield diagonal, damped[:, panel.start : panel.stop].T


def _panels(matrix: ConvolutionRows, rhs: Array) -> Iterator[tuple[range, Array, Array]]:
    """Runs of finished rows of R, from their first column on, and of Q^H rhs."""
    size = matrix.size
    width = matrix.bandwidth
    step = max(_NARROWEST_PANEL, width)
    # The rows of R that reach past the last panel, each followed by its right-hand sides.
    open_rows = np.zeros((0, len(rhs)), matrix.dtype)
    done = 0
    for first in range(0, size, step):
        panel = range(first, min(first + step, size))
        columns = range(first, min(panel.stop + width - 1, size))
        count = len(columns)
        known = open_rows.shape[1] - len(rhs)
        top = np.zeros((len(open_rows), count + len(rhs)), matrix.dtype)
        top[:, :known] = open_rows[:, :known]
        top[:, count:] = open_rows[:, known:]
        for block, sides in _new_rows(matrix, rhs, panel, columns):
            progress.report("QR of the data", done / rhs.shape[1])
            done += len(block)
            top = np.vstack((top, np.hstack((block, sides))))
            top = np.asarray(np.linalg.qr(top, mode="r"))[:count]
        if len(top) < len(panel):
            top = np.pad(top, ((0, len(panel) - len(top)), (0, 0)))
        yield panel, top[: len(panel), :count], top[: len(panel), count:]
        open_rows = top[len(panel) :, len(panel) :]


def _require_room(matrix: ConvolutionRows) -> None:
    columns = min(2 * matrix.bandwidth, matrix.size)
    entries = matrix.bandwidth * matrix.size + 12 * columns**2
    remedy = f"With {matrix.damping_advice} the normal equations serve instead."
    require_memory(entries * matrix.dtype.itemsize, "The QR factorisation of the data", remedy)


def _no_sides(matrix: ConvolutionRows) -> Array:
    return np.empty((0, matrix.data_rows + len(matrix.damping)), matrix.dtype)


def dense_triangle(matrix: ConvolutionRows) -> Array:
    """R in full, whatever the rank."""
    _require_room(matrix)
    triangle = np.zeros((matrix.size, matrix.size), matrix.dtype)
    for panel, rows, _ in _panels(matrix, _no_sides(matrix)):
        triangle[panel.start : panel.stop, panel.start :][:, : rows.shape[1]] = rows
    return triangle


class StreamedQR(Method):
    """Each solve factors the matrix afresh, and leaves R behind."""

    name = "qr"

    def __init__(self, matrix: ConvolutionRows) -> None:
        self.matrix = matrix

    @quietly
    def _factor(self, rhs: Array) -> tuple[Triangle, Array]:
        size = self.matrix.size
        width = self.matrix.bandwidth
        _require_room(self.matrix)
        factor = np.empty((size, width), rhs.dtype)
        energies = np.zeros(size)
        projected = np.empty((len(rhs), size), rhs.dtype)
        for panel, rows, sides in _panels(self.matrix, rhs):
            energies[panel.start :][: rows.shape[1]] += np.vecdot(rows.T, rows.T).real
            projected[:, panel.start : panel.stop] = sides.T
            # Read back with one more entry a row, the diagonals become columns.
            flat = np.zeros((len(panel) + 1, len(panel) + width), rows.dtype)
            flat[:-1, : rows.shape[1]] = rows
            skewed = flat.ravel()[: len(panel) * (flat.shape[1] + 1)].reshape(len(panel), -1)
            factor[panel.start : panel.stop] = skewed[:, :width]
        diagonal = factor[:, 0].real.copy()
        if not diagonal.all():
            raise Breakdown("a column depends on the others")
        factor /= diagonal[:, None]
        factor[:, 0] = 1 / diagonal
        return Triangle(diagonal, factor, np.sqrt(energies)), projected

    @lazy
    def triangle(self) -> Triangle:
        return self._factor(_no_sides(self.matrix))[0]

    def solve(self, rhs: Array) -> Array:
        self.triangle, solution = self._factor(rhs)
        for row in solution:
            substitute_up(self.triangle.factor, row)
        return solution

    def solve_normal(self, vectors: Array) -> Array:
        """(T^H T)^-1 times each row."""
        triangle = self.triangle
        halfway = map(triangle.solve_adjoint, vectors)
        return np.array([substitute_up(triangle.factor, row) for row in halfway])
