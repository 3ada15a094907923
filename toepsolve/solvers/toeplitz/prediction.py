"""Yule-Walker of order p. The matrix gives orders up to p-1, and the solution gives order p."""

from typing import Any

import numpy as np

from toepsolve.arrays import EPSILON, Array, Scalar, quietly
from toepsolve.checking.audit import Audit, OrdersProblem
from toepsolve.checking.checked import Answer
from toepsolve.checking.inputs import RightSides, row_unless_hermitian
from toepsolve.lazy import lazy
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.sequences import Sequences
from toepsolve.solvers.toeplitz.system import ToeplitzSystem


def not_definite_warning(order: int) -> str:
    return (
        f"The lags are not positive definite: the prediction error of order {order} is not "
        "positive, so no stationary process has them and the filter may be unstable. Lags "
        "divided by N rather than N-k avoid this."
    )


def next_order_error(error: float, coefficient: float, before: float, after: float) -> float:
    """The relative error of E (1 - k k'), given that of the orders before it.

    coefficient is the larger size of k and k'; before and after are the sizes of the two E.
    """
    return error * (1 + coefficient) ** 2 * before / after if after else np.inf


class PredictionFields(ToeplitzFields):
    """lags is t(0)..t(p). above is t(0)..t(-p), or None if only the lags were given."""

    def __init__(
        self,
        system: ToeplitzSystem,
        cautions: list[str],
        solution: Array,
        lags: Array,
        above: Array | None,
    ) -> None:
        self.system = system
        self._lags = lags.copy()
        self._above = None if above is None else row_unless_hermitian(lags, above.copy())
        self._last = -solution.item(-1)
        self._filter_norm = 1 + float(np.abs(solution).sum())
        super().__init__(system, cautions + (self._indefinite() if above is None else []))

    def values(self, answer: Answer, nonsymmetric: bool) -> dict[str, Any]:
        values = super().values(answer, nonsymmetric)
        values["error_filter"] = np.concatenate(([1], 0 - answer.solution))
        if not nonsymmetric:
            values["pacf"] = self.pacf
        return values

    @lazy
    def sequences(self) -> Sequences:
        return Sequences(self.system, self.matrix.size, self._all_lags, self._with_last_order)

    def _all_lags(self) -> OrdersProblem[Any]:
        exponent = -self.system.matrix.row_exponent
        row = None if self._above is None else scaled(self._above, exponent)
        return self.system.lags_in_more_digits(scaled(self._lags, exponent), row)

    @lazy
    def _last_backward(self) -> Scalar:
        if self._above is None:
            return self._last.conjugate()
        sides = RightSides(self._above[:0:-1])
        return -self.system.solve(sides, remember=False).solution.item(0)

    def _last_error(self, errors: Array) -> Scalar:
        """E_p from E_0..E_(p-1)."""
        shrinkage = 1 - self._last * self._last_backward
        return errors.item(-1) * (shrinkage.real if self._above is None else shrinkage)

    def _with_last_order(self, found: Audit) -> tuple[Orders, float]:
        errors = found.trusted.errors
        last = self._last_error(errors), self._last, self._last_backward
        coefficient = max(abs(self._last), abs(self._last_backward))
        error = next_order_error(found.error, coefficient, abs(errors.item(-1)), abs(last[0]))
        return found.trusted.with_next(*(np.array([value]) for value in last)), error

    def _is_rounding(self, last_error: float, variance: float) -> bool:
        """Perfectly predictable lags leave zero, which rounding them can take just below."""
        return -8 * EPSILON * variance * self._filter_norm**2 <= last_error <= 0

    @quietly
    def _indefinite(self) -> list[str]:
        errors = self.system.prediction_errors_for_signs()
        positive = errors > 0
        if not positive.all():
            return [not_definite_warning(int(positive.argmin()))]
        last = self._last_error(errors).real
        if last >= 0 or self._is_rounding(last, errors.item(0)):
            return []
        return [not_definite_warning(self.system.matrix.size)]

    def error_sequence(self) -> Array:
        errors = super().error_sequence()
        if self._above is not None:
            return errors.astype(self._lags.dtype)
        is_covariance = self.orders.whole and errors[:-1].min() > 0
        if is_covariance and self._is_rounding(errors.item(-1), errors.item(0)):
            errors[-1] = 0
        return errors
