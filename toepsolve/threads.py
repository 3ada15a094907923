"""Share independent pieces of work among threads.

The pieces are cut by the size of the problem alone, so results never depend on the count.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Integral
from typing import TypeVar

from toepsolve import progress
from toepsolve.errors import InputError

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Use at most this many threads inside; None leaves the limit as it is."""
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(f"`threads` is {threads!r}. Give a whole number, 1 or more.")
    token = _limit.set(threads or _limit.get())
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
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def parallel_map(
    work: Callable[[Piece], Outcome], pieces: Sequence[Piece], stage: str = ""
) -> list[Outcome]:
    """[work(piece) for piece in pieces], on several threads.

    The caller works too and no pool outlives the call, so nesting and forking are safe.
    """
    if len(pieces) == 1:
        return [work(pieces[0])]
    outcomes: dict[int, Outcome] = {}
    failures: list[BaseException] = []
    unclaimed = iter(range(len(pieces)))
    claim = threading.Lock()

    def drain() -> None:
        with thread_limit(1):
            try:
                while not failures:
                    with claim:
                        index = next(unclaimed, None)
                    if index is None:
                        return
                    outcomes[index] = work(pieces[index])
                    if stage:
                        progress.report(stage, len(outcomes) / len(pieces))
            except BaseException as failure:
                failures.append(failure)

    extra = min(thread_count(), len(pieces)) - 1
    workers = [threading.Thread(target=drain, daemon=True) for _ in range(extra)]
    for worker in workers:
        worker.start()
    drain()
    for worker in workers:
        worker.join()
    if failures:
        raise failures[0]
    return [outcomes[index] for index in range(len(pieces))]


def ahead(work: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """Start work on a spare thread, if there is one. The function returned gives its outcome."""
    if thread_count() == 1:
        return work
    outcome: list[Outcome] = []

    def attempt() -> None:
        # A failure comes again, in the caller's thread, when the outcome is asked for.
        with suppress(Exception):
            outcome.append(work())

    worker = threading.Thread(target=attempt, daemon=True)
    worker.start()

    def result() -> Outcome:
        worker.join()
        return outcome.pop() if outcome else work()

    return result
