"""Find the columns that say when each row of a table was observed, and the order of the rows."""

import re

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.formats.reading.cell_table import CellTable
from toepsolve.formats.reading.cells import Row
from toepsolve.formats.reading.dates import (
    LONGEST_DATE,
    Stamps,
    calendar_dates,
    is_clock,
    is_date,
    month_number,
    readings,
    stamps_of,
)
from toepsolve.formats.reading.index_columns import is_index
from toepsolve.formats.reading.options import Note
from toepsolve.formats.reading.spacing import spacing_of, time_text
from toepsolve.formats.reading.table import Table
from toepsolve.threads import parallel_map

_SEARCHED_COLUMNS = 200
_PARTS = {
    "year": "year|yr|yyyy|yy|jahr|année|annee|año",
    "quarter": "quarter|qtr|quartal",
    "month": "month|mon|mo|mm|monat|mois|mes",
    "week": "week|wk|woche",
    "day": "day|dd|dy|doy|tag|jour|día|dia",
    "hour": "hour|hr|hh",
    "minute": "minute",
}
_DATE = "date|datum|fecha|datetime|timestamp"
_TIME = rf"(?:{_DATE}|t|time|zeit|sample|obs|step)(?:[(\[_].*)?"
_FIRST_YEAR, _LAST_YEAR = 1000, 2500


def _runs_one_way(times: Array) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def _whole(values: Array | None, least: int, most: int) -> bool:
    if values is None or not least <= values.min() <= values.max() <= most:
        return False
    return bool((values == np.rint(values)).all())


def _irregularity(dates: Array) -> tuple[bool, int]:
    return not _runs_one_way(dates), len(spacing_of(np.sort(dates)).jumps)


def _is_clock(table: Table, index: int) -> bool:
    return is_clock(table.cell(0, index))


def _written_dates(table: Table, index: int, note: Note) -> Array | None:
    """From a column of dates, with the time of day if the next column holds it."""
    after = index + 1
    has_clock = after < table.width and _is_clock(table, after)

    def parse(block: int) -> Stamps | None:
        cells = table.texts(block, index, LONGEST_DATE + 1)
        if has_clock:
            cells = np.char.add(np.char.add(cells, b" "), table.texts(block, after, LONGEST_DATE))
        return stamps_of(cells)

    stamps = parallel_map(parse, range(table.blocks))
    pieces = [piece for piece in stamps if piece is not None]
    where = f"{table.source}: column {table.label(index)}"
    ways = list(readings(pieces, "/" not in table.cell(0, index))) if all(stamps) else []
    if not ways:
        return None
    if len(ways) > 1:
        ways.sort(key=lambda way: _irregularity(way[1]))
        (way, best), (_, other) = ways[:2]
        if _irregularity(best) == _irregularity(other) and (best != other).any():
            same_order = (best.argsort(kind="stable") == other.argsort(kind="stable")).all()
            (note if same_order else warn)(
                f"{where} is read as {way}. Dates such as 2020-12-31 would leave no doubt."
            )
    return ways[0][1]


def _part(table: Table, index: int) -> Array | None:
    if table.kind(index) == "numbers":
        return table.numbers(index)
    # Months by name, or quarters and months as in Q1 and M01.
    cells = [table.cell(row, index) for row in range(table.height)]
    known = {
        cell: int(cell[1:]) if re.fullmatch(r"[QM][0-9]{1,2}", cell) else month_number(cell)
        for cell in set(cells)
    }
    return np.array([known[cell] for cell in cells], float) if all(known.values()) else None


def _from_parts(parts: dict[str, Array]) -> Array | None:
    year, ones = parts["year"], np.ones(len(parts["year"]), np.int64)
    if not _whole(year, 100, 9999):
        return year if _runs_one_way(year) else None
    if _whole(parts.get("quarter"), 1, 4):
        parts.setdefault("month", 3 * parts["quarter"] - 2)
    has_month = _whole(parts.get("month"), 1, 12)
    if not _whole(parts.get("day"), 1, 31 if has_month else 366):
        if _whole(parts.get("week"), 0, 53):
            # Half way between the two lengths of a year, so that neither leaves a gap.
            return year + (parts["week"] - 1) / 52.5
        return calendar_dates(year, parts["month"]) if has_month else year
    dates = calendar_dates(year, *([parts["month"], parts["day"]] if has_month else [ones, ones]))
    if dates is None:
        return None
    if not has_month:
        dates += parts["day"].astype(np.int64) - 1
    for name, unit in (("hour", "m8[h]"), ("minute", "m8[m]")):
        if _whole(parts.get(name), 0, 59):
            dates = dates + parts[name].astype(np.int64).astype(unit)
    return dates


