"""Find the columns that say when each row of a table was observed."""

import re
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.formats.reading.index_columns import is_index
from toepsolve.formats.reading.options import Note
from toepsolve.formats.reading.series.spacing import spacing_of
from toepsolve.formats.reading.table import Table
from toepsolve.formats.reading.text.cell_table import CellTable
from toepsolve.formats.reading.text.cells import Row
from toepsolve.formats.reading.text.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    LONGEST_DATE,
    Stamps,
    calendar_dates,
    is_clock,
    is_date,
    month_number,
    readings,
    stamps_of,
)
from toepsolve.formats.reading.text.packed_dates import are_whole, packed_dates, weeks_as_years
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
_LETTERED_PERIOD = r"[QM][0-9]{1,2}"
_DATE = "date|datum|fecha|datetime|timestamp"
_TIME = rf"(?:{_DATE}|t|time|zeit|sample|obs|step)(?:[(\[_].*)?"
_CALENDAR = (
    r"(?:(?:fiscal|calendar|ref|reference|obs|observation|trade|time)_?)?"
    r"(?:date|datum|fecha|datetime|period|yearmonth|yyyy\w+)(?:[(\[_].*)?"
    r"|(?:fiscal|financial|calendar|water)_?year"
)
# Columns that say when a row was written down, not when it was observed.
_BOOKKEEPING = (
    r"updat|modif|revis|retriev|creat|releas|vintage|publi|download|extract|export|^as_?of"
)
# Bare numbers in the range of years are years only if they are at most a decade apart.
_LONGEST_STEP_IN_YEARS = 10


class _Dates(NamedTuple):
    times: Array
    doubt: str = ""  # What to say if the day and the month could be read the other way round.
    doubt_changes_order: bool = False


def _runs_one_way(times: Array) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def _irregularity(dates: Array) -> tuple[bool, int]:
    return not _runs_one_way(dates), len(spacing_of(np.sort(dates)).jumps)


def _is_clock(table: Table, index: int) -> bool:
    return is_clock(table.cell(0, index))


def _written_dates(table: Table, index: int) -> _Dates | None:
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
    if len(pieces) < len(stamps):
        return None
    ways = list(readings(pieces, day_first="/" not in table.cell(0, index)))
    if len(ways) < 2:
        return _Dates(ways[0][1]) if ways else None
    ways.sort(key=lambda way: _irregularity(way[1]))
    (way, best), (_, other) = ways[:2]
    if _irregularity(best) != _irregularity(other) or (best == other).all():
        return _Dates(best)
    doubt = (
        f"{table.source}: column {table.label(index)} is read as {way}. "
        "Dates such as 2020-12-31 would leave no doubt."
    )
    return _Dates(
        best, doubt, bool((best.argsort(kind="stable") != other.argsort(kind="stable")).any())
    )


def _part(table: Table, index: int) -> Array | None:
    if table.kind(index) == "numbers":
        return table.numbers(index)
    # Months by name, or quarters and months as in Q1 and M01.
    cells = [table.cell(row, index) for row in range(table.height)]
    known = {
        cell: int(cell[1:]) if re.fullmatch(_LETTERED_PERIOD, cell) else month_number(cell)
        for cell in set(cells)
    }
    return np.array([known[cell] for cell in cells], float) if all(known.values()) else None


def _with_time_of_day(dates: Array, parts: dict[str, Array]) -> Array:
    for name, unit in (("hour", "m8[h]"), ("minute", "m8[m]")):
        if are_whole(parts.get(name), 0, 59):
            dates = dates + parts[name].astype(np.int64).astype(unit)
    return dates


