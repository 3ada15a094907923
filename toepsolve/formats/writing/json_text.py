"""Results as strict JSON."""

import cmath
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from toepsolve.formats.writing.bare import in_pieces


def _strict(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_strict, value))
    if isinstance(value, float | complex) and not cmath.isfinite(value):
        return None
    return {"re": value.real, "im": value.imag} if isinstance(value, complex) else value


def _value_text(value: Any) -> Iterator[str]:
    if not isinstance(value, np.ndarray):
        yield json.dumps(_strict(value.item() if isinstance(value, np.generic) else value))
        return
    yield "["
    for index, piece in enumerate(in_pieces(value)):
        needs_care = piece.dtype.kind == "c" or (
            piece.dtype.kind == "f" and not np.isfinite(piece).all()
        )
        items = _strict(piece.tolist()) if needs_care else piece.tolist()
        yield (", " if index else "") + json.dumps(items)[1:-1]
    yield "]"


def json_text(fields: Mapping[str, Any]) -> Iterator[str]:
    """One object, with a line for each field."""
    for index, (name, value) in enumerate(fields.items()):
        yield f'{"," if index else "{"}\n  "{name}": '
        yield from _value_text(value)
    yield "\n}\n"
