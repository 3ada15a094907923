"""Why the NumPy twins stand in for the compiled kernels, said once when it begins to cost time.

Time in the twins measures every kind of problem alike, many small ones as well as a large one.
"""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

REMEDY = (
    "Install a wheel of toepsolve, or install GCC or Clang and Python's headers and then "
    "reinstall with: TOEPSOLVE_REQUIRE_COMPILED=1 pip install --force-reinstall --no-deps "
    "--no-cache-dir SOURCE, where SOURCE is what you installed from."
)
_NOTICEABLE_SECONDS = 0.25

_seconds = 0.0
# Taken by the thread that speaks, and never given back.
_said = threading.Lock()
# Not a context variable: any thread of a solve may be the one that speaks.
_listeners: list[Callable[[str], None]] = []


def reason(variant: str, error: ImportError) -> str:
    if not isinstance(error, ModuleNotFoundError):
        return str(error).rstrip(".")
    folder = os.path.dirname(__file__)
    files = os.listdir(folder) if os.path.isdir(folder) else []
    if others := [name for name in files if name.startswith(f"_{variant}.")]:
        return f"{others[0]} was compiled for another Python or platform"
    return "toepsolve was installed without compiling it"


@contextmanager
def told_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Inside, the word goes to the listener, and not to Python's warnings."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def count(seconds: float, cause: str) -> None:
    """Add time that a twin took only because the compiled module is missing."""
    global _seconds
    _seconds += seconds
    if _seconds < _NOTICEABLE_SECONDS or not _said.acquire(blocking=False):
        return
    message = (
        f"The compiled module did not load ({cause}), so this runs on NumPy alone: as accurate, "
        f"but up to 200 times slower. {REMEDY} To go on as it is, set TOEPSOLVE_KERNELS=numpy."
    )
    if _listeners:
        _listeners[-1](message)
    else:
        warnings.warn(message, RuntimeWarning, stacklevel=1)
