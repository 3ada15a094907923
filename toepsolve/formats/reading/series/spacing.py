"""The steps between the times of a series: whether they are even, and what is left out."""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.limits import require_memory

# Months, and years written as rounded decimals, vary a little in length.
_SHORTEST_STEP, _LONGEST_STEP = 0.4, 1.6
# Markets close for at most this many working days in a row, and after this share of their days.
_LONGEST_HOLIDAY = 4
_MOST_HOLIDAYS = 0.1
_JUDGED_STEPS = 10_000
# From one last working day to the next, a month can be this short.
_SHORTEST_MONTH = 26
_DAYS_A_MONTH = 30.436875
# Steps of whole months differ from a multiple of the mean month by less than this share of it.
_MONTH_SLACK = 0.17
# A gap is a whole number of periods if it is this near to one.
_PERIOD_SLACK = 0.25


class Spacing(NamedTuple):
    times: Array  # In the coarsest unit that holds them.
    usual: float  # The step, in that unit.
    repeats: Array  # The rows after which the time stays the same.
    jumps: Array  # The rows after which it moves by an unusual step.
    holidays: int  # Working days that are left out, but make no jump.
    working_days: bool


def _as_days(times: Array) -> Array | None:
    if np.datetime_data(times.dtype)[0] in "YMD":
        return times.astype("M8[D]", copy=False)
    hour = np.timedelta64(1, "h")
    steps = abs(np.diff(times[:_JUDGED_STEPS]))
    if ((steps > 0 * hour) & (steps < 23 * hour)).any():
        return None
    shifted = times - (times[0] - times[0].astype("M8[D]"))
    days: Array = (shifted + 12 * hour).astype("M8[D]")
    # Summer time moves the clock by an hour.
    return days if abs(shifted - days).max() <= hour else None


def coarsest(times: Array) -> Array:
    """Dates in days if all are at one time of day, and in months if they come months apart."""
    if times.dtype.kind != "M" or (days := _as_days(times)) is None:
        return times
    steps = np.sort(abs(np.diff(days[:_JUDGED_STEPS].view(np.int64))))
    steps = steps[steps > 0]
    if not len(steps) or steps[0] < _SHORTEST_MONTH:
        return days
    months = steps / _DAYS_A_MONTH
    # Steps of four weeks are no months, although one month is that long.
    is_monthly = steps[len(steps) // 2] != 28 and abs(months - months.round()).max() < _MONTH_SLACK
    return days.astype("M8[M]") if is_monthly else days


def _ticks(times: Array) -> Array:
    return times.view(np.int64) if times.dtype.kind == "M" else times


def spacing_of(times: Array, allow_holidays: bool = True) -> Spacing:
    """Of times that never fall."""
    times = coarsest(times)
    steps = np.diff(_ticks(times))
    moves = steps[:_JUDGED_STEPS][steps[:_JUDGED_STEPS] > 0]
    usual = float(np.sort(moves)[(len(moves) - 1) // 2]) if len(moves) else 1.0
    repeats = np.flatnonzero(steps == 0)
    odd = (steps > _LONGEST_STEP * usual) | ((steps < _SHORTEST_STEP * usual) & (steps > 0))
    holidays = 0
    working_days = times.dtype == "M8[D]" and usual == 1 and bool(np.is_busday(times).all())
    if working_days:
        skipped = np.maximum(np.busday_count(times[:-1], times[1:]) - 1, 0)
        are_rare = np.count_nonzero(skipped) <= max(2, _MOST_HOLIDAYS * len(steps))
        odd = skipped > (_LONGEST_HOLIDAY if allow_holidays and are_rare else 0)
        holidays = int(skipped[~odd].sum())
    return Spacing(times, usual, repeats, np.flatnonzero(odd), holidays, working_days)


def even_grid(spacing: Spacing) -> tuple[Array, Array] | None:
    """Every period from first to last, and each row's place among them; None if there is none."""
    times = spacing.times
    ticks = np.busday_count(times[0], times) if spacing.working_days else _ticks(times)
    periods = np.diff(ticks) / spacing.usual
    whole = np.rint(periods)
    if whole.min() < 1 or abs(periods - whole).max() > _PERIOD_SLACK:
        return None
    require_memory(64 * int(whole.sum()), "Filling the missing periods", "Check the dates.")
    places = np.append(0, whole.cumsum()).astype(np.int64)
    grid = np.interp(np.arange(places[-1] + 1), places, ticks - ticks[0])
    if times.dtype.kind != "M":
        return ticks[0] + grid, places
    offsets = np.rint(grid).astype(np.int64)
    if spacing.working_days:
        return np.busday_offset(times[0], offsets), places
    return times[0] + offsets, places


def time_text(time: np.generic) -> str:
    if isinstance(time, np.datetime64):
        has_clock = np.datetime_data(time.dtype)[0] not in "YMD"
        return str(np.datetime_as_string(time, "auto") if has_clock else time)
    return f"{time:.10g}"
