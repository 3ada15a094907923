"""The sampling rate that a column of times implies."""

import re

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.reading.table import Table, name_key

_SECONDS_IN = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
}
_TIME_NAME = re.compile(r"(?:timestamp|time|zeit|elapsed|t(?![a-z]))?[(\[_/]?(\w*)[)\]]?")
_SEARCHED_COLUMNS = 20
_JUDGED_ROWS = 10_000
# Times are written rounded, so that their steps differ a little.
_UNEVENNESS = 0.25


def _seconds(table: Table, chosen: list[int], times: Array | None) -> Array | None:
    if times is not None and times.dtype.kind == "M":
        if np.datetime_data(times.dtype)[0] in "YMD":
            return None
        seconds = (times[:_JUDGED_ROWS] - times[0]) / np.timedelta64(1, "s")
        # Nobody wants the spectrum of hourly data in hertz.
        return seconds if abs(seconds[1]) < 1 else None
    for index in range(min(table.width, _SEARCHED_COLUMNS)):
        if index in chosen or not table.key(index):
            continue
        name = _TIME_NAME.fullmatch(table.key(index))
        if name and name[1] in _SECONDS_IN and (values := table.numbers(index)) is not None:
            # The unit may stand in another row of the header.
            others = (
                name_key(row[index]).strip("()[]") for row in table.other_names if index < len(row)
            )
            unit = name[1] or next((other for other in others if other in _SECONDS_IN), "")
            return values[:_JUDGED_ROWS] * _SECONDS_IN[unit]
    return None


def implied_rate(table: Table, chosen: list[int], times: Array | None) -> float | None:
    """Samples a second, if the times move in equal steps and the rate is not 1."""
    if table.height < 2 or (seconds := _seconds(table, chosen, times)) is None:
        return None
    step = (seconds[-1] - seconds[0]) / (len(seconds) - 1)
    if not abs(np.diff(seconds) - step).max() < _UNEVENNESS * abs(step):
        return None
    rate = float(f"{1 / abs(step):.6g}")
    return None if rate == 1 else rate
