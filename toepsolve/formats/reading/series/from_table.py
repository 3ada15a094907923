"""A table to a series: its values, its holes and its times."""

from collections.abc import Callable

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.reading.cautions import warn_of_ending
from toepsolve.formats.reading.index_columns import warn_of_index, without_index
from toepsolve.formats.reading.observations import Observations
from toepsolve.formats.reading.options import HolePolicy, Need, Note
from toepsolve.formats.reading.selection import picked_columns, require_shape
from toepsolve.formats.reading.series.across import is_wrapped, year_a_row
from toepsolve.formats.reading.series.holes import holes_in, marked, observed_span, warn_of_codes
from toepsolve.formats.reading.series.order import time_order
from toepsolve.formats.reading.series.rate import implied_rate
from toepsolve.formats.reading.series.timeline import find_times, times_in_names
from toepsolve.formats.reading.table import Table


def check_values(
    values: Array, holes: HolePolicy, table: Table, cell_at: Callable[[int, int], tuple[int, int]]
) -> None:
    """Refuse a hole that no rule covers. cell_at gives a value's row and column in the table."""
    if holes.rule is None and (found := np.isnan(values)).any():
        step, column = divmod(int(found.argmax()), values.shape[1])
        row, index = cell_at(step, column)
        exactly = "`holes=exact` to treat it as unobserved, " if holes.may_stay else ""
        raise InputError(
            f"{table.hole(row, index)}. Fill it in, or give {exactly}`holes=linear` to "
            f"interpolate or `holes=drop` to close up.{table.footer_advice(row)}"
        )
    warn_of_codes(values, lambda row, column: table.place(*cell_at(row, column)))


def _along_rows(
    table: Table, indices: list[int], months: Array | None, holes: HolePolicy, note: Note
) -> Observations:
    """One series from row after row. months has the time of each cell, if the table tells it."""
    values = marked(table.with_holes(indices), holes.codes)
    rows = np.arange(table.height)
    times = None
    if months is not None and (order := time_order(months[:, 0], table.source, note)) is not None:
        rows = rows[order]
        times = months[rows].ravel()
    series = Observations(values[rows].reshape(-1, 1), table.source, times=times)
    table.warn_of_empty_rows()
    warn_of_ending(table, values)
    span = slice(0, None)
    if table.height > 1:
        # The first and last years, or the last line, need not be full.
        span = observed_span(holes_in(series.values), table.source)

    def cell_at(step: int, _: int) -> tuple[int, int]:
        row, column = divmod(span.start + step, len(indices))
        return int(rows[row]), indices[column]

    check_values(series.values[span], holes, table, cell_at)
    return series.rows(span)


def series_from(
    table: Table, pick: str | None, need: Need, holes: HolePolicy, note: Note, otherwise: str = ""
) -> Observations:
    """The rows as the file has them, with NaN for the holes that the rule allows."""
    picked = None if pick is None else picked_columns(table, pick, note)
    if need is Need.VECTOR and (calendar := year_a_row(table, picked)):
        first, *_, last = map(table.label, calendar[0])
        note(f"{table.source} is read as one series, a year a row, from column {first} to {last}.")
        return _along_rows(table, *calendar, holes, note)
    indices = picked or without_index(table, need, note)
    is_row = table.height == 1 and (need is not Need.COLUMNS or table.names is None)
    if is_row or (need is Need.VECTOR and is_wrapped(table, indices, pick)):
        series = _along_rows(table, indices, None, holes, note)
        return series._replace(
            times=times_in_names(table, indices, note), rate=table.rate, segy=table.segy
        )
    require_shape(table, indices, need, otherwise)
    values = marked(table.with_holes(indices), holes.codes)
    check_values(values, holes, table, lambda row, column: (row, indices[column]))
    warn_of_ending(table, values)
    times = find_times(table, indices, note)
    if times is None and need is not Need.REGRESSORS:
        warn_of_index(table, indices)
    if holes.rule is None:
        table.warn_of_empty_rows("If values are missing there, give `holes`: it is then a hole.")
    elif table.empty_rows and times is None:
        # Dates say for themselves whether a period is missing.
        places = [row for row, _ in table.empty_rows]
        values = np.insert(values, places, np.nan, axis=0)
    return Observations(
        values,
        table.source,
        table.names_of(indices),
        times,
        table.rate,
        table.segy,
        implied_rate(table, indices, times),
    )
