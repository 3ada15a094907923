"""Results to the bytes of a file."""

from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.bare import bare_text

ONE_FIELD = (".csv", ".txt", ".npy")
ALL_FIELDS = (".json", ".npz")
_BYTES_AT_ONCE = 1 << 24


def save_field(stream: IO[bytes], ending: str, pieces: Iterable[Any], rows: int | None) -> None:
    """pieces are consecutive runs of the rows; rows is their total, or None for a single piece."""
    for index, piece in enumerate(pieces):
        if ending != ".npy":
            separator = "," if ending == ".csv" else " "
            stream.writelines(text.encode() for text in bare_text(piece, separator))
            continue
        values: Array = np.asarray(piece, order="C")
        if index == 0:
            header = np.lib.format.header_data_from_array_1_0(values)
            shape = values.shape if rows is None else (rows, *values.shape[1:])
            np.lib.format.write_array_header_1_0(stream, header | {"shape": shape})
        content = values.reshape(-1).view(np.uint8)
        for start in range(0, len(content), _BYTES_AT_ONCE):
            stream.write(content[start : start + _BYTES_AT_ONCE].data)


def save_all(stream: IO[bytes], ending: str, fields: Mapping[str, Any]) -> None:
    if ending == ".json":
        from toepsolve.formats.writing.json_text import json_text

        stream.writelines(text.encode() for text in json_text(fields))
        return
    # An NPZ file has no null, so undefined fields are left out.
    arrays: dict[str, Any] = {
        name: np.array(value, str) if isinstance(value, list) else value
        for name, value in fields.items()
        if value is not None
    }
    np.savez(stream, **arrays)
