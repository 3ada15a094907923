"""The report for a terminal: tables that fit its width, with long vectors elided."""

import os
from typing import NamedTuple

import numpy as np
from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from toepsolve.formats.writing.report.sections import (
    Column,
    Report,
    Section,
    cell_texts,
    number_text,
)

DIGITS = 10
_HEAD_ROWS = 14
_TAIL_ROWS = 4
_MOST_COLUMNS = 8
_HALF_BAR = 8
# The digits, and whether there are bars: what is tried in turn until a table fits.
_LAYOUTS = ((DIGITS, True), (7, True), (5, True), (7, False), (5, False))
_GAP = 2
_ELLIPSIS = "..."


class _TextColumn(NamedTuple):
    title: str
    cells: list[str]
    style: str = "none"

    @property
    def width(self) -> int:
        return max(map(len, [self.title, *self.cells]))


def _bar(value: complex, fancy: bool) -> str:
    """From -1 to 1 in half cells; a complex coefficient shows its modulus."""
    size = abs(value) if value.imag else value.real
    full, left_half, right_half, axis = "━╺╸│" if fancy else "=--|"
    if abs(size) > 1:
        whole = _HALF_BAR - 1
        tip = "<" if size < 0 else ">"
    else:
        whole, halves = divmod(round(2 * _HALF_BAR * abs(size)), 2)
        tip = (left_half if size < 0 else right_half) if halves else ""
    if size < 0:
        return (tip + full * whole).rjust(_HALF_BAR) + axis + " " * _HALF_BAR
    return " " * _HALF_BAR + axis + (full * whole + tip).ljust(_HALF_BAR)


def _bars(column: Column, runs: list[range], fancy: bool) -> _TextColumn:
    places = (row - column.skip for run in runs for row in run)
    values = (column.values[i] if 0 <= i < len(column.values) else np.nan for i in places)
    scale = "-1".ljust(_HALF_BAR) + "0" + "1".rjust(_HALF_BAR)
    return _TextColumn(scale, [_bar(k, fancy) if np.isfinite(k) else "" for k in values], "cyan")


def _aligned(texts: list[str]) -> list[str]:
    """Padded so that the decimal points line up."""
    if any("j" in text or text[:1].isalpha() for text in texts):
        return texts
    heads = [len(text.split(".")[0].split("e")[0]) for text in texts]
    tail = max(len(text) - head for text, head in zip(texts, heads, strict=True))
    return [text.ljust(head + tail) for text, head in zip(texts, heads, strict=True)]


def _grid(
    section: Section, runs: list[range], digits: int, bars: bool, fancy: bool
) -> list[_TextColumn]:
    """The section's rows in these runs, as text."""
    labels = [number_text(section.labels[row], digits) for run in runs for row in run]
    grid = [_TextColumn(section.index_title, labels, "dim")]
    for column in section.columns[:_MOST_COLUMNS]:
        texts = [text for run in runs for text in cell_texts(column, run, digits)]
        grid.append(_TextColumn(column.title, _aligned(texts)))
        if bars and column.bars and len(column.values):
            grid.append(_bars(column, runs, fancy))
    return grid


def _width(grid: list[_TextColumn]) -> int:
    return sum(column.width + _GAP for column in grid)


def _fitted(
    section: Section, runs: list[range], width: int, fancy: bool
) -> tuple[list[_TextColumn], bool]:
    """Give up digits, then the bars, then columns, until it fits. Also whether columns went."""
    for digits, bars in _LAYOUTS:
        grid = _grid(section, runs, digits, bars, fancy)
        if _width(grid) <= width:
            break
    # The index and one column stay, whatever the width.
    fits = _width(grid) <= width or len(grid) <= 2
    if fits and len(section.columns) <= _MOST_COLUMNS:
        return grid, False
    more = _TextColumn(_ELLIPSIS, [_ELLIPSIS] * len(grid[0].cells))
    while len(grid) > 2 and _width([*grid, more]) > width:
        grid.pop()
    return [*grid, more], True


def _table(grid: list[_TextColumn], gap_mark: str | None) -> Table:
    """gap_mark stands for the rows left out between the head and the tail."""
    table = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        border_style="dim",
        header_style="none",
    )
    for column in grid:
        table.add_column(Text(column.title), justify="right", style=column.style, no_wrap=True)
    # Rich drops the trailing spaces of a right-justified cell, and the alignment with them. So the
    # cells are padded here, and set at the left.
    padded = [[cell.rjust(column.width) for cell in column.cells] for column in grid]
    for place, (label, *cells) in enumerate(zip(*padded, strict=True)):
        if gap_mark and place == _HEAD_ROWS:
            table.add_row(gap_mark)
        table.add_row(Text(label, justify="right"), *(Text(cell, justify="left") for cell in cells))
    return table


def _print_titled(console: Console, title: str, caption: str, body: Table | Text | None) -> None:
    console.print(Text(f"\n{title}", "bold"))
    if caption:
        console.print(Padding.indent(Text(caption, "dim"), 2))
    if body is not None:
        console.print(Padding.indent(body, 2))


def _print_section(console: Console, section: Section) -> bool:
    """Returns whether anything was left out."""
    count = len(section.labels)
    fancy = not console.options.ascii_only
    runs = [range(count)]
    gap_mark = None
    # Eliding only a row or two would save nothing.
    if count > _HEAD_ROWS + _TAIL_ROWS + 2:
        runs = [range(_HEAD_ROWS), range(count - _TAIL_ROWS, count)]
        gap_mark = "⋮" if fancy else ":"
    grid, lost_columns = _fitted(section, runs, console.width, fancy)
    body = _table(grid, gap_mark) if section.columns else None
    _print_titled(console, section.title, section.caption, body)
    if section.footer:
        console.print(Padding.indent(Text(section.footer, "bold"), 2))
    return lost_columns or gap_mark is not None


def _print_report(console: Console, command: str, problem: str, report: Report) -> None:
    console.print(Text.assemble((f"toepsolve {command}: ", "dim"), (problem, "bold")))
    elided = [_print_section(console, section) for section in report.sections]
    if diagram := report.diagram:
        _print_titled(console, diagram.title, diagram.caption, Text("\n".join(diagram.lines)))
    summary = Table.grid(padding=(0, 2))
    for label, text in report.summary:
        summary.add_row(Text(label, "bold"), Text(text))
    console.print()
    console.print(summary)
    if any(elided):
        console.print(Text("\nFor every value, use --only FIELD, --json or -o FILE.", "dim"))


def terminal_text(command: str, problem: str, report: Report) -> str:
    console = Console(highlight=False)
    # An old Windows console would show the escape codes as text.
    if os.environ.get("NO_COLOR") or console.legacy_windows:
        console = Console(highlight=False, color_system=None)
    with console.capture() as captured:
        _print_report(console, command, problem, report)
    return captured.get()
