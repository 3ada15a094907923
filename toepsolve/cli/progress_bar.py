"""A one-line progress bar on standard error, if that is a terminal."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from toepsolve.formats.terminal import is_terminal

_BAR_CELLS = 24


class ProgressBar:
    """Redrawn with a carriage return and no escape code, so an interrupt leaves nothing behind."""

    def __init__(self, wanted: bool) -> None:
        self._open = wanted and is_terminal(sys.stderr)
        self._stage = "Working"
        self._fraction = 0.0
        self._started = time.monotonic()
        self._drawn = 0  # The columns of the line that are in use.
        self._lock = threading.RLock()

    def update(self, stage: str, fraction: float) -> None:
        self._stage = stage
        self._fraction = fraction

    def draw(self) -> None:
        with self._lock:
            if not self._open:
                return
            full, empty = "━─" if sys.stderr.encoding.lower().startswith("utf") else "#-"
            bar = (full * round(_BAR_CELLS * self._fraction)).ljust(_BAR_CELLS, empty)
            seconds = time.monotonic() - self._started
            line = f"{self._stage:25} {bar} {self._fraction:4.0%}  {seconds:.0f} s"
            line = line[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
            print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
            self._drawn = max(self._drawn, len(line))

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            if self._drawn:
                print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
                self._drawn = 0
            yield

    def close(self) -> None:
        with self.hidden():
            self._open = False
