"""A large text table, kept as its bytes and the place of each cell among them."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.reading.cell_table import CellTable, TextTable
from toepsolve.formats.reading.encoding import decoded_cell
from toepsolve.kernels.text import parse_cells
from toepsolve.threads import parallel_map


class Piece(NamedTuple):
    text: Array
    spans: Array  # (rows, columns, 2), as cut_cells fills it.


class SpanTable(TextTable):
    """Its rows are consecutive lines, of which the sample holds the first."""

    def __init__(self, sample: CellTable, pieces: list[Piece]) -> None:
        self._starts = [0, *accumulate(len(piece.spans) for piece in pieces)]
        super().__init__(sample.source, sample.names, self._starts[-1], sample.width)
        self._pieces, self._first_line = pieces, sample.line(0)
        self.decimal, self.blocks = sample.decimal, len(pieces)

    def line(self, row: int) -> int:
        return self._first_line + row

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
        starts, lengths = spans[:, index, 0], spans[:, index, 1] - spans[:, index, 0]
        width = max(1, min(longest, int(lengths.max())))
        padded = np.append(text, np.zeros(width, np.uint8))
        codes = np.lib.stride_tricks.sliding_window_view(padded, width)[starts]
        if lengths.min() < width:
            codes[np.arange(width) >= lengths[:, None]] = 0
        return codes.view(f"S{width}")[:, 0]

    def with_holes(self, indices: list[int]) -> Array:
        values, chosen = np.empty((self.height, len(indices))), np.array(indices, np.int64)

        def parse(block: int) -> None:
            own = values[self._starts[block] : self._starts[block + 1]]
            parse_cells(*self._pieces[block], chosen, ord(self.decimal), own)

        parallel_map(parse, range(self.blocks), "Reading")
        doubtful = ~np.isfinite(values)
        for place in np.flatnonzero(doubtful):
            row, column = divmod(int(place), len(indices))
            value = self._value(row, indices[column])
            if isinstance(value, complex):
                values = values.astype(complex, copy=False)
            values[row, column] = value
        return values
