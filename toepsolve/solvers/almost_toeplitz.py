"""Matrices of displacement rank two."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.algorithms.dense.lu import DenseLU
from toepsolve.algorithms.rational.dickinson import AlmostToeplitzMatrix, Dickinson, recurse
from toepsolve.checking.audit import confirmed_pivots
from toepsolve.checking.checked import ProbedSystem
from toepsolve.checking.fields import SystemFields, stopped_early
from toepsolve.checking.inputs import RightSides, as_vector, require_choice
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Method, Solve
from toepsolve.numerics.scaling import TRIAL_FACTORS, scaled, varied
from toepsolve.result import Result


class _System(ProbedSystem):
    matrix: AlmostToeplitzMatrix

    def __init__(self, matrix: AlmostToeplitzMatrix, method: str = "auto") -> None:
        self.recursion = Dickinson(matrix)
        plan: list[Method] = [] if method == "dense" else [self.recursion]
        if matrix.size <= limits.MAX_DENSE or method == "dense":
            plan.append(DenseLU(matrix))
        super().__init__(matrix, plan, int(method == "recursion"))

    def singular(self, evidence: str) -> SingularMatrixError:
        return SingularMatrixError(
            f"The matrix is singular to working precision: {evidence}. Check the four vectors."
        )

    def exhausted(self) -> SingularMatrixError:
        if self.stable_methods():
            return super().exhausted()
        return SingularMatrixError(
            "A leading minor is zero or nearly so, and the matrix is too large for dense LU "
            f"(over {limits.MAX_DENSE:,} unknowns). If it is Toeplitz, use levinson."
        )

    def inverse_norm(self, solve: Solve) -> float:
        matrix = self.matrix
        adjoint = _System(AlmostToeplitzMatrix(matrix.generators[::-1].conj()))
        return estimate_inverse_norm(solve, adjoint.solve_stored, matrix.size, matrix.dtype)


class _Fields(SystemFields):
    system: _System

    @lazy
    def _confirmed(self) -> tuple[int, Determinant | None]:
        generators = self.system.matrix.generators
        # Each vector gets its own scale, or P and Q would round on the same grid every time.
        trials = (varied(generators, f ** np.array([[2], [3], [-2], [-1]])) for f in TRIAL_FACTORS)
        reruns = [recurse(trial, trial[:0])[1] for trial in trials]
        return confirmed_pivots(self.system.recursion.pivots, reruns, self.matrix.size)

    def find_determinant(self) -> Determinant | None:
        count, determinant = self._confirmed
        if count == self.matrix.size and not self.system.stable_methods():
            determinant = Determinant.product_of(self.system.recursion.pivots)
        if determinant is None or self.system.method is not self.system.recursion:
            return self.system.stable_determinant()
        return self.matrix.at_user_scale(determinant)

    def shortfall(self) -> str:
        count = max(1, self._confirmed[0])
        return (
            ""
            if count == self.matrix.size
            else stopped_early("Prediction errors", count - 1, count + 1)
        )

    def prediction_errors(self) -> Any:
        known = self.system.recursion.pivots[: max(1, self._confirmed[0])].copy()
        return self.flagged(scaled(known, self.matrix.row_exponent))


def almost_toeplitz(
    c: ArrayLike,
    d: ArrayLike,
    gamma: ArrayLike,
    delta: ArrayLike,
    rhs: ArrayLike,
    *,
    method: str = "auto",
) -> Result:
    """Solve R x = rhs where R[i][j] - R[i-1][j-1] = c[i] delta[j] + d[i] gamma[j].

    Nothing is conjugated. Dickinson's recursion takes O(N^2) time and O(N) memory; where it
    fails its check, dense LU takes over. prediction_errors are his alphas.
    """
    require_choice(method, "`method`", ("auto", "recursion", "dense"))
    named = {"`c`": c, "`d`": d, "`gamma`": gamma, "`delta`": delta}
    vectors = [as_vector(vector, name) for name, vector in named.items()]
    if len(lengths := {len(vector) for vector in vectors}) > 1:
        raise InputError(
            f"The four vectors have lengths {sorted(lengths)}. Pad each with zeros to the size "
            "of the matrix, or use rational for short polynomials."
        )
    sides = RightSides(rhs, len(vectors[0]))
    limits.require_size(sides.size, limits.MAX_QUADRATIC_FALLBACK, "An almost-Toeplitz system")
    system = _System(AlmostToeplitzMatrix(np.array(vectors)), method)
    answer = system.solve(sides)
    fields = _Fields(system, system.judge())
    return Result(fields.base_values(answer) | {"prediction_errors": fields.prediction_errors})
