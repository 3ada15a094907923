"""Share independent pieces of work among threads.

The pieces are cut by the size of the problem alone, so results never depend on the count.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import TypeVar

from toepsolve import progress
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.limits import processor_quota

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Use at most this many threads inside; None leaves the limit as it is."""
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(f"`threads` is {threads!r}. Give a whole number, 1 or more.")
    token = _limit.set(_limit.get() if threads is None else int(threads))
    try:
        yield
    finally:
        _limit.reset(token)


def thread_count() -> int:
    if limit := _limit.get():
        return limit
    if setting := os.environ.get("TOEPSOLVE_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"TOEPSOLVE_THREADS is {setting!r}. Give a whole number, 1 or more.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        processors = len(os.sched_getaffinity(0))
    else:
        processors = os.cpu_count() or 1
    return min(processors, processor_quota() or processors)


def parallel_map(
    work: Callable[[Piece], Outcome], pieces: Sequence[Piece], stage: str = ""
) -> list[Outcome]:
    """[work(piece) for piece in pieces], on several threads.

    The caller works too and no pool outlives the call, so nesting and forking are safe. Warnings
    come from the caller's thread, in the order of the pieces.
    """
    if len(pieces) == 1:
        return [work(pieces[0])]
    finished: dict[int, tuple[Outcome, list[str]]] = {}
    failures: dict[int, BaseException] = {}
    unclaimed = iter(range(len(pieces)))
    claim = threading.Lock()

    def drain() -> None:
        index: int | None = None
        with thread_limit(1):
            try:
                while not failures:
                    with claim:
                        index = next(unclaimed, None)
                    if index is None:
                        return
                    # Only the caller's thread knows where warnings should go.
                    with collecting_warnings() as messages:
                        finished[index] = work(pieces[index]), messages
                    if stage:
                        progress.report(stage, len(finished) / len(pieces))
            except BaseException as failure:
                failures[index or 0] = failure

    extra = min(thread_count(), len(pieces)) - 1
    workers = [threading.Thread(target=drain, daemon=True) for _ in range(extra)]
    for worker in workers:
        worker.start()
    drain()
    for worker in workers:
        worker.join()
    if failures:
        # The one that a single thread would have met.
        raise failures[min(failures)]
    outcomes = []
    for index in range(len(pieces)):
        outcome, messages = finished[index]
        outcomes.append(outcome)
        for message in messages:
            warn(message)
    return outcomes
