"""The command line."""

import os
import sys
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


def main(arguments: list[str] | None = None) -> int:
    try:
        from toepsolve.cli.parsing import parse_plainly
        from toepsolve.cli.supervisor import supervise

        words = sys.argv[1:] if arguments is None else arguments
        # Importing typer can take longer than the rest of a small run together, so it is kept
        # for what needs it: help, completion and command lines with a mistake.
        if "_TOEPSOLVE_COMPLETE" not in os.environ and (call := parse_plainly(words)):
            return supervise(call)
        from toepsolve.cli.app import run_app

        return run_app(words)
    except KeyboardInterrupt:
        end_as_interrupted()
