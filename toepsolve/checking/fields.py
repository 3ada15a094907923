"""The fields that every solver's Result has."""

import math
from abc import ABC, abstractmethod
from typing import Any

from toepsolve.arrays import Array, Scalar
from toepsolve.checking.checked import Answer, CheckedSystem
from toepsolve.errors import warn
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.results import Shortened, determinant_fields

ByOrder = Array | Shortened | None


class SystemFields(ABC):
    """Computes, each on first use, what is known about a system that has been solved."""

    def __init__(self, system: CheckedSystem, cautions: list[str]) -> None:
        self.system = system
        self.matrix = system.matrix
        self._cautions: list[str] = []
        for caution in cautions:
            self.caution(caution)

    def caution(self, message: str) -> None:
        """Warn, and add to the field `warnings`, even if that has been read already."""
        if message not in self._cautions:
            self._cautions.append(message)
        warn(message)

    @abstractmethod
    def find_determinant(self) -> Determinant | None: ...

    @abstractmethod
    def shortfall(self) -> str:
        """Why the sequences stop early; empty if they do not."""

    def base_values(self, answer: Answer) -> dict[str, Any]:
        return {
            "solution": answer.solution,
            **determinant_fields(self.determinant, self.det_sign, self.log_abs_det),
            "method": answer.method,
            "backward_error": answer.backward_error,
            "rcond": self.rcond,
            "warnings": self.warnings,
        }

    def flagged(self, sequence: Array | None) -> ByOrder:
        shortfall = self.shortfall()
        return Shortened(sequence, shortfall) if shortfall else sequence

    def warnings(self) -> list[str]:
        if (shortfall := self.shortfall()) and shortfall not in self._cautions:
            self._cautions.append(shortfall)
        return self._cautions

    def rcond(self) -> float:
        return self.system.rcond

    @lazy
    def _determinant(self) -> Determinant | None:
        found = self.find_determinant()
        if found is None:
            return None
        mantissa = found.mantissa
        if self.matrix.hermitian or self.matrix.dtype.kind != "c":
            mantissa = math.copysign(abs(mantissa), mantissa.real)
        is_complex = self.matrix.dtype.kind == "c"
        return Determinant(complex(mantissa) if is_complex else mantissa, found.exponent)

    def determinant(self) -> Scalar | None:
        return self._determinant.value if self._determinant else None

    def det_sign(self) -> Scalar | None:
        return self._determinant.sign if self._determinant else None

    def log_abs_det(self) -> float | None:
        return self._determinant.log_abs if self._determinant else None


TOO_LARGE = "Past it they need more digits than double, which at this size would take too long."


def small_minor(size: int) -> str:
    return (
        f"Past it the recursion cannot be trusted: the leading {size}x{size} block has a minor "
        "that is zero or nearly so."
    )


def stopped_early(what: str, order: int, reason: str) -> str:
    return f"{what} stop at order {order}. {reason} The solution is not affected."
