"""Reports on an autoregressive model, of one channel or several."""

from collections.abc import Sequence

from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.blocks import predictor_sections
from toepsolve.formats.writing.report.listings import listed
from toepsolve.formats.writing.report.sections import (
    Column,
    Contents,
    Line,
    Report,
    Section,
    by_channel,
    counted,
)
from toepsolve.formats.writing.report.systems import order_sections, solution_sections
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.results import ARResult, Result, VectorARResult
from toepsolve.results.series import SPECTRUM


def _criteria(contents: Contents, order_was_chosen: bool) -> list[Line]:
    order = contents.fields["order"]
    lines = []
    for name in ("aic", "bic"):
        scores = contents.fields.get(name)
        # The scores stop where a further order would fit only rounding.
        if scores is None or order >= len(scores):
            continue
        text = f"{scores[order]:.{contents.digits}g}"
        if order_was_chosen:
            text += f"  (least at order {scores.argmin()} of 0..{len(scores) - 1})"
        lines.append((name.upper(), text))
    return lines


def _summary(
    contents: Contents, kind: type[Result], sampling: Sampling, order_was_chosen: bool
) -> list[Line]:
    if contents.fields["stable"]:
        stability = "stable: every pole is inside the unit circle"
    else:
        stability = "NOT stable: a pole is on or outside the unit circle"
    return [
        *summary.period(sampling),
        *summary.declared(contents, kind),
        ("Model", stability),
        *_criteria(contents, order_was_chosen),
        *summary.determinant(contents),
        *summary.checks(contents.fields),
    ]


def ar(contents: Contents, sampling: Sampling, meaning: str, order_was_chosen: bool) -> Report:
    fields = contents.fields
    sections = solution_sections(fields, meaning, 1) + order_sections(fields)
    sections += listed(fields, ARResult, sampling)
    return Report(sections, _summary(contents, ARResult, sampling, order_was_chosen))


def _spectra(fields: Fields, channels: Sequence[str]) -> list[Section]:
    if (matrices := fields.get("spectrum")) is None:
        return []
    columns = [Column("frequency", fields["frequencies"])]
    columns += by_channel(matrices.diagonal(0, 1, 2).real, channels)
    caption = "The two-sided density of each channel. The field spectrum has the cross-spectra too."
    return counted("Spectrum", caption, "j", 0, columns)


def vector_ar(
    contents: Contents,
    sampling: Sampling,
    meaning: str,
    order_was_chosen: bool,
    channels: Sequence[str],
) -> Report:
    fields = contents.fields
    sections = predictor_sections(fields["solution"], meaning, channels)
    columns = [Column("mean", fields["mean"]), *by_channel(fields["variance"], channels)]
    caption = "The mean of each, and the covariance matrix of e."
    sections.append(Section("Channels", caption, "channel", channels, columns))
    spectra = {SPECTRUM: _spectra(fields, channels)}
    sections += listed(fields, VectorARResult, sampling, channels=channels, instead=spectra)
    return Report(sections, _summary(contents, VectorARResult, sampling, order_was_chosen))
