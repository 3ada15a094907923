"""Matrices of displacement rank two."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.algorithms.dense.lu import DenseLU
from toepsolve.algorithms.rational.almost_toeplitz import AlmostToeplitzMatrix, GeneratorSchur
from toepsolve.algorithms.rational.dickinson import Dickinson
from toepsolve.checking.audit import Audit
from toepsolve.checking.checked import Plan, ProbedSystem
from toepsolve.checking.extended import extend
from toepsolve.checking.fields import ByOrder, SystemFields, small_minor, stopped_early
from toepsolve.checking.inputs import RightSides, as_vector, require_choice
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import estimate_inverse_norm
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Solve
from toepsolve.numerics.scaling import scaled
from toepsolve.results import ToeplitzResult


def _plan(matrix: AlmostToeplitzMatrix, method: str) -> Plan:
    if method == "dense":
        return Plan([DenseLU(matrix)])
    pivoting = [DenseLU(matrix)] if matrix.size <= limits.MAX_DENSE else []
    if method == "recursion":
        return Plan([Dickinson(matrix)], reserve=pivoting, forced=True)
    return Plan([Dickinson(matrix), *pivoting])


class _System(ProbedSystem):
    matrix: AlmostToeplitzMatrix

    def __init__(self, matrix: AlmostToeplitzMatrix, method: str = "auto") -> None:
        super().__init__(matrix, _plan(matrix, method))

    def remedy(self) -> str:
        return "Check the four vectors."

    def exhausted(self) -> SingularMatrixError:
        if self.stable_methods():
            return super().exhausted()
        return SingularMatrixError(
            "A leading minor is zero or nearly so, and the matrix is too large for dense LU "
            f"(over {limits.MAX_DENSE:,} unknowns).",
            remedy="If it is Toeplitz, use levinson.",
        )

    def inverse_norm(self, solve: Solve) -> float:
        matrix = self.matrix
        adjoint = _System(matrix.adjoint())
        return estimate_inverse_norm(solve, adjoint.solve_stored, matrix.size, matrix.dtype)


class _Fields(SystemFields):
    matrix: AlmostToeplitzMatrix

    @lazy
    def _audit(self) -> Audit:
        """Dickinson's own alphas come with no bound, so a Schur run in pairs gives them."""
        problem = GeneratorSchur(self.matrix)
        return problem.audit(extend(problem), self.matrix.size)

    def find_determinant(self) -> Determinant | None:
        _, _, stored, doubt = self._audit
        if doubt and self.system.stable_methods():
            return self.system.stable_determinant()
        if stored is None:
            self.caution(f"The determinant is left out past {limits.MAX_DENSE:,} unknowns.")
            return None
        if doubt:
            self.caution(f"log_abs_det may be off by {doubt:.0e}. The solution is not affected.")
        return self.matrix.at_user_scale(stored)

    def shortfall(self) -> str:
        orders = self._audit.trusted
        if orders.whole:
            return ""
        count = len(orders.errors)
        minor = count if count and orders.vanishes else count + 1
        return stopped_early("Prediction errors", max(count - 1, 0), small_minor(minor))

    def prediction_errors(self) -> ByOrder:
        return self.flagged(scaled(self._audit.trusted.errors, self.matrix.row_exponent) + 0)


def almost_toeplitz(
    c: ArrayLike,
    d: ArrayLike,
    gamma: ArrayLike,
    delta: ArrayLike,
    rhs: ArrayLike,
    *,
    method: str = "auto",
) -> ToeplitzResult:
    """Solve R x = rhs where R[i][j] - R[i-1][j-1] = c[i] delta[j] + d[i] gamma[j].

    Nothing is conjugated. Dickinson's recursion takes O(N^2) time and O(N) memory; where it
    fails its check, dense LU takes over. prediction_errors are his alphas.
    """
    require_choice(method, "`method`", ("auto", "recursion", "dense"))
    named = {"`c`": c, "`d`": d, "`gamma`": gamma, "`delta`": delta}
    vectors = [as_vector(vector, name) for name, vector in named.items()]
    if len(lengths := {len(vector) for vector in vectors}) > 1:
        raise InputError(
            f"The four vectors have lengths {sorted(lengths)}.",
            remedy="Pad each with zeros to the size of the matrix, or use rational for short "
            "polynomials.",
        )
    sides = RightSides(rhs, len(vectors[0]))
    limits.require_size(sides.size, limits.MAX_QUADRATIC_FALLBACK, "An almost-Toeplitz system")
    system = _System(AlmostToeplitzMatrix(np.array(vectors)), method)
    answer = system.solve(sides)
    fields = _Fields(system, system.judge())
    values = fields.base_values(answer)
    return ToeplitzResult(values | {"prediction_errors": fields.prediction_errors})
