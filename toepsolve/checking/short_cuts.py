"""What the one-call paths share.

Each has a kernel that solves, checks and leaves figures behind. If those are not all plainly good,
or the input is not plainly well formed, the system takes the full path, which also words every
error and warning. A short cut changes only the time.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from toepsolve.checking.checked import REFINE_ABOVE
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW
from toepsolve.results import determinant_fields


def is_plainly_solved(backward_error: float, least: float, largest: float) -> bool:
    """Whether the full path would neither scale nor refine, for input between these sizes.

    A right-hand side of zeros does not pass: a kernel cannot tell it from a subnormal one.
    """
    return backward_error <= REFINE_ABOVE and least > SAFE_LOW and largest < SAFE_HIGH


class FullPath:
    """The fields as the full path gives them, set up when the first is wanted."""

    def __init__(self, make_values: Callable[[], dict[str, Any]]) -> None:
        self._make_values = make_values

    @lazy
    def values(self) -> dict[str, Any]:
        return self._make_values()

    def _read(self, name: str) -> Any:
        value = self.values[name]
        return value() if callable(value) else value

    def later(self, name: str) -> Callable[[], Any]:
        return partial(self._read, name)


def base_values(
    solution: Any, method: str, backward_error: float, determinant: Determinant, rcond: Any
) -> dict[str, Any]:
    """The fields that every system has, in the order of the full path."""
    return {
        "solution": solution,
        **determinant_fields(determinant.value, determinant.sign, determinant.log_abs),
        "method": method,
        "backward_error": backward_error,
        "rcond": rcond,
        "warnings": [],
    }
