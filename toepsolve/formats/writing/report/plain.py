"""The report for a file or a pipe: plain ASCII, with every value."""

from collections.abc import Iterator

import numpy as np

from toepsolve.formats.writing.report.aligned import aligned_lines
from toepsolve.formats.writing.report.sections import Column, Report, Section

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


def plain_pieces(command: str, problem: str, report: Report) -> Iterator[str | bytes]:
    """For print_pieces, which passes the bytes straight out."""
    yield f"toepsolve {command}: {problem}\n"
    for section in report.sections:
        yield from _section_text(section)
    if diagram := report.diagram:
        lines = (diagram.caption, *diagram.lines)
        yield f"\n{diagram.title}\n" + "".join(f"  {line}\n" for line in lines)
    width = max(len(label) for label, _ in report.summary)
    yield "\n" + "".join(f"{label:{width}}  {text}\n" for label, text in report.summary)
