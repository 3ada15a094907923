"""Numbers as text that reads back exactly."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.formats.writing.side_by_side import parts

_VALUES_AT_ONCE = 1 << 15


def in_pieces(values: Array) -> Iterator[Array]:
    """A few rows at a time, so that memory stays flat and Ctrl-C is heard."""
    count = max(1, _VALUES_AT_ONCE // max(1, values[:1].size))
    for start in range(0, len(values), count):
        progress.report("Writing", start / len(values))
        yield values[start : start + count]


def _complex_text(value: complex) -> str:
    imaginary = repr(value.imag)
    return f"{value.real!r}{'' if imaginary[0] == '-' else '+'}{imaginary}j"


def _row_texts(values: Array, separator: str) -> list[str]:
    values = values.astype(int) if values.dtype.kind == "b" else values
    spellings: dict[str, Callable[[Any], str]] = {"c": _complex_text, "U": str}
    spell = spellings.get(values.dtype.kind, repr)
    if values.shape[1] == 1:
        return list(map(spell, values[:, 0].tolist()))
    return [separator.join(map(spell, row)) for row in values.tolist()]


def bare_text(value: Any, separator: str = ",") -> Iterator[str]:
    """One row a line."""
    for piece in in_pieces(np.atleast_1d(value)):
        texts = [_row_texts(part, separator) for part in parts(piece)]
        yield "\n".join(map(separator.join, zip(*texts, strict=True))) + "\n"
