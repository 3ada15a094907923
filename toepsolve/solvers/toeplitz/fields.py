"""The Result of a Toeplitz system, whichever way it was stored and solved."""

from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.audit import Audit
from toepsolve.checking.checked import Answer
from toepsolve.checking.fields import TOO_LARGE, ByOrder, SystemFields, small_minor, stopped_early
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.toeplitz.inverse_and_cholesky import cholesky_factor, dense_inverse
from toepsolve.solvers.toeplitz.sequences import Sequences
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

# How many times worse than the conditioning explains a determinant must be.
_WORTH_A_WARNING = 30


def _are_finite(sequence: Array) -> Array:
    """For each number or block."""
    return np.asarray(np.isfinite(sequence).all(axis=tuple(range(1, sequence.ndim))))


class ToeplitzFields(SystemFields):
    system: ToeplitzSystem
    # The rows of the matrix that each order adds.
    channels = 1
    without_determinant = "The determinant is left out: `method='pivoted'` finds it, in hours."

    def values(self, answer: Answer, nonsymmetric: bool) -> dict[str, Any]:
        values = self.base_values(answer)
        values["reflection"] = self.reflection
        values["prediction_errors"] = self.prediction_errors
        if nonsymmetric:
            values["reflection_backward"] = self.reflection_backward
        values["inverse"] = self.inverse
        values["cholesky"] = self.cholesky
        return values

    @lazy
    def sequences(self) -> Sequences:
        size = self.matrix.size // self.channels
        return Sequences(self.system, size, self.system.in_more_digits)

    @property
    def audit(self) -> Audit:
        return self.sequences.audit

    def find_determinant(self) -> Determinant | None:
        if self.system.method.has_cheapest_determinant:
            return self.system.stable_determinant()
        trusted, _, stored, doubt = self.audit
        found = None if stored is None else self.matrix.at_user_scale(stored)
        # On a definite matrix pivoting would do no better.
        definite = self.matrix.hermitian and trusted.definite
        if not (definite or self.system.is_inherent(doubt)) and self.system.stable_methods():
            pivoted, pivoted_doubt = self.system.pivoted_determinant()
            if found is None or pivoted_doubt < doubt:
                found, doubt = pivoted, pivoted_doubt
        if found is None:
            self.caution(self.without_determinant)
        elif not self.system.is_inherent(doubt / _WORTH_A_WARNING):
            self.caution(
                "The determinant is less accurate than the matrix allows: log_abs_det may be off "
                f"by {doubt:.0e}. The solution is not affected."
            )
        return found

    def errors_at_user_scale(self, errors: Array) -> Array:
        return scaled(errors, self.system.matrix.row_exponent)

    def coefficients_at_user_scale(self, coefficients: Array) -> Array:
        return coefficients

    @lazy
    def orders(self) -> Orders:
        """Those that are trusted, and that doubles can hold at the user's scale."""
        orders = self.sequences.orders
        if self.matrix.unscaled and not self.system.is_graded:
            return orders
        in_range = _are_finite(self.errors_at_user_scale(orders.errors))
        for coefficients in (orders.forward, orders.backward):
            in_range[1:] &= _are_finite(self.coefficients_at_user_scale(coefficients))
        return orders if in_range.all() else orders.first(int(in_range.argmin()))

    def shortfall(self) -> str:
        orders = self.orders
        if orders.whole:
            return ""
        order = len(orders.forward)
        if orders is not self.sequences.orders:
            reason = "Past it they are outside the range of double precision."
        elif self.sequences.ran_out_of_time():
            reason = TOO_LARGE
        else:
            blocks = order + 1 if not len(orders.errors) or orders.vanishes else order + 2
            reason = small_minor(min(blocks, orders.size) * self.channels)
        return stopped_early("Reflection coefficients and prediction errors", order, reason)

    def _coefficients(self, known: Array) -> Array:
        orders = self.orders
        # Adding zero copies them, and leaves no negative zeros.
        known = self.coefficients_at_user_scale(known) + 0.0
        if not orders.settled:
            return known
        require_memory(orders.size * known.itemsize, "The reflection coefficients")
        result = np.zeros(orders.size - 1, known.dtype)
        result[: len(known)] = known
        return result

    def reflection(self) -> ByOrder:
        return self.flagged(self._coefficients(self.orders.forward))

    def reflection_backward(self) -> ByOrder:
        return self.flagged(self._coefficients(self.orders.backward))

    def pacf(self) -> ByOrder:
        return self.flagged(0 - self._coefficients(self.orders.forward))

    def error_sequence(self) -> Array:
        orders = self.orders
        known = self.errors_at_user_scale(orders.errors)
        if not orders.settled:
            return known + 0
        require_memory(orders.size * known.itemsize, "The prediction errors")
        result = np.empty(orders.size, known.dtype)
        result[: len(known)] = known
        result[len(known) :] = known[-1]
        return result

    def prediction_errors(self) -> ByOrder:
        return self.flagged(self.error_sequence())

    def inverse(self) -> Array:
        return dense_inverse(self.system)

    def cholesky(self) -> Array:
        return cholesky_factor(self.system)
