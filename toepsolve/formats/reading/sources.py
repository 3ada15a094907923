"""An input to a table: a path, standard input or inline numbers, in any format."""

import gc
import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted, shown
from toepsolve.formats.reading.containers import NPY_MAGIC, ZIP_MAGIC, is_container, unpack
from toepsolve.formats.reading.containers.opened import Sheet
from toepsolve.formats.reading.inline import drive_length, read_inline
from toepsolve.formats.reading.options import Dialect, Need, Note
from toepsolve.formats.reading.table import ArrayTable, Table
from toepsolve.formats.reading.text.encoding import (
    SNIFFED_BYTES,
    as_narrow_text,
    decoded,
    likely_encoding,
    without_last_lines,
)
from toepsolve.formats.terminal import is_terminal
from toepsolve.formats.writing.target import Target
from toepsolve.limits import require_memory

# Each format is imported when it is met, to keep the start-up short.
if TYPE_CHECKING:
    from toepsolve.formats.reading.containers.npy import MappedArray

STANDARD_INPUT = "-"
_PIECE_BYTES = 1 << 24
_NPY_HEADER_BYTES = 1 << 16
# Below this size the careful reader is as fast.
_BULK_FROM = 1 << 16
_LONGEST_PATH = 4096
_SAVE_AS_NPY = "Save it as an NPY file."
# Bytes of memory for each byte of text that is read in bulk.
_BULK_GROWTH = 3
# Read cell by cell, every line and every cell is a Python object or several. These are measured.
_CAREFUL_GROWTH = 4
_BYTES_A_LINE = 450
_BYTES_A_CELL = 100
_BYTES_A_JSON_VALUE = 350


def _exists(path: str) -> bool:
    return path == STANDARD_INPUT or os.path.exists(path)


def _locate(spec: str) -> tuple[str, str | None] | None:
    """The longest start of the input that is a path, and the pick after its colon."""
    if _exists(spec):
        return spec, None
    for cut in range(min(len(spec), _LONGEST_PATH) - 1, drive_length(spec), -1):
        if spec[cut] == ":" and _exists(spec[:cut]):
            return spec[:cut], spec[cut + 1 :]
    return None


def _read_all(stream: IO[bytes], source: str) -> bytes:
    pieces = [stream.read(SNIFFED_BYTES)]
    if not (pieces[0].startswith(NPY_MAGIC) or is_container(pieces[0])):
        # An endless stream that is no text is refused at once.
        likely_encoding(pieces[0], source)
    while piece := stream.read(_PIECE_BYTES):
        pieces.append(piece)
        progress.report("Reading", 0)
        require_memory((len(pieces) - 1) * _PIECE_BYTES, f"Reading {source}", _SAVE_AS_NPY)
    return b"".join(pieces)


def _is_plainly_text(data: bytes) -> bool:
    """Every container but Matrix Market has a zero, or a high byte, near its start."""
    start = data[:SNIFFED_BYTES]
    return start.isascii() and b"\0" not in start and not start.startswith(b"%")


def table_from_bytes(
    data: bytes,
    pick: str | None,
    source: str,
    dialect: Dialect,
    need: Need,
    note: Note,
) -> tuple[Table, str | None]:
    """The table, recognised by content, and the pick if it still has to be applied."""
    content = data
    if not _is_plainly_text(data):
        opened = unpack(data, pick, source)
        pick = opened.pick
        if isinstance(opened.content, Sheet):
            from toepsolve.formats.reading.text.sheet import read_sheet

            with _collector_paused():
                return read_sheet(opened.content, source, dialect, note), pick
        if not isinstance(opened.content, bytes):
            table = _array_table(opened.content, source)
            table.rate = opened.rate
            table.segy = opened.segy
            return table, pick
        content = opened.content
    if content.startswith(NPY_MAGIC):
        from toepsolve.formats.reading.containers.npy import read_header

        return _array_table(read_header(content, len(content), source).view(content), source), pick
    if content.startswith(ZIP_MAGIC):
        from toepsolve.formats.reading.containers.npy import read_npz

        return _array_table(read_npz(io.BytesIO(content), pick, source), source), None
    content = as_narrow_text(content, source)
    if re.match(rb"[\s\xef\xbb\xbf]*+(?:\[\s*+)?\{", content):
        return _json_table(content, pick, source)
    return _text_table(content, source, dialect, need, note), pick


def _careful_bytes(data: bytes) -> int:
    """The memory that the careful reader takes for this text."""
    lines = data.count(b"\n") + 1
    start = data[:_BULK_FROM]
    cells = (
        len(re.findall(rb"[,;|\t]|[^\s,;|] +(?=[^\s,;|])", start)) * len(data) // max(1, len(start))
    )
    return _CAREFUL_GROWTH * len(data) + _BYTES_A_LINE * lines + _BYTES_A_CELL * cells


def _text_table(data: bytes, source: str, dialect: Dialect, need: Need, note: Note) -> Table:
    from toepsolve.formats.reading.text.careful import TextReader

    data = without_last_lines(data, dialect.skip_footer)
    if len(data) >= _BULK_FROM:
        from toepsolve.formats.reading.text.bulk import read_in_bulk

        require_memory(_BULK_GROWTH * len(data), f"Reading {source}", _SAVE_AS_NPY)
        if table := read_in_bulk(data, source, dialect, need, note):
            return table
    require_memory(_careful_bytes(data), f"Reading {source} cell by cell", _SAVE_AS_NPY)
    with _collector_paused():
        return TextReader(source, dialect, need, note).read(decoded(data))


