"""Large clean text files, fast.

The careful reader settles the layout from the first lines. A kernel then parses the rest, and
anything that is not plain sends the whole file back to the careful reader.
"""

from itertools import pairwise

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.reading.cells import NO_DELIMITER
from toepsolve.formats.reading.dialect import Dialect, Need, Note
from toepsolve.formats.reading.encoding import decoded
from toepsolve.formats.reading.table import ArrayTable
from toepsolve.formats.reading.text import TextReader
from toepsolve.kernels.text import parse_rows
from toepsolve.threads import parallel_map

BULK_FROM = 1 << 16
_SAMPLE_BYTES = 1 << 12
_SAMPLE_LINES = 4
_PIECE_BYTES = 1 << 20


def _after_lines(data: bytes, start: int, count: int) -> int:
    for _ in range(count):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _parsed(data: bytes, start: int, delimiter: str, like: Array) -> Array | None:
    cuts, stop, width = [start], len(data), like.shape[1]
    while stop > start and data[stop - 1] in b" \r\n":
        stop -= 1
    while cuts[-1] < stop:
        cuts.append(min(stop, _after_lines(data, cuts[-1] + _PIECE_BYTES, 1)))

    def parse(span: tuple[int, int]) -> Array | None:
        text = np.frombuffer(data, np.uint8, span[1] - span[0], span[0])
        lines = int(np.count_nonzero(text[:-1] == ord("\n"))) + 1
        # A value takes two bytes at least, however many lines are empty.
        rows = np.empty((min(lines, len(text) // (2 * width) + 1), width), like.dtype)
        count = parse_rows(text, ord(delimiter), rows)
        # An empty line in a single column deserves the careful reader's note.
        is_plain = count == lines if width == 1 else count >= 0
        return rows[:count] if is_plain and np.isfinite(rows[:count]).all() else None

    pieces = parallel_map(parse, list(pairwise(cuts)), "Reading")
    plain = [piece for piece in pieces if piece is not None]
    return np.concatenate(plain) if plain and len(plain) == len(pieces) else None


def read_in_bulk(
    data: bytes, source: str, dialect: Dialect, need: Need, note: Note
) -> ArrayTable | None:
    end = _after_lines(data, _SAMPLE_BYTES, _SAMPLE_LINES)
    if len(data) < max(BULK_FROM, 2 * end) or b"\0" in data[:_SAMPLE_BYTES]:
        return None
    notes: list[str] = []
    reader = TextReader(source, dialect, need, notes.append)
    try:
        sample = reader.read(decoded(data[:end], source))
        expected = sample.columns(list(range(sample.width)))
    except InputError:
        return None
    if reader.decimal != "." or reader.delimiter == NO_DELIMITER or not reader.delimiter.isascii():
        return None
    start = _after_lines(data, 3 * data.startswith(b"\xef\xbb\xbf"), reader.first_line - 1)
    values = _parsed(data, start, reader.delimiter, expected)
    if values is None or not np.array_equal(values[: len(expected)], expected):
        return None
    for message in notes:
        note(message)
    return ArrayTable(source, values, sample.names)
