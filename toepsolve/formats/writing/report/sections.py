"""What a report is made of, apart from how it is set."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.display import printable
from toepsolve.kernels.text.spelling import rounded_text

# A line of the summary: its label and its text.
Line = tuple[str, str]


class Contents(NamedTuple):
    """What there is to report, and the digits that a number in running text gets."""

    fields: Mapping[str, Any]
    digits: int

    def numbers(self, values: Any) -> str:
        """One number, or several with commas between."""
        return ", ".join(number_text(value, self.digits) for value in np.ravel(values).tolist())


class Column(NamedTuple):
    title: str
    values: Array
    skip: int = 0  # Rows at the top that it has no value for.
    bars: bool = False  # Whether a terminal draws each value as a bar from -1 to 1.


class Section(NamedTuple):
    title: str
    caption: str
    index_title: str
    labels: Sequence[Any]
    columns: list[Column]
    footer: str = ""


class Diagram(NamedTuple):
    """Lines that are printed as they are."""

    title: str
    caption: str
    lines: list[str]


class Report(NamedTuple):
    sections: list[Section]
    summary: list[Line]
    diagram: Diagram | None = None


def number_text(value: Any, digits: int) -> str:
    return printable(value) if isinstance(value, str) else rounded_text(value, digits)


def cell_texts(column: Column, rows: range, digits: int) -> list[str]:
    """The column's text in these rows, blank where it has no value."""
    values = column.values[max(0, rows.start - column.skip) : max(0, rows.stop - column.skip)]
    blanks_above = min(len(rows), max(0, column.skip - rows.start))
    texts = [""] * blanks_above + [number_text(value, digits) for value in values.tolist()]
    return texts + [""] * (len(rows) - len(texts))


def spread(title: str, values: Array | None, skip: int = 0, bars: bool = False) -> list[Column]:
    """A column, or one for each entry of the rows or blocks that the values are."""
    if values is None:
        return []
    if values.ndim == 1:
        return [Column(title, values, skip, bars)]
    return [
        Column(f"{title} {','.join(str(i + 1) for i in at)}".strip(), values[:, *at], skip)
        for at in np.ndindex(values.shape[1:])
    ]


def by_channel(values: Array, channels: Sequence[str], prefix: str = "") -> list[Column]:
    """The columns of a matrix, each titled by its channel."""
    return [Column(prefix + name, column) for name, column in zip(channels, values.T, strict=True)]


def counted(
    title: str, caption: str, index: str, first: int, columns: list[Column]
) -> list[Section]:
    """A section whose rows are numbered from first; or none, if it would be empty."""
    count = max((column.skip + len(column.values) for column in columns), default=0)
    return [Section(title, caption, index, range(first, first + count), columns)] if count else []
