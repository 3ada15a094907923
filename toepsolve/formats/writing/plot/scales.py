"""The axes of time and frequency that a sampling gives, and the panels that rest on them."""

from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import Panel, Scale, counting
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.timeline import continued, tidied
from toepsolve.formats.writing.view import Fields

SPECTRUM_POINTS = 512
_HISTORY_SHOWN = 120
# Matplotlib's calendar, less room for the margins.
_FIRST_YEAR = np.datetime64("0500")
_LAST_YEAR = np.datetime64("9000")


def dated(sampling: Sampling, count: int, ahead: int = 0) -> Scale | None:
    """The dates or times of count samples and those after them, if they can be drawn."""
    if sampling.dates is None or len(sampling.dates) != count:
        return None
    dates = tidied(sampling.dates)
    if ahead:
        future = continued(dates, ahead)
        if future is None:
            return None
        dates = np.concatenate((dates, future))
    if dates.dtype.kind != "M":
        return Scale("time", dates if (dates % 1).any() else dates.astype(int))
    first, last = dates[[0, -1]].astype("M8[Y]")
    if first >= _FIRST_YEAR and last <= _LAST_YEAR:
        return Scale("date", dates.astype("M8[us]"))
    return None


def times_of(sampling: Sampling, count: int, ahead: int = 0) -> Scale:
    """Of count samples and those after them: their dates, or else seconds, or else numbers."""
    if scale := dated(sampling, count, ahead):
        return scale
    if sampling.rate and sampling.dates is None:
        return Scale("time (s)", np.arange(count + ahead) / sampling.rate)
    return counting("sample", 0, count + ahead)


def frequency_scale(sampling: Sampling, frequencies: Array) -> Scale:
    if not sampling.rate:
        unit = "cycles a sample"
    elif sampling.dates is None:
        unit = "Hz"
    else:
        unit = "cycles a unit of time"
    return Scale(f"frequency ({unit})", frequencies)


def spectrum_panel(fields: Fields, sampling: Sampling) -> Panel:
    frequencies = frequency_scale(sampling, fields["frequencies"])
    return partial(panels.spectrum, frequencies, fields["spectrum"])


def series_panel(fields: Fields, sampling: Sampling, series: Array, name: str = "") -> Panel:
    """The series with its fitted values; if it has a forecast, the end of it and that forecast."""
    fitted = fields.get("fitted")
    of_name = f" of {name}" if name else ""
    if (future := fields.get("forecast")) is None:
        lines = {"observed": series} if fitted is None else {"observed": series, "fitted": fitted}
        return partial(panels.traces, f"Series{of_name}", times_of(sampling, len(series)), lines)
    shown = slice(max(0, len(series) - max(_HISTORY_SHOWN, 3 * len(future))), None)
    label, places = times_of(sampling, len(series), len(future))
    return partial(
        panels.forecast,
        f"Forecast{of_name}, with its {fields['level']:g}% band",
        Scale(label, places[shown]),
        series[shown],
        None if fitted is None else fitted[shown],
        (fields["forecast_lower"], future, fields["forecast_upper"]),
    )
