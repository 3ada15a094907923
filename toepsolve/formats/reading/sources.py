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
from toepsolve.formats.reading.encoding import (
    SNIFFED_BYTES,
    as_narrow_text,
    decoded,
    likely_encoding,
    without_last_lines,
)
from toepsolve.formats.reading.inline import read_inline
from toepsolve.formats.reading.options import Dialect, Need, Note
from toepsolve.formats.reading.table import ArrayTable, Table
from toepsolve.formats.terminal import is_terminal
from toepsolve.formats.writing.target import Target
from toepsolve.limits import require_memory

# Each format is imported when it is met, to keep the start-up short.
if TYPE_CHECKING:
    from toepsolve.formats.reading.npy import MappedArray

STANDARD_INPUT = "-"
NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"
_PIECE_BYTES, _BULK_FROM = 1 << 24, 1 << 16
_SAVE_AS_NPY = "Save it as an NPY file."
# Bytes of memory for each byte of text: read in bulk, and cell by cell.
_BULK_GROWTH, _CAREFUL_GROWTH = 3, 20


def _exists(path: str) -> bool:
    return path == STANDARD_INPUT or os.path.exists(path)


def _locate(spec: str) -> tuple[str, str | None] | None:
    """The longest start of the input that is a path, and the pick after its colon."""
    if _exists(spec):
        return spec, None
    cuts = (cut for cut in range(min(len(spec), 4096) - 1, 0, -1) if spec[cut] == ":")
    return next(((spec[:cut], spec[cut + 1 :]) for cut in cuts if _exists(spec[:cut])), None)


def _read_all(stream: IO[bytes], source: str) -> bytes:
    from toepsolve.formats.reading.containers import is_container

    pieces = [stream.read(SNIFFED_BYTES)]
    if not (pieces[0].startswith((NPY_MAGIC, ZIP_MAGIC)) or is_container(pieces[0])):
        likely_encoding(pieces[0], source)
    while piece := stream.read(_PIECE_BYTES):
        pieces.append(piece)
        progress.report("Reading", 0)
        require_memory((len(pieces) - 1) * _PIECE_BYTES, f"Reading {source}", _SAVE_AS_NPY)
    return b"".join(pieces)


def _is_plainly_text(data: bytes) -> bool:
    """Every container but Matrix Market has a zero or a high byte near its start."""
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
    content, is_sheet = data, False
    if not _is_plainly_text(data):
        from toepsolve.formats.reading.containers import unpack

        opened = unpack(data, pick, source)
        pick, is_sheet = opened.pick, opened.is_sheet
        if not isinstance(opened.content, bytes):
            table = _array_table(opened.content, source)
            table.rate, table.segy = opened.rate, opened.segy
            return table, pick
        content = opened.content
    if content.startswith(NPY_MAGIC):
        from toepsolve.formats.reading.npy import read_header

        return _array_table(read_header(content, len(content), source).view(content), source), pick
    if content.startswith(ZIP_MAGIC):
        from toepsolve.formats.reading.npy import read_npz

        return _array_table(read_npz(io.BytesIO(content), pick, source), source), None
    if is_sheet:
        dialect = dialect._replace(delimiter=",", decimal=".")
    elif re.match(rb"[\s\xef\xbb\xbf\xff\xfe\0]*+(?:\[[\s\0]*+)?\{", content):
        return _json_table(content, pick, source)
    return _text_table(content, source, dialect, need, note), pick


def _whole_text(data: bytes, source: str) -> str:
    require_memory(_CAREFUL_GROWTH * len(data), f"Reading {source}", _SAVE_AS_NPY)
    return decoded(data)


def _text_table(data: bytes, source: str, dialect: Dialect, need: Need, note: Note) -> Table:
    from toepsolve.formats.reading.text import TextReader

    data = without_last_lines(as_narrow_text(data, source), dialect.skip_footer)
    if len(data) >= _BULK_FROM:
        from toepsolve.formats.reading.bulk import read_in_bulk

        require_memory(_BULK_GROWTH * len(data), f"Reading {source}", _SAVE_AS_NPY)
        if table := read_in_bulk(data, source, dialect, need, note):
            return table
    with _collector_paused():
        return TextReader(source, dialect, need, note).read(_whole_text(data, source))


def _json_table(data: bytes, pick: str | None, source: str) -> tuple[Table, str | None]:
    from toepsolve.formats.reading.pandas_json import read_frame
    from toepsolve.formats.reading.stored_json import parse_json, read_json_field

    document = parse_json(_whole_text(as_narrow_text(data, source), source), source)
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
        self._dialect, self._note = dialect, note
        self._piped: dict[str, bytes] = {}
        # Files about to be written, which must not be among the inputs.
        self.protected: list[Target] = []

    def on_disk(self, spec: str) -> "MappedArray | None":
        """If the input is a whole NPY file that holds a matrix."""
        located = _locate(spec)
        mapped = self._mapped(located[0]) if located and located[1] is None else None
        return (
            mapped
            if mapped is not None and len(mapped.shape) == 2 and 1 not in mapped.shape
            else None
        )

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
            data = self._bytes(path, source)
            return table_from_bytes(data, pick, source, self._dialect, need, self._note)
        except OSError as error:
            raise InputError(
                f"Cannot read {source}: {error.strerror}. Check the path and its permissions."
            ) from None

    def _mapped(self, path: str) -> "MappedArray | None":
        if path == STANDARD_INPUT or not os.path.isfile(path) or not os.access(path, os.R_OK):
            return None
        for target in self.protected:
            target.refuse_if_same(path)
        with open(path, "rb") as stream:
            start, size = stream.read(1 << 16), os.fstat(stream.fileno()).st_size
        if not start.startswith(NPY_MAGIC):
            return None
        from toepsolve.formats.reading.npy import MappedArray, read_header

        return MappedArray(path, read_header(start, size, shown(path)))

    def _bytes(self, path: str, source: str) -> bytes:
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
