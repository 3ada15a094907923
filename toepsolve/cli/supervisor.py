"""Run a command on a second thread, so that the first can hear Ctrl-C and show progress."""

import errno
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from toepsolve import progress
from toepsolve.cli import INTERRUPTED
from toepsolve.cli.parameters import SHARED_DEFAULTS, Command
from toepsolve.cli.progress_bar import ProgressBar
from toepsolve.cli.run import Run
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings
from toepsolve.formats.display import printable
from toepsolve.formats.terminal import is_terminal
from toepsolve.formats.writing.target import WriteError, discard_unfinished
from toepsolve.kernels import fallback
from toepsolve.results import NO_ANSWER
from toepsolve.threads import thread_limit

COULD_NOT_WRITE, BAD_INPUT = 1, 2
_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.1
_MOST_WARNINGS = 40


def _as_option(keyword: re.Match[str]) -> str:
    flag, value = "--" + keyword[1].replace("_", "-"), (keyword[2] or "").strip("'")
    if not value:
        return flag
    return f"{flag} {value}" if re.fullmatch(r"[\w.+-]{2,}|\w", value) else f"{flag} '{value}'"


def for_command_line(message: str) -> str:
    """The library's `order=3` is the command line's --order 3."""
    message = re.sub(r"standard input:(?=\S)", "-:", message)
    return re.sub(r"`(\w+)(?:=([^`]*))?`", _as_option, message)


def tell(kind: str, message: str) -> None:
    text, stream = f"{kind}: {printable(for_command_line(message))}", sys.stderr
    if stream is None:
        return
    if is_terminal(stream):
        import shutil
        import textwrap

        width = max(40, shutil.get_terminal_size().columns - 1)
        text = textwrap.fill(
            text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    with suppress(OSError):
        print(text, file=stream, flush=True)


def _work(command: Command, values: dict[str, Any], bar: ProgressBar) -> int:
    shared = {name: values.pop(name, default) for name, default in SHARED_DEFAULTS.items()}
    told: set[str] = set()

    def note(message: str) -> None:
        if not shared["quiet"] and message not in told:
            told.add(message)
            with bar.hidden():
                tell("note", message)

    status, failure = 0, ""
    with collecting_warnings() as warnings, progress.listening(bar.update), fallback.told_to(note):
        try:
            with thread_limit(shared["threads"]):
                run = Run(command, shared, note, bar.close, for_command_line)
                command.function(run, **values)
            status = NO_ANSWER if run.some_failed else 0
        except InputError as error:
            status, failure = BAD_INPUT, str(error)
        except MemoryError:
            status, failure = (
                BAD_INPUT,
                "The problem needs more memory than is available. Use a smaller one.",
            )
        except SingularMatrixError as error:
            status, failure = NO_ANSWER, str(error)
        except WriteError as error:
            status, failure = COULD_NOT_WRITE, str(error)
        except OSError as error:
            status, failure = failed_output(error)
    bar.close()
    lines = [line for warning in warnings for line in warning.split("\n")]
    for line in lines[:_MOST_WARNINGS]:
        tell("warning", line)
    if len(lines) > _MOST_WARNINGS:
        tell("warning", "Further warnings are not shown; `only=status` marks the rows that failed.")
    if failure:
        tell("error", failure)
    return status


def failed_output(error: OSError) -> tuple[int, str]:
    """The status and the message when standard output cannot be written."""
    # Otherwise Python tries the same write again as it exits, and complains.
    with suppress(OSError, ValueError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    # The reader has all it wants, as with `| head`. Windows calls that an invalid argument.
    if error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL):
        return 0, ""
    return COULD_NOT_WRITE, f"Cannot write the output: {error.strerror}. Check where it goes."


@contextmanager
def _tidy_when_killed(bar: ProgressBar) -> Iterator[None]:
    """SIGTERM and SIGHUP still end the process, but leave no temporary file."""
    import signal

    def end(number: int, frame: object) -> None:
        with suppress(OSError):
            bar.close()
        discard_unfinished()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # One that is ignored, as under nohup, stays so.
    taken = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    taken *= threading.current_thread() is threading.main_thread()
    for number in taken:
        signal.signal(number, end)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def supervise(command: Command, values: dict[str, Any]) -> int:
    bar = ProgressBar(wanted=not values["quiet"])
    outcome: list[int | BaseException] = []
    finished = threading.Event()

    def work() -> None:
        try:
            outcome.append(_work(command, dict(values), bar))
        except BaseException as bug:
            outcome.append(bug)
        finished.set()

    writes_files = values.get("output") or values.get("plot")
    try:
        with _tidy_when_killed(bar) if writes_files else nullcontext():
            threading.Thread(target=work, daemon=True).start()
            if not finished.wait(_QUIET_SECONDS):
                while not finished.wait(_REFRESH_SECONDS):
                    bar.draw()
    except KeyboardInterrupt:
        bar.close()
        discard_unfinished()
        # The worker may be deep in LAPACK, where nothing can ask it to stop.
        os._exit(INTERRUPTED)
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]
