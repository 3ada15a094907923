"""The Result of a block Toeplitz system."""

from typing import Any

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.block.orders import block_norms, is_positive_definite
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.audit import Audit, OrdersProblem
from toepsolve.checking.checked import Answer
from toepsolve.checking.inputs import RightSides
from toepsolve.lazy import lazy
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.block.plan import BlockSystem
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.prediction import next_order_error, not_definite_warning
from toepsolve.solvers.toeplitz.sequences import Sequences


class BlockFields(ToeplitzFields):
    system: BlockSystem
    without_determinant = f"The determinant is left out past {limits.MAX_DENSE:,} unknowns."

    def values(self, answer: Answer, nonsymmetric: bool = True) -> dict[str, Any]:
        """Even a Hermitian matrix has backward coefficients of their own."""
        return super().values(answer, nonsymmetric)

    @property
    def channels(self) -> int:  # type: ignore[override]
        return self.system.matrix.channels

    def coefficients_at_user_scale(self, coefficients: Array) -> Array:
        scales = self.system.matrix.row_scales
        return scaled(coefficients, scales[:, None] - scales)

    def errors_at_user_scale(self, errors: Array) -> Array:
        return scaled(errors, self.system.matrix.block_exponents)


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
        self.system = system
        self._hermitian = above is None
        self._lags = lags.copy()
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
    def sequences(self) -> Sequences:
        return Sequences(self.system, len(self._solution), self._all_lags, self._with_last_order)

    def _all_lags(self) -> OrdersProblem[Any]:
        exponents = -self.system.matrix.block_exponents
        row = None if self._hermitian else scaled(self._above, exponents)
        return self.system.lags_in_more_digits(scaled(self._lags, exponents), row)

    def _at_stored_scale(self, coefficients: Array) -> Array:
        scales = self.system.matrix.row_scales
        return scaled(coefficients, scales - scales[:, None])

    @lazy
    def _stored_solution(self) -> Array:
        return self._at_stored_scale(self._solution)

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
            positive = len(errors) == matrix.count and is_positive_definite(errors)
            if positive:
                break
        length = 1 + np.abs(self._stored_solution).sum(axis=(0, 2)).max()
        rounding = 8 * EPSILON * matrix.largest_entry() * length**2
        if positive and is_positive_definite(self._last_error + rounding * np.eye(matrix.channels)):
            return []
        order = len(errors) if is_positive_definite(errors[0]) else 0
        return [not_definite_warning(order)]

    @quietly
    def _with_last_order(self, found: Audit) -> tuple[Orders, float]:
        backward = self._at_stored_scale(predictor(self.system, self._above[1:]).solution)
        last = np.array([self._last_error, -self._stored_solution[-1], -backward[-1]])
        after, *coefficients = block_norms(last).tolist()
        before = float(block_norms(found.trusted.errors[-1]))
        error = next_order_error(found.error, max(coefficients), before, after)
        return found.trusted.with_next(*last[:, None]), error


def error_filter(solution: Array) -> Array:
    return np.concatenate((np.eye(solution.shape[1])[None], 0 - solution))
