"""A short cut for small Toeplitz systems on which nothing needs deciding.

One kernel solves, checks, and leaves behind what the other fields need. If its figures are not all
plainly good, or the input is not plainly well formed, the system takes the full path, which also
words every error and warning.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from toepsolve import kernels
from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.algorithms.toeplitz.superfast import doubled_orders
from toepsolve.arrays import Array, Scalar
from toepsolve.checking.checked import ACCEPT_UP_TO, REFINE_ABOVE, Answer
from toepsolve.checking.inputs import as_doubles, as_numbers, row_unless_hermitian
from toepsolve.kernels.verified import (
    QUALITY_LENGTH,
    STATE_VECTORS,
    levinson_verified,
    superfast_verified,
    work_length,
)
from toepsolve.numerics.condition import (
    CLOSE_ENOUGH,
    HARMLESS_GROWTH,
    MILD_CONDITION,
    MILD_GROWTH,
)
from toepsolve.numerics.convolution import transform_for
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW
from toepsolve.result import Result
from toepsolve.solvers.toeplitz.fields import PredictionFields, ToeplitzFields
from toepsolve.solvers.toeplitz.plan import SUPERFAST_FROM, is_long_band, toeplitz_system

# Crossovers, as `python -m benchmarks crossovers` measures them.
DOUBLING_FROM = 320
ONE_CALL_BELOW = 12_000


def plainly_good(error: Any, condition: Any, norm: Any, rhs_peak: Any) -> Any:
    """Whether the full path would accept the answer as it is; for one system or an array."""
    in_range = (norm > SAFE_LOW) & (norm < SAFE_HIGH) & (rhs_peak < SAFE_HIGH)
    in_range &= (rhs_peak > SAFE_LOW) | (rhs_peak == 0)
    return (error <= REFINE_ABOVE) & (condition < HARMLESS_GROWTH) & in_range


def solve_in_one_call(column: Any, rhs: Any, row: Any, order: int | None) -> Result | None:
    first = as_numbers(column, "The column")
    if first.ndim != 1 or not 0 < len(first) < ONE_CALL_BELOW:
        return None
    first = as_doubles(first)
    side: Array | None
    other = first[:0] if row is None else _like(row, first, "`row`")
    if other is None:
        return None
    if rhs is None:
        side = first[1:]
        if not len(side) or not (row is None or np.isfinite(other).all()):
            return None
        if order is not None:
            if type(order) is not int or not 0 < order <= len(side) or not np.isfinite(side).all():
                return None
            side = side[:order]
    elif order is not None or (side := _like(rhs, first, "`rhs`")) is None:
        return None

    size, quality = len(side), np.empty(QUALITY_LENGTH)
    solution, state = np.empty(size, first.dtype), np.empty(STATE_VECTORS * size, first.dtype)
    if size < DOUBLING_FROM or (size < SUPERFAST_FROM and kernels.selected() == "numpy"):
        method = "recursion"
        levinson_verified(first, other, side, solution, state, quality)
    elif kernels.selected() == "numpy" or is_long_band(first, None if row is None else other):
        return None
    else:
        # The kernel mends a small wrap directly, at a cost of its square.
        method, fourier = "superfast", transform_for(2 * size - 1 - 6 * math.isqrt(size))
        work = np.empty(work_length(fourier.period, first.itemsize))
        plan = fourier.table, fourier.period, doubled_orders(size - 1)
        superfast_verified(first, other, side, solution, state, quality, *plan, work)
    error, condition, norm, rhs_peak, filter_error, growth, real, imag, exponent = quality.tolist()
    if not plainly_good(error, condition, norm, rhs_peak):
        return None
    if condition * filter_error >= CLOSE_ENOUGH:
        return None
    if rhs is None and row is None and abs(solution.item(-1)) >= 1:
        return None

    fields = _Fields(state, size, norm, row is None)
    values = {
        "solution": solution,
        "method": method,
        "backward_error": error,
        "rcond": fields.rcond,
    }
    if rhs is None:
        fields.predict(solution, other[1 : size + 1])
    if condition < MILD_CONDITION and growth < MILD_GROWTH and filter_error < ACCEPT_UP_TO:
        determinant = Determinant(
            complex(real, imag) if first.dtype.kind == "c" else real, int(exponent)
        )
        return Result(fields.completed(values, determinant))
    return Result(values, fields.audited)


def _like(values: Any, column: Array, name: str) -> Array | None:
    """The values as an array like the column, if they have its shape and fit its type."""
    array = as_numbers(values, name)
    if array.shape != column.shape:
        return None
    array = as_doubles(array)
    if array.dtype == column.dtype:
        return array
    return array.astype(complex) if column.dtype.kind == "c" else None


def _error_filter(predictor: Array) -> Array:
    return np.concatenate(([1], 0 - predictor))


class _Fields:
    """From the kernel's state, which the caller never holds."""

    _predictor: Array | None = None

    def __init__(self, state: Array, size: int, norm: float, hermitian: bool) -> None:
        self._state, self._size, self._norm, self._hermitian = state, size, norm, hermitian

    def predict(self, solution: Array, above: Array) -> None:
        """For Yule-Walker, whose solution is one more order. above is t(-1)..t(-p), if given."""
        self._predictor, self._above = solution.copy(), None if self._hermitian else above.copy()

    def completed(self, known: dict[str, Any], determinant: Determinant) -> dict[str, Any]:
        """Every field, in the order of the full path."""
        values = {
            "solution": known["solution"],
            "determinant": determinant.value,
            "det_sign": determinant.sign,
            "log_abs_det": determinant.log_abs,
            **known,
            "warnings": [],
            "reflection": self._reflection,
            "prediction_errors": self._errors,
        }
        if not self._hermitian:
            values["reflection_backward"] = self._reflection_backward
        values["inverse"] = partial(self._from_full_path, "inverse")
        values["cholesky"] = partial(self._from_full_path, "cholesky")
        if self._predictor is not None:
            values["error_filter"] = partial(_error_filter, self._predictor)
            if self._hermitian:
                values["pacf"] = self._pacf
        return values

    def audited(self) -> dict[str, Any]:
        """The fields of the full path, for when one run does not vouch for the sequences."""
        size, predictor = self._size, self._predictor
        column, row = self._state[size - 1 :: -1], self._state[size - 1 : 2 * size - 1]
        system = toeplitz_system(column, row_unless_hermitian(column, row))
        if predictor is None:
            return ToeplitzFields(system, []).values(Answer(column, 0.0, ""), not self._hermitian)
        fields = PredictionFields(system, [], predictor, self._above)
        return fields.values(Answer(predictor, 0.0, ""), not self._hermitian)

    def _from_full_path(self, name: str) -> Array:
        return self.audited()[name]()

    def _part(self, place: int) -> Array:
        return self._state[place * self._size : (place + 1) * self._size]

    def rcond(self) -> float:
        inverse = ToeplitzInverse.from_filters(self._part(2), self._part(3), self._part(6)[-1])
        return min(1.0, 1 / (self._norm * inverse.norm()))

    def _reflection(self) -> Array:
        # Adding zero leaves no negative zeros.
        known = self._state[4 * self._size : 5 * self._size] + 0.0
        if self._predictor is None:
            return known[:-1]
        known[-1] = 0 - self._predictor.item(-1)
        return known

    def _last_backward(self, predictor: Array) -> Scalar:
        if self._above is None:
            return -predictor.item(-1).conjugate()
        return 0 - (self._above @ self._part(3)).item() / self._part(6).item(-1)

    def _reflection_backward(self) -> Array:
        known = self._state[5 * self._size - 1 : 6 * self._size - 2] + 0.0
        if self._predictor is None:
            return known
        return np.append(known, self._last_backward(self._predictor))

    def _errors(self) -> Array:
        size, predictor = self._size, self._predictor
        known = self._state[6 * size : 7 * size + (predictor is not None)].copy()
        if predictor is not None:
            known[-1] = known.item(-2) * (1 + predictor.item(-1) * self._last_backward(predictor))
        return known.real.copy() if self._hermitian and known.dtype.kind == "c" else known

    def _pacf(self) -> Array:
        return 0 - self._reflection()
