"""The dates of a series: how they go on, and how they are written."""

import math
from collections.abc import Callable

import numpy as np

from toepsolve.arrays import Array

_UNITS = ("D", "m", "s", "ms", "us")
_WORKING_WEEK = np.arange(7) < 5
# A weekday that is absent for three weeks is left out by rule, and not by a holiday.
_DAYS_TO_SHOW_A_WEEK = 21
_USUAL_DIGITS = 12
_MOST_DIGITS = 16


def _from_digits(numbers: Array) -> Array:
    """Numbers that all look like 202403, or like 20240331, are those months or days."""
    # From January of the year 1000 as six digits, to the end of 2999 as eight.
    if not ((numbers >= 100_001) & (numbers < 30_000_000) & (numbers % 1 == 0)).all():
        return numbers
    digits = numbers.astype(np.int64)
    has_day = digits.min() > 10_000_000
    year, month = divmod(digits // 100 if has_day else digits, 100)
    if year.min() < 1000 or year.max() > 2999 or month.min() < 1 or month.max() > 12:
        return numbers
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    if not has_day:
        return months
    days = months.astype("M8[D]") + (digits % 100 - 1)
    return days if (days.astype("M8[M]") == months).all() else numbers


def tidied(dates: Array) -> Array:
    """In the coarsest unit that loses nothing, from a day down."""
    if dates.dtype.kind != "M":
        return _from_digits(dates)
    if np.datetime_data(dates.dtype)[0] in ("Y", "M"):
        return dates
    coarser = (dates.astype(f"M8[{unit}]") for unit in _UNITS)
    return next((times for times in coarser if (times == dates).all()), dates)


def _usual_step(times: Array) -> Array:
    """The lower median, which a few gaps do not move."""
    return np.sort(np.diff(times))[(len(times) - 2) // 2]


def _first_day(months: Array) -> Array:
    return months.astype("M8[D]")


def _last_day(months: Array) -> Array:
    return _first_day(months + 1) - 1


def _by_months(days: Array, ahead: Array) -> Array | None:
    """For a series with one day in a month, a quarter or a year."""
    months = days.astype("M8[M]")
    if not np.diff(months).astype(int).all():
        return None
    future = months[-1] + _usual_step(months) * ahead
    latest = (days - _first_day(months)).max()
    # The day of each month: its last, a fixed one, its last working day, or its first.
    rules: tuple[Callable[[Array], Array], ...] = (
        _last_day,
        lambda m: np.minimum(_first_day(m) + latest, _last_day(m)),
        lambda m: np.busday_offset(_last_day(m), 0, "backward"),
        lambda m: np.busday_offset(_first_day(m), 0, "forward"),
    )
    for rule in rules:
        if (rule(months) == days).all():
            return rule(future)
    # Equal steps, such as five weeks, go on as they are.
    if len(set(np.diff(days).tolist())) == 1:
        return None
    # Holidays move some of the days.
    rule = max(rules, key=lambda rule: np.count_nonzero(rule(months) == days))
    if 2 * np.count_nonzero(rule(months) == days) > len(days):
        return rule(future)
    usual = np.sort(days - _first_day(months))[len(days) // 2]
    return np.minimum(_first_day(future) + usual, _last_day(future))


def _by_weekdays(days: Array, ahead: Array) -> Array | None:
    """For a daily series that leaves out the same days of each week. Holidays are not foreseen."""
    if _usual_step(days).astype(int) != 1:
        return None
    # 1 January 1970 was a Thursday.
    week = np.isin(range(7), (days.astype(int) + 3) % 7)
    span = (days[-1] - days[0]).astype(int)
    if span < _DAYS_TO_SHOW_A_WEEK:
        has_gaps = span >= len(days)
        has_weekends = week[5:].any()
        if has_weekends or not has_gaps:
            return None
        week = _WORKING_WEEK
    return np.busday_offset(days[-1], ahead, weekmask=week.tolist())


def continued(dates: Array, steps: int) -> Array | None:
    """The next times of a series; None if it has no step to go on by."""
    dates = tidied(dates)
    if len(dates) < 2:
        return None
    step = _usual_step(dates)
    if not step.astype(float) > 0:
        return None
    ahead = np.arange(1, steps + 1)
    if dates.dtype.kind != "M":
        # Decimal years are rounded, so one step says less than the whole span.
        span = dates[-1] - dates[0]
        return dates[-1] + ahead * span / np.rint(np.diff(dates) / step).sum()
    if np.datetime_data(dates.dtype)[0] not in ("Y", "M"):
        days = dates.astype("M8[D]")
        clock = dates[-1] - days[-1]
        if (dates - days == clock).all():
            for rule in (_by_months, _by_weekdays):
                if (future := rule(days, ahead)) is not None:
                    return future + clock
    return dates[-1] + step * ahead


def _digits_needed(times: Array) -> int:
    """Enough to show the steps, as between the milliseconds of a Unix time."""
    steps = np.abs(np.diff(times))
    if not steps.any():
        return _USUAL_DIGITS
    before_step = math.log10(np.abs(times).max()) - math.log10(steps[steps > 0].min())
    return int(np.clip(math.ceil(before_step) + 2, _USUAL_DIGITS, _MOST_DIGITS))


def date_texts(dates: Array) -> Array:
    """ISO dates, or numbers without the noise of their last digits."""
    if dates.dtype.kind == "M":
        return np.datetime_as_string(dates)
    digits = _digits_needed(dates) if (dates % 1).any() else _MOST_DIGITS
    return np.array([f"{number:.{digits}g}" for number in dates.tolist()])


def forecast_times(dates: Array | None, steps: int) -> Array:
    """As text: the next times of a series, or else the steps from 1."""
    future = None if dates is None else continued(dates, steps)
    texts = date_texts(np.arange(1, steps + 1) if future is None else future)
    # NumPy leaves room for the longest date that there could be.
    return np.array(texts.tolist())
