"""A file to write: checked before the work, and replaced in one step after it."""

import errno
import ntpath
import os
import re
import stat
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from toepsolve.errors import InputError
from toepsolve.formats.display import shown

# As many as Linux follows.
_MOST_LINKS = 40
# Windows lacks these two, but the docs and many a script use them.
_NULL_DEVICE = "/dev/null"
_STANDARD_OUTPUT = "/dev/stdout"
_DEVICE_PREFIX = "\\\\.\\"
# The temporary files being written, by path. A stream is None until it has been opened.
_unfinished: dict[str, IO[bytes] | None] = {}


class WriteError(Exception):
    """The result could not be written."""


def _on_windows() -> bool:
    return sys.platform == "win32"


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed since its reader has left. Windows calls that an invalid argument."""
    return error.errno == errno.EPIPE or (_on_windows() and error.errno == errno.EINVAL)


def discard_unfinished() -> None:
    for path, stream in list(_unfinished.items()):
        # Windows does not delete a file that is open.
        if _on_windows() and stream is not None:
            with suppress(OSError):
                stream.close()
        with suppress(OSError):
            os.unlink(path)


def _is_windows_device(path: str) -> bool:
    """Such as NUL or a named pipe, which have no folder, and which os.path may not find."""
    if not _on_windows():
        return False
    if re.fullmatch(r"(nul|con|conout\$|prn|aux|com\d|lpt\d):?", path, re.IGNORECASE):
        return True
    # Some versions of Windows also take a name such as data\nul.csv for a device.
    return path.startswith(_DEVICE_PREFIX) or ntpath.abspath(path).startswith(_DEVICE_PREFIX)


def _descriptor(path: str) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/63 stands for."""
    if _on_windows():
        return 1 if path == _STANDARD_OUTPUT else None
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        if re.fullmatch("[0-9]{1,9}", name) and folder == os.path.realpath("/dev/fd"):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


class Target:
    """A pipe or device whose name has no ending gets the first of the endings."""

    def __init__(self, path: str, endings: Collection[str], option: str) -> None:
        self.name = shown(path)
        self.ending = os.path.splitext(path)[1].lower()
        if _on_windows() and path == _NULL_DEVICE:
            path = "NUL"
        self._is_windows_device = _is_windows_device(path)
        # A link keeps pointing at the file.
        self._path = path if self._is_windows_device else os.path.realpath(path)
        self._descriptor = _descriptor(path)
        if self.is_stream and not self.ending:
            self.ending = next(iter(endings))
        if os.path.isdir(path):
            raise WriteError(f"Cannot write {self.name}: it is a folder. Give a file's name.")
        if self.ending not in endings:
            raise InputError(
                f"{option} cannot tell the format of {self.name}. End its name with one of: "
                f"{', '.join(endings)}."
            )
        if self._descriptor is not None:
            with self._failures_explained():
                os.write(self._descriptor, b"")
        elif not self._is_windows_device:
            self._require_writable()

    def _require_writable(self) -> None:
        if not os.path.isdir(os.path.dirname(self._path)):
            raise WriteError(
                f"Cannot write {self.name}: its folder does not exist. Create it first."
            )
        if os.path.exists(self._path) and not os.access(self._path, os.W_OK):
            raise WriteError(f"Cannot write {self.name}: it is read-only. Choose another name.")
        if not self.is_stream:
            # Only making a file shows that the folder allows one.
            with self._temporary():
                pass

    @property
    def is_stream(self) -> bool:
        """A pipe, a device or a file that the shell opened is written to, not replaced."""
        if self._descriptor is not None or self._is_windows_device:
            return True
        return os.path.exists(self._path) and not os.path.isfile(self._path)

    def refuse_if_same(self, input_path: str) -> None:
        if os.path.isfile(self._path) and os.path.samefile(self._path, input_path):
            raise InputError(
                f"{self.name} is also an input, and would be lost. Choose another name."
            )

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if self.is_stream and is_closed_pipe(error):
                raise
            remedy = "Check the folder's permissions and free space."
            if _on_windows() and isinstance(error, PermissionError):
                remedy = f"Close it if another program has it open. {remedy}"
            reason = error.strerror or "the write failed"
            raise WriteError(f"Cannot write {self.name}: {reason}. {remedy}") from None

    @contextmanager
    def _temporary(self) -> Iterator[tuple[IO[bytes], str]]:
        path = os.path.join(os.path.dirname(self._path), f".toepsolve-{os.urandom(6).hex()}.tmp")
        _unfinished[path] = None
        try:
            with self._failures_explained(), open(path, "xb") as stream:
                _unfinished[path] = stream
                yield stream, path
        finally:
            with suppress(OSError):
                os.unlink(path)
            del _unfinished[path]

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """If anything goes wrong inside, an older file of this name stays whole."""
        if self.is_stream:
            with self._failures_explained():
                # Opening the name again would empty a file that the shell appends to.
                where = self._path if self._descriptor is None else os.dup(self._descriptor)
                with open(where, "wb") as special:
                    yield special
            return
        with self._temporary() as (stream, path):
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            stream.close()
            with suppress(FileNotFoundError):
                os.chmod(path, stat.S_IMODE(os.stat(self._path).st_mode))
            os.replace(path, self._path)
