"""Tell a table's title and header from its numbers."""

import re
from collections import Counter
from typing import NamedTuple

from toepsolve.errors import InputError, warn
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.cells import Row
from toepsolve.formats.reading.dates import is_date
from toepsolve.formats.reading.numbers import is_hole, is_number, is_word, plain
from toepsolve.formats.reading.options import WHITESPACE, Note

SAMPLE_ROWS, _SAMPLE_COLUMNS, _LONGEST_TOP = 60, 200, 10_000


class Layout(NamedTuple):
    names: list[str] | None
    first: int  # The index of the first row of values.


def body_width(rows: list[Row]) -> int:
    """The usual number of cells in a row near the end; on a tie, the later row's."""
    sample = [row for row in rows[-SAMPLE_ROWS:] if any(map(is_number, row.cells))] or rows[-1:]
    return Counter(len(row.cells) for row in reversed(sample)).most_common(1)[0][0]


def _counts_up(cells: list[str], start: int) -> bool:
    return all(cell.strip() == str(number) for number, cell in enumerate(cells, start))


def _words(row: Row) -> list[str]:
    return [word for cell in row.cells for word in cell.split()]


def _shape(cell: str) -> str | None:
    """What a date, or a label such as A12, has in common with the others of its column."""
    if is_date(cell):
        return "date"
    shape = re.sub(r"\d+", "0", cell.strip())
    return shape if "0" in shape else None


