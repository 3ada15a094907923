"""Read a file in a child process, so that a library's crash or endless loop is only an error."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.formats.display import shown
from toepsolve.formats.reading.containers.opened import Opened, failures_reported
from toepsolve.limits import available_memory, confine

# Processor time, far above what any intact file takes.
_SECONDS = 20
_SECONDS_A_MEGABYTE = 10
# Windows cannot limit processor time. The clock's stands in, with room for a busy machine.
_CLOCK_ALLOWANCE = 3
_SECONDS_BETWEEN_LOOKS = 0.1
_PR_SET_PDEATHSIG = 1


class _Request(NamedTuple):
    module: str
    kind: str
    data: bytes
    pick: str | None
    source: str
    memory: int | None
    seconds: int


def read_in_child(module: str, kind: str, data: bytes, pick: str | None, source: str) -> Opened:
    """module.read(data, pick, source), with its warnings and its refusal."""
    seconds = _SECONDS + _SECONDS_A_MEGABYTE * len(data) // 10**6
    request = _Request(module, kind, data, pick, source, available_memory(), seconds)
    child = None
    with suppress(subprocess.TimeoutExpired):
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            input=pickle.dumps(tuple(request)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            timeout=_CLOCK_ALLOWANCE * seconds if sys.platform == "win32" else None,
        )
    if child is None or child.returncode:
        raise InputError(
            f"Reading {source} as a {kind} file crashed the library, or used up the time or the "
            "memory. If other programs open it, save a part of it; if not, copy it again."
        )
    outcome, warnings = pickle.loads(child.stdout)
    for message in warnings:
        warn(message)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _exit_after(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        except PermissionError:
            return  # The parent lives, but may not be watched.
        except OSError:
            pass  # The parent has ended already.
    else:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


def _end_with(parent: int) -> None:
    """However the parent ends, this process must not go on without it."""
    if sys.platform == "linux":
        # The kernel's signal also stops a library that holds the GIL, as a thread could not.
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _answer(request: _Request) -> Opened | InputError:
    try:
        read = import_module(request.module).read
    except Exception as error:
        return InputError(
            f"The library that reads {request.kind} files does not load: {shown(str(error))}. "
            "Install toepsolve[files] again."
        )
    # Half of the memory, since the parent takes a copy.
    confine(None if request.memory is None else request.memory // 2, request.seconds)
    try:
        with failures_reported(request.source, request.kind):
            return read(request.data, request.pick, request.source)
    except InputError as refusal:
        return refusal
    except MemoryError:
        return InputError(
            f"Reading {request.source} needs more memory than is available. Save a part of it."
        )


def _serve() -> None:
    _end_with(parent=int(sys.argv[1]))
    # What a library prints must not mix with the answer.
    with open(os.dup(1), "wb") as parent, collecting_warnings() as warnings:
        os.dup2(2, 1)
        outcome = _answer(_Request(*pickle.load(sys.stdin.buffer)))
        with suppress(BrokenPipeError):
            pickle.dump((outcome, warnings), parent, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _serve()
