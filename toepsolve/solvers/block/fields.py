"""The Result of a block Toeplitz system."""

from typing import Any

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.block.orders import is_positive_definite
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import Answer
from toepsolve.checking.fields import ByOrder, stopped_early
from toepsolve.checking.inputs import RightSides
from toepsolve.lazy import lazy
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.block import inverse_and_cholesky
from toepsolve.solvers.block.plan import BlockSystem
from toepsolve.solvers.toeplitz.fields import ToeplitzFields


class BlockFields(ToeplitzFields):
    system: BlockSystem

    def values(self, answer: Answer, nonsymmetric: bool = True) -> dict[str, Any]:
        """Even a Hermitian matrix has backward coefficients of their own."""
        return super().values(answer, nonsymmetric)

    def shortfall(self) -> str:
        trusted, matrix = self.audit.trusted, self.system.matrix
        if trusted.complete:
            return ""
        order = len(trusted.forward)
        singular = np.linalg.matrix_rank(trusted.errors[-1]) < matrix.channels
        minor = min(order + 2 - singular, matrix.count) * matrix.channels
        sentence = stopped_early("Reflection coefficients and prediction errors", order, minor)
        if self.system.stable_methods():
            return sentence
        return f"{sentence} The determinant is left out past {limits.MAX_DENSE:,} unknowns."

    def _coefficients(self, backward: bool) -> Array:
        trusted, scales = self.audit.trusted, self.system.matrix.row_scales
        known = trusted.backward if backward else trusted.forward
        # Adding to zero leaves no negative zeros.
        return 0 + scaled(known, scales[:, None] - scales)

    def _errors(self) -> Array:
        return scaled(self.audit.trusted.errors, self.system.matrix.block_exponents)

    def inverse(self) -> Array:
        return inverse_and_cholesky.dense_inverse(self.system)

    def cholesky(self) -> Array:
        return inverse_and_cholesky.cholesky_factor(self.system.matrix)


def predictor(system: BlockSystem, lags: Array) -> Answer:
    """The blocks X_1..X_p with (X_1, ..., X_p) T = (lags), by a checked solve."""
    sides = RightSides(side_by_side(lags).T.conj())
    answer = system.adjoint().solve(sides)
    return answer._replace(solution=adjoints(answer.solution.reshape(lags.shape)))


class BlockPredictionFields(BlockFields):
    """Yule-Walker of order p. The matrix gives orders up to p-1, and the solution gives order p.

    above is R(0), R(-1), ..., R(-p), or None if the lags are Hermitian.
    """

    def __init__(
        self,
        system: BlockSystem,
        cautions: list[str],
        solution: Array,
        lags: Array,
        above: Array | None,
    ) -> None:
        self.system, self._hermitian = system, above is None
        self._above = np.array(adjoints(lags) if above is None else above)
        self._solution = solution.copy()
        super().__init__(system, cautions + (self._indefinite() if self._hermitian else []))

    def values(self, answer: Answer, nonsymmetric: bool = True) -> dict[str, Any]:
        values = super().values(answer)
        values["error_filter"] = error_filter(answer.solution)
        if self._hermitian:
            values["pacf"] = self.pacf
        return values

    @lazy
    def _stored_solution(self) -> Array:
        scales = self.system.matrix.row_scales
        return scaled(self._solution, scales - scales[:, None])

    @lazy
    @quietly
    def _last_error(self) -> Array:
        """E_p, at the stored scale."""
        above = scaled(self._above, -self.system.matrix.block_exponents)
        explained = side_by_side(self._stored_solution) @ above[1:].reshape(-1, above.shape[2])
        error = above[0] - explained
        return (error + adjoints(error)) / 2 if self._hermitian else error

    @quietly
    def _indefinite(self) -> list[str]:
        """Perfectly predictable lags leave a singular E_p, give or take rounding."""
        matrix = self.system.matrix
        for recursion in self.system.recursions:
            errors = recursion.orders().errors
            if positive := is_positive_definite(errors) and len(errors) == matrix.count:
                break
        length = 1 + np.abs(self._stored_solution).sum(axis=(0, 2)).max()
        rounding = 8 * EPSILON * matrix.largest_entry() * length**2
        if positive and is_positive_definite(self._last_error + rounding * np.eye(matrix.channels)):
            return []
        order = len(errors) if is_positive_definite(errors[0]) else 0
        return [
            f"The lags are not positive definite: the prediction error of order {order} is not, "
            "so no stationary process has them and the filter may be unstable. Lags divided by N "
            "rather than N-k avoid this."
        ]

    def _coefficients(self, backward: bool) -> Array:
        known = super()._coefficients(backward)
        if not self.audit.trusted.complete:
            return known
        last = predictor(self.system, self._above[1:]).solution if backward else self._solution
        return np.concatenate((known, 0 - last[-1:]))

    def _errors(self) -> Array:
        known = super()._errors()
        if not self.audit.trusted.complete:
            return known
        last = scaled(self._last_error, self.system.matrix.block_exponents)
        return np.concatenate((known, last[None]))

    def pacf(self) -> ByOrder:
        return self.flagged(0 - self._coefficients(backward=False))


def error_filter(solution: Array) -> Array:
    return np.concatenate((np.eye(solution.shape[1])[None], 0 - solution))
