"""Text to a table: settle the delimiter, the header and the decimal mark, or ask."""

import re
from bisect import bisect
from itertools import pairwise

from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.options import WHITESPACE, Dialect, Need, Note
from toepsolve.formats.reading.text.brackets import bracketed_rows
from toepsolve.formats.reading.text.cell_table import CellTable
from toepsolve.formats.reading.text.cells import (
    COMMENT_MARK,
    Line,
    Row,
    content_lines,
    line_count,
    rows_of,
)
from toepsolve.formats.reading.text.footer import FOOTER_ROWS, find_footer, refuse_totals
from toepsolve.formats.reading.text.header import Layout, body_width, find_layout
from toepsolve.formats.reading.text.header_rows import naming_row, other_names
from toepsolve.formats.reading.text.labels import sort_comments, tell_of_labelled, warn_of_skipped
from toepsolve.formats.reading.text.numbers import decimal_evidence, flag_fault, is_number, plain
from toepsolve.formats.reading.text.separators import guess_delimiter

_REPORT_START = r"toepsolve [a-z-]+: "


def _unmarked(comment: Line) -> str:
    return re.sub(f"^{COMMENT_MARK}", "", comment.text)


def refuse_packed_variables(comments: list[Line], source: str) -> None:
    """Octave's text format says in comments what follows, and so does Matrix Market's."""
    remarks = [_unmarked(comment).strip() for comment in comments]
    kinds = [remark for remark in remarks if re.fullmatch(r"type: [\w ]+", remark)]
    is_packed = any(re.search("range|sparse|diagonal|permutation", kind) for kind in kinds)
    is_no_table = any(remark.startswith(("MatrixMarket", "ndims: 3")) for remark in remarks)
    if len(kinds) > 1 or is_packed or is_no_table:
        raise InputError(
            f"{source} holds several variables, or one in a packed form. "
            "Save one full array to a file, with save -ascii or csvwrite."
        )


def _names_in(comment: Line, delimiter: str, width: int) -> list[str] | None:
    for separator in (delimiter, ","):
        cells = _unmarked(comment).split(None if separator == WHITESPACE else separator)
        names = [plain(cell).strip('"') for cell in cells]
        if len(names) == width and not any(map(is_number, names)):
            return names
    return None


def _with_commented_header(
    layout: Layout, comments: list[Line], body: list[Row], delimiter: str
) -> Layout:
    """numpy.savetxt writes its header as a comment, and others write several rows so."""
    above = [comment for comment in comments if comment.number < body[0].number]
    header: list[list[str]] = []
    while above and (names := _names_in(above.pop(), delimiter, len(body[0].cells))):
        header.insert(0, names)
    if not header or len(body) < 2:
        return layout
    return layout._replace(names=header[naming_row(header)], other_names=other_names(header))


def _blank_lines(body: list[Row], filled: list[Line]) -> list[int]:
    """In a single column a blank line may have been an empty cell, unless all are spaced so."""
    first, last = body[0].number, body[-1].number
    is_spaced = len(body) > 2 and all(row.number == first + 2 * i for i, row in enumerate(body))
    if last - first + 1 == len(body) or is_spaced:
        return []
    return list(set(range(first, last)).difference(line.number for line in filled))


def _ragged(table: CellTable, row: int, cells: list[str], delimiter: str) -> str:
    """The message for a row with too many or too few cells."""
    where = f"{table.source}, line {table.line(row)}, column {min(len(cells), table.width) + 1}"
    fault = f"{where}: the line has {len(cells):,} values where the table has {table.width:,}."
    if advice := table.footer_advice(row):
        return fault + advice
    if delimiter == WHITESPACE and len(cells) > table.width:
        for pair in map(" ".join, pairwise(cells)):
            if flagged := flag_fault(pair):
                return f"{where}: {quoted(pair)} {flagged}."
    return (
        f"{fault} Give every line the same number, set `delimiter` and `decimal` if they were "
        "guessed wrong, or pass over a preamble with `skip`."
    )


