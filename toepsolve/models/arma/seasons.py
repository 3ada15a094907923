"""The length of the season that the dates of a series imply."""

from typing import Any

import numpy as np

from toepsolve.arrays import Array

_MINUTE = 60
_HOUR = 3600
_DAY = 86_400
_WEEK, _YEAR = 7 * _DAY, 365.25 * _DAY
# Minutes have the hour as their cycle, since a day of them is too long a season to fit.
_LONGEST_SEASON = 366
# Months differ in length by up to this share, and decimal years are rounded by less.
_SLACK = 0.1
_EARLIEST_YEAR, _LATEST_YEAR = 1000, 3000
_DAYS_A_WEEK = 7
# Chance gives five weekdays a larger chi-square than this about once in 20,000 series.
_PLAINLY_DIFFERENT = 25


def _whole(ratio: float) -> int | None:
    season = round(ratio)
    return season if 1 < season <= _LONGEST_SEASON and abs(ratio / season - 1) < _SLACK else None


def _usual_step(dates: Array) -> float:
    """In seconds."""
    seconds: Array = dates.astype("M8[s]").astype(np.int64)
    return float(np.median(np.diff(seconds)))


def _days_a_week(dates: Array) -> int | None:
    """Fewer than seven if the same days are always left out. Holidays would shift the season."""
    days = dates.astype("M8[D]").astype(np.int64)
    weekdays = np.unique(days % _DAYS_A_WEEK)
    if len(weekdays) == _DAYS_A_WEEK:
        return _DAYS_A_WEEK
    expected = np.isin(np.arange(days[0], days[-1] + 1) % _DAYS_A_WEEK, weekdays).sum()
    return len(weekdays) if expected == len(days) else None


def _samples_a_year(years: Array) -> int | None:
    """Other numbers, such as seconds or an index, imply no season."""
    steps = np.diff(years)
    usual = float(np.median(steps))
    if not (_EARLIEST_YEAR < years[0] < years[-1] < _LATEST_YEAR and usual > 0):
        return None
    # Rounded steps are right only on average. The long ones are gaps.
    return _whole(1 / steps[steps < 1.5 * usual].mean())


def season_of(dates: Array | None) -> int | None:
    """From datetime64 or decimal years, oldest first. None if they imply no season."""
    if dates is None or len(dates) < 3:
        return None
    if dates.dtype.kind != "M":
        return _samples_a_year(dates)
    step = _usual_step(dates)
    if step < _MINUTE:
        return None
    if step == _DAY:
        return _days_a_week(dates)
    if step * _LONGEST_SEASON < _DAY:
        return _whole(_HOUR / step)
    if _DAY < step < _WEEK:
        return None
    # Months vary in length, and four weeks are none.
    months = round(12 * step / _YEAR)
    if months and step != 4 * _WEEK and abs(12 * step / _YEAR / months - 1) < _SLACK:
        return _whole(12 / months)
    return _whole((_DAY if step < _DAY else _YEAR) / step)


def holidays_hide_a_season(dates: Array | None, series: Array) -> bool:
    """Whether the weekdays plainly differ, in daily dates that imply no season as they stand."""
    if dates is None or dates.dtype.kind != "M" or len(dates) < 3 or season_of(dates):
        return False
    if _usual_step(dates) != _DAY:
        return False
    rises = np.diff(series.real.astype(float))
    known = np.isfinite(rises)
    rises = rises[known] / (np.abs(rises[known]).max(initial=0) or 1)
    if len(rises) < 2 * _DAYS_A_WEEK:
        return False
    weekdays = dates[1:][known].astype("M8[D]").astype(np.int64) % _DAYS_A_WEEK
    means = np.bincount(weekdays, rises) / np.maximum(np.bincount(weekdays), 1)
    explained = means[weekdays]
    return bool(len(rises) * explained.var() > _PLAINLY_DIFFERENT * (rises - explained).var())


def dates_of_index(series: Any) -> Array | None:
    """Those of a pandas series with dates or periods as its index."""
    index = getattr(series, "index", None)
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()  # type: ignore[union-attr]
    dates = getattr(index, "values", None)
    return dates if isinstance(dates, np.ndarray) and dates.dtype.kind == "M" else None
