"""The normal equations of a square Toeplitz T with a ridge s^2, as a system of twice the size:

    [ s I     T  ] [ e ]   [    0   ]
    [ T^H   -s I ] [ x ] = [ -b / s ]

With e and x interleaved it is block Toeplitz, and no leading block is singular. So Whittle's
recursion solves it in O(n^2) time and O(n) memory, however small the ridge.
"""

import numpy as np

from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.whittle import Whittle
from toepsolve.arrays import Array
from toepsolve.lazy import lazy
from toepsolve.numerics.method import Method


class Augmented(Method):
    """T has taps[corner + i - j] in row i and column j, and holds every tap."""

    name = Whittle.name

    def __init__(self, taps: Array, corner: int, size: int, ridge: float) -> None:
        self._column, self._row = taps[corner:].copy(), taps[corner::-1].copy()
        self._size = size
        self._root = ridge**0.5

    @lazy
    def _recursion(self) -> Whittle:
        blocks = np.zeros((self._size, 2, 2), self._column.dtype)
        blocks[0] = np.diag([self._root, -self._root])
        blocks[: len(self._column), 0, 1] = self._column
        blocks[: len(self._row), 1, 0] = self._row.conj()
        return Whittle(BlockMatrix(blocks, None))

    def solve(self, rhs: Array) -> Array:
        sides = np.zeros((len(rhs), 2 * self._size), rhs.dtype)
        sides[:, 1::2] = rhs / -self._root
        return self._recursion.solve(sides)[:, 1::2].copy()
