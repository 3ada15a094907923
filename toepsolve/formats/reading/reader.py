"""The one reader behind every input: a path, standard input or inline numbers, to an array."""

import gc
import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted, shown
from toepsolve.formats.reading.dialect import Dialect, Need, Note
from toepsolve.formats.reading.encoding import SNIFFED_BYTES, decoded, likely_encoding
from toepsolve.formats.reading.inline import read_inline
from toepsolve.formats.reading.npy import NPY_MAGIC, ZIP_MAGIC, MappedArray, read_header, read_npz
from toepsolve.formats.reading.table import ArrayTable, Selection, Table
from toepsolve.formats.writing.target import Target
from toepsolve.limits import require_memory

STANDARD_INPUT = "-"
_PIECE_BYTES = 1 << 24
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
    pieces = [stream.read(SNIFFED_BYTES)]
    if not pieces[0].startswith((NPY_MAGIC, ZIP_MAGIC)):
        likely_encoding(pieces[0], source)
    while piece := stream.read(_PIECE_BYTES):
        pieces.append(piece)
        progress.report("Reading", 0)
        require_memory(
            (len(pieces) - 1) * _PIECE_BYTES, f"Reading {source}", "Save it as an NPY file."
        )
    return b"".join(pieces)


def table_from_bytes(
    data: bytes,
    pick: str | None,
    source: str,
    dialect: Dialect,
    need: Need,
    note: Note,
) -> tuple[Table, str | None]:
    """The table, recognised by content, and the pick if it still has to be applied."""
    from toepsolve.formats.reading.bulk import read_in_bulk
    from toepsolve.formats.reading.stored_json import read_json_field
    from toepsolve.formats.reading.text import TextReader

    if data.startswith(NPY_MAGIC):
        return _array_table(read_header(data, len(data), source).view(data), source), pick
    if data.startswith(ZIP_MAGIC):
        return _array_table(read_npz(io.BytesIO(data), pick, source), source), None
    remedy = "Save it as an NPY file."
    require_memory(_BULK_GROWTH * len(data), f"Reading {source}", remedy)
    is_json = re.match(rb"[\s\xef\xbb\xbf\xff\xfe\0]*\{", data) is not None
    if not is_json and (table := read_in_bulk(data, source, dialect, need, note)):
        return table, pick
    require_memory(_CAREFUL_GROWTH * len(data), f"Reading {source}", remedy)
    text = decoded(data, source)
    if is_json:
        return _array_table(read_json_field(text, pick, source), source), None
    with _collector_paused():
        return TextReader(source, dialect, need, note).read(text), pick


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
    values = values.squeeze() if values.ndim > 2 else values
    return ArrayTable(source, values if values.ndim == 2 else values.reshape(-1, 1))


class Reader:
    """Remembers what it read from pipes, which cannot be read twice."""

    def __init__(self, dialect: Dialect, note: Note) -> None:
        self._dialect, self._note = dialect, note
        self._piped: dict[str, bytes] = {}
        # Files about to be written, which must not be among the inputs.
        self.protected: list[Target] = []

    def vector(self, spec: str) -> Array:
        return self.select(spec, Need.VECTOR).values.reshape(-1)

    def columns(self, spec: str) -> Array:
        """A vector if the input is one row or one column."""
        values = self.select(spec, Need.COLUMNS).values
        return values.reshape(-1) if 1 in values.shape else values

    def rows(self, spec: str) -> Array | MappedArray:
        """A batch. One row or one column is a single member; a large NPY file stays on disk."""
        located = _locate(spec)
        mapped = self._mapped(located[0]) if located and located[1] is None else None
        if mapped is not None and len(mapped.shape) == 2 and 1 not in mapped.shape:
            return mapped
        values = self.select(spec, Need.ROWS).values
        return values.reshape(1, -1) if 1 in values.shape else values

    def select(self, spec: str, need: Need) -> Selection:
        located = _locate(spec)
        if located is None:
            return read_inline(spec).select(None, need, self._note)
        path, pick = located
        source = "standard input" if path == STANDARD_INPUT else shown(path)
        if pick is not None and not pick.strip():
            raise InputError(f"{quoted(spec)} ends with a colon. Add a column's name or number.")
        try:
            if (mapped := self._mapped(path)) is not None:
                table = _array_table(mapped.whole(), source)
            else:
                data = self._bytes(path, source)
                table, pick = table_from_bytes(data, pick, source, self._dialect, need, self._note)
            return table.select(pick, need, self._note)
        except OSError as error:
            raise InputError(
                f"Cannot read {source}: {error.strerror}. Check the path and its permissions."
            ) from None
        except InputError as error:
            raise InputError(str(error).replace("standard input:", "-:")) from None

    def _mapped(self, path: str) -> MappedArray | None:
        if path == STANDARD_INPUT or not os.path.isfile(path) or not os.access(path, os.R_OK):
            return None
        for target in self.protected:
            target.refuse_if_same(path)
        with open(path, "rb") as stream:
            start, size = stream.read(1 << 16), os.fstat(stream.fileno()).st_size
        if not start.startswith(NPY_MAGIC):
            return None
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
            require_memory(status.st_size, f"Reading {source}", "Save it as an NPY file.")
            return stream.read()

    def _from_pipe(self, path: str, stream: IO[bytes], source: str) -> bytes:
        if stream.isatty():
            raise InputError(
                f"Nothing is piped into {source}: it is the keyboard. "
                "Pipe the numbers in, or give a file or a list such as 4,2,1."
            )
        self._piped[path] = _read_all(stream, source)
        return self._piped[path]
