"""The tables that a report is made of."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.display import printable
from toepsolve.kernels.spelling import rounded_text

Fields = Mapping[str, Any]


class Column(NamedTuple):
    title: str
    values: Array
    skip: int = 0  # Rows at the top that it has no value for.
    bars: bool = False


class Section(NamedTuple):
    title: str
    caption: str
    index_title: str
    labels: Sequence[Any]
    columns: list[Column]
    footer: str = ""


def number_text(value: Any, digits: int) -> str:
    return printable(value) if isinstance(value, str) else rounded_text(value, digits)


def cell_texts(column: Column, rows: range, digits: int) -> list[str]:
    """The column's text in these rows, blank where it has no value."""
    values = column.values[max(0, rows.start - column.skip) : max(0, rows.stop - column.skip)]
    texts = [number_text(value, digits) for value in values.tolist()]
    texts = [""] * min(len(rows), max(0, column.skip - rows.start)) + texts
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


def by_channel(title: str, values: Array | None, channels: Sequence[str] | None) -> list[Column]:
    """As spread, but a table's columns are titled by their channels."""
    if values is None or values.ndim != 2 or channels is None:
        return spread(title, values)
    prefix = {"value": "", "standard error": "s.e. "}.get(title, f"{title} ")
    return [Column(prefix + name, column) for name, column in zip(channels, values.T, strict=True)]


def counted(
    title: str, caption: str, index: str, first: int, columns: list[Column]
) -> list[Section]:
    count = max((column.skip + len(column.values) for column in columns), default=0)
    return [Section(title, caption, index, range(first, first + count), columns)] if count else []
