"""The inner loops: a NumPy twin of each, and the choice among their compiled versions.

A kernel fills C-contiguous buffers that the caller owns. It never raises, prints or chooses.
"""

import os
import time
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

import numpy as np

from toepsolve.errors import InputError
from toepsolve.kernels import fallback

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_compiled: dict[str, Any] = {}
_selected = ""
_twins_by_choice = False
_failures: dict[str, str] = {}


def _load(variant: str) -> dict[str, Any]:
    """A compiled variant's functions; none if it cannot be loaded, and then the reason is kept."""
    try:
        return vars(import_module(f"toepsolve.kernels._{variant}"))
    except ImportError as error:
        _failures[variant] = fallback.reason(variant, error)
        return {}


def load_failures() -> dict[str, str]:
    """The reason for each variant that was tried and did not load."""
    return dict(_failures)


def available() -> list[str]:
    """The variants that this installation and processor can run, slowest first."""
    baseline = _load("baseline")
    supported = baseline["supported_variants"]().split() if baseline else []
    return ["numpy", *(variant for variant in supported if variant not in _failures)]


def select(variant: str) -> None:
    global _compiled, _selected, _twins_by_choice
    for choice in reversed(available()):
        if variant in ("auto", choice):
            functions = {} if choice == "numpy" else _load(choice)
            if choice not in _failures:
                _compiled, _selected, _twins_by_choice = functions, choice, variant == "numpy"
                return
    why = f": {_failures[variant]}" if variant in _failures else ""
    raise InputError(
        f"TOEPSOLVE_KERNELS is {variant!r}, which cannot run here{why}. "
        f"Unset it, or choose from: {', '.join(available())}."
    )


def selected() -> str:
    """The variant in use: the one that TOEPSOLVE_KERNELS names, or else the fastest."""
    if not _selected:
        select(os.environ.get("TOEPSOLVE_KERNELS", "").strip().lower() or "auto")
    return _selected


def kernel(twin: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Run the compiled function of the same name in the twin's place, where one is selected."""
    name = twin.__name__

    @wraps(twin)
    def dispatch(*arguments: Any) -> Any:
        if _compiled or selected() != "numpy":
            return _compiled[name](*arguments)
        start = time.perf_counter()
        # Like the compiled loops, a twin lets infinities through for the caller to judge.
        with np.errstate(all="ignore"):
            returned = twin(*arguments)  # type: ignore[call-arg]
        if "baseline" in _failures and not _twins_by_choice:
            fallback.count(time.perf_counter() - start, _failures["baseline"])
        return returned

    return dispatch  # type: ignore[return-value]
