"""The sections of a report that list fields as they are. To show a new field, add it to a table."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.report.sections import Column, Fields, Section, by_channel, counted
from toepsolve.formats.writing.timeline import continued, date_texts, tidied

SIGN = "MATLAB's sign: k is the last entry of that order's filter [1, -solution]."


def _sample_times(heading: Heading, count: int) -> list[Column]:
    if heading.dates is not None and len(heading.dates) == heading.differenced + count:
        return [_date_column(tidied(heading.dates)[heading.differenced :])]
    return []


def _forecast_times(heading: Heading, count: int) -> list[Column]:
    future = None if heading.dates is None else continued(heading.dates, count)
    return [] if future is None else [_date_column(future)]


def _frame_times(heading: Heading, count: int) -> list[Column]:
    if heading.frame is None:
        return []
    starts = heading.frame_step * np.arange(count)
    if heading.dates is not None and starts[-1] < len(heading.dates):
        return [Column("from", date_texts(tidied(heading.dates)[starts]))]
    return [Column("from (s)", starts / heading.rate) if heading.rate else Column("from", starts)]


def _date_column(dates: Array) -> Column:
    return Column("date" if dates.dtype.kind == "M" else "time", date_texts(dates))


class _Listing(NamedTuple):
    """A section that lists fields as they are. It is left out if the result has none of them."""

    title: str
    columns: dict[str, str]  # The title of each field's column.
    index_title: str
    first: int
    caption: str = ""
    times: Callable[[Heading, int], list[Column]] | None = None

    def sections(self, fields: Fields, heading: Heading) -> list[Section]:
        columns, first = [], self.first
        for name, title in self.columns.items():
            values = None if name in heading.unlisted else fields.get(name)
            columns += by_channel(title, values, heading.channels if self.times else None)
        if columns and self.times:
            columns = self.times(heading, len(columns[0].values)) + columns
            first += heading.differenced * (self.times is _sample_times)
        return counted(self.title, self.caption, self.index_title, first, columns)


def filled_holes(fields: Fields, heading: Heading) -> list[Section]:
    if (stderr := fields.get("filled_stderr")) is None or not stderr.any():
        return []
    columns = _sample_times(heading, len(stderr))
    columns += [Column("value", fields["filled"]), Column("standard error", stderr)]
    places, caption = np.flatnonzero(stderr), "The mean of each, given all that is observed."
    columns = [Column(column.title, column.values[places]) for column in columns]
    return [Section("Holes", caption, "t", places.tolist(), columns)]


_SPECTRUM = _Listing(
    "Spectrum",
    {"frequencies": "frequency", "spectrum": "density"},
    "j",
    0,
    "Two-sided: variance / (rate |A(f)|^2).",
)
_LISTINGS = (
    _Listing(
        "Forecast",
        {"forecast": "value", "forecast_stderr": "standard error"},
        "step",
        1,
        times=_forecast_times,
    ),
    _SPECTRUM,
    _Listing("Poles", {"poles": "pole"}, "j", 1, "By angle, then modulus."),
    _Listing("Line spectral frequencies", {"lsf": "radians"}, "j", 1),
    _Listing("Output", {"output": "value"}, "t", 0, times=_sample_times),
    _Listing("Residuals", {"residuals": "value"}, "t", 0, times=_sample_times),
    _Listing("Lags", {"lags": "value"}, "lag", 0, "The first column of the matrix."),
    _Listing("Gradient", {"gradient": "value"}, "lag", 0, "Of the log-likelihood, by each lag."),
    _Listing("Inverse", {"inverse": ""}, "row", 1),
    _Listing(
        "Cholesky factor", {"cholesky": ""}, "row", 1, "Lower triangular L; the matrix is L L'."
    ),
)
LATTICE = _Listing(
    "Lattice",
    {"lattice": ""},
    "row",
    1,
    "For block i..k: forward coefficient at row i, column k; backward at k, i.",
)
# A batch's fields that have a row a member: field, title, first index and caption.
_BATCH_ROWS = (
    ("reflection", "Reflection coefficients", 1, SIGN),
    ("prediction_errors", "Prediction errors", 0, ""),
    ("forecast", "Forecasts", 1, ""),
    ("spectrum", "Spectra", 0, ""),
    ("poles", "Poles", 1, ""),
    ("lsf", "Line spectral frequencies", 1, "In radians."),
    ("output", "Outputs", 0, ""),
    ("residuals", "Residuals", 0, ""),
)
_BATCH_OVERVIEW = (
    "status",
    "order",
    "determinant",
    "log_abs_det",
    "backward_error",
    "variance",
    "misfit",
    "stable",
)


def listed_sections(
    fields: Fields, heading: Heading, spectrum: list[Section] | None = None
) -> list[Section]:
    """spectrum takes the place of the usual section, which is that of a scalar AR model."""
    sections = []
    for listing in _LISTINGS:
        if listing is _SPECTRUM and spectrum is not None:
            sections += spectrum
        else:
            sections += listing.sections(fields, heading)
    return sections


def batch_sections(fields: Fields, heading: Heading) -> list[Section]:
    solutions = ("solution", "Solutions", heading.first_index, heading.meaning)
    sections = []
    for name, title, first, caption in (solutions, *_BATCH_ROWS):
        if (values := fields.get(name)) is not None:
            columns = [Column(str(j), column) for j, column in enumerate(values.T, first)]
            sections += counted(title, caption, "row", 1, columns)
    overview = _frame_times(heading, len(fields["status"]))
    overview += [Column(n, fields[n]) for n in _BATCH_OVERVIEW if fields.get(n) is not None]
    caption = "Status 0: solved. 1: dead trace, passed through. 3: no answer."
    return sections + counted("Members", caption, "row", 1, overview)
