"""Rectangular Toeplitz least squares, with the digits that QR keeps."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows
from toepsolve.algorithms.least_squares.streamed_qr import PREWHITENING, StreamedQR
from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import ILL_CONDITIONED, Answer, CheckedSystem, conditioning_warning
from toepsolve.checking.fields import SystemFields
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.kernels.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Method, Solve
from toepsolve.numerics.scaling import noise
from toepsolve.result import Result
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem

# The band of a longer wavelet costs more, in time and in memory, than the superfast method.
BANDED_WAVELET_UP_TO = 256
# Rows times the bandwidth squared: some minutes of QR.
MOST_QR_WORK = 1e12
# Normal equations with a bound on their condition number below this lose no digit to QR.
_NOTHING_TO_CORRECT = 1e3
# Below this, the check against the data is all that their first method needs.
_ONE_CHECK_SUFFICES = 1e6
_MOST_CORRECTIONS = 10
# Up to this condition number corrections still reach QR's digits, which past this work is slow.
_CORRECTIONS_CONVERGE, _SLOW_QR_WORK = 1e13, 3e9
_TOO_SENSITIVE = "the normal equations are ill conditioned"

# The fields of the normal equations, given their warnings and the answer.
Describe = Callable[[list[str], Answer], dict[str, Any]]


class _Rows(RightSides):
    """Right-hand sides that come one a row, as their solutions then do."""

    def __init__(self, rows: Array) -> None:
        super().__init__(rows.T)
        if rows.flags.c_contiguous and rows.dtype == self.rows.dtype:
            self.rows = rows

    def like_input(self, rows: Array) -> Array:
        return rows


def largest_tangent(residual: Array, reach: Array) -> float:
    """The largest relative residual. That much of the squared condition number counts."""
    left = np.linalg.norm(residual, axis=1)
    return float((left / reach).max(initial=0.0, where=left > 0))


class _NormalEquations(Method):
    """The normal equations, corrected by the residual of the data.

    Each correction shrinks the error by their condition number times the rounding unit, down to
    QR's. So they give way past the condition number tolerated, infinite for a last resort.
    """

    def __init__(self, matrix: ConvolutionRows, gram: CheckedSystem, tolerated: float) -> None:
        self.matrix, self.gram, self._tolerated = matrix, gram, tolerated
        self._last_resort = tolerated == math.inf

    def _solve_gram(self, vectors: Array) -> Array:
        gram = self.gram
        if len(vectors) == 1 and gram.matrix.unscaled and gram.matrix.dtype == vectors.dtype:
            with suppress(Breakdown):
                solution, self.name = gram.method.solve(vectors), gram.method.name
                if self._bound <= _ONE_CHECK_SUFFICES:
                    return solution
        if not self._last_resort and self._plainly_ill_conditioned:
            raise Breakdown(_TOO_SENSITIVE)
        answer = gram.solve(_Rows(vectors))
        self.name = answer.method
        return np.ascontiguousarray(answer.solution)

    @lazy
    def _plainly_ill_conditioned(self) -> bool:
        """One solve that spares the slow fallbacks, whose answer would only be thrown away."""
        matrix = self.gram.matrix
        image = self.gram.method.solve(noise(matrix.size).astype(matrix.dtype)[None])
        return not matrix.norm * peak(image) <= self._tolerated

    @lazy
    def _bound(self) -> float:
        return self.gram.matrix.one_norm * self.gram.inverse_bound()

    @lazy
    def _condition(self) -> float:
        return self._bound if self._bound <= ILL_CONDITIONED else 1 / max(self.gram.rcond, 1e-300)

    @quietly
    def cautions(self, solution: Array, rhs: Array, corrections_count: bool) -> list[str]:
        if (condition := self._condition) <= ILL_CONDITIONED:
            return []
        if not corrections_count or condition > _CORRECTIONS_CONVERGE:
            return self.gram.judge()
        condition *= largest_tangent(
            self.matrix.unexplained(solution, rhs), np.linalg.norm(rhs, axis=1)
        )
        return [conditioning_warning(condition)] if condition > ILL_CONDITIONED else []

    def _corrected(self, vectors: Array, remainder: Solve) -> Array:
        try:
            solution = self._solve_gram(vectors)
            condition = self._condition
        except SingularMatrixError as error:
            if self._last_resort:
                raise
            raise Breakdown(str(error)) from None
        if condition > self._tolerated:
            raise Breakdown(_TOO_SENSITIVE)
        previous = 1.0
        for _ in range(_MOST_CORRECTIONS):
            if condition * previous <= _NOTHING_TO_CORRECT:
                break
            correction = self._solve_gram(remainder(solution))
            moved, whole = (np.vecdot(rows, rows).real for rows in (correction, solution))
            change = math.sqrt((moved / whole).max(initial=0.0, where=whole > 0))
            if not change < previous / 2:
                break
            solution += correction
            previous = change
        return solution

    def solve(self, rhs: Array) -> Array:
        adjoint, residuals = self.matrix.adjoint_product, self.matrix.residual_and_gradient
        return self._corrected(adjoint(rhs), lambda x: residuals(x, rhs)[1])

    def solve_normal(self, vectors: Array) -> Array:
        adjoint, product = self.matrix.adjoint_product, self.matrix.product
        return self._corrected(vectors, lambda x: vectors - adjoint(product(x)))


class LeastSquares(CheckedSystem):
    """The x of least |Tx - y|^2 + ridge |x|^2.

    gram holds the normal equations, ridge included, and describe gives their fields where they are
    not a ToeplitzSystem. forced says that the user named its method, so that QR may not step in.
    damping is the keyword that messages advise for adding to their diagonal. solution_only says
    that no field needs the digits of R, so that a slow QR is spared where corrections do as well.
    """

    matrix: ConvolutionRows

    def __init__(
        self,
        matrix: ConvolutionRows,
        gram: CheckedSystem,
        forced: bool,
        describe: Describe | None = None,
        damping: str = PREWHITENING,
        solution_only: bool = False,
    ) -> None:
        work = matrix.data_rows * matrix.bandwidth**2
        alone, spared = forced or work > MOST_QR_WORK, solution_only and work > _SLOW_QR_WORK
        tolerated = math.inf if alone else _CORRECTIONS_CONVERGE if spared else ILL_CONDITIONED
        self._normal = _NormalEquations(matrix, gram, tolerated)
        self.qr = StreamedQR(matrix, damping)
        super().__init__(matrix, [self._normal] if alone else [self._normal, self.qr])
        self._gram, self._forced, self._describe = gram, forced, describe
        self._damping, self._solution_only = damping, solution_only

    def _without_qr(self) -> SingularMatrixError:
        start = "The normal equations are singular to working precision, and"
        if self._forced:
            return SingularMatrixError(
                f"{start} `method` allows nothing else. Use `method='auto'`, which turns to QR of "
                "the data, or add to the diagonal with `prewhiten=1e-6`."
            )
        return SingularMatrixError(
            f"{start} QR of {self.matrix.data_rows:,} rows, {self.matrix.bandwidth:,} wide, would "
            f"take too long. Add to the diagonal with {self._damping}, or use a shorter filter."
        )

    @quietly
    def solve_normal(self, vectors: Array) -> Array:
        """(T^H T + ridge)^-1 times each row, so that T times it has the digits of the data."""
        try:
            return self._normal.solve_normal(vectors)
        except SingularMatrixError:
            raise self._without_qr() from None
        except Breakdown:
            pass
        try:
            return self.qr.solve_normal(vectors)
        except Breakdown as breakdown:
            raise self.singular(str(breakdown)) from None

    def _norm_with_unit_columns(self, apply: Solve, weights: Array) -> float:
        def weighted(vectors: Array) -> Array:
            return apply(vectors * weights) * weights

        return estimate_inverse_norm(weighted, weighted, self.matrix.size, self.matrix.dtype)

    def inverse_norm(self, solve: Solve) -> float:
        return self._norm_with_unit_columns(solve, self.qr.triangle.lengths)

    @quietly
    def estimate_rcond(self) -> float:
        """That of the data with unit columns: the root of that of the normal equations."""
        matrix, lengths = self.matrix, self.qr.triangle.lengths
        norm = self._norm_with_unit_columns(
            lambda vectors: matrix.adjoint_product(matrix.product(vectors)), 1 / lengths
        )
        condition = norm * self.inverse_norm(self.qr.solve_normal)
        return min(1.0, condition**-0.5) if condition > 0 else 0.0

    @quietly
    def _judge_data(self, solution: Array, rhs: Array) -> list[str]:
        cautions = self.judge()
        reach = np.linalg.norm(solution * self.qr.triangle.lengths, axis=1)
        reach = np.maximum(reach, np.linalg.norm(rhs, axis=1))
        condition = largest_tangent(self.matrix.unexplained(solution, rhs), reach) / self.rcond**2
        if condition > max(ILL_CONDITIONED, 1 / self.rcond):
            return [conditioning_warning(condition)]
        return cautions

    def fit(self, targets: Array) -> Result:
        """For targets at a safe scale, one a row; the solution has a row for each.

        The other fields, rcond too, are those of the normal equations.
        """
        targets = self.matrix.with_ridge_rows(targets)
        try:
            answer = self.solve(_Rows(targets))
            cautions = []
            if self.method is self._normal:
                cautions = self._normal.cautions(answer.solution, targets, self._solution_only)
        except SingularMatrixError:
            if self.qr in self.plan:
                raise
            raise self._without_qr() from None
        if self.method is self.qr:
            fields = _TriangleFields(self, self._judge_data(answer.solution, targets))
            return Result(fields.values(answer, toeplitz=self._describe is None))
        if self._describe:
            return Result(self._describe(cautions, answer))
        assert isinstance(self._gram, ToeplitzSystem)
        return Result(ToeplitzFields(self._gram, cautions).values(answer, False))


class _TriangleFields(SystemFields):
    """What R knows of the normal equations, whose Cholesky factor it is."""

    def __init__(self, system: LeastSquares, cautions: list[str]) -> None:
        super().__init__(system, cautions)
        self._triangle = system.qr.triangle

    def values(self, answer: Answer, toeplitz: bool) -> dict[str, Any]:
        sequences = {"reflection": self.reflection, "prediction_errors": self.prediction_errors}
        return self.base_values(answer) | (sequences if toeplitz else {})

    def rcond(self) -> float:
        return self.system.rcond**2

    def shortfall(self) -> str:
        return ""

    def find_determinant(self) -> Determinant:
        return Determinant.product_of(self.prediction_errors())

    def prediction_errors(self) -> Array:
        return self._triangle.diagonal**2

    def reflection(self) -> Array:
        """The columns of the inverse of R are the backward filters."""
        unit = np.eye(1, self.matrix.size, dtype=self.matrix.dtype)[0]
        return (self._triangle.solve_adjoint(unit) * self._triangle.diagonal)[1:] + 0
