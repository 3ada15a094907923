"""Cells to dates.

A column has few shapes, such as 0000-00-00 or 0/00/0000. Each is matched once, and the digits of
all its cells are then read together.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array

LONGEST_DATE = 40
# A bare number outside these is not taken for a year.
FIRST_YEAR, LAST_YEAR = 1000, 2500
# A column with more shapes than this is not one of dates.
_MOST_SHAPES = 1000
_MONTH_NAMES = (
    "january januar jänner janvier enero ene",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # It starts both juin and juillet.
}
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_FORMS = (
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark){_YEAR}",
    r"(?P<year>\d{4})(?:[-/]| ?[Mm])(?P<month>\d\d?)",
    r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<year>\d{4})[ :-]?[Qq](?P<quarter>\d)",
    r"[Qq](?P<quarter>\d)[ /-](?P<year>\d{4})",
    r"(?P<year>\d{4})-?W(?P<week>\d\d)",
    rf"{_DAY}\.?[- /]?{_NAME}[- /]?{_YEAR}",
    rf"{_NAME}[- ](?:{_DAY},?[- ])?{_YEAR}",
    rf"(?P<year>\d{{4}})[- ]{_NAME}(?:[- ](?P<day>\d\d?))?",
)
_WEEKDAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? )?"
_CLOCK = (
    r"(?:(?:T|,? )(?P<hour>\d\d?)(?::(?P<minute>\d\d))?(?::(?P<seconds>\d\d))?"
    r"(?:[.,](?P<fraction>\d{1,6})\d*)? ?(?P<half>[AaPp][Mm])? ?"
    r"(?:Z|UTC|GMT|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?)?"
)
# The fields that a shape gives, a row each. first and second are a day and a month, either way.
_FIELDS = ("year", "month", "day", "first", "second")


class Stamps(NamedTuple):
    """Dates taken apart. A day of 0 stands for a whole month."""

    fields: Array
    clock: Array | None  # Microseconds since midnight.
    zone: Array | None  # Minutes ahead of UTC.


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.strip().casefold().removesuffix("."))


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > LONGEST_DATE:
        return None
    for form in _FORMS:
        match = re.fullmatch(_WEEKDAY + form + _CLOCK, cell)
        if match and month_number(match.groupdict().get("name", "jan")):
            return match
    return None


def is_clock(cell: str) -> bool:
    return re.fullmatch(r"\d\d?:\d\d[\d:.]*(?: ?[AaPp][Mm])?", cell.strip()) is not None


def is_date(cell: str) -> bool:
    # Most labels can be dismissed without compiling a form.
    return bool(re.search(r"\d\d", cell)) and (is_clock(cell) or _match(cell.strip()) is not None)


def _days_to_week(year: Array | int, week: Array | int) -> Array:
    """From January 4th, which is always in ISO week 1, to the Monday of this week."""
    fourth = (np.asarray(year) - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) + 3
    # Day 0 was a Thursday.
    days_since_monday = (fourth + 3) % 7
    return 7 * (week - 1) - days_since_monday


def _of_one_shape(codes: Array, match: re.Match[str]) -> tuple[list[Array | int], Array, Array]:
    """The _FIELDS, clock and zone of cells shaped as the match. codes has their bytes."""
    groups = match.groupdict()

    def number(name: str) -> Array | int:
        total: Array | int = 0
        if groups.get(name):
            start = len(match.string[: match.start(name)].encode())
            for place in range(start, start + len(groups[name])):
                total = 10 * total + (codes[:, place] - ord("0")).astype(np.int64)
        return total

    year, month, day, first, second = map(number, _FIELDS)
    if groups.get("name"):
        month = month_number(groups["name"]) or 0
    elif groups.get("quarter"):
        month = 3 * number("quarter") - 2
    hour, minute = number("hour"), number("minute")
    if groups.get("week"):
        # The days go into the clock, since they may lead out of January.
        month, day = 1, 4
        hour = 24 * _days_to_week(year, number("week"))
    if groups["half"]:
        hour = hour % 12 + (12 if groups["half"].lower() == "pm" else 0)
    micros = number("fraction") * 10 ** (6 - len(groups["fraction"] or ""))
    clock = ((60 * hour + minute) * 60 + number("seconds")) * 10**6 + micros
    zone = 60 * number("zone_hours") + number("zone_minutes")
    if groups["sign"] == "-":
        zone = -zone
    return [year, month, day, first, second], np.asarray(clock), np.asarray(zone)


def stamps_of(cells: Array) -> Stamps | None:
    """From an array of byte strings; None unless each is a date."""
    count = len(cells)
    codes = cells.view(np.uint8).reshape(count, -1)
    digits = codes - np.uint8(ord("0"))
    # A cell's shape has 0 for every digit. Multiplying is much faster than np.where here.
    shapes = (codes - digits * (digits < 10)).view(cells.dtype)[:, 0]
    fields = np.empty((len(_FIELDS), count), np.int16)
    clock = np.zeros(count, np.int64)
    zone = np.zeros(count, np.int16)
    if (shapes == shapes[0]).all():
        groups: list[Array | slice] = [slice(None)]
    else:
        order = shapes.argsort(kind="stable")
        cuts = np.flatnonzero(shapes[order[1:]] != shapes[order[:-1]]) + 1
        if len(cuts) > _MOST_SHAPES:
            return None
        groups = list(np.split(order, cuts))
    for rows in groups:
        if (match := _match(shapes[rows][0].decode(errors="replace"))) is None:
            return None
        parts, clock[rows], zone[rows] = _of_one_shape(codes[rows], match)
        for field, part in zip(fields, parts, strict=True):
            field[rows] = part
    return Stamps(fields, clock if clock.any() else None, zone if zone.any() else None)


def calendar_dates(year: Array, month: Array, day: Array | None = None) -> Array | None:
    """Months, or days; None if the calendar lacks one of them."""
    if not (0 <= year.min() <= year.max() <= 9999 and 1 <= month.min() <= month.max() <= 12):
        return None
    months = (year.astype(np.int64) - 1970) * 12 + (month.astype(np.int64) - 1)
    if day is None:
        return months.view("M8[M]")
    starts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]")
    months -= months.min()
    if day.min() < 1 or (day > np.diff(starts).astype(np.int8)[months]).any():
        return None
    dates: Array = starts[months]
    dates += day.astype(np.int8) - 1
    return dates


def _with_century(year: Array) -> Array:
    """Two digits run on from 99 to 00, and the latest year is taken to lie in 1940..2039."""
    if year.max() > 99:
        return year
    running = np.unwrap(year.astype(np.int64), period=100)
    latest = int(running.max())
    return running + (1940 + (latest - 40) % 100 - latest)


def readings(pieces: list[Stamps], day_first: bool) -> Iterator[tuple[str, Array]]:
    """Each way of reading the whole column that the calendar allows, the usual one first."""
    year, month, day, first, second = np.concatenate([piece.fields for piece in pieces], axis=1)
    ways = [("", year, month, day if day.any() else None)]
    if first.any():
        # A spreadsheet may have written some dates in another form. Each row has either month and
        # day or first and second, with 0 for the other pair, so the sums serve both.
        ways = [
            ("day, month, year", year, month + second, day + first),
            ("month, day, year", year, month + first, day + second),
        ]
        if not day_first:
            ways.reverse()
        if year.max() <= 31:
            ways.append(("year, month, day", first, second, year))
    has_clock = any(piece.clock is not None for piece in pieces)
    for way, years, months, days in ways:
        if (dates := calendar_dates(_with_century(years), months, days)) is None:
            continue
        if has_clock:
            dates = dates.astype("M8[us]")
            start = 0
            for fields, clock, zone in pieces:
                own = dates[start : start + fields.shape[1]]
                if clock is not None:
                    own += clock
                if zone is not None:
                    own -= zone.astype("m8[m]")
                start += len(own)
        yield way, dates
