"""The sections of a report on several channels: blocks, a vector AR model, or Wiener filters."""

from collections.abc import Sequence

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.report.listings import listed_sections
from toepsolve.formats.writing.report.sections import (
    Column,
    Fields,
    Section,
    by_channel,
    counted,
    spread,
)

# Field, title, caption and first order.
_ORDERS = (
    ("reflection", "Reflection coefficients", "Minus the last A of each order.", 1),
    ("reflection_backward", "Backward reflection coefficients", "", 1),
    ("prediction_errors", "Prediction errors", "", 0),
)


def _stack(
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
    numbers = np.arange(first, first + len(blocks)).repeat(len(rows)).tolist()
    labels = Column(indices[1], np.tile(rows, len(blocks)))
    entries = by_channel("value", blocks.reshape(-1, len(columns)), columns)
    return [Section(title, caption, indices[0], numbers, [labels, *entries])]


def _spectra(fields: Fields, channels: Sequence[str]) -> list[Section]:
    if (matrices := fields.get("spectrum")) is None:
        return []
    columns = [Column("frequency", fields["frequencies"])]
    columns += by_channel("value", matrices.diagonal(0, 1, 2).real, channels)
    caption = "The two-sided density of each channel. The field spectrum has the cross-spectra too."
    return counted("Spectrum", caption, "j", 0, columns)


def block_sections(fields: Fields, heading: Heading) -> list[Section]:
    channels, solution = heading.channels or (), fields.get("solution")
    if solution is None or solution.ndim < 3:
        sections = counted("Solution", heading.meaning, "j", 0, spread("value", solution))
    else:
        caption = f"{heading.meaning}\nEach row predicts its channel from those of the columns."
        sections = _stack("Solution", caption, ("j", "channel"), 1, solution, channels, channels)
    if (variance := fields.get("variance")) is not None:
        columns = [Column("mean", fields["mean"]), *by_channel("value", variance, channels)]
        caption = "The mean of each, and the covariance matrix of e."
        sections.append(Section("Channels", caption, "channel", channels, columns))
    else:
        for name, title, caption, first in _ORDERS:
            blocks = fields.get(name)
            sections += _stack(title, caption, ("order", "row"), first, blocks, channels, channels)
    return sections + listed_sections(fields, heading, _spectra(fields, channels))


def filter_sections(fields: Fields, heading: Heading) -> list[Section]:
    taps, inputs, first = fields["solution"], heading.inputs or (), heading.first_index
    if taps.ndim == 3:
        caption, outputs = f"{heading.meaning}\nEach column is an output y.", heading.channels or ()
        sections = _stack("Taps", caption, ("delay", "input"), first, taps, inputs, outputs)
    else:
        columns = by_channel("value", taps, inputs)
        sections = counted("Taps", heading.meaning, "delay", first, columns)
    return sections + listed_sections(fields, heading)
