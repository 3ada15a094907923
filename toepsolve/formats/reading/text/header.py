"""Tell a table's title and header from its numbers."""

import re
from collections import Counter
from typing import NamedTuple

from toepsolve.errors import InputError, warn
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.index_columns import names_an_index
from toepsolve.formats.reading.options import WHITESPACE, Note
from toepsolve.formats.reading.text.cells import Row
from toepsolve.formats.reading.text.header_rows import (
    are_bare_units,
    are_bracketed_units,
    naming_row,
    other_names,
)
from toepsolve.formats.reading.text.kinds import (
    DATE,
    HOLE,
    NUMBER,
    WORD,
    cell_kind,
    column_kind,
    label_shape,
)
from toepsolve.formats.reading.text.numbers import is_hole, is_number, is_word, plain
from toepsolve.formats.reading.text.numeric_names import Verdict, judge

SAMPLE_ROWS = 60
_SAMPLE_COLUMNS = 200
# The numbers must start within this many rows.
_LONGEST_TOP = 10_000
_MOST_HEADER_ROWS = 12
_YEAR_AND_MONTHS = 13
# One or two dashes may stand for a hole; a ruler has more.
_SHORTEST_RULER = 3


class Layout(NamedTuple):
    names: list[str] | None
    first: int  # The index of the first row of values.
    other_names: list[list[str]] | None = None  # From the other rows of the header.


def body_width(rows: list[Row]) -> int:
    """The usual number of cells in a row near the end; on a tie, the later row's."""
    sample = [row for row in rows[-SAMPLE_ROWS:] if any(map(is_number, row.cells))] or rows[-1:]
    return Counter(len(row.cells) for row in reversed(sample)).most_common(1)[0][0]


def _counts_up(cells: list[str], start: int) -> bool:
    return all(cell.strip() == str(number) for number, cell in enumerate(cells, start))


def _words(row: Row) -> list[str]:
    return [word for cell in row.cells for word in cell.split()]


