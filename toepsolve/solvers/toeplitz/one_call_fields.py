"""The fields of a system solved in one call, from the state that the kernel left."""

from functools import partial
from typing import Any

import numpy as np

from toepsolve.algorithms.toeplitz.extended_schur import LagSchur
from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.arrays import EPSILON, Array, Scalar
from toepsolve.checking.audit import growth_is_harmless
from toepsolve.checking.checked import Answer
from toepsolve.checking.extended import TOLERANCE
from toepsolve.checking.inputs import row_unless_hermitian
from toepsolve.checking.short_cuts import FullPath, base_values
from toepsolve.kernels.extended.schur import schur_pairs
from toepsolve.kernels.toeplitz.verified import BACKWARD, ERRORS, FORWARD, REFLECTIONS, Figures
from toepsolve.numerics.condition import MILD_CONDITION
from toepsolve.numerics.determinant import Determinant
from toepsolve.results import ToeplitzResult, never_warns
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.plan import toeplitz_system
from toepsolve.solvers.toeplitz.prediction import PredictionFields, next_order_error

# Below this, a definite matrix's run in pairs costs less than the full path's audit.
_PAIRS_BELOW = 700
_NO_SIZES = np.empty(0)


class OneCallFields:
    """The caller never holds the state, which kernels/toeplitz/verified.py lays out.

    has_row says whether the user gave one, even if the matrix is Hermitian.
    """

    __slots__ = (
        "_figures",
        "_has_row",
        "_hermitian",
        "_last_lags",
        "_predictor",
        "_size",
        "_state",
    )

    def __init__(
        self, state: Array, size: int, figures: Figures, hermitian: bool, has_row: bool
    ) -> None:
        self._state = state
        self._size = size
        self._figures = figures
        self._hermitian = hermitian
        self._has_row = has_row
        self._predictor: Array | None = None

    def predict(self, solution: Array, lags: Array, above: Array) -> None:
        """For Yule-Walker, whose solution is one more order. above is empty if Hermitian."""
        self._predictor = solution.copy()
        below = lags.item(-1)
        self._last_lags = below, below.conjugate() if self._hermitian else above.item(-1)

    def result(self, solution: Array, method: str) -> ToeplitzResult:
        known: dict[str, Any] = {
            "solution": solution,
            "method": method,
            "backward_error": self._figures.backward_error,
        }
        if self._vouches():
            known["determinant"] = self._determinant
            known["reflection"] = self._reflection
            known["prediction_errors"] = self._prediction_errors
            return ToeplitzResult(known, self._values)
        if self._hermitian and self._size < _PAIRS_BELOW:
            return ToeplitzResult(known, self._values_in_pairs)
        return ToeplitzResult(known, self._full_values)

    def _vouches(self) -> bool:
        """Whether the kernel's own run gives the sequences and the determinant."""
        figures = self._figures
        if not figures.condition < MILD_CONDITION:
            return False
        if self._hermitian:
            error = EPSILON * figures.condition
        elif growth_is_harmless(figures.filter_error, figures.growth, self._size):
            error = max(figures.filter_error, EPSILON) * figures.growth
        else:
            return False
        if self._predictor is None:
            return True
        forward, backward = self._last_coefficients(self._predictor)
        coefficient = max(abs(forward), abs(backward))
        return next_order_error(error, coefficient, 1.0, abs(1 - forward * backward)) <= TOLERANCE

    def _part(self, place: int) -> Array:
        return self._state[place * self._size : (place + 1) * self._size]

    def _sides(self) -> tuple[Array, Array]:
        """The matrix's first column and row; for Yule-Walker, all the lags."""
        size = self._size
        column, row = self._state[size - 1 :: -1], self._state[size - 1 : 2 * size - 1]
        if self._predictor is None:
            return column, row
        return np.append(column, self._last_lags[0]), np.append(row, self._last_lags[1])

    def _product(self) -> Determinant:
        figures = self._figures
        is_complex = self._state.dtype.kind == "c"
        mantissa = complex(figures.real, figures.imag) if is_complex else figures.real
        return Determinant(mantissa, int(figures.exponent))

    @never_warns
    def _determinant(self) -> Scalar | None:
        return self._product().value

    def _values(self, determinant: Determinant | None = None) -> dict[str, Any]:
        """Every field, in the order of the full path. The three that the solve gives are blank."""
        values = base_values(None, "", 0.0, determinant or self._product(), self.rcond)
        values["reflection"] = self._reflection
        values["prediction_errors"] = self._prediction_errors
        if self._has_row:
            values["reflection_backward"] = self._reflection_backward
        full = FullPath(self._full_values)
        values["inverse"] = full.later("inverse")
        values["cholesky"] = full.later("cholesky")
        if self._predictor is not None:
            values["error_filter"] = partial(_error_filter, self._predictor)
            if not self._has_row:
                values["pacf"] = self._pacf
        return values

    def _values_in_pairs(self) -> dict[str, Any]:
        """For a definite matrix too ill conditioned for the sequences of Levinson's recursion.

        The Schur recursion is backward stable on it, so pairs leave digits to spare.
        """
        column = self._sides()[0]
        count = len(column)
        nothing = self._state[:0]
        found = np.empty((3, count), column.dtype)
        windows = LagSchur(column, None, count, 0.0).pairs(count)
        passed = schur_pairs(windows, found, _NO_SIZES, nothing, nothing, count, 0.0)
        errors = found[0].real.copy()
        # Only the last error of Yule-Walker can be so small that rounding shows even here.
        if passed < count or not errors.min() > EPSILON * errors.item(0):
            return self._full_values()
        values = self._values(Determinant.product_of(found[0, : self._size]))
        values["reflection"] = found[1, :-1] + 0
        values["prediction_errors"] = errors
        if self._has_row:
            values["reflection_backward"] = found[2, :-1] + 0
        if "pacf" in values:
            values["pacf"] = 0 - found[1, :-1]
        return values

    def _full_values(self) -> dict[str, Any]:
        size, predictor = self._size, self._predictor
        column, row = self._sides()
        system = toeplitz_system(column[:size], row_unless_hermitian(column[:size], row[:size]))
        if not self._hermitian and not growth_is_harmless(0.0, self._figures.growth, size):
            # They would find what the kernel has found.
            system.recursions = [each for each in system.recursions if each.measures_growth]
        if predictor is None:
            return ToeplitzFields(system, []).values(Answer(column, 0.0, ""), self._has_row)
        fields = PredictionFields(system, [], predictor, column, row if self._has_row else None)
        return fields.values(Answer(predictor, 0.0, ""), self._has_row)

    @never_warns
    def rcond(self) -> float:
        """The kernel's bound on it is finite, so nothing here overflows."""
        filters = self._part(FORWARD), self._part(BACKWARD)
        inverse = ToeplitzInverse.from_filters(*filters, self._part(ERRORS)[-1])
        return min(1.0, 1 / (self._figures.norm * inverse.norm()))

    def _last_coefficients(self, predictor: Array) -> tuple[Scalar, Scalar]:
        """The forward and the backward one of the order that the solution adds."""
        forward = 0 - predictor.item(-1)
        if self._hermitian:
            return forward, forward.conjugate()
        size = self._size
        backward_filter = self._part(BACKWARD)
        gap = (self._state[size : 2 * size - 1] @ backward_filter[:-1]).item() + self._last_lags[1]
        return forward, 0 - gap / self._part(ERRORS).item(-1)

    @never_warns
    def _reflection(self) -> Array:
        known = self._part(REFLECTIONS)
        if self._predictor is None:
            return known[:-1].copy()
        known = known.copy()
        known[-1] = 0 - self._predictor.item(-1)
        return known

    @never_warns
    def _reflection_backward(self) -> Array:
        start = (REFLECTIONS + 1) * self._size - 1
        known = self._state[start : start + self._size - 1].copy()
        if self._predictor is None:
            return known
        return np.append(known, 0 + self._last_coefficients(self._predictor)[1])

    @never_warns
    def _prediction_errors(self) -> Array:
        start = ERRORS * self._size
        if self._predictor is None:
            known = self._state[start : start + self._size].copy()
        else:
            known = self._state[start : start + self._size + 1].copy()
            forward, backward = self._last_coefficients(self._predictor)
            known[-1] = known.item(-2) * (1 - forward * backward)
        return known.real.copy() if self._hermitian and known.dtype.kind == "c" else known

    @never_warns
    def _pacf(self) -> Array:
        return 0 - self._reflection()


def _error_filter(predictor: Array) -> Array:
    return np.concatenate(([1], 0 - predictor))
