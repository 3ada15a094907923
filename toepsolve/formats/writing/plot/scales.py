"""The axes of time and frequency that a Heading gives a plot, and the panels that rest on them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from toepsolve.arrays import Array
from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import Scale, counting
from toepsolve.formats.writing.timeline import continued, tidied

Panel = Callable[[Axes], None]
Panels = Iterator[Panel]

SPECTRUM_POINTS = 512
_HISTORY_SHOWN = 120
# Matplotlib's calendar, less room for the margins.
_YEARS = np.array(["0500", "9000"], "M8[Y]")


def times_of(heading: Heading, count: int, ahead: int = 0, unit: str = "sample") -> Scale:
    """Of count samples and those after them: their dates, or else seconds, or else numbers."""
    if heading.dates is not None and len(heading.dates) == count:
        dates = tidied(heading.dates)
        future = continued(dates, ahead) if ahead else dates[:0]
        if future is not None:
            dates = np.concatenate((dates, future))
            if dates.dtype.kind != "M":
                return Scale("time", dates if (dates % 1).any() else dates.astype(int))
            first, last = dates[[0, -1]].astype("M8[Y]")
            if _YEARS[0] <= first and last <= _YEARS[1]:
                return Scale("date", dates.astype("M8[us]"))
    if heading.rate and heading.dates is None:
        return Scale("time (s)", np.arange(count + ahead) / heading.rate)
    return counting(unit, int(unit != "sample"), count + ahead)


def frequency_scale(heading: Heading, frequencies: Array) -> Scale:
    unit = "Hz" if heading.dates is None else "cycles a unit of time"
    return Scale(f"frequency ({unit if heading.rate else 'cycles a sample'})", frequencies)


def forecast_panel(
    heading: Heading, series: Array, future: Array, stderr: Array, title: str = "Forecast"
) -> Panel:
    past = series[-max(_HISTORY_SHOWN, 3 * len(future)) :]
    label, places = times_of(heading, len(series), len(future))
    times = Scale(label, places[len(series) - len(past) :])
    return partial(panels.forecast, title, times, past, future, stderr)