class _Top:
    """The first rows of a table.

    What cannot be told from a flawed row of numbers counts as one, so that the table points out
    the flaw and nothing is dropped.
    """

    def __init__(self, rows: list[Row], delimiter: str, source: str, note: Note) -> None:
        self._rows = rows
        self._delimiter = delimiter
        self._source = source
        self._note = note
        self._spaced = delimiter in (WHITESPACE, "\t")
        self._width = body_width(rows)
        # The end of the table shows what its rows are like.
        tail = [row.cells for row in rows[-SAMPLE_ROWS:] if len(row.cells) == self._width]
        columns = range(min(self._width, _SAMPLE_COLUMNS))
        self._numeric = [j for j in columns if any(is_number(cells[j]) for cells in tail)]
        self._labelled = bool(self._numeric) and 0 not in self._numeric
        self._label_shape = label_shape(tail[-1][0]) if self._labelled else None
        # The lines that are known to hold names, although those are numbers.
        self._numeric_names: set[int] = set()

    def _figures(self, row: Row) -> list[str]:
        """Its cells in the columns of numbers."""
        return [row.cells[j] for j in self._numeric if j < len(row.cells)]

    def _is_data(self, index: int) -> bool:
        row = self._rows[index]
        if self._label_shape and label_shape(row.cells[0]) == self._label_shape:
            # Its label says so, whatever its values are; but a date may also stand above the names.
            below = self._rows[index + 1 : index + 2]
            is_names = below and self._is_names(below[0])
            if not (is_names and label_shape(below[0].cells[0]) != self._label_shape):
                return True
        cells = self._figures(row)
        if self._labelled and cells and all(cell.strip(" -") and is_hole(cell) for cell in cells):
            return True
        is_label = len(row.cells) != self._width and is_word(row.cells[0])
        return any(map(is_number, cells)) and not is_label and not any(map(is_word, cells))

    def _next_data(self, start: int) -> int | None:
        return next(filter(self._is_data, range(start, min(len(self._rows), _LONGEST_TOP))), None)

    def _fits(self, row: Row) -> bool:
        """A last column may be named and never filled. But so long a row of words is a sentence."""
        if self._delimiter == WHITESPACE:
            return len(row.cells) == self._width
        return len(row.cells) >= self._width

    def _is_names(self, row: Row) -> bool:
        if row.number in self._numeric_names:
            return True
        if self._width == 1:
            return any(map(is_word, _words(row))) and not any(map(is_number, _words(row)))
        if not self._fits(row):
            return False
        if (
            self._width == _YEAR_AND_MONTHS
            and is_word(row.cells[0])
            and _counts_up(row.cells[1:], 1)
        ):
            return True
        return any(map(is_word, row.cells)) and not any(map(is_number, self._figures(row)))

    def _label_kind(self, data: int) -> str:
        return column_kind(row.cells[0] for row in self._rows[data:][-SAMPLE_ROWS:])

    def _past_settings(self, data: int) -> int:
        """Lines such as rate,100 pass for data, until the header below them shows otherwise."""
        if not self._label_shape:
            return data
        for index in range(data, min(len(self._rows), data + SAMPLE_ROWS)):
            row = self._rows[index]
            if not is_word(row.cells[0]) or label_shape(row.cells[0]) == self._label_shape:
                break
            if self._is_names(row) and (self._label_shape == DATE or names_an_index(row.cells[0])):
                data = self._next_data(index + 1) or data
        return data

    def _is_taken_as_names(self, index: int) -> bool:
        """For a row that has numbers. It warns where that is a guess."""
        row = self._rows[index]
        later = range(index + 1, min(len(self._rows), index + SAMPLE_ROWS))
        below = [self._rows[i].cells for i in later if self._is_data(i)]
        above = self._rows[max(0, index - _MOST_HEADER_ROWS) : index]
        verdict = judge(row.cells, below, has_names_above=any(map(self._is_names, above)))
        where = f"{self._source}: line {row.number} ({quoted(' '.join(_words(row)))})"
        if verdict is Verdict.NAMES:
            self._note(f"{where} is read as names.")
        elif verdict is Verdict.LIKELY_NAMES:
            warn(f"{where} is read as names, but may be values. Give `header` or `no_header`.")
        elif verdict is Verdict.LIKELY_VALUES:
            remedy = f"`skip={row.number}`" if above else "`header`; if not, `no_header`"
            warn(f"{where} is read as values, but may be names. If so, give {remedy}.")
        return verdict in (Verdict.NAMES, Verdict.LIKELY_NAMES)

    def _past_numeric_names(self, data: int) -> int:
        """The first row of values, given the first row that looks like one."""
        # A row with words and numbers, such as time,440,880, is neither data nor names so far.
        # Flawed rows of values may lie between it and the first sound one.
        start = data
        for row in reversed(self._rows[max(0, data - _MOST_HEADER_ROWS) : data]):
            if self._is_names(row) or not self._fits(row):
                break
            start -= 1
        for index in range(start, min(len(self._rows), start + _MOST_HEADER_ROWS)):
            row = self._rows[index]
            if self._fits(row) and not _counts_up(row.cells, 0) and self._is_taken_as_names(index):
                self._numeric_names.add(row.number)
            elif index >= data:
                break
            data = max(data, self._next_data(index + 1) or data)
        return data

    def _is_ruler(self, row: Row) -> bool:
        dashes = [cell.strip() for cell in row.cells]
        if len(dashes) == 1 or any(cell.strip("-") for cell in dashes):
            return False
        if all(len(cell) < _SHORTEST_RULER for cell in dashes):
            warn(
                f"{self._source}: line {row.number} has only dashes, and is skipped as a row of "
                "units. If they are holes, write NA."
            )
        return True

    def _is_index_name(self, index: int) -> bool:
        """Whether the row only names the labels below it, as pandas does under several rows."""
        first, *rest = self._rows[index].cells
        if rest or self._width == 1 or not is_word(first):
            return False
        kind = self._label_kind(index + 1)
        return kind not in (WORD, HOLE, cell_kind(first)) and (index > 1 or names_an_index(first))

    def _is_title(self, row: Row, above_names: bool) -> bool:
        words = _words(row)
        if above_names:
            return not words or any(map(is_word, words)) or row.number in self._numeric_names
        remark_on_a_value = len(words) == 2 and any("." in w and is_number(w) for w in words)
        like_data = len(row.cells) == self._width > 1 and any(map(is_number, self._figures(row)))
        return bool(words) and is_word(words[0]) and not (like_data or remark_on_a_value)

    def _lacks_index_name(self, index: int) -> bool:
        """R's write.table and a printed data frame have no name over the row labels."""
        cells = self._rows[index].cells
        named = any(map(is_word, cells)) and not any(map(is_number, cells))
        if len(cells) != self._width - 1 or not (named or (self._spaced and _counts_up(cells, 0))):
            return False
        labels = [row.cells[0] for row in self._rows[index + 1 : SAMPLE_ROWS]]
        counted = _counts_up(labels, 0) or _counts_up(labels, 1)
        return not any(map(is_number, labels)) or (counted and (self._spaced or len(labels) > 2))

    def _is_pandas_header(self, index: int) -> bool:
        """0, 1, 2, ...: the names that pandas gives to unnamed columns."""
        line, cells = self._rows[index]
        below = self._rows[index + 1 : SAMPLE_ROWS]
        if not below:
            return False
        if not cells[0].strip():
            labelled = all(row.cells[0].strip() for row in below)
            return len(cells) > 1 and _counts_up(cells[1:], 0) and labelled
        values = [cell.strip() for row in below for cell in row.cells]
        if not _counts_up(cells, 0) or not all(re.search(r"[.,e]", value) for value in values):
            return False
        where = f"{self._source}: line {line}"
        # Whatever writes 4.0 would have written 0.0 for a value.
        if any(re.search(r"[.,]0$", value) for value in values):
            warn(f"{where} is read as a pandas header; `no_header` reads it as numbers.")
            return True
        if len(cells) > 1:
            raise InputError(
                f"{where} (0, 1, ...) may be numbers, or the header that pandas writes. "
                "Say which with `no_header` or `header`."
            )
        warn(f"{where} is read as the value 0; if pandas wrote it as a name, give `header`.")
        return False

    def _header(self, data: int, promised: bool) -> tuple[int, list[str]] | None:
        """The index and the cells of the header's lowest full row, given the first row of data."""
        rows = self._rows
        for index in reversed(range(data)):
            row = rows[index]
            has_names_above = index > 0 and self._is_names(rows[index - 1])
            if has_names_above and (are_bracketed_units(row.cells) or self._is_index_name(index)):
                continue
            if self._is_names(row):
                is_one_name = self._width == 1 and self._delimiter == WHITESPACE
                return index, [" ".join(row.cells)] if is_one_name else row.cells
            if self._lacks_index_name(index):
                return index, ["", *row.cells]
            if promised and len(row.cells) >= self._width:
                return index, row.cells
        if data + 2 < len(rows) and self._lacks_index_name(data):
            return data, ["", *rows[data].cells]
        return (data, rows[data].cells) if promised or self._is_pandas_header(data) else None

    def _header_top(self, lowest: int) -> int:
        """The first of the rows whose cells stand over the columns."""
        top = lowest
        while top and lowest - top < _MOST_HEADER_ROWS:
            row = self._rows[top - 1]
            is_split = len(row.cells) > 1 and self._delimiter != WHITESPACE
            if not (self._fits(row) or is_split):
                break
            top -= 1
        return top

    def _may_be_bad_data(self, lowest: int, first: int) -> bool:
        """Names under names may be a row whose values are all bad."""
        upper, lower = self._rows[lowest - 1 : lowest + 1]
        if not self._is_names(upper) or len(upper.cells) != len(lower.cells):
            return False
        if self._width == 1:
            return len(_words(upper)) == 1
        if are_bare_units(lower.cells) or self._numeric_names & {upper.number, lower.number}:
            return False
        # A row of data would at least have had its time.
        kind = self._label_kind(first)
        names_the_time = names_an_index(upper.cells[0]) or names_an_index(lower.cells[0])
        return not (kind == DATE or (kind == NUMBER and names_the_time) or first > lowest + 1)

    def _tell(self, reading: str, doubtful: bool) -> None:
        reading = f"{self._source}: {reading}."
        if doubtful:
            warn(f"{reading} If a row of data is among them, mend it; `skip` passes over titles.")
        else:
            self._note(reading)

    def _as_title(self) -> str:
        row = self._rows[0]
        return f"line {row.number} ({quoted(' '.join(_words(row)))}) is read as a title"

    def _without_header(self, first: int) -> Layout:
        if first:
            last = self._rows[first - 1]
            has_value = self._width == 1 and any(map(is_number, _words(last)))
            is_lone_label = self._labelled and len(last.cells) == 1
            self._tell(self._as_title(), doubtful=has_value or is_lone_label)
        return Layout(None, first)

    def _with_header(self, lowest: int, cells: list[str]) -> Layout:
        rows = self._rows
        top = self._header_top(lowest)
        header = [*(row.cells for row in rows[top:lowest]), cells]
        chosen = naming_row(header)
        names = [plain(name) for name in header[chosen]]

        first = lowest + 1
        if first < len(rows) and are_bracketed_units(rows[first].cells):
            header.append(rows[first].cells)
            first += 1
        elif first < len(rows) and self._is_ruler(rows[first]):
            first += 1
        elif first + 1 < len(rows) and self._is_index_name(first):
            names[0] = plain(rows[first].cells[0])
            first += 1

        if lowest:
            if top + chosen < lowest:
                reading = (
                    f"lines {rows[top].number} to {rows[lowest].number} are read as the header"
                )
            else:
                reading = f"{self._as_title()}, and line {rows[lowest].number} as the header"
            self._tell(reading, self._may_be_bad_data(lowest, first))
        return Layout(names, first, other_names(header))

    def layout(self, promised: bool) -> Layout:
        """promised says that the user gave `header`."""
        rows = self._rows
        data = self._next_data(0)
        if data is None and all(is_word(cell) for cell in rows[0].cells if cell.strip()):
            # No column has numbers. With their names, the table can say what they hold instead.
            return Layout(list(map(plain, rows[0].cells)), 1)
        if data is not None:
            data = self._past_settings(data)
            if not promised and not self._is_pandas_index_row(data):
                data = self._past_numeric_names(data)
        header = self._header(data or 0, promised)
        titles = rows[: header[0] if header else data or 0]
        for index, row in enumerate(titles):
            if not self._is_title(row, above_names=header is not None):
                return Layout(None, index)
        return self._with_header(*header) if header else self._without_header(len(titles))

    def _is_pandas_index_row(self, index: int) -> bool:
        first, *rest = self._rows[index].cells
        return not first.strip() and _counts_up(rest, 0)


def find_layout(
    rows: list[Row], header: bool | None, delimiter: str, source: str, note: Note
) -> Layout:
    """header is what the user said, if anything."""
    if header is False:
        return Layout(None, 0)
    return _Top(rows, delimiter, source, note).layout(promised=bool(header))
