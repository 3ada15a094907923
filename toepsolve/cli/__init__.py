"""The command line."""

import gc
import os
import sys
from collections.abc import Callable
from typing import NoReturn

INTERRUPTED = 130


def end_as_interrupted() -> NoReturn:
    """Die of SIGINT. A shell stops its loop or script only for that, not for an exit status."""
    # On Windows the signal would end the process with status 3, which means no answer.
    if sys.platform != "win32":
        import signal

        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    # Not sys.exit: the worker may be deep in LAPACK, where nothing can ask it to stop.
    os._exit(INTERRUPTED)


def _run(words: list[str], after_importing: Callable[[], None]) -> int:
    from toepsolve.cli.parsing import parse_plainly
    from toepsolve.cli.supervisor import supervise

    call = None if "_TOEPSOLVE_COMPLETE" in os.environ else parse_plainly(words)
    after_importing()
    if call:
        return supervise(call)
    # Importing typer can take longer than the rest of a small run together, so it is kept for what
    # needs it: help, completion and command lines with a mistake.
    from toepsolve.cli.app import run_app

    return run_app(words)


def _collect_only_new_objects() -> None:
    gc.freeze()
    gc.enable()


def main(arguments: list[str] | None = None) -> int:
    try:
        if arguments is not None:
            return _run(arguments, lambda: None)
        # The process is ours. What the imports make lasts to its end, so the collector's searches
        # through that, at the start and again at the exit, would only cost time.
        gc.disable()
        return _run(sys.argv[1:], _collect_only_new_objects)
    except KeyboardInterrupt:
        end_as_interrupted()
