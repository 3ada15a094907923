"""Reports on a deconvolution, a shaping filter and Wiener filters."""

from collections.abc import Sequence

from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.blocks import stacked
from toepsolve.formats.writing.report.listings import listed
from toepsolve.formats.writing.report.sections import (
    Column,
    Contents,
    Report,
    Section,
    by_channel,
    counted,
)
from toepsolve.formats.writing.report.systems import order_sections, solution_sections
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.models.stored_fit import STORED
from toepsolve.results import FilterResult, WienerResult
from toepsolve.results.declaration import Table
from toepsolve.results.shared import OUTPUT


def one_trace(contents: Contents, sampling: Sampling, meaning: str, first: int) -> Report:
    """For deconv and shape. first is the index of the solution's first entry."""
    fields = contents.fields
    sections = solution_sections(fields, meaning, first) + order_sections(fields)
    sections += listed(fields, FilterResult, sampling)
    lines = summary.period(sampling) + summary.declared(contents, FilterResult)
    return Report(sections, lines + summary.determinant(contents) + summary.checks(fields))


def wiener(
    contents: Contents,
    sampling: Sampling,
    inputs: Sequence[str],
    outputs: Sequence[str],
    lead: int,
) -> Report:
    fields = contents.fields
    taps = fields["solution"]
    meaning = "h in y[t] = the sum of h[delay] u[t - delay], over the delays and the inputs u"
    if taps.ndim == 3:
        caption = f"{meaning}\nEach column is an output y."
        sections = stacked("Taps", caption, ("delay", "input"), -lead, taps, inputs, outputs)
    else:
        columns = by_channel(taps, inputs) if taps.ndim == 2 else [Column("value", taps)]
        sections = counted("Taps", meaning, "delay", -lead, columns)
    # The output is as long as the record, and would bury the taps, unless they are known already.
    instead: dict[Table, list[Section]] = {} if fields["method"] == STORED else {OUTPUT: []}
    sections += listed(fields, WienerResult, sampling, channels=outputs, instead=instead)
    lines = summary.period(sampling) + summary.declared(contents, WienerResult)
    return Report(sections, lines + summary.checks(fields))
