"""Numbers as text that reads back exactly."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.formats.writing.field_table import parts
from toepsolve.kernels.text.spelling import COMPLEX_BYTES, REAL_BYTES, spell_rows
from toepsolve.threads import parallel_map, thread_count

Piece = TypeVar("Piece")

_VALUES_AT_ONCE = 1 << 15
_PIECES_A_THREAD = 2
# Each thread holds pieces of text, so this bounds the memory on a large machine.
_MOST_THREADS = 8
_KERNEL_TYPES = {"f": np.float64, "c": np.complex128, "i": np.int64, "u": np.int64, "b": np.int64}
_CELL_START = r"(?:^|(?<=[,;\t\r\n]))"
_NUMBER_CELL = r"-[\d.]+(?:e[+-]?\d+)?(?:$|[,;])"
_FORMULA_START = rf'{_CELL_START}(?=[\s"]*[=+@]|"*-)(?!{_NUMBER_CELL})'


def is_numeric(values: Array) -> bool:
    return values.dtype.kind in _KERNEL_TYPES


def for_kernel(values: Array) -> Array:
    return np.ascontiguousarray(values, _KERNEL_TYPES[values.dtype.kind])


def room_for(values: Array) -> int:
    return COMPLEX_BYTES if values.dtype.kind == "c" else REAL_BYTES


def in_rounds(pieces: Sequence[Piece]) -> Iterator[Sequence[Piece]]:
    """A few for each thread at a time, so that memory stays flat and Ctrl-C is heard."""
    count = _PIECES_A_THREAD * min(thread_count(), _MOST_THREADS)
    for start in range(0, len(pieces), count):
        progress.report("Writing", start / len(pieces))
        yield pieces[start : start + count]


def spelled_in_pieces(spell: Callable[[Array], bytes], values: Array) -> Iterator[bytes]:
    """spell of each run of rows, on several threads."""
    row_size = sum(part.size for part in parts(values[:1])) if values.size else 1
    step = max(1, _VALUES_AT_ONCE // row_size)
    for starts in in_rounds(range(0, len(values), step)):
        yield from parallel_map(lambda start: spell(values[start : start + step]), starts)


def _inert(text: object) -> str:
    """With an apostrophe before whatever a spreadsheet would run. It may hold a user's label."""
    return re.sub(_FORMULA_START, "'", str(text))


def exact_rows(rows: Array, separator: str, ending: str, as_json: bool = False) -> bytes:
    if not is_numeric(rows):
        return "".join(separator.join(map(_inert, row)) + ending for row in rows.tolist()).encode()
    between = np.frombuffer(separator.encode(), np.uint8)
    after = np.frombuffer(ending.encode(), np.uint8)
    size = rows.size * (room_for(rows) + len(between)) + len(rows) * len(after)
    text = np.empty(size, np.uint8)
    return text[: spell_rows(for_kernel(rows), as_json, between, after, text)].tobytes()


def bare_bytes(value: Any, separator: str = ",") -> Iterator[bytes]:
    """One row a line, in UTF-8."""

    def lines(piece: Array) -> bytes:
        tables = parts(piece)
        if len({table.dtype for table in tables}) == 1:
            return exact_rows(np.hstack(tables), separator, "\n")
        # Each type is spelled apart, with a zero byte to mark the ends of its rows.
        texts = [exact_rows(table, separator, "\0").split(b"\0")[:-1] for table in tables]
        return b"".join(separator.encode().join(row) + b"\n" for row in zip(*texts, strict=True))

    return spelled_in_pieces(lines, np.atleast_1d(value))
