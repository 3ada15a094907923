"""LAPACK on the full matrix: O(n^3) time and O(n^2) memory."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.numerics.condition import bound_from_probes, probes
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Matrix, StableMethod
from toepsolve.numerics.triangular import solve_upper


class DenseLU(StableMethod):
    """Row pivoting. NumPy keeps no factors, so each solve factors anew; the probes ride along."""

    def __init__(self, matrix: Matrix, name: str = "dense") -> None:
        self.matrix = matrix
        self.name = name
        self._probed: Array | None = None

    def _entries(self) -> Array:
        require_dense(self.matrix.size, self.matrix.dtype.itemsize, "A dense solve", copies=2)
        return self.matrix.dense()

    def solve(self, rhs: Array) -> Array:
        sides = np.concatenate((rhs, probes(self.matrix.size, rhs.dtype)))
        try:
            solutions = np.ascontiguousarray(np.linalg.solve(self._entries(), sides.T).T)
        except np.linalg.LinAlgError:
            raise Breakdown("a column has no pivot") from None
        self._probed = solutions[len(rhs) :].copy()
        return solutions[: len(rhs)]

    def inverse_bound(self) -> float:
        return np.inf if self._probed is None else bound_from_probes(self._probed)

    def determinant(self) -> Determinant:
        sign, log_abs = np.linalg.slogdet(self._entries())
        if not np.isfinite(log_abs):
            raise Breakdown("a column has no pivot")
        return Determinant.from_logarithm(sign.item(), float(log_abs))


class DenseQR(DenseLU):
    """For the rare matrix on which row pivoting lets the entries grow without bound."""

    def __init__(self, matrix: Matrix) -> None:
        super().__init__(matrix, "qr")

    @lazy
    def _factors(self) -> tuple[Array, Array]:
        require_dense(self.matrix.size, self.matrix.dtype.itemsize, "A dense QR", copies=4)
        q, r = np.linalg.qr(self._entries())
        if not r.diagonal().all():
            raise Breakdown("a column depends on the others")
        return q, r

    def solve(self, rhs: Array) -> Array:
        q, r = self._factors
        return np.ascontiguousarray(solve_upper(r, (rhs @ q.conj()).T).T)

    def determinant(self) -> Determinant:
        q, r = self._factors
        return Determinant.product_of(r.diagonal()) * Determinant(np.linalg.slogdet(q)[0].item())
