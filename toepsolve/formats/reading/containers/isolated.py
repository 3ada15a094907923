"""Read a file in a child process, so that a library's crash or endless loop is only an error."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module

from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.formats.display import shown
from toepsolve.formats.reading.containers.opened import Opened, damage_reported, damaged
from toepsolve.limits import available_memory, confine

# Processor time, far above what any intact file takes.
_SECONDS, _SECONDS_A_MEGABYTE = 20, 10


def read_in_child(module: str, kind: str, data: bytes, pick: str | None, source: str) -> Opened:
    """module.read(data, pick, source), with its warnings and its refusal."""
    request = pickle.dumps((module, kind, data, pick, source, available_memory()))
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=request,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )
    if child.returncode:
        raise damaged(source, kind, "reading it crashed, or used up the time or the memory")
    outcome, warnings = pickle.loads(child.stdout)
    for message in warnings:
        warn(message)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _answer(
    module: str, kind: str, data: bytes, pick: str | None, source: str, memory: int | None
) -> Opened | InputError:
    try:
        read = import_module(module).read
    except Exception as error:
        return InputError(
            f"The library that reads {kind} files does not load: {shown(str(error))}. "
            "Install toepsolve[files] again."
        )
    # Half of the memory, since the parent takes a copy.
    confine(memory and memory // 2, _SECONDS + _SECONDS_A_MEGABYTE * len(data) // 10**6)
    try:
        with damage_reported(source, kind):
            return read(data, pick, source)
    except InputError as refusal:
        return refusal
    except MemoryError:
        return InputError(
            f"Reading {source} needs more memory than is available. If it is not damaged, "
            "save a part of it."
        )


def _serve() -> None:
    # What a library prints must not mix with the answer.
    with open(os.dup(1), "wb") as parent, collecting_warnings() as warnings:
        os.dup2(2, 1)
        outcome = _answer(*pickle.load(sys.stdin.buffer))
        with suppress(BrokenPipeError):
            pickle.dump((outcome, warnings), parent, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _serve()
