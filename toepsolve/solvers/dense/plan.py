"""Which methods to try on a full matrix, and in what order."""

import math
from collections.abc import Sequence

import numpy as np

from toepsolve.algorithms.dense.band_lu import StoredBand
from toepsolve.algorithms.dense.elimination import Cholesky, Elimination
from toepsolve.algorithms.dense.lattice import Lattice
from toepsolve.algorithms.dense.lu import DenseLU, DenseQR
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.algorithms.dense.structure import bandwidths, is_toeplitz
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import Plan, ProbedSystem
from toepsolve.checking.inputs import require_choice, row_unless_hermitian
from toepsolve.errors import SingularMatrixError
from toepsolve.limits import require_dense
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.method import Method, Solve
from toepsolve.solvers.toeplitz.plan import toeplitz_system

DENSE_METHODS = ("auto", "recursion", "cholesky", "lu")
STRUCTURED_FROM = 64
# A band pays while it is no wider than this share of the matrix.
_NARROW = 1 / 8


@quietly
def dependent_column_error(
    r: Array, names: Sequence[str] | None, is_gram: bool = True
) -> SingularMatrixError:
    """Name the first column that adds nothing to those before it, given their R of a QR."""
    lengths = np.linalg.norm(r, axis=0)
    own = np.zeros(r.shape[1])
    own[: len(r)] = np.abs(r.diagonal())
    shares = np.nan_to_num(own / lengths)
    index = int((shares <= max(shares.min(), 8 * EPSILON * len(shares))).argmax())
    name = f" ({names[index]})" if names and names[index] else ""
    fault = "depends on the columns before it" if lengths[index] else "is zero"
    ridge = ", or add to the diagonal with `prewhiten=1e-6`" if is_gram and lengths.all() else ""
    return SingularMatrixError(
        f"The matrix is singular to working precision: column {index + 1}{name} {fault}.",
        remedy=f"Leave that column out{ridge}.",
    )


class DenseSystem(ProbedSystem):
    """if_definite are the eliminations that give a positive definite matrix's pivots, in order."""

    matrix: DenseMatrix

    def __init__(
        self,
        matrix: DenseMatrix,
        plan: Plan,
        cholesky: Cholesky,
        cheaper: Elimination | None,
        names: Sequence[str] | None,
    ) -> None:
        """cheaper is an elimination that has served the solution, or that uses a structure."""
        super().__init__(matrix, plan)
        self.cholesky = cholesky
        self._names = names
        self.if_definite: list[Elimination] = []
        if matrix.hermitian:
            self.if_definite = [cholesky] if cheaper is None else [cheaper, cholesky]

    def singular(self, evidence: str) -> SingularMatrixError:
        entries = self.matrix.entries
        triangle = np.asarray(np.linalg.qr(entries, mode="r"))
        raised = Cholesky(entries + np.diag(1e-6 * entries.diagonal()), self.matrix.hermitian)
        return dependent_column_error(triangle, self._names, raised.exists)

    def inverse_norm(self, solve: Solve) -> float:
        matrix = self.matrix
        if matrix.hermitian and not isinstance(self.method, DenseLU):
            return estimate_inverse_norm(solve, solve, matrix.size, matrix.dtype)
        # Each round of an estimate would cost a factorisation, so the exact value is cheaper.
        # NumPy holds the factors, the identity and the inverse at once.
        require_dense(matrix.size, matrix.dtype.itemsize, "The condition number", copies=3)
        try:
            return float(np.abs(np.linalg.inv(matrix.entries)).sum(axis=0).max())
        except np.linalg.LinAlgError:
            return math.inf


def _structured(matrix: DenseMatrix) -> list[Method]:
    entries = matrix.entries
    if matrix.size < STRUCTURED_FROM:
        return []
    if is_toeplitz(entries):
        column = entries[:, 0].copy()
        row = entries[0]
        system = toeplitz_system(column, row_unless_hermitian(column, row))
        # Its methods solve at its own scale.
        return system.methods if system.matrix.unscaled else []
    below, above = bandwidths(entries)
    narrow = below + above <= _NARROW * matrix.size
    return [StoredBand(matrix, below, above, "banded")] if narrow else []


def dense_system(
    matrix: DenseMatrix,
    method: str = "auto",
    names: Sequence[str] | None = None,
    expanded: Array | None = None,
    known: Elimination | None = None,
    cholesky: Cholesky | None = None,
) -> DenseSystem:
    """expanded is the stored matrix with d's row and column; known is one to try first.

    cholesky, if given, has succeeded already, so that no structure need be looked for.
    """
    require_choice(method, "`method`", DENSE_METHODS)
    entries, hermitian = matrix.entries, matrix.hermitian
    is_factored = cholesky is not None
    cholesky = cholesky or Cholesky(entries, hermitian)
    pivoting: list[Method] = [DenseLU(matrix, "lu"), DenseQR(matrix)]
    general = [cholesky, *pivoting] if hermitian else pivoting
    cheaper = known
    if method == "recursion":
        cheaper = _lattice(matrix, expanded)
        plan = Plan([cheaper], reserve=pivoting, forced=True)
    elif method == "cholesky":
        plan = Plan([cholesky], reserve=pivoting, forced=True)
    elif method == "lu":
        plan = Plan(pivoting[:1], reserve=pivoting[1:], forced=True)
    elif known:
        plan = Plan([known, *general])
    elif not is_factored and (structured := _structured(matrix)):
        cheaper = Lattice(entries, hermitian)
        plan = Plan([*structured, *general])
    else:
        plan = Plan(general)
    return DenseSystem(matrix, plan, cholesky, cheaper, names)


def _lattice(matrix: DenseMatrix, expanded: Array | None) -> Lattice:
    if expanded is None:
        return Lattice(matrix.entries, matrix.hermitian)
    hermitian = matrix.hermitian and np.array_equal(expanded[0], expanded[:, 0].conj())
    return Lattice(expanded, hermitian, offset=1)
