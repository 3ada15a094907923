"""Which methods to try on a full matrix, and in what order."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from toepsolve.algorithms.dense.band_lu import StoredBand
from toepsolve.algorithms.dense.elimination import Cholesky, Elimination, UnpivotedLU
from toepsolve.algorithms.dense.lattice import Lattice
from toepsolve.algorithms.dense.lu import DenseLU, DenseQR
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.algorithms.dense.structure import bandwidths, is_toeplitz
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import ProbedSystem
from toepsolve.checking.inputs import require_choice, row_unless_hermitian
from toepsolve.errors import SingularMatrixError
from toepsolve.limits import require_dense
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.method import Method, Solve
from toepsolve.numerics.scaling import varied
from toepsolve.solvers.toeplitz.plan import toeplitz_system

DENSE_METHODS = ("auto", "recursion", "cholesky", "lu")
STRUCTURED_FROM = 64
# A band pays while it is no wider than this share of the matrix.
_NARROW = 1 / 8

# An elimination, and how to run it again at a trial factor; None if it is stable.
Source = tuple[Elimination, Callable[[float], Elimination] | None]


@quietly
def dependent_column_error(
    r: Array, names: Sequence[str] | None, is_gram: bool = True
) -> SingularMatrixError:
    """Name the first column that adds nothing to those before it, given their R of a QR."""
    lengths, own = np.linalg.norm(r, axis=0), np.zeros(r.shape[1])
    own[: len(r)] = np.abs(r.diagonal())
    shares = np.nan_to_num(own / lengths)
    index = int((shares <= max(shares.min(), 8 * EPSILON * len(shares))).argmax())
    name = f" ({names[index]})" if names and names[index] else ""
    fault = "depends on the columns before it" if lengths[index] else "is zero"
    ridge = ", or add to the diagonal with `prewhiten=1e-6`" if is_gram and lengths.all() else ""
    return SingularMatrixError(
        f"The matrix is singular to working precision: column {index + 1}{name} {fault}. "
        f"Leave that column out{ridge}."
    )


class DenseSystem(ProbedSystem):
    """sources are where to look for the fields that belong to the leading minors, in order."""

    matrix: DenseMatrix

    def __init__(
        self,
        matrix: DenseMatrix,
        plan: Sequence[Method],
        allowed: int,
        sources: Sequence[Source],
        names: Sequence[str] | None,
    ) -> None:
        super().__init__(matrix, plan, allowed)
        self.sources, self._names = sources, names

    def cholesky(self) -> Cholesky:
        """The factorisation that has served the solution or the pivots, if one has."""
        own = (source for source, _ in self.sources if isinstance(source, Cholesky))
        return next(own, Cholesky(self.matrix.entries))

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


def _rerun(build: Callable[[Array], Elimination], entries: Array, factor: float) -> Elimination:
    return build(varied(entries, factor))


def _source(build: Callable[[Array], Elimination], entries: Array) -> Source:
    return build(entries), partial(_rerun, build, entries)


def _structured(matrix: DenseMatrix) -> list[Method]:
    entries = matrix.entries
    if matrix.size < STRUCTURED_FROM:
        return []
    if is_toeplitz(entries):
        column, row = entries[:, 0].copy(), entries[0]
        system = toeplitz_system(column, row_unless_hermitian(column, row))
        # Its methods solve at its own scale.
        return list(system.plan) if system.matrix.unscaled else []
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
    entries, factored = matrix.entries, cholesky is not None
    cholesky = cholesky or Cholesky(entries, matrix.hermitian)
    pivoting: list[Method] = [DenseLU(matrix, "lu"), DenseQR(matrix)]
    sources: list[Source] = [(cholesky, None)] if matrix.hermitian else []
    sources.append(_source(UnpivotedLU, entries))
    lattice = partial(Lattice, hermitian=matrix.hermitian)
    if method == "recursion":
        whole = entries if expanded is None else expanded
        offset = len(whole) - len(entries)
        hermitian = matrix.hermitian and (
            not offset or np.array_equal(whole[0], whole[:, 0].conj())
        )
        own = _source(partial(Lattice, hermitian=hermitian, offset=offset), whole)
        return DenseSystem(matrix, [own[0], *pivoting], 1, [own, *sources], names)
    if method == "cholesky":
        return DenseSystem(matrix, [cholesky, *pivoting], 1, sources, names)
    if method == "lu":
        return DenseSystem(matrix, pivoting, 1, sources, names)
    plan: list[Method] = [known] if known else [] if factored else _structured(matrix)
    if known:
        sources.insert(0, (known, partial(_rerun, UnpivotedLU, entries)))
    elif plan:
        sources.insert(0, _source(lattice, entries))
    plan += [cholesky, *pivoting] if matrix.hermitian else pivoting
    return DenseSystem(matrix, plan, 0, sources, names)
