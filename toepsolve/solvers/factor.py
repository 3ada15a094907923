"""Factor a Toeplitz matrix once and use it many times."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import pickles_v1  # noqa: F401
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.arrays import Array, Scalar
from toepsolve.checking.inputs import RightSides, as_numbers, toeplitz_sides, unless_whole_matrix
from toepsolve.errors import collecting_warnings
from toepsolve.numerics.matrix_polynomials import adjoints
from toepsolve.numerics.scaling import scaled
from toepsolve.pickling import Stored
from toepsolve.solvers.block.fields import BlockFields
from toepsolve.solvers.block.inputs import block_column, block_sides
from toepsolve.solvers.block.plan import block_system
from toepsolve.solvers.products import multiplied
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.graded import solve_and_judge
from toepsolve.solvers.toeplitz.inverse_and_cholesky import inverse_diagonal
from toepsolve.solvers.toeplitz.plan import toeplitz_system
from toepsolve.solvers.toeplitz.whitening import coloured, whitened


class Factorization(Stored):
    """A factored Toeplitz matrix in O(n) memory: immutable, picklable and safe across threads.

    Made by toepsolve.factor. Every method takes a vector, or a matrix of column vectors. To SciPy's
    aslinearoperator it is the product by T.
    """

    __module__ = "toepsolve"
    __slots__ = ("_fields",)

    def __init__(self, fields: ToeplitzFields) -> None:
        self._fields = fields

    def _data(self) -> dict[str, Any]:
        matrix = self._fields.system.matrix
        exponent = (
            matrix.block_exponents if isinstance(matrix, BlockMatrix) else matrix.row_exponent
        )
        column, row = (scaled(side, exponent) for side in matrix.column_and_row())
        return {"column": column, "row": None if matrix.hermitian else row}

    def _restore(self, data: dict[str, Any]) -> None:
        # Whoever made it has had its warnings.
        with collecting_warnings():
            self._fields = factor(data["column"], data["row"])._fields

    @property
    def size(self) -> int:
        return self._fields.matrix.size

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self._fields.matrix.dtype)

    @property
    def determinant(self) -> Scalar | None:
        """None if it is out of range: see det_sign and log_abs_det."""
        return self._fields.determinant()

    @property
    def det_sign(self) -> Scalar | None:
        return self._fields.det_sign()

    @property
    def log_abs_det(self) -> float | None:
        return self._fields.log_abs_det()

    @property
    def rcond(self) -> float:
        return self._fields.rcond()

    def solve(self, b: ArrayLike) -> Array:
        """x with T x = b, checked like every solve, in O(n log n) a vector."""
        return self._fields.system.solve(RightSides(b, self.size, "b"), remember=False).solution

    def matvec(self, x: ArrayLike) -> Array:
        """T x, in O(n log n) a vector. Also written factorization @ x."""
        return multiplied(self._fields.system.matrix, x)

    __matmul__ = matvec

    def rmatvec(self, x: ArrayLike) -> Array:
        """T^H x."""
        matrix = self._fields.system.matrix
        if matrix.hermitian:
            return self.matvec(x)
        if isinstance(matrix, BlockMatrix):
            sides = self._data()
            return multiplied(BlockMatrix(adjoints(sides["row"]), adjoints(sides["column"])), x)
        # The transpose of a Toeplitz matrix is itself, with rows and columns in reverse.
        return np.conj(self.matvec(np.atleast_1d(as_numbers(x, "x"))[::-1].conj())[::-1])

    def inverse(self) -> Array:
        """The dense inverse, in O(n^2)."""
        return self._fields.inverse()

    def inverse_diagonal(self) -> Array:
        """The diagonal of the inverse: O(n) after a few solves."""
        return inverse_diagonal(self._fields.system)

    def cholesky(self) -> Array:
        """The lower triangular L with T = L L^H, in O(n^2). T must be positive definite."""
        return self._fields.cholesky()

    def whiten(self, x: ArrayLike) -> Array:
        """L^-1 x: data with covariance T made white, in O(n log^2 n) and without forming L."""
        sides = RightSides(x, self.size, "x")
        return sides.like_input(whitened(self._fields, sides.rows))

    def colour(self, x: ArrayLike) -> Array:
        """L x: white noise given the covariance T. The inverse of whiten."""
        sides = RightSides(x, self.size, "x")
        return sides.like_input(coloured(self._fields, sides.rows))

    def __repr__(self) -> str:
        method = self._fields.system.method.reported_name()
        return f"Factorization(size={self.size}, method={method!r})"


def factor(
    column: ArrayLike, row: ArrayLike | None = None, *, prewhiten: float = 0.0
) -> Factorization:
    """Factor the Toeplitz matrix with this first column and row; Hermitian without the row.

    Blocks of shape (n, K, K) give a block Toeplitz matrix, as in block_levinson. Its Cholesky
    factor, whiten and colour take O(K^3 n^2).

    Raises SingularMatrixError, or warns of ill conditioning, here and not at each solve.
    """
    column = as_numbers(column, "The column")
    if column.ndim == 3 and column.shape[1] == column.shape[2] > 1:
        return _factor_blocks(column, row, prewhiten)
    column, row = unless_whole_matrix(column, row)
    system = toeplitz_system(*toeplitz_sides(column, row, prewhiten), reused=True)
    system, _, cautions = solve_and_judge(system, system.trial_side())
    return Factorization(ToeplitzFields(system, cautions))


def _factor_blocks(blocks: Array, row: ArrayLike | None, prewhiten: float) -> Factorization:
    system = block_system(*block_sides(block_column(blocks), row, prewhiten), reused=True)
    system.solve(system.trial_side())
    return Factorization(BlockFields(system, system.judge()))
