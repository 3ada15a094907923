"""Long work says how far it is; whoever wants to show that listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)

# About a twentieth of a second of compiled work: Python sees Ctrl-C between two slices.
SLICE_OPERATIONS = 1 << 26


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Call listener(stage, fraction done) from the work that this thread does inside."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(stage: str, fraction: float) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(stage, fraction)


def slices(stage: str, start: int, stop: int, step_cost: int) -> Iterator[tuple[int, int]]:
    """Cut range(start, stop) into short runs for a resumable kernel, reporting each."""
    length = max(1, SLICE_OPERATIONS // max(1, step_cost))
    for first in range(start, stop, length):
        if first > start:
            report(stage, (first - start) / (stop - start))
        yield first, min(first + length, stop)
