"""A table of columns, whatever format it came from."""

import unicodedata
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.display import like_more, quoted, shown
from toepsolve.formats.segy_layout import SegyHeaders


def name_key(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


class Footer(NamedTuple):
    """Last rows that look like remarks on the table."""

    row: int  # The first of them.
    line: int
    text: str  # Of that row, quoted.
    length: int  # How many lines of the file follow the table.


class Table(ABC):
    """source names the file in messages. Columns are read only when they are chosen."""

    row_word = "row"
    blocks = 1  # Runs of rows, for texts().
    codes: tuple[str, ...] = ()  # Words that the user says are holes.
    # What a sound or a gather knows of itself.
    rate: float | None = None
    segy: SegyHeaders | None = None
    # Why the columns cannot be told apart, which matters only if they are read as columns.
    flaw: str | None = None
    # The shape of an array of three axes, whose blocks are stacked to make the table.
    stack: tuple[int, ...] | None = None
    # What people add under a table that is text or a sheet.
    footer: Footer | None = None
    may_have_total = False
    is_sheet = False
    # Where the rows are in the file: the first one's line, and for each later line that is no row,
    # the row that follows it.
    first_line = 1
    rows_after_gaps: Array = np.empty(0, np.int64)

    def __init__(self, source: str, names: list[str] | None, height: int, width: int) -> None:
        self.source = source
        self.names = names
        self.height = height
        self.width = width
        # Further rows of names, any of which picks its column.
        self.other_names: list[list[str]] = []
        # For each empty row among the data, the row that follows it and its own line.
        self.empty_rows: list[tuple[int, int]] = []
        self._kinds: dict[int, str] = {}
        self._numbers: dict[int, Array | None] = {}

    @abstractmethod
    def with_holes(self, indices: list[int]) -> Array:
        """(height, len(indices)), NaN at a hole; raises InputError at a cell that is neither."""

    def columns(self, indices: list[int]) -> Array:
        """The same for a reader that takes no holes; the solvers refuse an array's NaN."""
        return self.with_holes(indices)

    @abstractmethod
    def cell(self, row: int, index: int) -> str: ...

    def texts(self, block: int, index: int, longest: int) -> Array:
        """One block of a column, as byte strings cut to this length."""
        return np.array([self.cell(row, index).encode()[:longest] for row in range(self.height)])

    def line(self, row: int) -> int:
        return self.first_line + row + int(self.rows_after_gaps.searchsorted(row, "right"))

    def place(self, row: int, index: int) -> str:
        return f"{self.source}, {self.row_word} {self.line(row)}, column {self.label(index)}"

    def hole(self, row: int, index: int) -> str:
        cell = self.cell(row, index)
        fault = f"{quoted(cell)} marks a missing value" if cell else "the value is missing"
        return f"{self.place(row, index)}: {fault}"

    def footer_advice(self, row: int | None = None) -> str:
        """A sentence to add to a message about this row, or about the whole table."""
        if self.footer is None or (row is not None and row < self.footer.row):
            return ""
        _, line, text, length = self.footer
        return f" If {text} in {self.row_word} {line} starts a footer, give `skip_footer={length}`."

    def _judge(self, index: int) -> str:
        return "numbers"

    def kind(self, index: int) -> str:
        """numbers, or else dates, text or blank if the column has no number at all."""
        if index not in self._kinds:
            self._kinds[index] = self._judge(index)
        return self._kinds[index]

    def key(self, index: int) -> str:
        return name_key(self.names[index]) if self.names else ""

    def names_of(self, indices: list[int]) -> list[str] | None:
        return None if self.names is None else [self.names[index] for index in indices]

    def label(self, index: int) -> str:
        named = self.names is not None and self.names[index]
        return f"{index + 1} ({shown(named)})" if named else f"{index + 1}"

    def choices(self, indices: list[int]) -> list[str]:
        return [
            shown(self.names[i]) if self.names and self.names[i] else f"{i + 1}" for i in indices
        ]

    def numbers(self, index: int) -> Array | None:
        """The column, if it is finite numbers throughout."""
        if index not in self._numbers:
            try:
                values = self.columns([index])[:, 0].real.astype(float, copy=False)
                self._numbers[index] = values if np.isfinite(values).all() else None
            except InputError:
                self._numbers[index] = None
        return self._numbers[index]

    @cached_property
    def first_filled(self) -> int:
        return next((i for i in range(self.width) if self.kind(i) != "blank"), self.width)

    def warn_of_empty_rows(
        self, remedy: str = "If values are missing there, fill them in."
    ) -> None:
        if self.empty_rows:
            warn(
                f"{self.source}: {self.row_word} {self.empty_rows[0][1]} is empty and is skipped"
                f"{like_more(len(self.empty_rows))}. {remedy}"
            )


class ArrayTable(Table):
    """Numbers that have been read already."""

    def __init__(self, source: str, values: Array, names: list[str] | None = None) -> None:
        super().__init__(source, names, *values.shape)
        self._values = values

    def cell(self, row: int, index: int) -> str:
        return f"{self._values[row, index].item():g}"

    def with_holes(self, indices: list[int]) -> Array:
        is_run = indices == list(range(indices[0], indices[0] + len(indices)))
        return self._values[:, indices[0] : indices[-1] + 1] if is_run else self._values[:, indices]