def _from_parts(parts: dict[str, Array]) -> Array | None:
    """From a year and whichever of the other _PARTS there are."""
    year = parts["year"]
    if not are_whole(year, 100, 9999):
        if (dates := packed_dates(year, is_calendar=True)) is not None:
            return dates
        return year if _runs_one_way(year) else None
    if are_whole(parts.get("quarter"), 1, 4):
        parts.setdefault("month", 3 * parts["quarter"] - 2)
    has_month = are_whole(parts.get("month"), 1, 12)
    if has_month and are_whole(parts.get("day"), 1, 31):
        dates = calendar_dates(year, parts["month"], parts["day"])
        return None if dates is None else _with_time_of_day(dates, parts)
    if not has_month and are_whole(parts.get("day"), 1, 366):
        new_years = (year.astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]")
        return _with_time_of_day(new_years + (parts["day"].astype(np.int64) - 1), parts)
    if are_whole(parts.get("week"), 0, 53):
        return weeks_as_years(year, parts["week"])
    return calendar_dates(year, parts["month"]) if has_month else year


def _are_years(values: Array) -> bool:
    steps = np.sort(abs(np.diff(values)))
    is_in_range = FIRST_YEAR <= values.min() <= values.max() <= LAST_YEAR
    return bool(is_in_range and steps[len(steps) // 2] <= _LONGEST_STEP_IN_YEARS)


def _unnamed_times(table: Table, first: Array, free: list[int]) -> Array | None:
    """Years in the first column, and perhaps months and days in the next."""
    if not _runs_one_way(first):
        return None
    if (dates := packed_dates(first)) is not None:
        return dates
    if not _are_years(first):
        return None
    parts = {"year": first}
    # Each further column is needed only while the times still repeat.
    for index, name in enumerate(("month", "day", "hour"), 1):
        times = _from_parts(parts)
        if times is None or not _repeats(times) or index not in free:
            break
        if (values := _part(table, index)) is None:
            break
        if name == "month" and values.max() > 12:
            name = "day"
        elif name == "month" and values.max() == 4 and len(values) > 4:
            name = "quarter"
        parts[name] = values
    return _from_parts(parts)


def _named_parts(table: Table, free: list[int]) -> dict[str, Array]:
    parts: dict[str, Array] = {}
    for index in free:
        key = table.key(index).replace("[", "(").partition("(")[0]
        if key == "period" and re.fullmatch(_LETTERED_PERIOD, first := table.cell(0, index)):
            key = "quarter" if first.startswith("Q") else "month"
        for name, spellings in _PARTS.items():
            is_new = name not in parts and key in spellings.split("|")
            if is_new and (values := _part(table, index)) is not None:
                parts[name] = values
    return parts


def _numbered_times(table: Table, free: list[int]) -> Array | None:
    """From columns of numbers."""
    parts = _named_parts(table, free)
    if "year" in parts:
        return _from_parts(parts)
    for index in free:
        key = table.key(index)
        is_calendar = bool(re.fullmatch(_CALENDAR, key) or (index == 0 and parts))
        is_time = bool(re.fullmatch(_TIME, key) or (index == 0 and parts))
        if not (is_calendar or is_time) or (values := table.numbers(index)) is None:
            continue
        if (dates := packed_dates(values, is_calendar)) is not None:
            return dates
        if _runs_one_way(values) and values[0] != values[-1] and (is_time or _are_years(values)):
            return values
    if 0 not in free or (first := table.numbers(0)) is None:
        return None
    # Under any name, consecutive years are years.
    may_be_years = table.names is None or is_index(table, 0) or (abs(np.diff(first)) == 1).all()
    return _unnamed_times(table, first, free) if may_be_years else None


def _repeats(times: Array) -> bool:
    return bool((times[1:] == times[:-1]).any())


def _counts_the_rows(times: Array) -> bool:
    return times.dtype.kind == "f" and times[0] in (0, 1) and bool((np.diff(times) == 1).all())


def _with_hours(table: Table, dates: Array, free: list[int]) -> Array:
    """Days that repeat may be told apart by a column of hours."""
    if dates.dtype != "M8[D]" or not _repeats(dates):
        return dates
    numeric = [index for index in free if table.kind(index) == "numbers"]
    return _with_time_of_day(dates, _named_parts(table, numeric))


def _falling_clock(table: Table, index: int) -> Array | None:
    pieces = []
    for block in range(table.blocks):
        stamps = stamps_of(np.char.add(b"1970-01-01 ", table.texts(block, index, LONGEST_DATE)))
        if stamps is None or stamps.clock is None or (np.diff(stamps.clock) >= 0).any():
            return None
        pieces.append(stamps.clock)
    return np.concatenate(pieces) / 1e6


def _falling_cycle(table: Table, free: list[int]) -> Array | None:
    """Bare months or times of day. They wrap around, so they tell only by falling throughout."""
    times = _named_parts(table, free).get("month") if table.height <= 12 else None
    clocks = [index for index in free if _is_clock(table, index)]
    if times is None and clocks:
        times = _falling_clock(table, clocks[0])
    return times if times is not None and (times[1:] < times[:-1]).all() else None


def _is_constant(table: Table, index: int) -> bool:
    """Whether every row has the same date, and no time of day beside it."""
    if index + 1 < table.width and _is_clock(table, index + 1):
        return _is_uniform(table, index) and _is_uniform(table, index + 1)
    return _is_uniform(table, index)


def _is_uniform(table: Table, index: int) -> bool:
    if table.cell(0, index) != table.cell(table.height - 1, index):
        return False
    blocks = (table.texts(block, index, LONGEST_DATE) for block in range(table.blocks))
    first = table.cell(0, index).encode()[:LONGEST_DATE]
    return all((cells == first).all() for cells in blocks)


def _is_named_as_time(table: Table, index: int) -> bool:
    return re.fullmatch(f"{_TIME}|{_CALENDAR}", table.key(index)) is not None


def _best_dates(table: Table, columns: list[int]) -> _Dates | None:
    """From the first of these columns, unless its dates repeat and a later one's do not."""
    first, *others = columns
    dates = _written_dates(table, first)
    if dates is None or _is_named_as_time(table, first) or not _repeats(dates.times):
        return dates
    later = (_written_dates(table, index) for index in others)
    return next((other for other in later if other and not _repeats(other.times)), dates)


def _warn_if_unread(table: Table, free: list[int], dated: list[int]) -> None:
    for index in free:
        is_named_so = re.fullmatch(rf"{_DATE}|{_PARTS['year']}", table.key(index))
        if index in dated or (is_named_so and table.kind(index) != "blank"):
            warn(
                f"{table.source}: column {table.label(index)} cannot all be read as times, so the "
                "rows are used in the order given. Check that order, or write dates as 2020-12-31."
            )
            return


def find_times(table: Table, chosen: list[int], note: Note) -> Array | None:
    """Dates or numbers, a row each, from the columns that were not chosen."""
    if table.height < 2:
        return None
    free = sorted(set(range(min(table.width, _SEARCHED_COLUMNS))).difference(chosen))
    dated = [i for i in free if table.kind(i) == "dates" and not _is_clock(table, i)]
    # A date that never changes, or that of the last update, gives way to any other time.
    constant = [i for i in dated if _is_constant(table, i)]
    stamps = [i for i in dated if i in constant or re.search(_BOOKKEEPING, table.key(i))]
    dated = [i for i in dated if i not in stamps]
    if not dated:
        times = _numbered_times(table, free)
        if times is None and stamps == constant:
            times = _falling_cycle(table, free)
        # But such dates, if they change, say more than one year throughout or a count of the rows.
        if times is not None and (
            stamps == constant or not (_repeats(times) or _counts_the_rows(times))
        ):
            return times
        dated = [i for i in stamps if i not in constant or _is_named_as_time(table, i)]
    if not dated or (dates := _best_dates(table, dated)) is None:
        _warn_if_unread(table, free, dated)
        return None
    if dates.doubt_changes_order:
        warn(dates.doubt)
    elif dates.doubt:
        note(dates.doubt)
    return _with_hours(table, dates.times, free)


def times_in_names(table: Table, chosen: list[int], note: Note) -> Array | None:
    """For a series that runs along a row, under a header of dates or years."""
    names = table.names_of(chosen)
    if names is None or not all(
        is_date(name) or re.fullmatch(r"[12]\d{3}", name) for name in names
    ):
        return None
    rows = [Row(number, [name]) for number, name in enumerate(names, 1)]
    return find_times(CellTable(f"The header of {table.source}", rows, 1, None, "."), [], note)