def _packed_dates(values: Array) -> Array | None:
    """20200131, 202001, or milliseconds since 1970 as pandas writes them."""
    if abs(values).max() >= 1e11 and _whole(values / 1000, -(10**10), 10**10):
        return values.astype(np.int64).view("M8[ms]")
    if _whole(values, _FIRST_YEAR * 10**4, _LAST_YEAR * 10**4):
        return calendar_dates(values // 10**4, values // 100 % 100, values % 100)
    if _whole(values, _FIRST_YEAR * 100, _LAST_YEAR * 100):
        return calendar_dates(values // 100, values % 100)
    return None


def _unnamed_times(table: Table, first: Array, free: list[int]) -> Array | None:
    """Years in the first column, and perhaps months and days in the next."""
    if not _runs_one_way(first):
        return None
    if (dates := _packed_dates(first)) is not None:
        return dates
    steps = abs(np.diff(first))
    if (
        not _FIRST_YEAR <= first.min() <= first.max() <= _LAST_YEAR
        or np.sort(steps)[len(steps) // 2] > 10
    ):
        return None
    parts = {"year": first}
    for index, name in enumerate(("month", "day", "hour"), 1):
        times = _from_parts(parts)
        if times is None or (times[1:] != times[:-1]).all() or index not in free:
            break
        if (values := _part(table, index)) is None:
            break
        parts["day" if name == "month" and values.max() > 12 else name] = values
        if name == "month" and values.max() == 4 and len(values) > 4:
            parts["quarter"] = parts.pop("month")
    return _from_parts(parts)


def _times_in(table: Table, free: list[int], note: Note) -> Array | None:
    for index in free:
        if table.kind(index) == "dates" and not _is_clock(table, index):
            return _written_dates(table, index, note)
    parts = {}
    for index in free:
        key = table.key(index).replace("[", "(").partition("(")[0]
        for name, spellings in _PARTS.items():
            is_new = name not in parts and key in spellings.split("|")
            if is_new and (values := _part(table, index)) is not None:
                parts[name] = values
    if "year" in parts:
        return _from_parts(parts)
    for index in free:
        if re.fullmatch(_TIME, table.key(index)) or (index == 0 and parts):
            values = table.numbers(index)
            if values is not None and (dates := _packed_dates(values)) is not None:
                return dates
            if values is not None and _runs_one_way(values) and values[0] != values[-1]:
                return values
    if 0 not in free or (first := table.numbers(0)) is None:
        return None
    # Under any name, consecutive years are years.
    may_be_years = table.names is None or is_index(table, 0) or (abs(np.diff(first)) == 1).all()
    return _unnamed_times(table, first, free) if may_be_years else None


def find_times(table: Table, chosen: list[int], note: Note) -> Array | None:
    """Dates or numbers, a row each, from the columns that were not chosen."""
    free = sorted(set(range(min(table.width, _SEARCHED_COLUMNS))).difference(chosen))
    if table.height < 2:
        return None
    if (times := _times_in(table, free, note)) is not None:
        return times
    for index in free:
        kind = table.kind(index)
        is_named_so = re.fullmatch(rf"{_DATE}|{_PARTS['year']}", table.key(index))
        if (is_named_so and kind != "blank") or (kind == "dates" and not _is_clock(table, index)):
            warn(
                f"{table.source}: column {table.label(index)} cannot all be read as times, so the "
                "rows are used in the order given. Check that order, or write dates as 2020-12-31."
            )
            break
    return None


def times_in_names(table: Table, chosen: list[int], note: Note) -> Array | None:
    """For a series that runs along a row, under a header of dates."""
    names = table.names_of(chosen)
    if names is None or not all(map(is_date, names)):
        return None
    rows = [Row(number, [name]) for number, name in enumerate(names, 1)]
    return find_times(CellTable(f"The header of {table.source}", rows, 1, None, "."), [], note)


def time_order(times: Array, source: str, note: Note) -> Array | slice | None:
    """How to index the rows to put them in time order; None if they have no one order."""
    falls = times[1:] < times[:-1]
    if not falls.any():
        return slice(None)
    if not (times[1:] > times[:-1]).any():
        note(f"{source}: the newest row comes first; the series is put in time order.")
        return slice(None, None, -1)
    order, row = times.argsort(kind="stable"), int(falls.argmax())
    fault = (
        f"{source}: the time goes back from {time_text(times[row])} to {time_text(times[row + 1])}"
    )
    if (times[order[1:]] == times[order[:-1]]).any():
        warn(
            f"{fault}, and some times repeat. The rows are used in the order given. "
            "If the file holds several series, keep one."
        )
        return None
    warn(f"{fault}. The rows are sorted into time order; check that the dates are right.")
    return order
