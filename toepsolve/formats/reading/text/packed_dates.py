"""Dates that are written as one number, such as 20200131."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.reading.text.dates import FIRST_YEAR, LAST_YEAR, calendar_dates

# Milliseconds since 1970 pass this in 1973, and no count of samples comes near it.
_LEAST_MILLISECONDS = 1e11
# Half way between the two lengths of a year, so that neither leaves a gap.
_WEEKS_A_YEAR = 52.5


def are_whole(values: Array | None, least: int, most: int) -> bool:
    if values is None or not least <= values.min() <= values.max() <= most:
        return False
    return bool((values == np.rint(values)).all())


def weeks_as_years(year: Array, week: Array) -> Array:
    return year + (week - 1) / _WEEKS_A_YEAR


def _after_year(year: Array, rest: Array, digits: int) -> Array | None:
    """The times, if the digits after the year fit a calendar."""
    if digits == 1 and are_whole(rest, 1, 4):
        return calendar_dates(year, 3 * rest - 2)
    if digits == 2 and are_whole(rest, 1, 12):
        return calendar_dates(year, rest)
    if digits == 2 and are_whole(rest, 1, 53):
        return weeks_as_years(year, rest)
    if digits == 3 and are_whole(rest, 1, 366):
        return (year - 1970).astype("M8[Y]").astype("M8[D]") + (rest - 1)
    if digits == 4:
        return calendar_dates(year, rest // 100, rest % 100)
    if digits in (6, 8, 10):
        # The last two digits are the hour, the minute or the second.
        unit, most = {6: ("m8[h]", 24), 8: ("m8[m]", 59), 10: ("m8[s]", 59)}[digits]
        earlier = _after_year(year, rest // 100, digits - 2)
        if earlier is not None and are_whole(rest % 100, 0, most):
            return earlier + (rest % 100).astype(unit)
    return None


def _after_the_point(values: Array) -> Array | None:
    """2020.1 to 2020.4, or 2020.01 to 2020.12. True fractions of years would fill the year."""
    year = np.floor(values)
    if year.min() == year.max():
        return None
    for digits, periods in ((1, 4), (2, 12)):
        rest = ((values - year) * 10**digits).round(6)
        if are_whole(rest, 1, periods) and rest.min() == 1 and rest.max() == periods:
            return _after_year(year.astype(np.int64), rest.astype(np.int64), digits)
    return None


def packed_dates(values: Array, is_calendar: bool = False) -> Array | None:
    """A year with what follows it, or milliseconds since 1970 as pandas writes them.

    A counter can look like a year with a quarter, a week or a day of the year, and a time in
    seconds like a year with a clock. Those are taken only from a column named for the calendar.
    """
    first = abs(float(values[0]))
    digits = len(f"{int(first)}") - len(f"{LAST_YEAR}")
    if digits == 0 and is_calendar and FIRST_YEAR <= values.min() <= values.max() <= LAST_YEAR:
        return _after_the_point(values)
    if 0 < digits <= 10 and are_whole(values, FIRST_YEAR * 10**digits, LAST_YEAR * 10**digits):
        year, rest = np.divmod(values.astype(np.int64), 10**digits)
        is_plain = digits == 4 or (digits == 2 and rest.max() <= 12)
        if (is_plain or is_calendar) and (times := _after_year(year, rest, digits)) is not None:
            return times
    if abs(values).max() >= _LEAST_MILLISECONDS and are_whole(values / 1000, -(10**10), 10**10):
        return values.astype(np.int64).view("M8[ms]")
    return None
