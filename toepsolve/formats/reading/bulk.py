"""Large text files, fast.

The careful reader settles the layout from the first lines. Kernels then parse the rest, or only cut
it into cells if it is not all plain numbers. A line that is no row of the table, such as a comment,
sends the whole file back to the careful reader.
"""

from itertools import pairwise

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.formats.reading.cell_table import CellTable
from toepsolve.formats.reading.cells import NO_DELIMITER, Row
from toepsolve.formats.reading.encoding import decoded
from toepsolve.formats.reading.header import refuse_totals
from toepsolve.formats.reading.options import Dialect, Need, Note
from toepsolve.formats.reading.span_table import Piece, SpanTable
from toepsolve.formats.reading.table import ArrayTable, Table
from toepsolve.formats.reading.text import TextReader
from toepsolve.kernels.text import cut_cells, parse_rows
from toepsolve.limits import require_memory
from toepsolve.threads import parallel_map

_SAMPLE_BYTES = 1 << 12
_SAMPLE_LINES = 4
_PIECE_BYTES = 1 << 20
_SPAN_TYPE = np.uint32


def _after_lines(data: bytes, start: int, count: int) -> int:
    for _ in range(min(count, len(data))):
        if not (start := data.find(b"\n", start) + 1):
            return len(data)
    return start


def _pieces(data: bytes, start: int) -> list[Array]:
    cuts, stop = [start], len(data)
    while stop > start and data[stop - 1] in b" \r\n":
        stop -= 1
    while cuts[-1] < stop:
        cuts.append(min(stop, _after_lines(data, cuts[-1] + _PIECE_BYTES, 1)))
    return [np.frombuffer(data, np.uint8, stop - start, start) for start, stop in pairwise(cuts)]


def _line_count(text: Array) -> int:
    return int(np.count_nonzero(text[:-1] == ord("\n"))) + 1


def _parsed(texts: list[Array], delimiter: str, sample: CellTable) -> Table | None:
    """If every cell is a plain number."""
    try:
        like, width = sample.columns(list(range(sample.width))), sample.width
    except InputError:
        return None

    def parse(text: Array) -> Array | None:
        lines = _line_count(text)
        # A value takes two bytes at least, however many lines are empty.
        rows = np.empty((min(lines, len(text) // (2 * width) + 1), width), like.dtype)
        count = parse_rows(text, ord(delimiter), rows)
        # An empty line in a single column deserves the careful reader's warning.
        is_plain = count == lines if width == 1 else count >= 0
        return rows[:count] if is_plain and np.isfinite(rows[:count]).all() else None

    if (first := parse(texts[0])) is None or not np.array_equal(first[: len(like)], like):
        return None
    rest = parallel_map(parse, texts[1:], "Reading")
    plain = [piece for piece in rest if piece is not None]
    if len(plain) < len(rest):
        return None
    return ArrayTable(sample.source, np.concatenate([first, *plain]), sample.names)


def _cut(texts: list[Array], delimiter: str, sample: CellTable) -> Table | None:
    """If every line is a row."""
    counts, width = list(map(_line_count, texts)), sample.width
    if max(map(len, texts)) > np.iinfo(_SPAN_TYPE).max:
        return None
    require_memory(16 * sum(counts) * width, f"Reading {sample.source}", "Save it as an NPY file.")
    pieces = [
        Piece(t, np.empty((n, width, 2), _SPAN_TYPE)) for t, n in zip(texts, counts, strict=True)
    ]
    if (
        parallel_map(lambda p: cut_cells(p.text, ord(delimiter), p.spans), pieces, "Reading")
        != counts
    ):
        return None
    table = SpanTable(sample, pieces)
    places = ((row, index) for row in range(sample.height) for index in range(min(width, 50)))
    if any(table.cell(*place) != sample.cell(*place) for place in places):
        return None
    last = table.height - 1
    refuse_totals(Row(table.line(last), [table.cell(last, j) for j in range(width)]), table.source)
    return table


def read_in_bulk(
    data: bytes, source: str, dialect: Dialect, need: Need, note: Note
) -> Table | None:
    end = _after_lines(data, _after_lines(data, 0, dialect.skip) + _SAMPLE_BYTES, _SAMPLE_LINES)
    if len(data) < 2 * end or b"\0" in data[:_SAMPLE_BYTES]:
        return None
    notes: list[str] = []
    reader = TextReader(source, dialect, need, notes.append)
    try:
        with collecting_warnings() as warnings:
            sample = reader.read(decoded(data[:end]))
    except InputError:
        return None
    delimiter = reader.delimiter
    if not (delimiter and delimiter.isascii()) or sample.flaw:
        return None
    start = _after_lines(data, 3 * data.startswith(b"\xef\xbb\xbf"), sample.line(0) - 1)
    if not (texts := _pieces(data, start)):
        return None
    table = None
    if (
        sample.decimal == "."
        and delimiter != NO_DELIMITER
        and (reader.saw_decimal or delimiter != ";")
    ):
        table = _parsed(texts, delimiter, sample)
    # Comments, complex pairs, joined files, and a decimal mark that the sample did not show.
    doubts = [b"#", b"%", b"(", b"`", b"\xef\xbb\xbf", b"\x1a"]
    if not reader.saw_decimal:
        doubts += [b'"'] if delimiter == "," else [b",", b"."]
    if table is None and all(data.find(doubt, start) < 0 for doubt in doubts):
        table = _cut(texts, delimiter, sample)
    if table is not None:
        for message in notes:
            note(message)
        for message in warnings:
            warn(message)
    return table
