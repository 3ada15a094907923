"""Series to what a model needs: in time order, of matching lengths, and with their holes settled.

Each step takes a series and the inputs that go with it, and keeps their rows together.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.reading.observations import Observations
from toepsolve.formats.reading.options import EXACT, Note
from toepsolve.formats.reading.series.holes import holes_in, interpolated, observed_span
from toepsolve.formats.reading.series.order import AS_GIVEN, time_order
from toepsolve.formats.reading.series.spacing import coarsest, time_text


def in_time_order(inputs: list[Observations], note: Note) -> list[Observations]:
    """An input follows the first from its own file that has times, or else the first of all."""
    guides: dict[str, int] = {}  # For each file, the place of its first input that has times.
    orders: dict[int, Array | slice | None] = {}  # For each of those places, the order of the rows.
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
        elif order is not AS_GIVEN:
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


def _up_to_the_forecast(inputs: list[Observations], ahead: int) -> list[Observations]:
    """For inputs of one length, in which the series is left empty in the rows ahead."""
    lead, *others = inputs
    count = observed_span(holes_in(lead.values), lead.source).stop
    spare = len(lead.values) - count
    if not spare:
        return inputs
    if spare < ahead:
        raise InputError(
            f"{others[0].source} has only {spare:,} of the {ahead:,} rows that must follow the "
            "last observation. Add a row for each step ahead, or forecast fewer steps."
        )
    return [lead.rows(slice(count)), *(other.rows(slice(count + ahead)) for other in others)]


def require_matching(inputs: list[Observations], ahead: int) -> list[Observations]:
    """The others have the first's rows and `ahead` more, which the first may have left empty."""
    if ahead and len(inputs) > 1 and len(inputs[0].values) == len(inputs[1].values):
        inputs = _up_to_the_forecast(inputs, ahead)
    lead, *others = inputs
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


def without_holes(inputs: list[Observations], rule: str | None, note: Note) -> list[Observations]:
    """A row that is dropped is dropped from every input."""
    if rule is None:
        return inputs
    count = len(inputs[0].values)
    source = inputs[0].source
    found = [holes_in(series.values) for series in inputs]
    for series, own in zip(inputs[1:], found[1:], strict=True):
        # No rule fills the rows ahead, and the exact one is only for the series itself.
        uncovered = own if rule == EXACT else own[count:]
        if uncovered.any():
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
        where = " at its ends" if rule == "linear" else ""
        note(f"{source}: {count - len(kept):,} of {count:,} rows are dropped for holes{where}.")
    if span.stop < count < len(inputs[-1].values):
        raise InputError(f"{source} ends with a hole, so no step follows it. Remove those rows.")
    return [s.rows(np.append(kept, np.arange(count, len(s.values)))) for s in inputs]
