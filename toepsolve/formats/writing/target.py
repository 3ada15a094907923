"""A file to write: checked before the work, and replaced in one step after it."""

import os
import re
import stat
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from toepsolve.errors import InputError
from toepsolve.formats.display import shown

_MOST_LINKS = 40
_unfinished: set[str] = set()


class WriteError(Exception):
    """The result could not be written."""


def discard_unfinished() -> None:
    for path in list(_unfinished):
        with suppress(OSError):
            os.unlink(path)


def _descriptor(path: str) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/63 stands for."""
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
        self.name, self.ending = shown(path), os.path.splitext(path)[1].lower()
        # A link keeps pointing at the file.
        self._path, self._descriptor = os.path.realpath(path), _descriptor(path)
        folder = os.path.dirname(self._path)
        if self._is_special and not self.ending:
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
            return
        if not os.path.isdir(folder):
            raise WriteError(
                f"Cannot write {self.name}: its folder does not exist. Create it first."
            )
        if os.path.exists(self._path) and not os.access(self._path, os.W_OK):
            raise WriteError(f"Cannot write {self.name}: it is read-only. Choose another name.")
        if not self._is_special:
            with self._temporary():
                pass

    @property
    def _is_special(self) -> bool:
        """A pipe, a device or a file that the shell opened is written to, not replaced."""
        is_device = os.path.exists(self._path) and not os.path.isfile(self._path)
        return is_device or self._descriptor is not None

    def refuse_if_same(self, input_path: str) -> None:
        if os.path.isfile(self._path) and os.path.samefile(self._path, input_path):
            raise InputError(
                f"{self.name} is also an input, and would be lost. Choose another name."
            )

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise WriteError(
                f"Cannot write {self.name}: {error.strerror or 'the write failed'}. "
                "Check the folder's permissions and free space."
            ) from None

    @contextmanager
    def _temporary(self) -> Iterator[tuple[IO[bytes], str]]:
        path = os.path.join(os.path.dirname(self._path), f".toepsolve-{os.urandom(6).hex()}.tmp")
        _unfinished.add(path)
        try:
            with self._failures_explained(), open(path, "xb") as stream:
                yield stream, path
        finally:
            with suppress(OSError):
                os.unlink(path)
            _unfinished.discard(path)

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """If anything goes wrong inside, an older file of this name stays whole."""
        if self._is_special:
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
