"""A table to a batch, with a member a row."""

import numpy as np

from toepsolve.errors import InputError, warn
from toepsolve.formats.reading.cautions import warn_of_ending
from toepsolve.formats.reading.index_columns import is_axis
from toepsolve.formats.reading.observations import Observations
from toepsolve.formats.reading.options import EXACT, HolePolicy, Need, Note
from toepsolve.formats.reading.selection import chosen_columns, require_shape
from toepsolve.formats.reading.series.alignment import in_time_order
from toepsolve.formats.reading.series.from_table import check_values, series_from
from toepsolve.formats.reading.series.holes import interpolated, marked
from toepsolve.formats.reading.series.periods import evenly_spaced
from toepsolve.formats.reading.series.timeline import times_in_names
from toepsolve.formats.reading.table import Table

# Fewer values than these may move in equal steps by chance.
_FEWEST_STEPS = 8
# Equal steps differ by this share, since times are written rounded.
_ROUNDING = 1e-2


def _counts_evenly(table: Table, index: int) -> bool:
    values = table.numbers(index) if table.height >= _FEWEST_STEPS else None
    if values is None:
        return False
    steps = np.diff(values)
    return bool(steps[0] and np.allclose(steps, steps[0], _ROUNDING, 0))


def warn_of_direction(table: Table, pick: str | None, count: int, by_column: bool) -> None:
    """Of a time that runs down the table, if the members are not read beside it."""
    if table.height == 1 or count == 1:
        return
    is_bare_axis = table.names is None and table.height > table.width and _counts_evenly(table, 0)
    if by_column and is_bare_axis and pick is None:
        warn(
            f"{table.source}: column 1 moves in equal steps, but is taken as a member. "
            f"If it is the time, leave it out: {table.source}:2-{table.width}."
        )
    elif not by_column and (is_bare_axis or is_axis(table, 0)):
        warn(
            f"{table.source}: column {table.label(0)} looks like an axis that runs down the table, "
            "but each row is taken as one member. If the members are columns, give `by_column`."
        )


def gather_from(
    table: Table,
    pick: str | None,
    holes: HolePolicy,
    by_column: bool,
    note: Note,
    ragged: bool = False,
    seasonal: bool = False,
) -> Observations:
    """ragged and seasonal are as in Reader.gather."""
    rule = holes.rule
    if ragged and rule is None:
        # No hole is refused here, but neither is a missing period filled.
        holes = holes._replace(rule=EXACT)
    indices = chosen_columns(table, pick, Need.ROWS, note)
    warn_of_direction(table, pick, len(indices), by_column)
    if by_column or len(indices) == 1:
        series = series_from(table, pick, Need.ROWS, holes, note)
    else:
        require_shape(table, indices, Need.ROWS)
        table.warn_of_empty_rows()
        values = marked(table.with_holes(indices), holes.codes).T
        warn_of_ending(table, values.T)
        check_values(values, holes, table, lambda step, member: (member, indices[step]))
        times = times_in_names(table, indices, note)
        series = Observations(values, table.source, None, times, table.rate, table.segy)
        if table.rate and table.height > table.width and not table.segy:
            warn(f"{table.source} has a channel a column. To take each in turn, give `by_column`.")
    (series,) = evenly_spaced(in_time_order([series], note), rule, note, seasonal)
    series = (_filled_after_start if ragged else _filled)(series, rule, note)
    return series._replace(values=series.values.T)


def _filled_after_start(series: Observations, rule: str | None, note: Note) -> Observations:
    """Each member keeps NaN before its first value, so they may differ in length."""
    if rule in (None, EXACT):
        return series
    found = np.isnan(series.values)
    is_early = np.logical_and.accumulate(found)
    if not (later := found & ~is_early).any():
        return series
    if rule == "drop":
        note(f"{series.source}: {np.count_nonzero(later):,} holes are dropped.")
        holes_first = np.argsort(~found, axis=0, kind="stable")
        return series._replace(values=np.take_along_axis(series.values, holes_first, 0), times=None)
    note(f"{series.source}: {np.count_nonzero(later):,} holes are interpolated.")
    if later[-1].any():
        warn(f"{series.source}: a hole at the end of a member takes the nearest value.")
    return series._replace(values=np.where(is_early, np.nan, interpolated(series.values)))


def _filled(series: Observations, rule: str | None, note: Note) -> Observations:
    """Members have nothing to do with each other, so one's hole must not shorten another."""
    if rule is None or not (found := np.isnan(series.values)).any():
        return series
    if rule == "linear":
        note(f"{series.source}: {np.count_nonzero(found):,} holes are interpolated.")
        if found[[0, -1]].any():
            warn(f"{series.source}: a hole at the end of a member takes the nearest value.")
        return series._replace(values=interpolated(series.values))
    if len(set(found.sum(axis=0).tolist())) > 1 or found.all():
        raise InputError(
            f"{series.source}: without their holes the members would differ in length, or be "
            "empty. Give `holes=linear`, or take them one at a time."
        )
    note(f"{series.source}: {np.count_nonzero(found):,} holes are dropped.")
    values = series.values.T[~found.T].reshape(found.shape[1], -1).T
    return series._replace(values=values, times=None)
