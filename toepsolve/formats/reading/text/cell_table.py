"""Tables whose cells are still text."""

import cmath
import math
import re
from functools import cached_property
from itertools import islice

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.table import Table
from toepsolve.formats.reading.text.cells import Row
from toepsolve.formats.reading.text.dates import is_date
from toepsolve.formats.reading.text.numbers import (
    flag_fault,
    is_hole,
    is_missing,
    is_number,
    parse_number,
    split_currency,
)

_CELLS_AT_ONCE = 1 << 16
_JUDGED_CELLS = 200


class TextTable(Table):
    """What a cell means, however the cells are stored."""

    row_word = "line"
    decimal = "."
    may_have_total = True

    @cached_property
    def _currencies(self) -> dict[int, str]:
        return {}

    def currency(self, index: int) -> str:
        """The sign that the column's first value has, if any, and so all must have."""
        if index not in self._currencies:
            if self.height == 1:
                cells = (self.cell(0, column) for column in range(self.width))
            else:
                cells = (self.cell(row, index) for row in range(self.height))
            values = (cell for cell in cells if not (is_hole(cell) or cell in self.codes))
            self._currencies[index] = split_currency(next(values, ""))[0]
        return self._currencies[index]

    def _judge(self, index: int) -> str:
        filled = filter(None, (self.cell(row, index) for row in range(self.height)))
        sample = list(islice(filled, 1))
        if not sample:
            return "blank"
        if is_number(sample[0]):
            return "numbers"
        sample += islice(filled, _JUDGED_CELLS)
        if 2 * sum(map(is_date, sample)) > len(sample):
            return "dates"
        # Values with units or flags are numbers gone wrong, not labels.
        flawed = (
            is_missing(cell)
            or cell in self.codes
            or re.match(r"[^\w#]*+\d[\d.,]*+\W*+\w?\w?$", cell)
            for cell in sample
        )
        return "numbers" if all(flawed) or any(map(is_number, sample)) else "text"

    def columns(self, indices: list[int]) -> Array:
        values = self.with_holes(indices)
        if (holes := np.isnan(values)).any():
            row, column = divmod(int(holes.argmax()), len(indices))
            raise InputError(
                f"{self.hole(row, indices[column])}. Fill it in: this input can have no holes."
                f"{self.footer_advice(row)}"
            )
        return values

    def _value(self, row: int, index: int) -> float | complex:
        cell = self.cell(row, index)
        currency, bare = split_currency(cell)
        value = parse_number(bare, self.decimal)
        if value is not None and cmath.isfinite(value) and currency == self.currency(index):
            return value
        if cell in self.codes or is_hole(cell):
            return math.nan
        raise InputError(
            f"{self.place(row, index)}: {quoted(cell)} {self._fault(row, index)}."
            f"{self.footer_advice(row)}"
        )

    def _fault(self, row: int, index: int) -> str:
        """Why a cell is no value, and the remedy."""
        cell = self.cell(row, index)
        currency, bare = split_currency(cell)
        if is_number(cell) and currency != self.currency(index):
            return (
                "differs from the first value in its currency sign. Give every value the same "
                "sign, or none"
            )
        if parse_number(bare, self.decimal) is not None:
            return "is too large for double precision. Scale the data down"
        if is_missing(cell):
            return "is not a finite number. Mend it"
        if is_number(cell):
            return (
                f"does not fit the decimal mark '{self.decimal}' of the other values. "
                "Mend it, or set `decimal` and `delimiter`"
            )
        if cell.endswith("%") and is_number(cell[:-1]):
            return "is a percentage. Remove the % signs, or save the column as plain numbers"
        if is_date(cell):
            return "is a date, not a number. Pick a column of values"
        if flagged := flag_fault(cell):
            return flagged
        if row == 0 and self.names is None:
            return (
                "is not a number. Mend it, or give `header` if this line holds names, or `skip` "
                "to pass over a preamble"
            )
        if self.is_sheet:
            return "is not a number. Mend it, or give `missing` if it marks a hole"
        return "is not a number. Mend it, or start the line with '# ' to skip it"


class CellTable(TextTable):
    """A row that is short has holes at its end."""

    def __init__(
        self, source: str, rows: list[Row], width: int, names: list[str] | None, decimal: str
    ) -> None:
        super().__init__(source, names, len(rows), width)
        self._rows = rows
        self.decimal = decimal

    def line(self, row: int) -> int:
        return self._rows[row].number

    def cell(self, row: int, index: int) -> str:
        cells = self._rows[row].cells
        return cells[index].strip() if index < len(cells) else ""

    def with_holes(self, indices: list[int]) -> Array:
        count = max(1, _CELLS_AT_ONCE // len(indices))
        blocks = []
        for start in range(0, self.height, count):
            progress.report("Reading", start / self.height)
            rows = self._rows[start : start + count]
            cells = [cells[j] if j < len(cells) else "" for _, cells in rows for j in indices]
            values = self._plain_values(cells)
            # Only in a later block can plain numbers follow a value with a currency sign.
            if values is None or (start and any(map(self.currency, indices))):
                places = range(start, start + len(rows))
                values = np.array([self._value(row, j) for row in places for j in indices])
            blocks.append(values.reshape(len(rows), len(indices)))
        return np.concatenate(blocks)

    def _plain_values(self, cells: list[str]) -> Array | None:
        """All at once, if none of the cells needs a closer look."""
        joined = "\n".join(cells)
        if re.search(rf"[^0-9eE+\-{self.decimal} \n]", joined):
            return None
        try:
            values = np.array(list(map(float, joined.replace(",", ".").split("\n"))))
        except ValueError:
            return None
        return values if len(values) == len(cells) and np.isfinite(values).all() else None
