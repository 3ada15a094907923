"""Rectangular Toeplitz least squares, with the digits that QR keeps.

The normal equations come first, since they are far cheaper. QR of the data steps in where they
are too ill conditioned.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows
from toepsolve.algorithms.least_squares.streamed_qr import StreamedQR
from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import (
    ILL_CONDITIONED,
    Answer,
    CheckedSystem,
    Plan,
    conditioning_warning,
)
from toepsolve.errors import Breakdown, SingularMatrixError, TooSlowError
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.method import Solve
from toepsolve.solvers.least_squares.normal_equations import NormalEquations, RowSides

# The band of a longer wavelet costs more, in time and in memory, than the superfast method.
BANDED_WAVELET_UP_TO = 256
# Rows times the bandwidth squared: some minutes of QR, and about a second.
MOST_QR_WORK = 1e12
_SLOW_QR_WORK = 3e9
# Up to this condition number of the normal equations, each correction still gains three digits.
_CORRECTIONS_CONVERGE = 1e13


class Need(Enum):
    """What the caller needs, which decides when QR steps in."""

    # The user named a method for the normal equations: never.
    NAMED_METHOD = auto()
    # The determinant and sequences of the normal equations too, which corrections cannot mend.
    EVERY_FIELD = auto()
    # The solution alone: a slow QR is spared for as long as corrections do as well.
    SOLUTION = auto()

    @classmethod
    def for_method(cls, method: str) -> "Need":
        """Of a caller that gives every field, and has this `method` from the user."""
        return cls.EVERY_FIELD if method == "auto" else cls.NAMED_METHOD


class LeastSquaresFit(NamedTuple):
    """The answer has a solution in each row. The cautions have not been issued."""

    answer: Answer
    cautions: list[str]
    by_qr: bool
    # That of the data, or a bound on it.
    condition: float


def largest_tangent(residual: Array, reach: Array) -> float:
    """The largest relative residual. That much of the squared condition number counts."""
    left = np.linalg.norm(residual, axis=1)
    return float((left / reach).max(initial=0.0, where=left > 0))


def _tolerated_condition(matrix: ConvolutionRows, need: Need) -> float:
    """Of the normal equations, before QR steps in. Infinite if it never does."""
    qr_work = matrix.data_rows * matrix.bandwidth**2
    if need is Need.NAMED_METHOD or qr_work > MOST_QR_WORK:
        return math.inf
    if need is Need.SOLUTION and qr_work > _SLOW_QR_WORK:
        return _CORRECTIONS_CONVERGE
    return ILL_CONDITIONED


class LeastSquares(CheckedSystem):
    """The x of least |Tx - y|^2 + ridge |x|^2. gram holds the normal equations, ridge included."""

    matrix: ConvolutionRows

    def __init__(self, matrix: ConvolutionRows, gram: CheckedSystem, need: Need) -> None:
        tolerated = _tolerated_condition(matrix, need)
        self.gram = gram
        self.qr = StreamedQR(matrix)
        self.may_use_qr = tolerated < math.inf
        self._need = need
        self._normal = NormalEquations(matrix, gram, tolerated)
        plan = Plan([self._normal, self.qr] if self.may_use_qr else [self._normal])
        super().__init__(matrix, plan)

    def fit(self, targets: Array) -> LeastSquaresFit:
        """For targets at a safe scale, one a row."""
        targets = self.matrix.with_ridge_rows(targets)
        try:
            answer = self.solve(RowSides(targets))
            if self.method is self.qr:
                cautions = self._judge_data(answer.solution, targets)
                return LeastSquaresFit(answer, cautions, by_qr=True, condition=1 / self.rcond)
            answer = Answer(answer.solution, answer.backward_error, self.gram.method.name)
            cautions = self._judge_normal(answer.solution, targets)
            condition = math.sqrt(self._normal.condition)
            return LeastSquaresFit(answer, cautions, by_qr=False, condition=condition)
        except SingularMatrixError:
            if self.may_use_qr:
                raise
            raise self._without_qr() from None

    def normal_rcond(self) -> float:
        """That of the normal equations, from whichever method gave the fit."""
        return self.rcond**2 if self.method is self.qr else self.gram.rcond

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

    def _without_qr(self) -> SingularMatrixError:
        singular = "The normal equations are singular to working precision"
        damping = self.matrix.damping_advice
        if self._need is Need.NAMED_METHOD:
            return SingularMatrixError(
                f"{singular}, and `method` allows nothing else.",
                remedy="Use `method='auto'`, which turns to QR of the data, or add to the "
                f"diagonal with {damping}.",
            )
        return TooSlowError(
            f"{singular}, and QR of {self.matrix.data_rows:,} rows, {self.matrix.bandwidth:,} "
            "wide, would take too long.",
            remedy=f"Add to the diagonal with {damping}, or use a shorter filter.",
        )

    def _norm_with_unit_columns(self, apply: Solve, weights: Array) -> float:
        def weighted(vectors: Array) -> Array:
            return apply(vectors * weights) * weights

        return estimate_inverse_norm(weighted, weighted, self.matrix.size, self.matrix.dtype)

    def inverse_norm(self, solve: Solve) -> float:
        return self._norm_with_unit_columns(solve, self.qr.triangle.lengths)

    @quietly
    def estimate_rcond(self) -> float:
        """That of the data with unit columns: the root of that of the normal equations."""

        def normal_product(vectors: Array) -> Array:
            return self.matrix.adjoint_product(self.matrix.product(vectors))

        norm = self._norm_with_unit_columns(normal_product, 1 / self.qr.triangle.lengths)
        condition = norm * self.inverse_norm(self.qr.solve_normal)
        return min(1.0, condition**-0.5) if condition > 0 else 0.0

    def _judge_normal(self, solution: Array, rhs: Array) -> list[str]:
        condition = self._normal.condition
        if condition <= ILL_CONDITIONED:
            return []
        if self._need is not Need.SOLUTION or condition > _CORRECTIONS_CONVERGE:
            return self.gram.judge()
        # The corrections have reached QR's error, in which only the residual's share counts.
        with np.errstate(all="ignore"):
            residual = self.matrix.unexplained(solution, rhs)
            condition *= largest_tangent(residual, np.linalg.norm(rhs, axis=1))
        return [conditioning_warning(condition)] if condition > ILL_CONDITIONED else []

    @quietly
    def _judge_data(self, solution: Array, rhs: Array) -> list[str]:
        """QR errs by cond(T), or by cond(T)^2 times the residual's share if that is more."""
        cautions = self.judge()
        reach = np.linalg.norm(solution * self.qr.triangle.lengths, axis=1)
        reach = np.maximum(reach, np.linalg.norm(rhs, axis=1))
        condition = largest_tangent(self.matrix.unexplained(solution, rhs), reach) / self.rcond**2
        if condition > max(ILL_CONDITIONED, 1 / self.rcond):
            return [conditioning_warning(condition)]
        return cautions
