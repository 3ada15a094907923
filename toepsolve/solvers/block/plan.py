"""Which methods to try on a block Toeplitz matrix, and in what order."""

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.block.dependence import (
    Names,
    dependence,
    idle_combination,
    predictable_combination,
)
from toepsolve.algorithms.block.extended_schur import BlockSchurProblem
from toepsolve.algorithms.block.inverse import BlockInverse, ThroughBlockInverse
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.schur import BlockSchur, cholesky_panels
from toepsolve.algorithms.block.whittle import ShiftedWhittle, Whittle
from toepsolve.algorithms.dense.elimination import SmallCholesky
from toepsolve.algorithms.dense.lu import DenseLU, DenseQR
from toepsolve.algorithms.toeplitz.iterative import SHIFTS, Iterative
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import Plan
from toepsolve.checking.inputs import RightSides, require_choice
from toepsolve.errors import SingularMatrixError
from toepsolve.kernels.numerics.norms import absolute_sum
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.method import Method, Solve
from toepsolve.numerics.panels import Panels
from toepsolve.numerics.scaling import noise, scaled
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

BLOCK_METHODS = ("auto", "recursion", "schur", "pivoted", "dense")

# A dense factorisation is the faster up to this many unknowns, and up to this many blocks.
DENSE_UP_TO, FEW_BLOCKS = 96, 5
# From this size on, iteration is worth trying before dense LU, and LU is not worth repeating.
ITERATION_FROM = 1000
# QR is for the rare matrix that defeats LU; a larger one would only wait.
_QR_UP_TO = 6000


def _pivoting(matrix: BlockMatrix, reused: bool) -> list[Method]:
    dense = DenseLU(matrix)
    solvers: list[Method] = [dense, DenseQR(matrix)] if matrix.size <= _QR_UP_TO else [dense]
    if matrix.size > DENSE_UP_TO and (reused or matrix.size >= ITERATION_FROM):
        solvers.insert(0, ThroughBlockInverse(matrix, dense, DenseLU(matrix.adjoint())))
    return solvers


def _plan(whittle: Whittle, schur: BlockSchur, method: str, reused: bool) -> Plan:
    matrix = whittle.matrix
    if method in ("pivoted", "dense"):
        return Plan(_pivoting(matrix, reused))
    if method == "auto" and matrix.size <= DENSE_UP_TO and not reused:
        definite = [SmallCholesky(matrix)] if matrix.hermitian else []
        return Plan([*definite, *_pivoting(matrix, reused)])
    pivoting = _pivoting(matrix, reused) if matrix.size <= limits.MAX_DENSE else []
    if method == "recursion":
        solvers: list[Method] = [whittle, schur] if matrix.hermitian else [whittle]
        return Plan(solvers, reserve=pivoting, forced=True)
    if method == "schur":
        return Plan([schur], reserve=pivoting, forced=True)

    if pivoting and not reused and matrix.count <= FEW_BLOCKS:
        return Plan([each for each in pivoting if isinstance(each, DenseLU)])
    iterative = []
    if matrix.size >= ITERATION_FROM:
        preconditioners = [whittle, *(ShiftedWhittle(matrix, shift) for shift in SHIFTS)]
        iterative = [Iterative(matrix, each) for each in preconditioners]
    return Plan([whittle, schur, *iterative, *pivoting])


class BlockSystem(ToeplitzSystem):
    """reused says that many right-hand sides will follow."""

    matrix: BlockMatrix
    # The products are matrix products, which gain from taking many right-hand sides together.
    group_entries = 1 << 19

    def __init__(self, whittle: Whittle, method: str, names: Names, reused: bool = False) -> None:
        matrix = whittle.matrix
        schur = BlockSchur(whittle.matrix)
        self._whittle = whittle
        self._choice = method
        self.names = names
        recursions = (whittle, schur) if matrix.hermitian else (whittle,)
        super().__init__(matrix, _plan(whittle, schur, method, reused), recursions)

    def lags_in_more_digits(self, column: Array, row: Array | None) -> BlockSchurProblem:
        return BlockSchurProblem(column, row, self.matrix.norm)

    def inverse_formula(self) -> BlockInverse:
        return BlockInverse.from_solves(self.matrix, self.solve_stored, self.adjoint().solve_stored)

    def cholesky_panels(self) -> Panels:
        return cholesky_panels(self.matrix)

    def adjoint(self) -> "BlockSystem":
        return self if self.matrix.hermitian else self._adjoint

    @lazy
    def _adjoint(self) -> "BlockSystem":
        return BlockSystem(self._whittle.adjoint(), self._choice, self.names)

    def trial_side(self) -> RightSides:
        exponents = np.clip(self.matrix.row_exponent, -1000, 1000)
        return RightSides(scaled(noise(self.matrix.size), exponents))

    def inverse_norm(self, solve: Solve) -> float:
        matrix = self.matrix
        adjoint = solve if matrix.hermitian else self._adjoint.solve_stored
        ascent = estimate_inverse_norm(solve, adjoint, matrix.size, matrix.dtype)
        # Inner block columns are much alike, so the ascent can miss one at an edge.
        edges = np.zeros((2, matrix.size), matrix.dtype)
        mixture = noise(matrix.channels)
        edges[0, : len(mixture)] = edges[1, -len(mixture) :] = mixture / absolute_sum(mixture)
        return max(ascent, *map(absolute_sum, solve(edges)))

    @quietly
    def dependent_channel(self) -> str:
        """Which channel makes the matrix singular or nearly so; empty if none stands out."""
        if (null := idle_combination(self.matrix)) is not None:
            return dependence(null, self.names)
        errors = self._whittle.orders().errors
        found = self.matrix.hermitian and predictable_combination(errors)
        return dependence(found[0], self.names, found[1]) if found else ""

    def singular(self, evidence: str) -> SingularMatrixError:
        return super().singular(self.dependent_channel() or evidence)

    def judge(self) -> list[str]:
        cautions = super().judge()
        if cautions and (channel := self.dependent_channel()):
            return [f"{cautions[0]} Very nearly, {channel}."]
        return cautions

    def remedy(self) -> str:
        matrix = self.matrix
        if not matrix.norm:
            return "Every entry is zero: check the input."
        variances = matrix.diagonals[matrix.count - 1].diagonal().real
        whitening = matrix.hermitian and variances.min() > 0
        advice = ", or add to the diagonal with `prewhiten=1e-6`" if whitening else ""
        if idle_combination(matrix) is not None:
            return f"Leave that channel out{advice}."
        return f"Check the blocks, use a lower order{advice or ', or leave a channel out'}."

    def exhausted(self) -> SingularMatrixError:
        if self.stable_methods():
            return super().exhausted()
        cause = self.dependent_channel() or "it is singular or nearly so, or far from definite"
        return SingularMatrixError(
            f"The fast methods find no accurate solution with this matrix: {cause}.",
            remedy=f"Pivoted elimination takes at most {limits.MAX_DENSE:,} unknowns. "
            + self.remedy(),
        )


def block_system(
    column: Array,
    row: Array | None,
    method: str = "auto",
    names: Names = None,
    reused: bool = False,
) -> BlockSystem:
    require_choice(method, "`method`", BLOCK_METHODS)
    system = BlockSystem(Whittle(BlockMatrix(column, row)), method, names, reused)
    # Every method would take its time to find this out.
    large = system.matrix.size >= ITERATION_FROM
    if large and idle_combination(system.matrix, 2 * EPSILON) is not None:
        raise system.singular("a channel depends on the others")
    return system
