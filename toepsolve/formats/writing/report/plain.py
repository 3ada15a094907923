"""The report for a file or a pipe: plain ASCII, with every value."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.report.aligned import aligned_lines
from toepsolve.formats.writing.report.report import TRIANGLE_CAPTION, TRIANGLE_TITLE, build_report
from toepsolve.formats.writing.report.sections import Column, Section

DIGITS = 15


def _indented(text: str) -> str:
    return "".join(f"  {line}".rstrip() + "\n" for line in text.splitlines())


def _section_text(section: Section) -> Iterator[str | bytes]:
    yield f"\n{section.title}\n{_indented(section.caption)}"
    labels = section.labels
    index = np.arange(labels.start, labels.stop) if isinstance(labels, range) else np.array(labels)
    if section.columns:
        yield from aligned_lines([Column(section.index_title, index), *section.columns], DIGITS)
    yield _indented(section.footer)


def plain_report_pieces(fields: Mapping[str, Any], heading: Heading) -> Iterator[str | bytes]:
    """For print_pieces, which passes the bytes straight out."""
    report = build_report(fields, heading, DIGITS)
    yield report.title + "\n"
    for section in report.sections:
        yield from _section_text(section)
    if report.triangle:
        lines = (TRIANGLE_CAPTION, *report.triangle)
        yield f"\n{TRIANGLE_TITLE}\n" + "".join(f"  {line}\n" for line in lines)
    width = max(len(label) for label, _ in report.summary)
    yield "\n" + "".join(f"{label:{width}}  {text}\n" for label, text in report.summary)
