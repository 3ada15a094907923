"""The report for a file or a pipe: plain ASCII, with every value."""

from collections.abc import Iterator, Mapping
from typing import Any

from toepsolve import progress
from toepsolve.formats.writing.report import (
    TRIANGLE_CAPTION,
    TRIANGLE_TITLE,
    Heading,
    Section,
    build_report,
    cell_texts,
    number_text,
)

DIGITS = 15
_CELLS_AT_ONCE = 1 << 14


def _section_text(section: Section) -> Iterator[str]:
    yield f"\n{section.title}\n" + "".join(f"  {line}\n" for line in section.caption.splitlines())
    titles = [section.index_title, *(column.title for column in section.columns)]
    widths = list(map(len, titles))
    widths[0] = max(widths[0], len(number_text(section.labels[-1], DIGITS)))
    step = max(1, _CELLS_AT_ONCE // len(titles))
    for start in range(0, len(section.labels), step):
        progress.report("Writing", start / len(section.labels))
        rows = range(start, min(start + step, len(section.labels)))
        cells = [[number_text(label, DIGITS) for label in section.labels[rows.start : rows.stop]]]
        cells += [cell_texts(column, rows, DIGITS) for column in section.columns]
        widths = [max(width, *map(len, texts)) for width, texts in zip(widths, cells, strict=True)]
        layout = "".join(f"  %{width}s" for width in widths)
        lines = [*([] if start else [tuple(titles)]), *zip(*cells, strict=True)]
        yield "".join((layout % line).rstrip() + "\n" for line in lines)


def plain_report(fields: Mapping[str, Any], heading: Heading) -> Iterator[str]:
    report = build_report(fields, heading, DIGITS)
    yield report.title + "\n"
    for section in report.sections:
        yield from _section_text(section)
    if report.triangle:
        lines = (TRIANGLE_CAPTION, *report.triangle)
        yield f"\n{TRIANGLE_TITLE}\n" + "".join(f"  {line}\n" for line in lines)
    width = max(len(label) for label, _ in report.summary)
    yield "\n" + "".join(f"{label:{width}}  {text}\n" for label, text in report.summary)
