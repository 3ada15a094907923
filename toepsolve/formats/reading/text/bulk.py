"""Large text files, fast.

The careful reader settles the layout from the first lines. Kernels then parse the rest, or only cut
it into cells if it is not all plain numbers. A piece at which a kernel balks is rid of its comments
and empty rows, and tried again. Any other oddity sends the file back to the careful reader.
"""

import codecs
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.formats.reading.options import Dialect, Need, Note
from toepsolve.formats.reading.table import ArrayTable, Table
from toepsolve.formats.reading.text.careful import TextReader, refuse_packed_variables
from toepsolve.formats.reading.text.cell_table import CellTable
from toepsolve.formats.reading.text.cells import (
    NO_DELIMITER,
    Line,
    Row,
    content_lines,
    line_count,
    rows_of,
)
from toepsolve.formats.reading.text.encoding import decoded
from toepsolve.formats.reading.text.footer import FOOTER_ROWS, find_footer, refuse_totals
from toepsolve.formats.reading.text.labels import sort_comments, warn_of_skipped
from toepsolve.formats.reading.text.pieces import Piece, after_lines, piece_bounds
from toepsolve.formats.reading.text.span_table import Cut, SpanTable
from toepsolve.kernels.text.parsing import cut_cells, parse_rows
from toepsolve.limits import require_memory
from toepsolve.threads import parallel_map

# The sample is this many bytes, and then this many lines more.
_SAMPLE_BYTES = 1 << 12
_SAMPLE_LINES = 4
_LONGEST_PREAMBLE = 1 << 18
_TAIL_BYTES = 1 << 14
_COMPARED_COLUMNS = 50
_SPAN_TYPE = np.uint32
# Two ends of a span, and the value.
_BYTES_A_CELL = 16