class _Top:
    """The first rows of a table.

    What cannot be told from a flawed row of numbers counts as one, so that the table points out
    the flaw and nothing is dropped.
    """

    def __init__(self, rows: list[Row], delimiter: str, source: str, note: Note) -> None:
        self._rows, self._delimiter, self._source, self._note = rows, delimiter, source, note
        self._spaced = delimiter in (WHITESPACE, "\t")
        self._width = body_width(rows)
        tail = [row.cells for row in rows[-SAMPLE_ROWS:] if len(row.cells) == self._width]
        self._numeric = [
            j
            for j in range(min(self._width, _SAMPLE_COLUMNS))
            if any(is_number(c[j]) for c in tail)
        ]
        self._labelled = bool(tail and self._numeric and self._numeric[0])
        self._label_shape = _shape(tail[-1][0]) if self._labelled else None

    def _figures(self, row: Row) -> list[str]:
        return [row.cells[j] for j in self._numeric if j < len(row.cells)]

    def _is_data(self, index: int) -> bool:
        row = self._rows[index]
        if self._label_shape and _shape(row.cells[0]) == self._label_shape:
            # Its label says so, whatever its values are; but a date may also stand above the names.
            below = self._rows[index + 1 : index + 2]
            is_names = below and self._is_names(below[0])
            if not (is_names and _shape(below[0].cells[0]) != self._label_shape):
                return True
        cells = self._figures(row)
        if self._labelled and cells and all(cell.strip(" -") and is_hole(cell) for cell in cells):
            return True
        is_label = len(row.cells) != self._width and is_word(row.cells[0])
        return any(map(is_number, cells)) and not is_label and not any(map(is_word, cells))

    def _is_names(self, row: Row) -> bool:
        if self._width == 1:
            return any(map(is_word, _words(row))) and not any(map(is_number, _words(row)))
        # Split at spaces, a sentence has more words than the table has columns.
        fits = len(row.cells) == self._width or (len(row.cells) > self._width and not self._spaced)
        if fits and self._width == 13 and is_word(row.cells[0]) and _counts_up(row.cells[1:], 1):
            return True
        return fits and any(map(is_word, row.cells)) and not any(map(is_number, self._figures(row)))

    def _is_units(self, row: Row) -> bool:
        cells = [cell.strip() for cell in row.cells]
        bracketed = [re.fullmatch(r"[(\[].*[)\]]", c) is not None and is_word(c) for c in cells]
        rest = [cell for cell, is_unit in zip(cells, bracketed, strict=True) if not is_unit]
        return len(rest) < len(cells) and all(cell in ("", "-") for cell in rest)

    def _is_ruler(self, row: Row) -> bool:
        dashes = [cell.strip() for cell in row.cells]
        if len(dashes) == 1 or any(cell.strip("-") for cell in dashes):
            return False
        if all(len(cell) < 3 for cell in dashes):
            warn(
                f"{self._source}: line {row.number} has only dashes, and is skipped as a row of "
                "units. If they are holes, write NA."
            )
        return True

    def _is_title(self, row: Row, above_names: bool) -> bool:
        words = _words(row)
        if above_names:
            return not words or any(map(is_word, words))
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
        (line, cells), below = self._rows[index], self._rows[index + 1 : SAMPLE_ROWS]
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
        """The index and the names of the header, given the first row that is all numbers."""
        rows = self._rows
        for index in reversed(range(data)):
            has_names_above = index > 0 and self._is_names(rows[index - 1])
            if self._is_names(rows[index]) and not (
                has_names_above and self._is_units(rows[index])
            ):
                is_one_name = self._width == 1 and self._delimiter == WHITESPACE
                return index, [" ".join(rows[index].cells)] if is_one_name else rows[index].cells
            if self._lacks_index_name(index):
                return index, ["", *rows[index].cells]
            if promised and len(rows[index].cells) >= self._width:
                return index, rows[index].cells
        if data + 2 < len(rows) and self._lacks_index_name(data):
            return data, ["", *rows[data].cells]
        return (data, rows[data].cells) if promised or self._is_pandas_header(data) else None

    def _mention(self, titles: list[Row], has_header: bool) -> None:
        text = quoted(" ".join(_words(titles[0])))
        reading = f"{self._source}: line {titles[0].number} ({text}) is read as a title"
        last = titles[-1]
        if has_header:
            below = self._rows[len(titles)]
            reading += f", and line {below.number} as the header"
            # Names above names: the lower ones may be a row whose values are all bad.
            doubtful = self._is_names(last) and len(last.cells) == len(below.cells)
            doubtful &= self._width > 1 or len(_words(last)) == 1
        else:
            has_value = self._width == 1 and any(map(is_number, _words(last)))
            doubtful = has_value or (self._labelled and len(last.cells) == 1)
        if doubtful:
            warn(f"{reading}. If a row of data is among them, mend it; `skip` passes over titles.")
        else:
            self._note(f"{reading}.")

    def layout(self, promised: bool) -> Layout:
        rows = self._rows
        data = next(filter(self._is_data, range(min(len(rows), _LONGEST_TOP))), None)
        if data is None and all(is_word(cell) for cell in rows[0].cells if cell.strip()):
            # No column has numbers. With their names, the table can say what they hold instead.
            return Layout(list(map(plain, rows[0].cells)), 1)
        header = self._header(data or 0, promised)
        titles = rows[: header[0] if header else data or 0]
        for index, row in enumerate(titles):
            if not self._is_title(row, above_names=header is not None):
                return Layout(None, index)
        if titles:
            self._mention(titles, header is not None)
        if header is None:
            return Layout(None, len(titles))
        first = header[0] + 1
        first += first < len(rows) and (self._is_units(rows[first]) or self._is_ruler(rows[first]))
        return Layout([plain(name) for name in header[1]], first)


def find_layout(
    rows: list[Row], header: bool | None, delimiter: str, source: str, note: Note
) -> Layout:
    """header is what the user said, if anything."""
    return (
        Layout(None, 0)
        if header is False
        else _Top(rows, delimiter, source, note).layout(bool(header))
    )


def is_total(cell: str) -> bool:
    summary = r"(grand )?(total|sum|mean|average|summe|gesamt)s?:?"
    return re.fullmatch(summary, cell.strip(), re.I) is not None


def refuse_totals(last: Row, source: str) -> None:
    for cell in last.cells[:_SAMPLE_COLUMNS]:
        if is_total(cell):
            raise InputError(
                f"{source}, line {last.number}: {quoted(cell)} marks a summary of the table, "
                "not one more value. Delete the line, or start it with '# '."
            )
