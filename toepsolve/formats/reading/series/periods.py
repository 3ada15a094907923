"""Periods that the times of a series leave out: warn of them, or make them holes."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.formats.reading.observations import Observations
from toepsolve.formats.reading.options import EXACT, Note
from toepsolve.formats.reading.series.spacing import Spacing, even_grid, spacing_of, time_text


def _and_more(places: Array) -> str:
    return f" (the first of {len(places):,} such places)" if len(places) > 1 else ""


def _absent_working_days(spacing: Spacing) -> str:
    days = spacing.times
    count = np.busday_count(days[0], days[-1]) + 1 - len(np.unique(days))
    first = np.busday_offset(days[spacing.jumps[0]], 1)
    if count == 1:
        return f"the working day {first} is absent"
    return f"{count:,} working days are absent, the first {first}"


def _on_grid(series: Observations, grid: Array, places: Array, filler: float) -> Observations:
    """With a row for each period of the grid. Its rows for the steps ahead stay at the end."""
    count = len(places)
    shape = (len(grid), series.values.shape[1])
    values = np.full(shape, filler, np.result_type(series.values, float))
    values[places] = series.values[:count]
    values = np.concatenate([values, series.values[count:]])
    return series._replace(values=values, times=grid if len(values) == len(grid) else None)


def evenly_spaced(
    inputs: list[Observations], rule: str | None, note: Note, seasonal: bool = False
) -> list[Observations]:
    """Periods that the times leave out become holes, if there is a rule to fill them.

    If the model is seasonal, a holiday among working days is such a period too.
    """
    lead, *others = inputs
    count = len(lead.values)
    times = next((series.times[:count] for series in inputs if series.times is not None), None)
    if times is None or count < 2:
        return inputs
    spacing = spacing_of(times, allow_holidays=not seasonal)
    if spacing.holidays:
        note(f"{lead.source}: its working days are taken as evenly spaced, across the holidays.")
    if len(spacing.repeats):
        warn(
            f"{lead.source}: the time {time_text(times[spacing.repeats[0]])} repeats"
            f"{_and_more(spacing.repeats)}. Each row is used as one step; keep one row a time."
        )
    if not len(spacing.jumps):
        return inputs

    shifts_season = seasonal and spacing.working_days
    if shifts_season:
        fault = f"{lead.source}: {_absent_working_days(spacing)}"
    else:
        before, after = map(time_text, times[spacing.jumps[0] :][:2])
        fault = f"{lead.source}: the time jumps from {before} to {after}{_and_more(spacing.jumps)}"

    # Nothing is known of the other inputs in a period that is left out. A seasonal model needs
    # the period all the same, and ignores its regressors where the series is unobserved.
    can_fill = rule == "linear" or (rule == EXACT and (seasonal or not others))
    if can_fill and (even := even_grid(spacing)) is not None:
        note(f"{fault}. The missing periods are holes.")
        filler = 0.0 if rule == EXACT else np.nan
        return [_on_grid(lead, *even, np.nan), *(_on_grid(s, *even, filler) for s in others)]

    if shifts_season:
        remedy = "Check the dates." if can_fill else "Give `holes=exact` to keep it in step."
        warn(f"{fault}, which shifts the season. {remedy}")
        return inputs
    message = f"{fault}. The rows are used as if evenly spaced."
    if rule == "drop":
        note(message)
    elif rule is None:
        warn(f"{message} Give `holes=linear` to fill the missing periods.")
    else:
        warn(message)
    return inputs