def _parsed(pieces: list[Piece], delimiter: str, sample: CellTable) -> Table | None:
    """If every cell is a plain number."""
    width = sample.width
    try:
        expected = sample.columns(list(range(width)))
    except InputError:
        return None

    def parse_as_it_is(piece: Piece) -> Array | None:
        # A value takes two bytes at least, however many lines are empty.
        most = min(piece.rows, len(piece.text) // (2 * width) + 1)
        rows = np.empty((most, width), expected.dtype)
        count = parse_rows(piece.text, ord(delimiter), rows) if most else 0
        return rows if count == piece.rows and np.isfinite(rows).all() else None

    def parse(piece: Piece) -> Array | None:
        rows = parse_as_it_is(piece)
        return parse_as_it_is(piece) if rows is None and piece.tidy(delimiter) else rows

    first = parse(pieces[0])
    if first is None or not np.array_equal(first[: len(expected)], expected[: len(first)]):
        return None
    rest = parallel_map(parse, pieces[1:], "Reading")
    plain = [rows for rows in rest if rows is not None]
    if len(plain) < len(rest):
        return None
    table = ArrayTable(sample.source, np.concatenate([first, *plain]), sample.names)
    table.row_word = sample.row_word
    table.may_have_total = True
    return table


def _cut(pieces: list[Piece], delimiter: str, sample: CellTable, doubts: bytes) -> Table | None:
    """If every line is a row, and has none of the doubtful characters."""
    if max(len(piece.text) for piece in pieces) > np.iinfo(_SPAN_TYPE).max:
        return None
    cells = sum(piece.rows for piece in pieces) * sample.width
    require_memory(_BYTES_A_CELL * cells, f"Reading {sample.source}", "Save it as an NPY file.")

    def cut_as_it_is(piece: Piece) -> Cut | None:
        spans = np.empty((piece.rows, sample.width, 2), _SPAN_TYPE)
        count = cut_cells(piece.text, ord(delimiter), spans) if piece.rows else 0
        return Cut(piece.text, spans) if count == piece.rows else None

    def cut(piece: Piece) -> Cut | None:
        if piece.has_any():
            piece.tidy(delimiter)
        found = cut_as_it_is(piece)
        if found is None and piece.tidy(delimiter):
            found = cut_as_it_is(piece)
        return None if piece.has_any(doubts) else found

    cuts = parallel_map(cut, pieces, "Reading")
    if any(found is None for found in cuts):
        return None
    table = SpanTable(sample, [found for found in cuts if found and len(found.spans)])
    columns = range(min(sample.width, _COMPARED_COLUMNS))
    places = ((row, index) for row in range(sample.height) for index in columns)
    return table if all(table.cell(*place) == sample.cell(*place) for place in places) else None


def _body(pieces: list[Piece], reader: TextReader, sample: CellTable) -> Table | None:
    delimiter = reader.delimiter
    # Between semicolons, 1.234 may be a thousand.
    has_points = sample.decimal == "." and (reader.saw_decimal or delimiter != ";")
    if has_points and delimiter != NO_DELIMITER and (table := _parsed(pieces, delimiter, sample)):
        return table
    # If the sample showed no decimal mark, a later one is for the careful reader to settle.
    doubts = b""
    if not reader.saw_decimal:
        doubts = b'"' if delimiter == "," else b",."
    return _cut(pieces, delimiter, sample, doubts)


def _place_rows(table: Table, pieces: list[Piece], starts: list[int]) -> None:
    """Tell the table which lines are not its rows. starts has each piece's first line."""

    def in_file(lines: list[Array]) -> Array:
        return np.concatenate([own + start for own, start in zip(lines, starts, strict=False)])

    removed = in_file([piece.removed for piece in pieces])
    table.first_line = starts[0]
    table.rows_after_gaps = removed - starts[0] - np.arange(len(removed))
    empty = in_file([piece.empty for piece in pieces])
    if table.width == 1:
        # A blank line may have been an empty cell, unless every second line is one.
        rows = table.rows_after_gaps[table.rows_after_gaps < table.height]
        if not np.array_equal(rows, np.arange(1, table.height)):
            empty = np.union1d(empty, in_file([piece.blank for piece in pieces]))
    rows = table.rows_after_gaps[removed.searchsorted(empty)]
    inside = rows < table.height
    table.empty_rows = list(zip(rows[inside].tolist(), empty[inside].tolist(), strict=True))


def _last_lines(data: bytes, lines: int) -> list[Line]:
    """Those near the end that hold something, of a text of so many lines."""
    text = decoded(data[data.rfind(b"\n", 0, max(0, len(data) - _TAIL_BYTES)) + 1 :])
    before = lines - line_count(text)
    return [Line(before + number, line) for number, line in content_lines(text)[0][-FOOTER_ROWS:]]


def _refuse_ragged_footer(tail: list[Row], sample: CellTable, lines: int) -> None:
    """The careful reader would come to the same, much later."""
    sample.footer = find_footer(tail, len(tail), sample.width, lines)
    for row in tail[sample.footer.row :] if sample.footer else ():
        if len(row.cells) > sample.width:
            raise InputError(
                f"{sample.source}, line {row.number}: the line has {len(row.cells):,} values where "
                f"the table has {sample.width:,}.{sample.footer_advice()}"
            )


def _whole_table(
    data: bytes, reader: TextReader, sample: CellTable, dialect: Dialect
) -> Table | None:
    source = sample.source
    start = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
    bounds = piece_bounds(data, after_lines(data, start, sample.line(0) - 1))
    if not bounds:
        return None
    pieces = parallel_map(lambda span: Piece(data, *span), bounds)
    starts = list(accumulate((piece.lines for piece in pieces), initial=sample.line(0)))
    # Blank lines at the very end are in no piece.
    lines = starts[-1] - 1 + max(0, line_count(decoded(data[bounds[-1][1] :])) - 1)
    last_lines = _last_lines(data, lines)
    tail, _ = rows_of(last_lines, reader.delimiter, source)
    lines += dialect.skip_footer
    _refuse_ragged_footer(tail, sample, lines)

    if not tail or (table := _body(pieces, reader, sample)) is None:
        return None
    comments = [comment for comment in reader.comments if comment.number < starts[0]]
    for piece, start in zip(pieces, starts, strict=False):
        comments += [Line(start + index, text) for index, text in piece.comments]
    refuse_packed_variables(comments, source)
    labelled, skipped = sort_comments(last_lines, comments, reader.first_line)
    if labelled:
        return None
    warn_of_skipped(skipped, source)
    refuse_totals(tail[-1], source, lines - tail[-1].number)
    _place_rows(table, pieces, starts)
    table.other_names = sample.other_names
    table.footer = find_footer(tail, table.height, table.width, lines)
    return table


def _sample_ends(data: bytes, skip: int) -> Iterator[int]:
    """Longer and longer, since a preamble may fill the first sample."""
    start = after_lines(data, 0, skip)
    size = _SAMPLE_BYTES
    while size <= _LONGEST_PREAMBLE:
        end = after_lines(data, start + size, _SAMPLE_LINES)
        if 2 * end > len(data):
            return
        yield end
        size *= 4


def read_in_bulk(
    data: bytes, source: str, dialect: Dialect, need: Need, note: Note
) -> Table | None:
    """None if the careful reader is needed. Notes and warnings wait until it is not."""
    for end in _sample_ends(data, dialect.skip):
        notes: list[str] = []
        reader = TextReader(source, dialect, need, notes.append, is_sample=True)
        with collecting_warnings() as warnings:
            try:
                sample = reader.read(decoded(data[:end]))
            except InputError:
                continue
            has_plain_delimiter = reader.delimiter and reader.delimiter.isascii()
            if not has_plain_delimiter or sample.flaw or reader.has_marked_rows:
                return None
            if (table := _whole_table(data, reader, sample, dialect)) is None:
                return None
        for message in notes:
            note(message)
        for message in warnings:
            warn(message)
        return table
    return None
