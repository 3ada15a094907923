"""Least squares by Householder QR of the data, which never forms X'X and so keeps its digits."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.norms import backward_error
from toepsolve.lazy import lazy
from toepsolve.numerics.method import Matrix, Method
from toepsolve.numerics.scaling import scaled
from toepsolve.numerics.triangular import solve_upper


def unit_columns(table: Array) -> tuple[Array, Array]:
    """The columns brought to about unit length, and the powers of two taken out of them."""
    exponents = np.frexp(np.abs(table).max(axis=0))[1]
    table = scaled(table, -exponents)
    rest = np.frexp(np.linalg.norm(table, axis=0))[1]
    return scaled(table, -rest), exponents + rest


class Design(Matrix, Method):
    """X with its QR factors. Right-hand sides and residuals have one entry an observation.

    The condition number is that of R; the backward error is that of the normal equations.
    """

    name = "qr"
    hermitian = True
    column_exponent: Array

    def __init__(self, table: Array) -> None:
        self.entries, self.column_exponent = unit_columns(table)
        self.size, self.dtype = table.shape[1], table.dtype
        self.q, self.r = np.linalg.qr(self.entries)
        self.norm = float(np.abs(self.r.T.conj() @ self.r).sum(axis=1).max())

    @property
    def one_norm(self) -> float:
        return float(np.abs(self.r).sum(axis=0).max())

    def dense(self) -> Array:
        return self.entries

    def product(self, vectors: Array) -> Array:
        return vectors @ self.entries.T

    def residual(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        residual = rhs - self.product(solution)
        gradient = (residual.conj() @ self.entries).conj()
        # |X|'|d| rather than X'd, which may cancel to less than its own rounding.
        size = (np.abs(rhs) @ np.abs(self.entries)).astype(self.dtype)
        return residual, backward_error(gradient, solution, size, self.norm)

    def project(self, vectors: Array) -> Array:
        return (vectors.conj() @ self.q).conj()

    def solve(self, rhs: Array) -> Array:
        if len(self.r) < self.size or not self.r.diagonal().all():
            raise Breakdown("a column depends on the others")
        return np.ascontiguousarray(solve_upper(self.r, self.project(rhs).T).T)

    @lazy
    def r_inverse(self) -> Array:
        return solve_upper(self.r, np.eye(self.size))
