"""Woodbury's formula for the normal equations P - E^H E, where E is the r rows left out:

    inverse = P^-1 + P^-1 E^H C^-1 E P^-1,   C = I - E P^-1 E^H.

After O(r^3) for C, a solve is two with P, whatever the spectrum of the signals. It loses digits
with the condition number of P, so it needs the check like any recursion.
"""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.least_squares.convolution_rows import Window
from toepsolve.algorithms.least_squares.window_gram import WindowGram, dense_rows
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.numerics.method import Method

_GROUP_ENTRIES = 1 << 18


def _left_columns(first: Array, rows: range, count: int) -> Array:
    """Of the inverse of a Hermitian Toeplitz matrix, by Gohberg and Semencul from its first."""
    terms = []
    for generator in (first, np.concatenate(([0], first[:0:-1].conj()))):
        window = Window(generator, 0, len(first))
        left = window.block(rows, range(count)).copy()
        corner = window.block(range(count), range(count)).copy()
        terms.append(left @ corner.T.conj())
    return np.asarray((terms[0] - terms[1]) / first[0].real)


class EdgeCorrected(Method):
    """whole solves with P."""

    def __init__(self, matrix: WindowGram, whole: Method) -> None:
        self.matrix = matrix
        self.name = whole.name
        self._whole = whole

    def _gather(self, vectors: Array) -> Array:
        """E times each row."""
        parts = []
        for window, columns in self.matrix.edges:
            parts.append(np.empty((len(vectors), window.height), vectors.dtype))
            window.multiply(np.ascontiguousarray(vectors[:, columns]), parts[-1])
        return np.hstack(parts)

    def _spread(self, weights: Array) -> Array:
        """E^H times each row."""
        vectors = np.zeros((len(weights), self.matrix.size), weights.dtype)
        for window, columns in self.matrix.edges:
            own, weights = weights[:, : window.height], weights[:, window.height :]
            vectors[:, columns] += window.adjoint_product(own, columns.stop - columns.start)
        return vectors

    def _leverage_by_solves(self) -> Array:
        """E P^-1 E^H, from a solve for each row of E."""
        matrix = self.matrix
        count = matrix.edge_rows
        step = max(1, _GROUP_ENTRIES // matrix.size)
        rows = []
        for start in range(0, count, step):
            progress.report("Correcting for the edges", start / count)
            units = np.eye(min(step, count - start), count, start, matrix.dtype)
            rows.append(self._gather(self._whole.solve(self._spread(units))))
        return np.vstack(rows).T

    def _leverage_from_corners(self) -> Array:
        """For one channel: E meets only the corners of the inverse, and one solve gives those."""
        size = self.matrix.size
        first = self._whole.solve(np.eye(1, size, dtype=self.matrix.dtype))[0]

        def corner(rows: slice, columns: slice) -> Array:
            count = columns.stop - columns.start
            if columns.start == 0:
                return _left_columns(first, range(rows.start, rows.stop), count)
            mirrored = range(size - rows.stop, size - rows.start)
            return _left_columns(first, mirrored, count)[::-1, ::-1].conj()

        edges = [(dense_rows(window, window.height), own) for window, own in self.matrix.edges]
        return np.block([[a @ corner(i, j) @ b.T.conj() for b, j in edges] for a, i in edges])

    @lazy
    def _inverse_of_c(self) -> Array:
        matrix = self.matrix
        require_dense(matrix.edge_rows, matrix.dtype.itemsize, "The edge correction", copies=8)
        if matrix.channels == 1:
            leverage = self._leverage_from_corners()
        else:
            leverage = self._leverage_by_solves()
        try:
            return np.linalg.inv(np.eye(len(leverage)) - leverage)
        except np.linalg.LinAlgError:
            raise Breakdown("the rows left out are needed") from None

    def solve(self, rhs: Array) -> Array:
        weights = self._gather(self._whole.solve(rhs)) @ self._inverse_of_c.T
        return self._whole.solve(rhs + self._spread(weights))

    def inverse_bound(self) -> float:
        """On the 2-norm: the matrix is at least P times the smallest eigenvalue of C."""
        bound = self._whole.inverse_bound() * float(np.abs(self._inverse_of_c).sum(axis=0).max())
        return np.inf if np.isnan(bound) else bound
