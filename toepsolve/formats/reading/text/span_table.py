"""A large text table, kept as its bytes and the place of each cell among them."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.reading.text.cell_table import CellTable, TextTable
from toepsolve.formats.reading.text.encoding import decoded_cell
from toepsolve.kernels.text.parsing import parse_cells
from toepsolve.threads import parallel_map


class Cut(NamedTuple):
    """A run of lines, cut into cells."""

    text: Array
    spans: Array  # (rows, columns, 2), as cut_cells fills it.


def _inside_currency(text: Array, spans: Array, currency: bytes) -> Array:
    """The spans of one column without the sign. That of a cell which lacks it is left empty."""
    starts, stops = spans.astype(np.int64).T
    size = len(currency)

    def has_sign_at(places: Array) -> Array:
        found = [text.take(places + i, mode="clip") == byte for i, byte in enumerate(currency)]
        return (stops - starts > size) & np.all(found, axis=0)

    inside = np.zeros_like(spans)
    before, after = has_sign_at(starts), has_sign_at(stops - size)
    inside[before] = spans[before] + np.array([size, 0])
    inside[after] = spans[after] - np.array([0, size])
    return inside


class SpanTable(TextTable):
    """The sample holds its first rows."""

    def __init__(self, sample: CellTable, pieces: list[Cut]) -> None:
        self._starts = [0, *accumulate(len(piece.spans) for piece in pieces)]
        super().__init__(sample.source, sample.names, self._starts[-1], sample.width)
        self._pieces = pieces
        self.decimal = sample.decimal
        self.blocks = len(pieces)

    def cell(self, row: int, index: int) -> str:
        block = bisect_right(self._starts, row) - 1
        text, spans = self._pieces[block]
        start, stop = spans[row - self._starts[block], index].tolist()
        return decoded_cell(text[start:stop].tobytes()).strip()

    def _judge(self, index: int) -> str:
        filled = (np.diff(piece.spans[:, index]).any() for piece in self._pieces)
        return super()._judge(index) if any(filled) else "blank"

    def texts(self, block: int, index: int, longest: int) -> Array:
        text, spans = self._pieces[block]
        starts = spans[:, index, 0]
        lengths = spans[:, index, 1] - starts
        width = max(1, min(longest, int(lengths.max())))
        padded = np.append(text, np.zeros(width, np.uint8))
        codes = np.lib.stride_tricks.sliding_window_view(padded, width)[starts]
        if lengths.min() < width:
            codes[np.arange(width) >= lengths[:, None]] = 0
        return codes.view(f"S{width}")[:, 0]

    def with_holes(self, indices: list[int]) -> Array:
        values = np.empty((self.height, len(indices)))
        chosen = np.array(indices, np.int64)
        currencies = {index: self.currency(index).encode() for index in indices}

        def parse(block: int) -> None:
            text, spans = self._pieces[block]
            if any(currencies.values()):
                spans = spans.copy()
                for index in filter(currencies.get, currencies):
                    spans[:, index] = _inside_currency(text, spans[:, index], currencies[index])
            own = values[self._starts[block] : self._starts[block + 1]]
            parse_cells(text, spans, chosen, ord(self.decimal), own)

        parallel_map(parse, range(self.blocks), "Reading")
        # What the kernel leaves is a hole, an error, or a number spelled in a rarer way.
        doubtful = ~np.isfinite(values)
        for place in np.flatnonzero(doubtful):
            row, column = divmod(int(place), len(indices))
            value = self._value(row, indices[column])
            if isinstance(value, complex):
                values = values.astype(complex, copy=False)
            values[row, column] = value
        return values
