"""Which methods to try on a block Toeplitz matrix, and in what order."""

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.block.dependence import (
    Names,
    dependence,
    idle_combination,
    predictable_combination,
)
from toepsolve.algorithms.block.inverse import ThroughBlockInverse
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.schur import BlockSchur
from toepsolve.algorithms.block.whittle import ShiftedWhittle, Whittle
from toepsolve.algorithms.dense.lu import DenseLU, DenseQR
from toepsolve.algorithms.toeplitz.iterative import SHIFTS, Iterative
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.inputs import RightSides, require_choice
from toepsolve.errors import SingularMatrixError
from toepsolve.kernels.norms import absolute_sum
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.method import Method, Solve
from toepsolve.numerics.scaling import noise, scaled
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem

BLOCK_METHODS = ("auto", "recursion", "schur", "pivoted", "dense")

# Dense LU is the faster up to this many unknowns, and up to this many blocks.
DENSE_UP_TO, FEW_BLOCKS = 96, 5
# From this size on, iteration is worth trying before dense LU, and LU is not worth repeating.
ITERATION_FROM = 1000
_QR_UP_TO = 6000


class BlockSystem(ToeplitzSystem):
    """reused says that many right-hand sides will follow."""

    matrix: BlockMatrix
    # The products are matrix products, which gain from taking many right-hand sides together.
    group_entries = 1 << 19

    def __init__(self, whittle: Whittle, method: str, names: Names, reused: bool = False) -> None:
        matrix = whittle.matrix
        self._whittle, self._choice, self.names = whittle, method, names
        self._schur = schur = BlockSchur(matrix)
        recursions = (whittle, schur) if matrix.hermitian else (whittle,)
        super().__init__(matrix, *self._plan(reused), recursions)

    def _plan(self, reused: bool) -> tuple[list[Method], int]:
        """The methods, and how many of them may give the solution; 0 for all."""
        matrix, method, whittle = self._whittle.matrix, self._choice, self._whittle
        size, large = matrix.size, matrix.size >= ITERATION_FROM
        pivoting: list[Method] = []
        if size <= limits.MAX_DENSE or method in ("pivoted", "dense"):
            dense = DenseLU(matrix)
            pivoting = [dense, DenseQR(matrix)] if size <= _QR_UP_TO else [dense]
            if size > DENSE_UP_TO and (large or reused):
                adjoint = DenseLU(matrix.adjoint())
                pivoting.insert(0, ThroughBlockInverse(matrix, dense, adjoint))
        if method in ("pivoted", "dense"):
            return pivoting, 0
        if method == "recursion":
            return [whittle, self._schur, *pivoting], 1 + matrix.hermitian
        if method == "schur":
            return [self._schur, *pivoting], 1
        few = matrix.count <= FEW_BLOCKS
        if (size <= DENSE_UP_TO or few) and pivoting and not reused:
            return pivoting[large:], 0
        helpers = (whittle, *(ShiftedWhittle(matrix, shift) for shift in SHIFTS)) if large else ()
        return [whittle, self._schur, *(Iterative(matrix, h) for h in helpers), *pivoting], 0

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
        edges, mixture = np.zeros((2, matrix.size), matrix.dtype), noise(matrix.channels)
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
            f"The fast methods find no accurate solution with this matrix: {cause}. Pivoted "
            f"elimination takes at most {limits.MAX_DENSE:,} unknowns. {self.remedy()}"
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
