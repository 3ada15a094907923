"""The inverse P of a positive definite Toeplitz covariance T."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from toepsolve.algorithms.toeplitz.schur_cholesky import not_positive_definite
from toepsolve.arrays import Array
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.numerics.power_series import padded
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.inverse_and_cholesky import require_hermitian
from toepsolve.solvers.toeplitz.system import ToeplitzSystem


class Precision(ABC):
    size: int
    log_det: float  # Of T.
    is_checked = False

    @abstractmethod
    def solve(self, rows: Array) -> Array:
        """P times each row."""

    def first_column(self) -> Array:
        """Zeros at its end may be left out."""
        return self.solve(np.eye(1, self.size))[0]

    @lazy
    def whitener(self) -> Array:
        """The last order's error filter, scaled to leave a variance of 1."""
        column = self.first_column()
        return column / math.sqrt(column.item(0).real)

    def generators(self) -> Array:
        """a and b, of size + 1 entries, with P[i][j] - P[i-1][j-1] = a[i] a[j]* - b[i] b[j]*."""
        forward = padded(self.whitener, self.size + 1)
        return np.array([forward, forward[::-1].conj()])


class WhitePrecision(Precision):
    def __init__(self, size: int) -> None:
        self.size = size
        self.log_det = 0.0

    def solve(self, rows: Array) -> Array:
        return rows


class CheckedPrecision(Precision):
    """Refuses a matrix that is no covariance. values has the fields of a solve with these sides."""

    is_checked = True

    def __init__(self, system: ToeplitzSystem, sides: RightSides | None = None) -> None:
        require_hermitian(system.matrix)
        positive = system.prediction_errors_for_signs() > 0
        if not positive.all():
            raise not_positive_definite(int(positive.argmin()))
        self._system = system
        self.size = system.matrix.size
        answer = system.solve(sides or system.trial_side())
        self.fields = ToeplitzFields(system, system.judge())
        log_det = self.fields.log_abs_det()
        if log_det is None:
            raise SingularMatrixError(self.fields.shortfall())
        self.log_det = log_det
        self.values: dict[str, Any] = self.fields.values(answer, False) | {"log_abs_det": log_det}
        self.backward_error = answer.backward_error

    def solve(self, rows: Array) -> Array:
        answer = self._system.solve(RightSides(rows.T), remember=False)
        self.backward_error = max(self.backward_error, answer.backward_error)
        return np.ascontiguousarray(answer.solution.T)
