"""A table whose cells are still text."""

import cmath
import re
from itertools import islice

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.cells import Row
from toepsolve.formats.reading.numbers import is_date, is_missing, is_number, parse_number
from toepsolve.formats.reading.table import Table

_CELLS_AT_ONCE = 1 << 16
_JUDGED_CELLS = 1000


class CellTable(Table):
    """A row that is short has holes at its end."""

    def __init__(
        self, source: str, rows: list[Row], width: int, names: list[str] | None, decimal: str
    ) -> None:
        super().__init__(source, names, len(rows), width)
        self._rows, self._decimal = rows, decimal

    def kind(self, index: int) -> str:
        column = (cells[index] for _, cells in self._rows if index < len(cells))
        filled = filter(str.strip, column)
        sample = list(islice(filled, 1))
        if not sample:
            return "blank"
        if is_number(sample[0]):
            return "numbers"
        sample += islice(filled, _JUDGED_CELLS)
        if all(map(is_date, sample)):
            return "dates"
        # Values with units or currency signs are numbers gone wrong, not labels.
        flawed = (is_missing(cell) or re.match(r"\W*\d[\d.,]*\W*\w?\w?$", cell) for cell in sample)
        return "numbers" if all(flawed) or any(map(is_number, sample)) else "text"

    def columns(self, indices: list[int]) -> Array:
        count, blocks = max(1, _CELLS_AT_ONCE // len(indices)), []
        for start in range(0, self.height, count):
            progress.report("Reading", start / self.height)
            rows = self._rows[start : start + count]
            cells = [cells[j] if j < len(cells) else "" for _, cells in rows for j in indices]
            values = self._plain_values(cells)
            if values is None:
                places = ((row.number, j) for row in rows for j in indices)
                values = np.array(
                    [self._value(c, *at) for c, at in zip(cells, places, strict=True)]
                )
            blocks.append(values.reshape(len(rows), len(indices)))
        return np.concatenate(blocks)

    def _plain_values(self, cells: list[str]) -> Array | None:
        """All at once, if none of the cells needs a closer look."""
        joined = "\n".join(cells)
        if re.search(rf"[^0-9eE+\-{self._decimal} \n]", joined):
            return None
        try:
            values = np.array(list(map(float, joined.replace(",", ".").split("\n"))))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def _value(self, cell: str, line: int, index: int) -> float | complex:
        value = parse_number(cell, self._decimal)
        if value is not None and cmath.isfinite(value):
            return value
        shown = quoted(cell.strip())
        if not cell.strip():
            fault = "the value is missing. Fill it in: toepsolve never drops or zeroes a gap"
        elif value is not None:
            fault = f"{shown} is too large for double precision. Scale the data down"
        elif is_missing(cell):
            fault = (
                f"{shown} is not a finite number. Fill it in: toepsolve never drops or zeroes a gap"
            )
        elif is_number(cell):
            fault = (
                f"{shown} does not fit the decimal mark '{self._decimal}' of the other values. "
                "Mend it, or set `decimal` and `delimiter`"
            )
        else:
            advice = (
                "give `header` if this line holds names"
                if line == self._rows[0].number
                else "start the line with # to skip it"
            )
            fault = f"{shown} is not a number. Mend it, or {advice}"
        raise InputError(f"{self.source}, line {line}, column {self.label(index)}: {fault}.")
