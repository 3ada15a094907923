"""Run a command on a second thread, so that the first can hear Ctrl-C and show progress."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from toepsolve import progress
from toepsolve.cli import end_as_interrupted
from toepsolve.cli.parameters import SHARED_DEFAULTS
from toepsolve.cli.parsing import Call, repeat_warnings
from toepsolve.cli.progress_bar import ProgressBar
from toepsolve.cli.run import Run
from toepsolve.cli.wording import tell
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings
from toepsolve.formats.reading.options import Note
from toepsolve.formats.writing.target import WriteError, discard_unfinished, is_closed_pipe
from toepsolve.kernels import fallback
from toepsolve.results import NO_ANSWER
from toepsolve.threads import thread_limit

COULD_NOT_WRITE = 1
BAD_INPUT = 2
# Work that ends sooner gets no progress bar.
_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.1
_MOST_WARNINGS = 40
# Each platform has only some of these.
_KILLING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")


def _run_command(call: Call, note: Note, bar: ProgressBar) -> int:
    values = call.command.with_plain_choices(call.values)
    shared = {name: values.pop(name, default) for name, default in SHARED_DEFAULTS.items()}
    with thread_limit(shared["threads"]):
        run = Run(call.command, shared, note, bar.close)
        for warning in repeat_warnings(call.given):
            run.read.warn(warning)
        call.command.function(run, **values)
    return NO_ANSWER if run.some_failed else 0


def _status_and_failure(call: Call, note: Note, bar: ProgressBar) -> tuple[int, str]:
    try:
        return _run_command(call, note, bar), ""
    except InputError as error:
        return BAD_INPUT, str(error)
    except MemoryError:
        return BAD_INPUT, "The problem needs more memory than is available. Use a smaller one."
    except SingularMatrixError as error:
        return NO_ANSWER, str(error)
    except WriteError as error:
        return COULD_NOT_WRITE, str(error)
    except OSError as error:
        return failed_output(error)


def _work(call: Call, bar: ProgressBar) -> int:
    told: set[str] = set()

    def note(message: str) -> None:
        if not call.values["quiet"] and message not in told:
            told.add(message)
            with bar.hidden():
                tell("note", message)

    with collecting_warnings() as warnings, progress.listening(bar.update), fallback.told_to(note):
        status, failure = _status_and_failure(call, note, bar)
    bar.close()
    # A batch warns once, with a line for each row.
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
    # The reader has all it wants, as with `| head`.
    if is_closed_pipe(error):
        return 0, ""
    return COULD_NOT_WRITE, f"Cannot write the output: {error.strerror}. Check where it goes."


def _tidy(bar: ProgressBar) -> None:
    # The terminal may be gone.
    with suppress(OSError):
        bar.close()
    discard_unfinished()


@contextmanager
def _tidy_when_killed(bar: ProgressBar) -> Iterator[None]:
    """A signal such as SIGTERM still ends the process, but leaves no temporary file."""
    import signal

    def end(number: int, frame: object) -> None:
        _tidy(bar)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    taken = []
    # Only the main thread may set a handler.
    if threading.current_thread() is threading.main_thread():
        known = [getattr(signal, name) for name in _KILLING_SIGNALS if hasattr(signal, name)]
        # One that is ignored, as under nohup, stays so.
        taken = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, end)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def supervise(call: Call) -> int:
    bar = ProgressBar(wanted=not call.values["quiet"])
    outcome: list[int | BaseException] = []
    finished = threading.Event()

    def work() -> None:
        try:
            outcome.append(_work(call, bar))
        except BaseException as bug:
            outcome.append(bug)
        finished.set()

    writes_files = call.values.get("output") or call.values.get("plot")
    try:
        with _tidy_when_killed(bar) if writes_files else nullcontext():
            threading.Thread(target=work, daemon=True).start()
            if not finished.wait(_QUIET_SECONDS):
                while not finished.wait(_REFRESH_SECONDS):
                    bar.draw()
    except KeyboardInterrupt:
        _tidy(bar)
        end_as_interrupted()
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]
