"""Text to a table: settle the delimiter, the header and the decimal mark, or ask."""

import re
from bisect import bisect

from toepsolve.errors import InputError, warn
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.brackets import bracketed_rows
from toepsolve.formats.reading.cell_table import CellTable
from toepsolve.formats.reading.cells import (
    COMMENT_MARK,
    NO_DELIMITER,
    Line,
    Row,
    content_lines,
    guess_delimiter,
    split_line,
    unquoted,
)
from toepsolve.formats.reading.header import SAMPLE_ROWS, body_width, find_layout, refuse_totals
from toepsolve.formats.reading.labels import with_labelled_rows
from toepsolve.formats.reading.numbers import decimal_evidence, is_number, is_word, plain
from toepsolve.formats.reading.options import WHITESPACE, Dialect, Need, Note

REPORT_START = "toepsolve "
_JUDGED_CHARACTERS = 2000


def _beginning(line: str) -> str:
    """Enough of a long line to judge it by, ending with a digit."""
    return (
        line
        if len(line) <= _JUDGED_CHARACTERS
        else line[:_JUDGED_CHARACTERS].rstrip("+-eEdD.,; \t")
    )


class TextReader:
    def __init__(self, source: str, dialect: Dialect, need: Need, note: Note) -> None:
        self._source, self._dialect, self._need, self._note = source, dialect, need, note
        # What the last call found, for a faster reader of the rest of the file.
        self.delimiter, self.saw_decimal = "", True

    def read(self, text: str) -> CellTable:
        lines, comments = content_lines(text, self._dialect.skip)
        lines, comments = with_labelled_rows(lines, comments, self._source, self._note)
        comments = [Line(n, re.sub(f"^{COMMENT_MARK}", "", line)) for n, line in comments]
        self._refuse_other_layouts(lines, comments)
        delimiter = self._dialect.delimiter
        if lines and (declared := re.fullmatch(r'"?sep=(.)"?[;,\t]*', lines[0].text, re.I)):
            delimiter, lines = delimiter or declared[1], lines[1:]
        if not lines:
            skips = self._dialect.skip or self._dialect.skip_footer
            suspect = "`skip` and `skip_footer`" if skips else "the command that wrote it"
            raise InputError(f"{self._source} holds no numbers. Check the file, or {suspect}.")
        if (rows := bracketed_rows(lines, self._source)) is not None:
            return self._table(rows, None, WHITESPACE, ".")

        self.delimiter = delimiter = delimiter or self._guess_delimiter(lines)
        rows, empty = self._rows(lines, delimiter)
        names, first = find_layout(rows, self._dialect.header, delimiter, self._source, self._note)
        body = rows[first:]
        if not body:
            raise InputError(f"{self._source} has a header but no numbers. Check the file.")
        refuse_totals(body[-1], self._source)
        if names is None and self._dialect.header is not False:
            names = self._commented_names(comments, body, delimiter)
        table = self._table(body, names, delimiter, self._decimal(body, delimiter))
        if table.width == 1:
            empty += self._blank_lines(body, lines + comments)
        numbers = [row.number for row in body] if empty else []
        places = ((bisect(numbers, line), line) for line in sorted(empty))
        table.empty_rows = [(row, line) for row, line in places if 0 < row < len(body)]
        return table

    def _refuse_other_layouts(self, lines: list[Line], comments: list[Line]) -> None:
        if lines and re.match(rf"{REPORT_START}[a-z-]+: ", lines[0].text):
            raise InputError(
                f"{self._source} is a toepsolve report, not bare numbers. Add `only=solution` "
                "(or another field) to the command that wrote it."
            )
        remarks = [line.text.strip() for line in comments]
        kinds = [remark[6:] for remark in remarks if re.fullmatch(r"type: [\w ]+", remark)]
        packed = any(re.search("range|sparse|diagonal|permutation", kind) for kind in kinds)
        if (
            len(kinds) > 1
            or packed
            or any(r.startswith(("MatrixMarket", "ndims: 3")) for r in remarks)
        ):
            raise InputError(
                f"{self._source} holds several variables, or one in a packed form. "
                "Save one full array to a file, with save -ascii or csvwrite."
            )

    def _guess_delimiter(self, lines: list[Line]) -> str:
        ends = lines[:SAMPLE_ROWS] + lines[SAMPLE_ROWS:][-SAMPLE_ROWS:]
        sample = [_beginning(line.text) for line in ends]
        figures = [text for text in sample if re.search(r"(?<![\w.])\d", text)] or sample
        numbers_only = [text for text in figures if not re.search(r"[^\W\d]{3}", text)]
        delimiter = guess_delimiter(numbers_only or figures, self._dialect.decimal)
        # What pandas writes above a Series with no name.
        if delimiter not in (",", WHITESPACE) or (lines[0].text == ",0" and delimiter == ","):
            return delimiter
        start = next(
            (i for i, line in enumerate(lines) if not is_word(_beginning(line.text).split(",")[0])),
            0,
        )
        body = lines[start:]
        if len(body) < 2 or not all(is_number(_beginning(line.text)) for line in body):
            return delimiter
        heading = unquoted(lines[start - 1].text) if start else None
        if any("," in line.text for line in body):
            if self._dialect.decimal == "." and delimiter == ",":
                grouped = len({line.text.count(",") for line in body}) > 1
                return NO_DELIMITER if grouped or (heading and "," not in heading) else ","
            if self._dialect.decimal or self._commas_are_decimal(body, heading):
                return NO_DELIMITER
            return delimiter
        return NO_DELIMITER if self._spaces_group_digits(body, heading) else delimiter

    def _commas_are_decimal(self, body: list[Line], heading: str | None) -> bool:
        """Every line is one number if its comma is a decimal mark, and two if it separates."""
        if heading is not None and "," in heading and not re.search(r", |\([^()]*,", heading):
            return False
        pairs = [line.text.strip().split(",") for line in body]
        if self._need is Need.SQUARE and all(len(pair) == len(pairs) for pair in pairs):
            return False
        uneven = len(set(map(len, pairs))) > 1
        # Neither 05 nor 1 234 is how a column of its own would be written.
        telling = any(re.match(r"0\d", p[-1]) or re.search(r"\d[\s']\d", p[0]) for p in pairs)
        if uneven or telling or heading is not None:
            if heading is not None and "," in heading and not uneven:
                raise self._two_readings(body[0])
            self._note(
                f"{self._source} is read as one column with commas inside its numbers; "
                "`delimiter=','` splits at them."
            )
            return True
        widest = max(len(pair[0].lstrip("-")) for pair in pairs)
        fractional = any(len(pair[-1]) > widest and not pair[-1].endswith("0") for pair in pairs)
        if self._need is Need.VECTOR or fractional:
            raise self._two_readings(body[0])
        warn(
            f"{self._source} is read as two columns; "
            "if its commas are decimal marks, give `decimal=','`."
        )
        return False

    def _two_readings(self, line: Line) -> InputError:
        return InputError(
            f"{self._source}, line {line.number}: {quoted(line.text.strip())} may be one number "
            "with a decimal comma, or two columns. Give `decimal=','` for the first; for the "
            f"second give `delimiter=','`, and pick a column if one is needed: {self._source}:2."
        )

    def _spaces_group_digits(self, body: list[Line], heading: str | None) -> bool:
        counts = {len(line.text.split()) for line in body}
        return counts != {1} and (
            len(counts) > 1 or (heading is not None and len(heading.split()) == 1)
        )

    def _rows(self, lines: list[Line], delimiter: str) -> tuple[list[Row], list[int]]:
        """The rows that hold something, and the lines of those with only separators."""
        rows, empty = [], []
        for number, text in lines:
            try:
                cells = split_line(text, delimiter)
            except InputError as error:
                raise InputError(f"{self._source}, line {number}: {error}") from None
            # A lone "" is how pandas writes a gap in a single column.
            while len(cells) > 1 and not cells[-1].strip():
                cells.pop()
            if text.strip() == '""' or any(map(str.strip, cells)):
                rows.append(Row(number, cells))
            else:
                empty.append(number)
        if not rows:
            raise InputError(f"{self._source} holds no numbers, only separators. Check the file.")
        return rows, empty

    def _commented_names(
        self, comments: list[Line], body: list[Row], delimiter: str
    ) -> list[str] | None:
        """numpy.savetxt writes its header as a comment."""
        above = [line.text for line in comments if line.number < body[0].number]
        if not above or len(body) < 2:
            return None
        for separator in (delimiter, ","):
            names = [
                plain(cell).strip('"') for cell in above[-1].split(separator.strip(" ") or None)
            ]
            if len(names) == len(body[0].cells) and not any(map(is_number, names)):
                return names
        return None

    def _blank_lines(self, body: list[Row], filled: list[Line]) -> list[int]:
        """In a single column a blank line may have been an empty cell, unless all are spaced so."""
        first, last = body[0].number, body[-1].number
        is_spaced = len(body) > 2 and all(row.number == first + 2 * i for i, row in enumerate(body))
        if last - first + 1 == len(body) or is_spaced:
            return []
        return list(set(range(first, last)).difference(line.number for line in filled))

    def _decimal(self, body: list[Row], delimiter: str) -> str:
        if self._dialect.decimal:
            return self._dialect.decimal
        mark, doubtful = decimal_evidence(cell for row in body for cell in row.cells)
        self.saw_decimal = mark is not None
        if mark or doubtful is None:
            return mark or "."
        # Every value is like 1,234 or 1.234. Only semicolons go with decimal commas.
        if ("," in doubtful) == (delimiter == ";"):
            return "," if delimiter == ";" else "."
        line = next(row.number for row in body if doubtful in row.cells)
        raise InputError(
            f"{self._source}, line {line}: in {quoted(doubtful.strip())} the mark may set off "
            "decimals or thousands. Say which is the decimal mark: `decimal='.'` or `decimal=','`."
        )

    def _table(
        self, body: list[Row], names: list[str] | None, delimiter: str, decimal: str
    ) -> CellTable:
        width = body_width(body) if names is None else len(names)
        if names is None and (delimiter != WHITESPACE or len(body) == 2):
            width = max(width, len(body[0].cells))
        if not width:
            raise InputError(f"{self._source} holds no numbers. Check the file.")
        table = CellTable(self._source, body, width, names, decimal)
        for number, cells in body:
            # Between spaces there is no telling which value a short row lacks.
            if len(cells) > width or (len(cells) < width and delimiter == WHITESPACE):
                table.flaw = (
                    f"{self._source}, line {number}, column {min(len(cells), width) + 1}: "
                    f"the line has {len(cells):,} values where the table has {width:,}. Give every "
                    "line the same number, set `delimiter` and `decimal` if they were guessed "
                    "wrong, or pass over a preamble with `skip`."
                )
                # A series that is read along the rows may stop early.
                if len(cells) > width or number != body[-1].number:
                    raise InputError(table.flaw)
        return table
