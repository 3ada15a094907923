"""Numbers to ASCII text, without the GIL. Values are float64, complex128 or int64."""

import cmath
import math
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel

# The room that a number may need while it is written.
REAL_BYTES, COMPLEX_BYTES = 48, 96


def rounded_text(value: Any, digits: int) -> str:
    """As a report shows a number."""
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    if isinstance(value, complex):
        if not value.imag:
            return rounded_text(value.real, digits)
        return f"{value.real + 0:.{digits}g}{value.imag:+.{digits}g}j" if value == value else "-"
    if math.isinf(value):
        return "out of range"
    return f"{value + 0:.{digits}g}" if value == value else "-"


def _exact_text(value: Any) -> str:
    if not isinstance(value, complex):
        return repr(value)
    imaginary = repr(value.imag)
    return f"{value.real!r}{'' if imaginary[0] == '-' else '+'}{imaginary}j"


def _json_text(value: Any) -> str:
    if not cmath.isfinite(value):
        return "null"
    if isinstance(value, complex):
        return f'{{"re": {value.real!r}, "im": {value.imag!r}}}'
    return repr(value)


def _filled(text: Array, content: bytes) -> int:
    text[: len(content)] = np.frombuffer(content, np.uint8)
    return len(content)


@kernel
def spell_rows(rows: Array, as_json: bool, separator: Array, ending: Array, work: Array) -> int:
    """Write each row in the shortest digits that read back exactly; return the bytes used.

    The bytes of separator go between the values, and those of ending after each row. The text is
    at the start of work, and the rest of that is undefined.
    """
    spell = _json_text if as_json else _exact_text
    between, after = separator.tobytes().decode(), ending.tobytes().decode()
    text = "".join(between.join(map(spell, row)) + after for row in rows.tolist())
    return _filled(work, text.encode())


@kernel
def spell_cells(values: Array, digits: int, work: Array, lengths: Array) -> None:
    """Start row i of work with rounded_text(values[i]), for 1 to 16 digits; lengths are int32."""
    texts = [rounded_text(value, digits) for value in values.tolist()]
    lengths[:] = list(map(len, texts))
    work[:] = np.array(texts, f"S{work.shape[1]}").view(np.uint8).reshape(work.shape)


@kernel
def align_cells(cells: Array, lengths: Array, widths: Array, run: int, work: Array) -> int:
    """Write a line a row, with no spaces at its end; return the bytes used.

    cells is (columns, rows, bytes) and lengths (columns, rows). Each cell stands after two spaces,
    at the right of widths[row // run, column]. work has REAL_BYTES to spare after the text.
    """
    columns = [
        [cell[:length] for cell, length in zip(texts.tolist(), sizes.tolist(), strict=True)]
        for texts, sizes in zip(cells.view(f"V{cells.shape[2]}")[..., 0], lengths, strict=True)
    ]
    layouts = [b"".join(b"  %%%ds" % width for width in row) for row in widths.tolist()]
    rows = enumerate(zip(*columns, strict=True))
    return _filled(work, b"".join((layouts[i // run] % row).rstrip() + b"\n" for i, row in rows))
