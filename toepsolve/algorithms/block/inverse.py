"""The inverse of a block Toeplitz matrix from 2K columns and 2K rows.

Reversing the order of the blocks of T gives M, whose block (j, i) is R(i-j). With L and U the
triangular block Toeplitz matrices of a first column and a first row,

    inverse of M = L(p) U(q),

where the blocks of p are K by 2K and those of q are 2K by K. When a recursion's filters give p
and q this is Gohberg and Heinig's formula. Solves give them for every nonsingular matrix.
"""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.arrays import Array
from toepsolve.lazy import lazy
from toepsolve.numerics.matrix_polynomials import (
    MatrixPolynomial,
    adjoints,
    side_by_side,
    split_blocks,
)
from toepsolve.numerics.method import Method, Solve


def stacked_filters(forward: Array, backward: Array) -> Array:
    """The blocks (n, 2K, K) of the forward filter above those of the delayed backward one."""
    channels = len(forward)
    blocks = np.empty((forward.shape[1] // channels, 2 * channels, channels), forward.dtype)
    blocks[:, :channels] = split_blocks(forward, channels)
    blocks[0, channels:] = 0
    blocks[1:, channels:] = split_blocks(backward, channels)[:-1]
    return blocks


class BlockInverse:
    def __init__(self, p: Array, q: Array) -> None:
        self._p = p
        self._q = q
        self._lower, self._upper = MatrixPolynomial(p, len(p)), MatrixPolynomial(q, len(q))

    @classmethod
    def from_solves(cls, matrix: BlockMatrix, solve: Solve, solve_adjoint: Solve) -> "BlockInverse":
        """With Z the block shift, M Z - Z M is zero but for its first row and last column."""
        count, channels = matrix.count, matrix.channels
        column = matrix.column_and_row()[0]
        right, left = np.zeros((2, count, channels, 2 * channels), matrix.dtype)
        right[0, :, :channels] = left[-1, :, channels:] = np.eye(channels)
        right[1:, :, channels:], left[:-1, :, :channels] = column[:0:-1], -adjoints(column[1:])

        def solved(method: Solve, sides: Array) -> Array:
            rows = np.ascontiguousarray(sides[::-1].reshape(matrix.size, -1).T)
            return method(rows).T.reshape(sides.shape)[::-1]

        q = np.roll(adjoints(solved(solve_adjoint, left)), 1, axis=0)
        q[0] = np.eye(2 * channels, channels)
        return cls(solved(solve, right), q)

    def apply(self, vectors: Array) -> Array:
        """The inverse of T times each row."""
        inner = self._upper.times(vectors.reshape(len(vectors), len(self._q), -1))
        outer = self._lower.times(inner[:, ::-1])
        return np.ascontiguousarray(outer[:, ::-1]).reshape(vectors.shape)

    def bound(self) -> float:
        """On the 1-norm."""
        lower = np.einsum("kij->j", np.abs(self._p))
        upper = np.abs(self._q).sum(axis=0)
        return float((lower @ upper).max())

    def fill(self, inverse: Array) -> None:
        """The inverse of T, K rows at a time from the last, each from the one before."""
        channels = self._p.shape[1]
        upper = side_by_side(self._q[::-1])
        size = len(inverse)
        for stop, block in zip(range(size, 0, -channels), self._p, strict=True):
            progress.report("Inverse", 1 - stop / size)
            rows = np.matmul(block, upper, out=inverse[stop - channels : stop])
            if stop < size:
                rows[:, :-channels] += inverse[stop : stop + channels, channels:]

    def diagonal(self) -> Array:
        return np.einsum("kij,kji->ki", self._p, self._q).cumsum(axis=0)[::-1].reshape(-1)


class ThroughBlockInverse(Method):
    """Turns a method that factors for each solve into one that factors twice."""

    def __init__(self, matrix: BlockMatrix, method: Method, adjoint: Method) -> None:
        self._matrix = matrix
        self._solves = (method.solve, adjoint.solve)
        self.name = method.name

    @lazy
    def _inverse(self) -> BlockInverse:
        return BlockInverse.from_solves(self._matrix, *self._solves)

    def solve(self, rhs: Array) -> Array:
        return self._inverse.apply(rhs)
