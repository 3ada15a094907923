"""Cholesky factorisation of normal equations in full: O(n^3) time and O(n^2) memory."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.numerics.condition import bound_from_probes, probes
from toepsolve.numerics.method import Matrix, Method
from toepsolve.numerics.triangular import solve_lower, solve_upper

NOT_DEFINITE = "the normal equations are not positive definite"


def probed_bound(method: Method, matrix: Matrix) -> float:
    """For a method whose solutions are backward stable without a check."""
    try:
        return bound_from_probes(method.solve(probes(matrix.size, matrix.dtype)))
    except Breakdown:
        return np.inf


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
            raise Breakdown(NOT_DEFINITE)
        halfway = solve_lower(lower, rhs.T)
        return np.conj(solve_upper(lower.T, halfway.conj()).T, order="C")

    def inverse_bound(self) -> float:
        return probed_bound(self, self.matrix)
