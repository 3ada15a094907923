"""The report for a terminal: tables that fit its width, with long vectors elided."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.report.report import TRIANGLE_CAPTION, TRIANGLE_TITLE, build_report
from toepsolve.formats.writing.report.sections import Column, Section, cell_texts, number_text

DIGITS = 10
_HEAD_ROWS, _TAIL_ROWS = 14, 4
_MOST_COLUMNS = 8
_HALF_BAR = 8


def _bar(value: complex, fancy: bool) -> str:
    """From -1 to 1 in half cells; a complex coefficient shows its modulus."""
    size = abs(value) if value.imag else value.real
    whole, half = divmod(round(2 * _HALF_BAR * min(abs(size), 1)), 2)
    full, left, right, axis = "━╺╸│" if fancy else "=--|"
    if abs(size) > 1:
        whole, half, left, right = whole - 1, 1, "<", ">"
    if size < 0:
        return (left * half + full * whole).rjust(_HALF_BAR) + axis + " " * _HALF_BAR
    return " " * _HALF_BAR + axis + (full * whole + right * half).ljust(_HALF_BAR)


def _aligned(texts: list[str]) -> list[str]:
    """Padded so that the decimal points line up."""
    if any("j" in text or text[:1].isalpha() for text in texts):
        return texts
    heads = [len(text.split(".")[0].split("e")[0]) for text in texts]
    tail = max(len(text) - head for text, head in zip(texts, heads, strict=True))
    return [text.ljust(head + tail) for text, head in zip(texts, heads, strict=True)]


def _grid(
    section: Section, runs: list[range], digits: int, bars: bool, fancy: bool
) -> list[list[str]]:
    """The columns as text, each with its title first."""

    def texts(column: Column) -> list[str]:
        return [text for run in runs for text in cell_texts(column, run, digits)]

    grid = [
        [
            section.index_title,
            *(number_text(section.labels[i], digits) for run in runs for i in run),
        ]
    ]
    for column in section.columns[:_MOST_COLUMNS]:
        grid.append([column.title, *_aligned(texts(column))])
        if bars and column.bars and len(column.values):
            places = (i - column.skip for run in runs for i in run)
            shown = (column.values[i] if 0 <= i < len(column.values) else np.nan for i in places)
            scale = "-1".ljust(_HALF_BAR) + "0" + "1".rjust(_HALF_BAR)
            grid.append([scale, *(_bar(k, fancy) if np.isfinite(k) else "" for k in shown)])
    return grid


def _width(grid: list[list[str]]) -> int:
    return sum(max(map(len, column)) + 2 for column in grid)


def _print_section(console: Console, section: Section) -> bool:
    """Returns whether anything was left out."""
    count, fancy = len(section.labels), not console.options.ascii_only
    runs = [range(count)]
    if count > _HEAD_ROWS + _TAIL_ROWS + 2:
        runs = [range(_HEAD_ROWS), range(count - _TAIL_ROWS, count)]
    # Give up digits, then the bars, then columns, until the table fits.
    for digits, bars in ((DIGITS, True), (7, True), (5, True), (7, False), (5, False)):
        grid = _grid(section, runs, digits, bars, fancy)
        if _width(grid) <= console.width:
            break
    cut = len(section.columns) > _MOST_COLUMNS
    while len(grid) > 2 and _width(grid) + 5 * cut > console.width:
        grid, cut = grid[:-1], True
    if cut:
        grid.append(["..."] * len(grid[0]))

    table = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        border_style="dim",
        header_style="none",
    )
    for index, (title, *_) in enumerate(grid):
        style = "cyan" if title.startswith("-1 ") else "none" if index else "dim"
        table.add_column(Text(title), justify="right", style=style, no_wrap=True)
    for place, row in enumerate(zip(*(column[1:] for column in grid), strict=True)):
        if len(runs) > 1 and place == _HEAD_ROWS:
            table.add_row("⋮" if fancy else ":")
        # Rich drops the trailing spaces of a right-justified cell, and the alignment with them.
        table.add_row(
            *(
                Text(cell, justify="left" if index else "right")
                for index, cell in enumerate(_filled(row, grid))
            )
        )
    _print_titled(console, section.title, section.caption, table if section.columns else None)
    if section.footer:
        console.print(Padding.indent(Text(section.footer, "bold"), 2))
    return cut or len(runs) > 1


def _filled(row: tuple[str, ...], grid: list[list[str]]) -> list[str]:
    return [cell.rjust(max(map(len, column))) for cell, column in zip(row, grid, strict=True)]


def _print_titled(console: Console, title: str, caption: str, body: Table | Text | None) -> None:
    console.print(Text(f"\n{title}", "bold"))
    if caption:
        console.print(Padding.indent(Text(caption, "dim"), 2))
    if body is not None:
        console.print(Padding.indent(body, 2))


def print_report(console: Console, fields: Mapping[str, Any], heading: Heading) -> None:
    report = build_report(fields, heading, DIGITS)
    command, _, problem = report.title.partition(": ")
    console.print(Text.assemble((f"{command}: ", "dim"), (problem, "bold")))
    elided = [_print_section(console, section) for section in report.sections]
    if report.triangle:
        _print_titled(console, TRIANGLE_TITLE, TRIANGLE_CAPTION, Text("\n".join(report.triangle)))
    summary = Table.grid(padding=(0, 2))
    for label, text in report.summary:
        summary.add_row(Text(label, "bold"), Text(text))
    console.print()
    console.print(summary)
    if any(elided):
        console.print(Text("\nFor every value, use --only FIELD, --json or -o FILE.", "dim"))
