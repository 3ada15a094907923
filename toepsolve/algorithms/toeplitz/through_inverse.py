"""Turns a method that costs O(n^2) a solve into one that costs it once."""

from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.arrays import Array
from toepsolve.lazy import lazy
from toepsolve.numerics.method import ConstantDiagonals, Method


class ThroughInverse(Method):
    """Solves for the inverse's two vectors, and for all else by fast products."""

    def __init__(self, matrix: ConstantDiagonals, method: Method) -> None:
        self.matrix = matrix
        self._method = method
        self.name = method.name

    @lazy
    def inverse(self) -> ToeplitzInverse:
        return ToeplitzInverse.from_solves(self.matrix, self._method.solve)

    def solve(self, rhs: Array) -> Array:
        return self.inverse.apply(rhs)
