"""The fields of a system solved in one call, from the state that the kernel left."""

from functools import partial
from typing import Any

import numpy as np

from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.algorithms.toeplitz.schur import first_window
from toepsolve.arrays import Array, Scalar
from toepsolve.checking.checked import Answer
from toepsolve.checking.inputs import row_unless_hermitian
from toepsolve.kernels.schur import NEVER_SETTLE, schur
from toepsolve.numerics.determinant import Determinant
from toepsolve.solvers.toeplitz.fields import PredictionFields, ToeplitzFields
from toepsolve.solvers.toeplitz.plan import toeplitz_system


class OneCallFields:
    """The caller never holds the state. kernels/verified.py lays out it and the figures."""

    __slots__ = ("_above", "_figures", "_hermitian", "_predictor", "_size", "_state")

    def __init__(self, state: Array, size: int, figures: list[float], hermitian: bool) -> None:
        self._state, self._size, self._figures, self._hermitian = state, size, figures, hermitian
        self._predictor: Array | None = None

    def predict(self, solution: Array, above: Array) -> None:
        """For Yule-Walker, whose solution is one more order. above is t(-1)..t(-p), if given."""
        self._predictor, self._above = solution.copy(), None if self._hermitian else above.copy()

    def _product(self) -> Determinant:
        real, imag, exponent = self._figures[6:]
        return Determinant(complex(real, imag) if self._state.itemsize > 8 else real, int(exponent))

    def determinant(self) -> Scalar | None:
        return self._product().value

    def completed(self, determinant: Determinant | None = None) -> dict[str, Any]:
        """Every field, in the order of the full path. The three that the solve gives are None."""
        determinant = determinant or self._product()
        values: dict[str, Any] = {
            "solution": None,
            "determinant": determinant.value,
            "det_sign": determinant.sign,
            "log_abs_det": determinant.log_abs,
            "method": None,
            "backward_error": None,
            "rcond": self.rcond,
            "warnings": [],
            "reflection": self.reflection,
            "prediction_errors": self.prediction_errors,
        }
        if not self._hermitian:
            values["reflection_backward"] = self._reflection_backward
        values["inverse"], values["cholesky"] = self._inverse, self._cholesky
        if self._predictor is not None:
            values["error_filter"] = partial(_error_filter, self._predictor)
            if self._hermitian:
                values["pacf"] = self._pacf
        return values

    def by_schur(self) -> dict[str, Any]:
        """For a definite matrix too ill conditioned for the sequences of Levinson's recursion."""
        size, state = self._size, self._state
        steps, nothing = np.empty((3, size), state.dtype), state[:0]
        window = first_window(state[size - 1 :: -1])
        passed = schur(window, nothing, steps, nothing, nothing, 0, size, NEVER_SETTLE)
        if passed < size or steps[0].real.min() <= 0:
            return self.audited()
        state[4 * size : 5 * size - 1], state[6 * size : 7 * size] = steps[1, :-1] + 0, steps[0]
        return self.completed(Determinant.product_of(steps[0]))

    def audited(self) -> dict[str, Any]:
        """The fields of the full path, for when one run does not vouch for the sequences."""
        size, predictor = self._size, self._predictor
        column, row = self._state[size - 1 :: -1], self._state[size - 1 : 2 * size - 1]
        system = toeplitz_system(column, row_unless_hermitian(column, row))
        if predictor is None:
            return ToeplitzFields(system, []).values(Answer(column, 0.0, ""), not self._hermitian)
        fields = PredictionFields(system, [], predictor, self._above)
        return fields.values(Answer(predictor, 0.0, ""), not self._hermitian)

    def _inverse(self) -> Array:
        return self.audited()["inverse"]()

    def _cholesky(self) -> Array:
        return self.audited()["cholesky"]()

    def _part(self, place: int) -> Array:
        return self._state[place * self._size : (place + 1) * self._size]

    def rcond(self) -> float:
        inverse = ToeplitzInverse.from_filters(self._part(2), self._part(3), self._part(6)[-1])
        return min(1.0, 1 / (self._figures[2] * inverse.norm()))

    def reflection(self) -> Array:
        if self._predictor is None:
            return self._state[4 * self._size : 5 * self._size - 1].copy()
        known = self._state[4 * self._size : 5 * self._size].copy()
        known[-1] = 0 - self._predictor.item(-1)
        return known

    def _last_backward(self, predictor: Array) -> Scalar:
        if self._above is None:
            return -predictor.item(-1).conjugate()
        return 0 - (self._above @ self._part(3)).item() / self._part(6).item(-1)

    def _reflection_backward(self) -> Array:
        known = self._state[5 * self._size - 1 : 6 * self._size - 2].copy()
        if self._predictor is None:
            return known
        return np.append(known, self._last_backward(self._predictor))

    def prediction_errors(self) -> Array:
        size, predictor = self._size, self._predictor
        known = self._state[6 * size : 7 * size + (predictor is not None)].copy()
        if predictor is not None:
            known[-1] = known.item(-2) * (1 + predictor.item(-1) * self._last_backward(predictor))
        return known.real.copy() if self._hermitian and known.dtype.kind == "c" else known

    def _pacf(self) -> Array:
        return 0 - self.reflection()


def _error_filter(predictor: Array) -> Array:
    return np.concatenate(([1], 0 - predictor))
