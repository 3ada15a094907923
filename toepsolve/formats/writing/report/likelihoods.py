"""The report on loglik."""

from collections.abc import Sequence

import numpy as np

from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.listings import listed, sample_times
from toepsolve.formats.writing.report.sections import (
    Column,
    Contents,
    Report,
    Section,
)
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.results import LoglikResult


def estimates(fields: Fields, name: str) -> list[Column]:
    return [Column("value", fields[name]), Column("standard error", fields["stderr"])]


def _filled_holes(fields: Fields, sampling: Sampling) -> list[Section]:
    if (stderr := fields.get("filled_stderr")) is None or not stderr.any():
        return []
    columns = sample_times(sampling, len(stderr))
    columns += [Column("value", fields["filled"]), Column("standard error", stderr)]
    places = np.flatnonzero(stderr)
    columns = [Column(column.title, column.values[places]) for column in columns]
    caption = "The mean of each, given all that is observed."
    return [Section("Holes", caption, "t", places.tolist(), columns)]


def loglik(contents: Contents, sampling: Sampling, regressors: Sequence[str]) -> Report:
    fields = contents.fields
    sections = []
    if regressors:
        caption = "By generalised least squares, with the covariance taken as known."
        columns = estimates(fields, "regression")
        sections.append(Section("Regression", caption, "column", regressors, columns))
    sections += _filled_holes(fields, sampling) + listed(fields, LoglikResult, sampling)
    lines = summary.period(sampling) + summary.declared(contents, LoglikResult)
    return Report(sections, lines + summary.determinant(contents) + summary.checks(fields))
