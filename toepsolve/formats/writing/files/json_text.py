"""Results as strict JSON."""

import cmath
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.bare import exact_rows, spelled_in_pieces


def _strict(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_strict, value))
    if isinstance(value, float | complex) and not cmath.isfinite(value):
        return None
    return {"re": value.real, "im": value.imag} if isinstance(value, complex) else value


def _items(values: Array) -> bytes:
    """Each item of the first axis, after a comma."""
    if values.dtype.kind not in "fciu" or not values.size:
        return b", " + json.dumps(values.tolist())[1:-1].encode()
    if values.ndim == 1:
        return b", " + exact_rows(values[None], ", ", "", as_json=True)
    rows = exact_rows(values.reshape(-1, values.shape[-1]), ", ", "\n", as_json=True)
    items = rows.split(b"\n")[:-1]
    # Group the rows into the lists of each axis between the first and the last, from the inside.
    for extent in reversed(values.shape[1:-1]):
        starts = range(0, len(items), extent)
        items = [b"[%s]" % b"], [".join(items[start : start + extent]) for start in starts]
    return b", [%s]" % b"], [".join(items)


def _value_bytes(value: Any) -> Iterator[bytes]:
    if not isinstance(value, np.ndarray):
        yield json.dumps(_strict(value.item() if isinstance(value, np.generic) else value)).encode()
        return
    yield b"["
    for index, text in enumerate(spelled_in_pieces(_items, value)):
        yield text.removeprefix(b", ") if index == 0 else text
    yield b"]"


def json_bytes(fields: Mapping[str, Any]) -> Iterator[bytes]:
    """One object, with a line for each field."""
    for index, (name, value) in enumerate(fields.items()):
        opening = "{" if index == 0 else ","
        yield f'{opening}\n  "{name}": '.encode()
        yield from _value_bytes(value)
    yield b"\n}\n"
