"""Columns as lines of text, justified at the right."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.bare import for_kernel, in_rounds, is_numeric, room_for
from toepsolve.formats.writing.report.sections import Column, cell_texts
from toepsolve.kernels.text.spelling import REAL_BYTES, align_cells, spell_cells
from toepsolve.threads import parallel_map

# A column is as wide as its longest cell so far, looking ahead to the end of a run of so many.
_CELLS_A_RUN = 1 << 14
_RUNS_A_BLOCK = 4
# A block of a wide table is larger, so that the call for each column has enough to do.
_FEWEST_ROWS = 64


class _Block(NamedTuple):
    """Some rows, spelled but not yet aligned."""

    cells: Array  # (column, row, byte)
    lengths: Array  # (column, row)
    widths: Array  # (run, column)


def _justified(column: Column, digits: int) -> Column:
    """Words as bytes, padded here since a letter may take several."""
    texts = cell_texts(column._replace(skip=0), range(len(column.values)), digits)
    width = max(map(len, [column.title, *texts]))
    texts = [""] * column.skip + texts
    return Column(column.title.rjust(width), np.array([t.rjust(width).encode() for t in texts]))


def _cells(columns: Sequence[Column], rows: range, digits: int, room: int) -> tuple[Array, Array]:
    cells = np.empty((len(columns), len(rows), room), np.uint8)
    lengths = np.zeros(cells.shape[:2], np.int32)
    for index, (_, values, skip, _) in enumerate(columns):
        values = values[max(0, rows.start - skip) : max(0, rows.stop - skip)]
        first = max(0, skip - rows.start)
        place = index, slice(first, first + len(values))
        if is_numeric(values):
            spell_cells(for_kernel(values), digits, cells[place], lengths[place])
        else:
            cells[place] = values.astype(f"S{room}").view(np.uint8).reshape(-1, room)
            lengths[place] = np.strings.str_len(values)
    return cells, lengths


def aligned_lines(columns: Sequence[Column], digits: int) -> Iterator[bytes]:
    """The titles and then every row, in UTF-8. The first column counts or names the rows."""
    height = max(column.skip + len(column.values) for column in columns)
    columns = [c if is_numeric(c.values) else _justified(c, digits) for c in columns]
    is_number = np.array([is_numeric(column.values) for column in columns])
    room = max(max(room_for(c.values), c.values.itemsize) for c in columns)
    widths = np.array([len(column.title) for column in columns], np.int32)
    if is_number[0]:
        widths[0] = max(widths[0], len(str(columns[0].values[-1])))
    # In rows: those that share their widths, and those of a block.
    run = max(1, _CELLS_A_RUN // len(columns))
    step = run * max(_RUNS_A_BLOCK, _FEWEST_ROWS // run)

    def spelled(start: int) -> _Block:
        cells, lengths = _cells(columns, range(start, min(start + step, height)), digits, room)
        longest = np.maximum.reduceat(lengths, range(0, lengths.shape[1], run), axis=1)
        return _Block(cells, lengths, np.ascontiguousarray(longest.T))

    def joined(block: _Block) -> bytes:
        cells, lengths, runs = block
        # Words are padded already, unless they have ended.
        runs[:, ~is_number] = widths[~is_number]
        # At most: the cells, two spaces before each, and the newline.
        line = int(np.where(is_number, runs[-1], room).sum()) + 2 * len(columns) + 1
        text = np.empty(line * lengths.shape[1] + REAL_BYTES, np.uint8)
        return text[: align_cells(cells, lengths, runs, run, text)].tobytes()

    for starts in in_rounds(range(0, height, step)):
        blocks = parallel_map(spelled, starts)
        for block in blocks:
            # A column of numbers only ever widens. One of words has its title's width.
            needed = np.where(is_number, np.maximum(block.widths, widths), widths)
            block.widths[:] = np.maximum.accumulate(needed)
            widths = block.widths[-1].copy()
        if starts[0] == 0:
            titles = zip(columns, blocks[0].widths[0].tolist(), strict=True)
            yield ("".join(f"  {c.title:>{width}}" for c, width in titles).rstrip() + "\n").encode()
        yield from parallel_map(joined, blocks)
