"""Series to what a model needs: in time order, evenly spaced, and with their holes settled.

Each step takes a series and the inputs that go with it, and keeps their rows together.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.reading.holes import holes_in, interpolated, observed_span
from toepsolve.formats.reading.observations import Observations
from toepsolve.formats.reading.options import EXACT, Note
from toepsolve.formats.reading.spacing import coarsest, even_grid, spacing_of, time_text
from toepsolve.formats.reading.timeline import time_order


def in_time_order(inputs: list[Observations], note: Note) -> list[Observations]:
    """An input follows the first from its own file that has times, or else the first of all."""
    orders, guides = {}, {}
    for place, series in enumerate(inputs):
        if series.times is not None and series.source not in guides:
            guides[series.source] = place
            orders[place] = time_order(series.times, series.source, note)
    ordered = []
    for place, series in enumerate(inputs):
        guide = guides.get(series.source, next(iter(orders), place))
        order = orders.get(guide)
        if order is None:
            series = series._replace(times=None)
        elif not (isinstance(order, slice) and order.step is None):
            if len(series.values) != len(inputs[guide].values):
                raise InputError(
                    f"{inputs[guide].source} is not in time order, and {series.source} has no "
                    "dates to match its rows by. Sort both, oldest first, or give it dates."
                )
            series = series.rows(order)
        ordered.append(series)
    return ordered


def _first_mismatch(lead: Observations, other: Observations) -> tuple[str, str] | None:
    if lead.times is None or other.times is None or lead.source == other.source:
        return None
    own, theirs = lead.times, other.times[: len(lead.times)]
    if (own.dtype.kind == "M") != (theirs.dtype.kind == "M"):
        return None
    own, theirs = coarsest(own), coarsest(theirs)
    row = int((own != theirs).argmax())
    return (time_text(own[row]), time_text(theirs[row])) if own[row] != theirs[row] else None


def require_matching(inputs: list[Observations], ahead: int) -> list[Observations]:
    """The others have the first's rows and `ahead` more, which the first may have left empty."""
    lead, *others = inputs
    count = len(lead.values) - ahead
    if ahead and others and len(others[0].values) == len(lead.values) > ahead:
        lead = lead.rows(slice(count)) if holes_in(lead.values[count:]).all() else lead
    count = len(lead.values)
    for other in others:
        if ahead and len(other.values) != count + ahead:
            raise InputError(
                f"{other.source} has {len(other.values):,} rows. Give one for each of the "
                f"{count:,} samples, and {ahead:,} more for the steps ahead."
            )
        if len(other.values) != count + ahead:
            raise InputError(
                f"{other.source} has {len(other.values):,} rows, but {lead.source} has {count:,}. "
                "Give a row for each."
            )
        if (pair := _first_mismatch(lead, other)) is not None:
            own, theirs = pair
            warn(
                f"The row for {own} in {lead.source} is paired with the one for {theirs} in "
                f"{other.source}. Give both the same times, in the same order."
            )
    return [lead, *others]


def evenly_spaced(inputs: list[Observations], rule: str | None, note: Note) -> list[Observations]:
    """Periods that the times leave out become holes, if there is a rule to fill them."""
    count, source = len(inputs[0].values), inputs[0].source
    times = next((series.times[:count] for series in inputs if series.times is not None), None)
    if times is None or count < 2:
        return inputs
    spacing = spacing_of(times)
    if spacing.holidays:
        note(f"{source}: its working days are taken as evenly spaced, across the holidays.")
    if len(spacing.repeats):
        warn(
            f"{source}: the time {time_text(times[spacing.repeats[0]])} repeats"
            f"{_and_more(spacing.repeats)}. Each row is used as one step; keep one row a time."
        )
    if not len(spacing.jumps):
        return inputs
    before, after = map(time_text, times[spacing.jumps[0] :][:2])
    fault = f"{source}: the time jumps from {before} to {after}{_and_more(spacing.jumps)}"
    # Nothing is known of the other inputs in a period that is left out.
    can_fill = rule == "linear" or (rule == EXACT and len(inputs) == 1)
    if not can_fill or (even := even_grid(spacing)) is None:
        remedy = " Give `holes=linear` to fill the missing periods." * (rule is None)
        (note if rule == "drop" else warn)(
            f"{fault}. The rows are used as if evenly spaced.{remedy}"
        )
        return inputs
    grid, places = even
    note(f"{fault}. The missing periods are holes.")
    filled = []
    for series in inputs:
        values = np.full(
            (len(grid), series.values.shape[1]), np.nan, np.result_type(series.values, float)
        )
        values[places] = series.values[:count]
        values = np.concatenate([values, series.values[count:]])
        filled.append(
            series._replace(values=values, times=grid if len(values) == len(grid) else None)
        )
    return filled


def _and_more(places: Array) -> str:
    return f" (the first of {len(places):,} such places)" if len(places) > 1 else ""


def without_holes(inputs: list[Observations], rule: str | None, note: Note) -> list[Observations]:
    """A row that is dropped is dropped from every input."""
    count, source = len(inputs[0].values), inputs[0].source
    if rule is None:
        return inputs
    found = [holes_in(series.values) for series in inputs]
    for series, own in zip(inputs[1:], found[1:], strict=True):
        if own[0 if rule == EXACT else count :].any():
            raise InputError(f"{series.source} has a hole where its value is needed. Fill it in.")
    holes = np.any([own[:count] for own in found], axis=0)
    span = observed_span(holes, source)
    if rule == EXACT or not holes.any():
        return inputs
    kept = np.flatnonzero(~holes)
    if rule == "linear":
        inputs = [series._replace(values=interpolated(series.values)) for series in inputs]
        kept = np.arange(count)[span]
        if inside := np.count_nonzero(holes[span]):
            note(f"{source}: holes are interpolated in {inside:,} of {count:,} rows.")
    if len(kept) < count:
        where = " at its ends" * (rule == "linear")
        note(f"{source}: {count - len(kept):,} of {count:,} rows are dropped for holes{where}.")
    if span.stop < count < len(inputs[-1].values):
        raise InputError(f"{source} ends with a hole, so no step follows it. Remove those rows.")
    return [s.rows(np.append(kept, np.arange(count, len(s.values)))) for s in inputs]