def _json_table(data: bytes, pick: str | None, source: str) -> tuple[Table, str | None]:
    from toepsolve.formats.reading.containers.pandas_json import read_frame
    from toepsolve.formats.reading.containers.stored_json import parse_json, read_json_field

    needed = _CAREFUL_GROWTH * len(data) + _BYTES_A_JSON_VALUE * data.count(b",")
    require_memory(needed, f"Reading {source}", _SAVE_AS_NPY)
    document = parse_json(decoded(data), source)
    if table := read_frame(document, source):
        return table, pick
    return _array_table(read_json_field(document, pick, source), source), None


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of small lists would have it search for cycles over and over; there are none."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _array_table(values: Array, source: str) -> Table:
    if names := values.dtype.names:
        return ArrayTable(source, np.column_stack([values[n].ravel() for n in names]), list(names))
    flat = values.squeeze() if values.ndim > 2 else values
    table = ArrayTable(source, flat.reshape(-1, flat.shape[-1] if flat.ndim > 1 else 1))
    table.stack = next((array.shape for array in (values, flat) if array.ndim == 3), None)
    return table


class Sources:
    """Remembers what it read from pipes, which cannot be read twice."""

    def __init__(self, dialect: Dialect, note: Note) -> None:
        self._dialect = dialect
        self._note = note
        self._piped: dict[str, bytes] = {}
        # Files about to be written, which must not be among the inputs.
        self.protected: list[Target] = []
        # The sampling rate of the first input that states one.
        self.stated_rate: float | None = None

    def on_disk(self, spec: str) -> "MappedArray | None":
        """If the input is a whole NPY file that holds a matrix."""
        located = _locate(spec)
        if located is None or located[1] is not None:
            return None
        mapped = self._mapped(located[0])
        if mapped is None or len(mapped.shape) != 2 or 1 in mapped.shape:
            return None
        return mapped

    def table(self, spec: str, need: Need, holes: bool = False) -> tuple[Table, str | None]:
        """The table and the pick of its columns. holes lets inline numbers have some."""
        table, pick = self.table_or_stack(spec, need, holes)
        if table.stack and 1 not in table.stack:
            raise InputError(
                f"{table.source} has shape {table.stack}. Save a vector or a matrix; only "
                "levinson `block` takes an array of blocks."
            )
        return table, pick

    def table_or_stack(
        self, spec: str, need: Need, holes: bool = False
    ) -> tuple[Table, str | None]:
        located = _locate(spec)
        if located is None:
            return read_inline(spec, holes), None
        path, pick = located
        source = "standard input" if path == STANDARD_INPUT else shown(path)
        if pick is not None and not pick.strip():
            raise InputError(f"{quoted(spec)} ends with a colon. Add a column's name or number.")
        try:
            if (mapped := self._mapped(path)) is not None:
                return _array_table(mapped.whole(), source), pick
            data = self.read_bytes(path, source)
            table, pick = table_from_bytes(data, pick, source, self._dialect, need, self._note)
        except OSError as error:
            # Windows reports a folder as a lack of permission.
            reason = "Is a directory" if os.path.isdir(path) else error.strerror
            raise InputError(
                f"Cannot read {source}: {reason}. Check the path and its permissions."
            ) from None
        self.stated_rate = self.stated_rate or table.rate
        return table, pick

    def _mapped(self, path: str) -> "MappedArray | None":
        if path == STANDARD_INPUT or not os.path.isfile(path) or not os.access(path, os.R_OK):
            return None
        for target in self.protected:
            target.refuse_if_same(path)
        with open(path, "rb") as stream:
            start = stream.read(_NPY_HEADER_BYTES)
            size = os.fstat(stream.fileno()).st_size
        if not start.startswith(NPY_MAGIC):
            return None
        from toepsolve.formats.reading.containers.npy import MappedArray, read_header

        return MappedArray(path, read_header(start, size, shown(path)))

    def read_bytes(self, path: str, source: str) -> bytes:
        if path in self._piped:
            return self._piped[path]
        if path == STANDARD_INPUT:
            if sys.stdin is None:
                raise InputError("Standard input is closed. Pipe the numbers in, or give a file.")
            return self._from_pipe(path, sys.stdin.buffer, source)
        with open(path, "rb") as stream:
            status = os.fstat(stream.fileno())
            if not stat.S_ISREG(status.st_mode):
                return self._from_pipe(path, stream, source)
            require_memory(status.st_size, f"Reading {source}", _SAVE_AS_NPY)
            return stream.read()

    def _from_pipe(self, path: str, stream: IO[bytes], source: str) -> bytes:
        if is_terminal(stream):
            raise InputError(
                f"Nothing is piped into {source}: it is the keyboard. "
                "Pipe the numbers in, or give a file or a list such as 4,2,1."
            )
        self._piped[path] = _read_all(stream, source)
        return self._piped[path]
