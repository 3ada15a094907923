"""The Result of a Toeplitz system, whichever way it was stored and solved."""

from typing import Any

import numpy as np

from toepsolve.arrays import EPSILON, Array, Scalar, quietly
from toepsolve.checking.audit import Audit, prediction_errors_for_signs
from toepsolve.checking.checked import Answer
from toepsolve.checking.fields import ByOrder, SystemFields, stopped_early
from toepsolve.checking.inputs import RightSides
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.inverse_and_cholesky import cholesky_factor, dense_inverse
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem

# How many times worse than the conditioning explains a determinant must be.
_WORTH_A_WARNING = 30


class ToeplitzFields(SystemFields):
    system: ToeplitzSystem

    def values(self, answer: Answer, nonsymmetric: bool) -> dict[str, Any]:
        values = self.base_values(answer)
        values["reflection"] = self.reflection
        values["prediction_errors"] = self.prediction_errors
        if nonsymmetric:
            values["reflection_backward"] = self.reflection_backward
        values["inverse"], values["cholesky"] = self.inverse, self.cholesky
        return values

    @lazy
    def audit(self) -> Audit:
        return self.system.audit()

    def find_determinant(self) -> Determinant | None:
        if self.system.method.has_cheapest_determinant:
            return self.system.stable_determinant()
        trusted, doubt = self.audit
        definite = self.matrix.hermitian and trusted.definite
        found: Determinant | None = None
        if not (definite or self.system.is_inherent(doubt)) and self.system.stable_methods():
            found, doubt = self.system.pivoted_determinant()
        elif trusted.complete:
            # Pivoting would take hours, or do no better.
            found = self.matrix.at_user_scale(trusted.determinant())
        if found and not self.system.is_inherent(doubt / _WORTH_A_WARNING):
            self.caution(
                "The determinant is less accurate than the matrix allows: log_abs_det may be off "
                f"by {doubt:.0e}. The solution is not affected."
            )
        return found

    def shortfall(self) -> str:
        trusted = self.audit.trusted
        if trusted.complete:
            return ""
        order = len(trusted.forward)
        minor = order + 1 if trusted.errors[-1] == 0 else min(order + 2, self.matrix.size)
        sentence = stopped_early("Reflection coefficients and prediction errors", order, minor)
        if self.system.stable_methods():
            return sentence
        return f"{sentence} The determinant is left out: `method='pivoted'` finds it, in hours."

    def _coefficients(self, backward: bool) -> Array:
        trusted = self.audit.trusted
        known = trusted.backward if backward else trusted.forward
        require_memory(trusted.size * known.itemsize, "The reflection coefficients")
        result = np.zeros(trusted.size - 1 if trusted.settled else len(known), known.dtype)
        # Adding to zero leaves no negative zeros.
        np.add(known, 0.0, out=result[: len(known)])
        return result

    def _errors(self) -> Array:
        trusted = self.audit.trusted
        known = scaled(trusted.errors, self.system.matrix.row_exponent)
        require_memory(trusted.size * known.itemsize, "The prediction errors")
        result = np.empty(trusted.size if trusted.settled else len(known), known.dtype)
        result[: len(known)], result[len(known) :] = known, known[-1]
        return result

    def reflection(self) -> ByOrder:
        return self.flagged(self._coefficients(backward=False))

    def reflection_backward(self) -> ByOrder:
        return self.flagged(self._coefficients(backward=True))

    def prediction_errors(self) -> ByOrder:
        return self.flagged(self._errors())

    def inverse(self) -> Array:
        return dense_inverse(self.system)

    def cholesky(self) -> Array:
        return cholesky_factor(self.system.matrix)


class PredictionFields(ToeplitzFields):
    """Yule-Walker of order p. The matrix gives orders up to p-1, and the solution gives order p.

    above is t(-1)..t(-p), or None if the lags are Hermitian.
    """

    def __init__(
        self, system: ToeplitzSystem, cautions: list[str], solution: Array, above: Array | None
    ) -> None:
        self.system, self._last = system, -solution.item(-1)
        self._above = None if above is None else above.copy()
        self._filter_norm = 1 + float(np.abs(solution).sum())
        super().__init__(system, cautions + (self._indefinite() if above is None else []))

    def values(self, answer: Answer, nonsymmetric: bool) -> dict[str, Any]:
        values = super().values(answer, nonsymmetric)
        values["error_filter"] = np.concatenate(([1], 0 - answer.solution))
        if not nonsymmetric:
            values["pacf"] = self.pacf
        return values

    @lazy
    def _last_backward(self) -> Scalar:
        if self._above is None:
            return self._last.conjugate()
        return -self.system.solve(RightSides(self._above[::-1]), remember=False).solution.item(0)

    def _last_error(self, errors: Array) -> Scalar:
        """E_p from E_0..E_(p-1). Perfectly predictable lags leave zero, give or take rounding."""
        shrinkage = 1 - self._last * self._last_backward
        if self._above is not None:
            return errors.item(-1) * shrinkage
        error = errors.item(-1) * shrinkage.real
        rounding = 8 * EPSILON * errors.item(0) * self._filter_norm**2
        return 0.0 if -rounding <= error <= 0 else error

    @quietly
    def _indefinite(self) -> list[str]:
        errors = prediction_errors_for_signs(self.system.recursions)
        if errors.min() > 0 and self._last_error(errors).real >= 0:
            return []
        positive = errors > 0
        order = self.system.matrix.size if positive.all() else int(positive.argmin())
        return [
            f"The lags are not positive definite: the prediction error of order {order} is not "
            "positive, so no stationary process has them and the filter may be unstable. Lags "
            "divided by N rather than N-k avoid this."
        ]

    def _coefficients(self, backward: bool) -> Array:
        known = super()._coefficients(backward)
        if not self.audit.trusted.complete:
            return known
        return np.append(known, 0 + (self._last_backward if backward else self._last))

    def _errors(self) -> Array:
        known = super()._errors()
        return np.append(known, self._last_error(known)) if self.audit.trusted.complete else known

    def pacf(self) -> ByOrder:
        return self.flagged(0 - self._coefficients(backward=False))
