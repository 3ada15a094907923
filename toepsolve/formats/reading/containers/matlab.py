"""MAT files of versions 4 to 7. A field of a structure is named as in MATLAB: data.x."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from toepsolve.formats.display import shown
from toepsolve.formats.reading.containers.members import choose_array, require_table
from toepsolve.formats.reading.containers.opened import Opened, damaged

_HEADER_BYTES = 128


def check_length(data: bytes, source: str) -> None:
    """Each variable starts with its size, and together they fill the file."""
    layout = "<4xI" if data[126:128] == b"IM" else ">4xI"
    place = _HEADER_BYTES
    while place + 8 <= len(data):
        place += 8 + struct.unpack_from(layout, data, place)[0]
    if place != len(data):
        raise damaged(source, "MAT", "it ends early")


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "fciub"):
        yield name, value
    elif type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field].item())


def read(data: bytes, pick: str | None, source: str) -> Opened:
    # Version 4 starts with a small number, where the later ones have text.
    if 0 not in data[:4]:
        check_length(data, source)
    arrays = {
        name: array
        for variable, value in loadmat(io.BytesIO(data)).items()
        if not variable.startswith("__")
        for name, array in _arrays(variable, value)
    }
    name, pick = choose_array(list(arrays), pick, source)
    values = arrays[name]
    require_table(values.shape, values.dtype.itemsize, f"{source}:{shown(name)}")
    if issparse(values):
        values = values.tocsc()
        values.check_format(full_check=True)
        values = values.toarray()
    return Opened(values, pick)
