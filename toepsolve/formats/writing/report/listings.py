"""The sections that list fields as they are, in the tables that their declarations name."""

from collections.abc import Mapping, Sequence

from toepsolve.arrays import Array
from toepsolve.formats.writing.report.sections import Column, Section, by_channel, counted, spread
from toepsolve.formats.writing.sampling import UNTIMED, Sampling
from toepsolve.formats.writing.timeline import continued, date_texts, tidied
from toepsolve.formats.writing.view import Fields
from toepsolve.results import Result, declared_fields
from toepsolve.results.declaration import SAMPLE, STEP_AHEAD, Table
from toepsolve.results.shared import RESIDUALS


def _date_column(dates: Array) -> Column:
    return Column("date" if dates.dtype.kind == "M" else "time", date_texts(dates))


def sample_times(sampling: Sampling, count: int, skipped: int = 0) -> list[Column]:
    """The dates of count samples that follow the skipped ones, if the series had just those."""
    if sampling.dates is None or len(sampling.dates) != skipped + count:
        return []
    return [_date_column(tidied(sampling.dates)[skipped:])]


def _forecast_times(sampling: Sampling, count: int) -> list[Column]:
    dates = sampling.dates_before_forecast
    future = None if dates is None else continued(dates, count)
    return [] if future is None else [_date_column(future)]


def _columns_by_table(
    fields: Fields, kind: type[Result], channels: Sequence[str] | None
) -> dict[Table, list[Column]]:
    found: dict[Table, list[Column]] = {}
    for name, declared in declared_fields(kind).items():
        values = fields.get(name)
        if declared.table is None or values is None:
            continue
        runs_in_time = declared.table.counts in (SAMPLE, STEP_AHEAD)
        if runs_in_time and channels is not None and values.ndim == 2:
            columns = by_channel(values, channels, declared.channel_prefix.format_map(fields))
        else:
            columns = spread(declared.column.format_map(fields), values)
        found.setdefault(declared.table, []).extend(columns)
    return found


def listed(
    fields: Fields,
    kind: type[Result],
    sampling: Sampling = UNTIMED,
    *,
    channels: Sequence[str] | None = None,
    differenced: int = 0,
    instead: Mapping[Table, list[Section]] | None = None,
) -> list[Section]:
    """A section for each table of this kind of result that has something in it.

    differenced is the number of samples at the start that have no residual. instead gives
    other sections, or none, in the place of some tables.
    """
    sections = []
    for table, columns in _columns_by_table(fields, kind, channels).items():
        if instead and table in instead:
            sections += instead[table]
            continue
        first = table.first
        count = len(columns[0].values) if columns else 0
        if table.counts == SAMPLE:
            skipped = differenced if table is RESIDUALS else 0
            columns = sample_times(sampling, count, skipped) + columns
            first += skipped
        elif table.counts == STEP_AHEAD:
            columns = _forecast_times(sampling, count) + columns
        sections += counted(table.title, table.caption, table.counts, first, columns)
    return sections
