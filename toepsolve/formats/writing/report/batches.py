"""The report on a batch of any kind: each table has a row a member."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.report.sections import Column, Contents, Report, Section, counted
from toepsolve.formats.writing.sampling import UNTIMED, Frames, Sampling
from toepsolve.formats.writing.timeline import date_texts, tidied
from toepsolve.results import SOLVED, BatchResult, declared_fields

# The few numbers that say most about a member, where it has them.
_OVERVIEW = (
    "status",
    "order",
    "determinant",
    "log_abs_det",
    "backward_error",
    "variance",
    "misfit",
    "stable",
)


def _rows(title: str, caption: str, first: int, values: Array) -> list[Section]:
    columns = [Column(str(j), column) for j, column in enumerate(values.T, first)]
    return counted(title, caption, "row", 1, columns)


def _frame_starts(frames: Frames, sampling: Sampling, count: int) -> Column:
    starts = frames.step * np.arange(count)
    if sampling.dates is not None and starts[-1] < len(sampling.dates):
        return Column("from", date_texts(tidied(sampling.dates)[starts]))
    if sampling.rate:
        return Column("from (s)", starts / sampling.rate)
    return Column("from", starts)


def members(
    contents: Contents,
    kind: type[BatchResult],
    meaning: str,
    first: int,
    frames: Frames | None = None,
    sampling: Sampling = UNTIMED,
) -> Report:
    """meaning is that of a solution, and first the index of its first entry."""
    fields = contents.fields
    status = fields["status"]
    sections = _rows("Solutions", meaning, first, fields["solution"])
    for name, declared in declared_fields(kind).items():
        if (table := declared.table) and fields.get(name) is not None:
            title = table.title.format_map(fields)
            sections += _rows(title, table.caption, table.first, fields[name])
    overview = [_frame_starts(frames, sampling, len(status))] if frames else []
    overview += [Column(name, fields[name]) for name in _OVERVIEW if fields.get(name) is not None]
    caption = "Status 0: solved. 1: dead trace, passed through. 3: no answer."
    sections += counted("Members", caption, "row", 1, overview)
    solved = f"{np.count_nonzero(status == SOLVED):,} of {len(status):,}"
    return Report(sections, [("Solved", solved)])
