"""Tables that hold one series and are read along their rows: a year a row, or wrapped lines."""

from collections.abc import Sequence

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.formats.reading.selection import COLUMN_RANGE
from toepsolve.formats.reading.table import Table
from toepsolve.formats.reading.text.dates import FIRST_YEAR, LAST_YEAR, month_number

_MONTHS = list(range(1, 13))
_QUARTERS = ["q1", "q2", "q3", "q4"]
_SEARCHED_COLUMNS = 40
# Two columns with a short last line are more likely a table with a hole.
_FEWEST_WRAPPED = 3


def _years(table: Table) -> Array | None:
    years = table.numbers(0)
    if years is None or years.min() < FIRST_YEAR or years.max() > LAST_YEAR or (years % 1).any():
        return None
    return years if table.names or (abs(np.diff(years)) == 1).all() else None


def _run_of(wanted: Sequence[object], keys: Sequence[object]) -> list[int] | None:
    """The first columns that have these keys, side by side."""
    for start in range(len(keys)):
        if keys[start : start + len(wanted)] == wanted:
            return list(range(start, start + len(wanted)))
    return None


def _seasons(table: Table) -> list[int] | None:
    """The columns of the twelve months or the four quarters."""
    keys = [table.key(index) for index in range(min(table.width, _SEARCHED_COLUMNS))]
    if named := _run_of(_MONTHS, [month_number(key) for key in keys]):
        return named
    # Columns called 1 to 12, or M01 to M12, are months only directly after the years.
    numbers = [key.removeprefix("m").lstrip("0") for key in keys]
    if numbered := _run_of(list(map(str, _MONTHS)), numbers):
        return numbered if numbered[0] == 1 and _years(table) is not None else None
    if quarters := _run_of(_QUARTERS, [key.replace("qtr", "q") for key in keys]):
        return quarters
    # Twelve months after the year, and perhaps their mean.
    is_bare = table.names is None and table.width in (13, 14) and table.height > 2
    return _MONTHS if is_bare and _years(table) is not None else None


def year_a_row(table: Table, picked: list[int] | None) -> tuple[list[int], Array | None] | None:
    """If the table is of this kind: the columns of a year, and the month of each of their cells."""
    seasons = _seasons(table)
    if seasons is None or picked not in (None, seasons):
        return None
    years = _years(table) if seasons[0] > 0 else None
    if years is None:
        return seasons, None
    months = 12 * (years[:, None].astype(np.int64) - 1970) + np.arange(0, 12, 12 // len(seasons))
    return seasons, months.view("M8[M]")


def is_wrapped(table: Table, indices: list[int], pick: str | None) -> bool:
    """Bare lines of which the last stops early, or a range of their columns, are one series."""
    if table.names is not None or table.height == 1 or len(indices) == 1:
        return False
    if pick is None:
        stops_early = not table.cell(table.height - 1, table.width - 1)
        if not (stops_early and len(indices) == table.width >= _FEWEST_WRAPPED):
            return False
        # In a table, the first column often counts the rows.
        first = table.numbers(0)
        if first is None or (table.height > 3 and (np.diff(first) >= 0).all()):
            return False
    elif not COLUMN_RANGE.fullmatch(pick):
        return False
    warn(
        f"{table.source} is read as one series wrapped over its lines, {len(indices):,} values a "
        f"line. If it is a table, pick one column, as in {table.source}:{indices[0] + 1}."
    )
    return True
