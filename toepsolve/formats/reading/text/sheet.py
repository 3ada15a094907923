"""A workbook's sheet to a table. Its numbers stay numbers; only its text is parsed."""

from bisect import bisect
from functools import cached_property
from itertools import pairwise

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.containers.opened import NOT_COMPUTED, Sheet
from toepsolve.formats.reading.options import Dialect, Note
from toepsolve.formats.reading.text.cell_table import TextTable
from toepsolve.formats.reading.text.cells import Row
from toepsolve.formats.reading.text.footer import FOOTER_ROWS, find_footer, refuse_totals
from toepsolve.formats.reading.text.header import find_layout
from toepsolve.formats.reading.text.numbers import decimal_evidence

# The header is looked for among this many rows.
_TOP_ROWS = 1000


def _text(cell: float | str) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _part(sheet: Sheet, rows: slice) -> Sheet:
    return Sheet(sheet.rows[rows], sheet.numbers[rows])


def _as_text(sheet: Sheet) -> list[Row]:
    return [Row(n, list(map(_text, cells))) for cells, n in zip(*sheet, strict=True)]


class SheetTable(TextTable):
    row_word = "row"
    is_sheet = True

    def __init__(self, source: str, body: Sheet, names: list[str] | None, decimal: str) -> None:
        width = max(len(names or ()), *map(len, body.rows))
        if names is not None:
            names = names + [""] * (width - len(names))
        super().__init__(source, names, len(body.rows), width)
        self._body = body
        self.decimal = decimal

    def line(self, row: int) -> int:
        return self._body.numbers[row]

    def cell(self, row: int, index: int) -> str:
        cells = self._body.rows[row]
        return _text(cells[index]) if index < len(cells) else ""

    def hole(self, row: int, index: int) -> str:
        if self.cell(row, index) != NOT_COMPUTED:
            return super().hole(row, index)
        return (
            f"{self.place(row, index)}: the value is missing, since its formula was never "
            "computed. Saving the workbook in a spreadsheet program computes it"
        )

    @cached_property
    def _filled_columns(self) -> set[int]:
        return {j for cells in self._body.rows for j, cell in enumerate(cells) if cell != ""}

    def _judge(self, index: int) -> str:
        return super()._judge(index) if index in self._filled_columns else "blank"

    def with_holes(self, indices: list[int]) -> Array:
        values = [
            cells[j] if j < len(cells) and type(cells[j]) is float else self._value(row, j)
            for row, cells in enumerate(self._body.rows)
            for j in indices
        ]
        return np.array(values).reshape(self.height, len(indices))


def _is_comment(cells: list[float | str]) -> bool:
    return len(cells) == 1 and str(cells[0]).startswith("# ")


def _wanted_rows(sheet: Sheet, dialect: Dialect) -> tuple[Sheet, set[int]]:
    """Without the rows that the user skips, and without comments, whose numbers are also given."""
    start = bisect(sheet.numbers, dialect.skip)
    stop = bisect(sheet.numbers, sheet.numbers[-1] - dialect.skip_footer)
    wanted = Sheet([], [])
    comments = set()
    for cells, number in zip(*_part(sheet, slice(start, stop)), strict=True):
        if _is_comment(cells):
            comments.add(number)
        else:
            wanted.rows.append(cells)
            wanted.numbers.append(number)
    return wanted, comments


def _decimal(body: Sheet, source: str) -> str:
    """The mark of the numbers that the sheet holds as text."""
    texts = (cell for cells in body.rows for cell in cells if isinstance(cell, str))
    mark, doubtful = decimal_evidence(texts)
    if doubtful is not None and "," in doubtful:
        warn(
            f"{source}: in the text {quoted(doubtful)} the comma is taken to set off thousands. "
            "If it is the decimal mark, give `decimal=','`."
        )
    return mark or "."


def _empty_rows(body: Sheet, comments: set[int]) -> list[tuple[int, int]]:
    """As Table.empty_rows."""
    gaps = enumerate(pairwise(body.numbers), 1)
    return [
        (row, number)
        for row, (before, after) in gaps
        for number in range(before + 1, after)
        if number not in comments
    ]


def _with_empty_rows(body: Sheet, comments: set[int]) -> Sheet:
    filled = dict(zip(body.numbers, body.rows, strict=True))
    numbers = [n for n in range(body.numbers[0], body.numbers[-1] + 1) if n not in comments]
    empty: list[float | str] = [""]
    return Sheet([filled.get(number, empty) for number in numbers], numbers)


def read_sheet(whole: Sheet, source: str, dialect: Dialect, note: Note) -> SheetTable:
    sheet, comments = _wanted_rows(whole, dialect)
    if not sheet.rows:
        raise InputError(f"{source} holds no numbers. Check the file, or `skip` and `skip_footer`.")
    top = _as_text(_part(sheet, slice(_TOP_ROWS)))
    tail = _as_text(_part(sheet, slice(max(_TOP_ROWS, len(sheet.rows) - FOOTER_ROWS), None)))
    layout = find_layout(top + tail, dialect.header, ",", source, note)
    rows = (top + tail)[layout.first :]
    if not rows:
        raise InputError(f"{source} has a header but no numbers. Check the file.")
    refuse_totals(rows[-1], source, whole.numbers[-1] - rows[-1].number)
    body = _part(sheet, slice(bisect(sheet.numbers, rows[0].number - 1), None))
    decimal = dialect.decimal or _decimal(body, source)
    # In a single column an empty row is an empty cell, and so a hole.
    if all(len(cells) == 1 for cells in body.rows):
        body = _with_empty_rows(body, comments)
    table = SheetTable(source, body, layout.names, decimal)
    table.other_names = layout.other_names or []
    table.empty_rows = _empty_rows(body, comments)
    tail = _as_text(_part(body, slice(-FOOTER_ROWS, None)))
    table.footer = find_footer(tail, table.height, table.width, whole.numbers[-1])
    return table