class TextReader:
    """The careful reader, which looks at every cell. A sample is the start of a longer text."""

    def __init__(
        self, source: str, dialect: Dialect, need: Need, note: Note, is_sample: bool = False
    ) -> None:
        self._source = source
        self._dialect = dialect
        self._need = need
        self._note = note
        self._is_sample = is_sample
        # What the last call found, for a faster reader of the rest of the file.
        self.delimiter = ""
        self.saw_decimal = True
        self.comments: list[Line] = []
        self.first_line = 0  # The first that is no comment.
        self.has_marked_rows = False  # Whether some row's label starts like a comment.

    def read(self, text: str) -> CellTable:
        lines = self._lines(text)
        delimiter = self._dialect.delimiter
        if lines and (declared := re.fullmatch(r'"?sep=(.)"?[;,\t]*', lines[0].text, re.I)):
            delimiter = delimiter or declared[1]
            lines = lines[1:]
        if not lines:
            skips = self._dialect.skip or self._dialect.skip_footer
            suspect = "`skip` and `skip_footer`" if skips else "the command that wrote it"
            raise InputError(f"{self._source} holds no numbers. Check the file, or {suspect}.")
        length = line_count(text) + self._dialect.skip_footer
        if (rows := bracketed_rows(lines, self._source)) is not None:
            return self._table(rows, Layout(None, 0), WHITESPACE, ".", length)

        self.delimiter = delimiter = delimiter or guess_delimiter(
            lines, self._dialect.decimal, self._need, self._source, self._note
        )
        rows, empty = rows_of(lines, delimiter, self._source)
        if not rows:
            raise InputError(f"{self._source} holds no numbers, only separators. Check the file.")
        layout = find_layout(rows, self._dialect.header, delimiter, self._source, self._note)
        body = rows[layout.first :]
        if not body:
            raise InputError(f"{self._source} has a header but no numbers. Check the file.")
        refuse_totals(body[-1], self._source, length - body[-1].number)
        if layout.names is None and self._dialect.header is not False:
            layout = _with_commented_header(layout, self.comments, body, delimiter)
        table = self._table(body, layout, delimiter, self._decimal(body, delimiter), length)
        if table.width == 1:
            empty += _blank_lines(body, lines + self.comments)
        numbers = [row.number for row in body] if empty else []
        places = ((bisect(numbers, line), line) for line in sorted(empty))
        table.empty_rows = [(row, line) for row, line in places if 0 < row < len(body)]
        return table

    def _lines(self, text: str) -> list[Line]:
        """Those that hold something and are no comments."""
        lines, self.comments = content_lines(text, self._dialect.skip)
        self.first_line = lines[0].number if lines else 0
        labelled, skipped = sort_comments(lines, self.comments, self.first_line)
        if not self._is_sample:
            warn_of_skipped(skipped, self._source)
        self.has_marked_rows = bool(labelled)
        if labelled:
            tell_of_labelled(labelled[0], self._source, self._note)
            lines = sorted(lines + labelled)
            self.comments = sorted(set(self.comments).difference(labelled))
        if lines and re.match(_REPORT_START, lines[0].text):
            raise InputError(
                f"{self._source} is a toepsolve report, not bare numbers. Add `only=solution` "
                "(or another field) to the command that wrote it."
            )
        refuse_packed_variables(self.comments, self._source)
        return lines

    def _decimal(self, body: list[Row], delimiter: str) -> str:
        if self._dialect.decimal:
            return self._dialect.decimal
        mark, doubtful = decimal_evidence(cell for row in body for cell in row.cells)
        self.saw_decimal = mark is not None
        if mark or doubtful is None:
            return mark or "."
        # Every value is like 1,234 or 1.234. Only semicolons go with decimal commas.
        usual = "," if delimiter == ";" else "."
        if usual == ("," if "," in doubtful else "."):
            return usual
        line = next(row.number for row in body if doubtful in row.cells)
        raise InputError(
            f"{self._source}, line {line}: in {quoted(doubtful.strip())} the mark may set off "
            "decimals or thousands. Say which is the decimal mark: `decimal='.'` or `decimal=','`."
        )

    def _table(
        self, body: list[Row], layout: Layout, delimiter: str, decimal: str, length: int
    ) -> CellTable:
        """length is the number of lines in the file."""
        width = body_width(body) if layout.names is None else len(layout.names)
        if layout.names is None and (delimiter != WHITESPACE or len(body) == 2):
            width = max(width, len(body[0].cells))
        if not width:
            raise InputError(f"{self._source} holds no numbers. Check the file.")
        table = CellTable(self._source, body, width, layout.names, decimal)
        table.other_names = layout.other_names or []
        table.footer = find_footer(body[-FOOTER_ROWS:], len(body), width, length)
        for row, (_, cells) in enumerate(body):
            # Between spaces there is no telling which value a short row lacks.
            if len(cells) > width or (len(cells) < width and delimiter == WHITESPACE):
                table.flaw = _ragged(table, row, cells, delimiter)
                # A series that is read along the rows may stop early.
                if len(cells) > width or row < len(body) - 1:
                    raise InputError(table.flaw)
        return table
