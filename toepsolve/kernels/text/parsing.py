"""Lines of text, cut and parsed without the GIL."""

import re

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def parse_rows(text: Array, separator: int, rows: Array) -> int:
    """Fill rows from these bytes, skipping empty lines; return how many.

    A space as the separator stands for any run of spaces and tabs. Returns -1 if a line is
    anything but a full row of plainly written numbers.
    """
    lines = text.tobytes().decode("latin-1").split("\n")
    if not any(map(str.strip, lines)):
        return 0
    try:
        delimiter = chr(separator).strip(" ") or None
        values = np.loadtxt(lines, rows.dtype, comments=None, delimiter=delimiter, ndmin=2)
    except ValueError:
        return -1
    if values.shape[1] != rows.shape[1] or len(values) > len(rows):
        return -1
    rows[: len(values)] = values
    return len(values)


@kernel
def cut_cells(text: Array, separator: int, spans: Array) -> int:
    """Fill spans (rows, columns, 2) with where each cell starts and stops; return the rows filled.

    A span leaves out the padding and the quotes round its cell. A space as the separator stands for
    any run of spaces and tabs; with any other, a line may stop early or end in empty cells. Stops
    at a line that is empty, has too many cells, or has a quote anywhere but round a cell.
    """
    mark, width = re.escape(bytes([separator])), spans.shape[1]
    padding = rb"[ \r]*+" if separator == ord("\t") else rb"[ \t\r]*+"
    is_spaced = separator == ord(" ")
    bare = rb'[^ \t\r"]*+' if is_spaced else rb'[^%b"]*+' % mark
    ending = rb"(?:(?<=[ \t\r])|$)" if is_spaced else rb"(?:(?P<more>%b)|$)" % mark
    cell = re.compile(rb'%b(?:"([^"]*+)"|(?!")(%b))%b%b' % (padding, bare, padding, ending))
    content, start = text.tobytes(), 0
    for row in range(len(spans)):
        stop = content.find(b"\n", start) % (len(content) + 1)
        spans[row], found, more = 0, [], True
        while more:
            if not (match := cell.match(content, start, stop)):
                return row
            first, last = match.span(1 if match[1] is not None else 2)
            if match[1] is None:
                last = first + len(match[2].rstrip(b" \t\r"))
            found.append((first, last))
            start = match.end()
            more = start < stop if is_spaced else match["more"] is not None
        filled = [place for place, (first, last) in enumerate(found) if first < last]
        if not filled or filled[-1] >= width or (is_spaced and len(found) != width):
            return row
        spans[row] = found[:width] + [(stop, stop)] * (width - len(found))
        start = stop + 1
    return len(spans)


@kernel
def parse_cells(text: Array, spans: Array, columns: Array, decimal: int, values: Array) -> None:
    """Fill values (rows, len(columns)) from these columns of spans.

    A cell that is anything but a plainly written real number, with this decimal mark and of at most
    64 bytes, gives NaN; so does one that is out of range.
    """
    mark, content = bytes([decimal]), text.tobytes()
    point = re.escape(mark)
    plain = re.compile(rb"[+-]?(?:\d++%b?\d*+|%b\d++)(?:[eE][+-]?\d++)?" % (point, point))
    cells = (content[start:stop] for start, stop in spans[:, columns].reshape(-1, 2).tolist())
    values.reshape(-1)[:] = [
        float(cell.replace(mark, b".")) if len(cell) <= 64 and plain.fullmatch(cell) else np.nan
        for cell in cells
    ]
    values[np.isinf(values)] = np.nan
