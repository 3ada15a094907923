"""The report on a block Toeplitz system, and the sections for any stack of blocks."""

from collections.abc import Sequence

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.listings import listed
from toepsolve.formats.writing.report.sections import (
    Column,
    Contents,
    Report,
    Section,
    by_channel,
    counted,
    spread,
)
from toepsolve.results import ToeplitzResult

# Field, title, caption and first order.
_ORDERS = (
    ("reflection", "Reflection coefficients", "Minus the last A of each order.", 1),
    ("reflection_backward", "Backward reflection coefficients", "", 1),
    ("prediction_errors", "Prediction errors", "", 0),
)


def stacked(
    title: str,
    caption: str,
    indices: tuple[str, str],
    first: int,
    blocks: Array | None,
    rows: Sequence[str],
    columns: Sequence[str],
) -> list[Section]:
    """Blocks one below another. indices are the titles of a block's number and of its rows."""
    if blocks is None or not len(blocks):
        return []
    block_title, row_title = indices
    numbers = np.arange(first, first + len(blocks)).repeat(len(rows)).tolist()
    labels = Column(row_title, np.tile(rows, len(blocks)))
    entries = by_channel(blocks.reshape(-1, len(columns)), columns)
    return [Section(title, caption, block_title, numbers, [labels, *entries])]


def predictor_sections(blocks: Array, meaning: str, channels: Sequence[str]) -> list[Section]:
    caption = f"{meaning}\nEach row predicts its channel from those of the columns."
    return stacked("Solution", caption, ("j", "channel"), 1, blocks, channels, channels)


def _completed(contents: Contents, opening: list[Section], channels: Sequence[str]) -> Report:
    fields = contents.fields
    sections = list(opening)
    for name, title, caption, first in _ORDERS:
        blocks = fields.get(name)
        sections += stacked(title, caption, ("order", "row"), first, blocks, channels, channels)
    sections += listed(fields, ToeplitzResult)
    return Report(sections, summary.determinant(contents) + summary.checks(fields))


def system(contents: Contents, meaning: str, channels: Sequence[str]) -> Report:
    """With or without a solution."""
    solution = spread("value", contents.fields.get("solution"))
    return _completed(contents, counted("Solution", meaning, "j", 0, solution), channels)


def yule_walker(contents: Contents, meaning: str, channels: Sequence[str]) -> Report:
    predictor = predictor_sections(contents.fields["solution"], meaning, channels)
    return _completed(contents, predictor, channels)
