"""Every field of a result that was written as JSON, NPZ or MAT. Nothing is unpickled."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import shown
from toepsolve.formats.extras import require_library
from toepsolve.formats.reading.containers import NPY_MAGIC, ZIP_MAGIC, is_container, unpack
from toepsolve.formats.reading.containers.opened import damaged, failures_reported
from toepsolve.formats.reading.containers.stored_json import parse_json
from toepsolve.formats.reading.sources import STANDARD_INPUT, Sources
from toepsolve.formats.reading.text.encoding import as_narrow_text, decoded
from toepsolve.limits import require_memory

_STORE_ALL = "Store the fit with -o FIT.json, .npz or .mat, and give that file."
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_PICKLES = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
_MAT_5 = b"MATLAB 5.0"
_MAT_READER = "toepsolve.formats.reading.containers.matlab_result"
# The text, its copies, and a Python number for every few bytes of it.
_JSON_GROWTH = 20


def read_stored_result(sources: Sources, path: str) -> tuple[dict[str, Any], str]:
    """The fields by name, and what messages call the file."""
    source = "standard input" if path == STANDARD_INPUT else shown(path)
    try:
        data = sources.read_bytes(path, source)
        if path != STANDARD_INPUT:
            for target in sources.protected:
                target.refuse_if_same(path)
    except OSError as error:
        raise InputError(
            f"Cannot read the `model` {source}: {error.strerror}.", remedy=_STORE_ALL
        ) from None
    return _fields(data, source), source


def _fields(data: bytes, source: str) -> dict[str, Any]:
    if data.startswith(_PICKLES):
        raise InputError(
            f"{source} is a pickle, which is never loaded: it could run code.", remedy=_STORE_ALL
        )
    if data.startswith(_COMPRESSED) and isinstance(
        inner := unpack(data, None, source).content, bytes
    ):
        data = inner
    if data.startswith(_MAT_5):
        data = _mat_as_npz(data, source)
    if data.startswith(ZIP_MAGIC):
        return _npz_fields(data, source)
    if not (data.startswith(NPY_MAGIC) or is_container(data)):
        require_memory(_JSON_GROWTH * len(data), f"Reading {source}", "Store the fit as .npz.")
        text = decoded(as_narrow_text(data, source))
        if text.lstrip().startswith("{") and isinstance(found := parse_json(text, source), dict):
            return found
    raise InputError(f"{source} is no `model`: it has no named fields.", remedy=_STORE_ALL)


def _mat_as_npz(data: bytes, source: str) -> bytes:
    from toepsolve.formats.reading.containers.isolated import read_in_child

    require_library("scipy", f"Reading {source} as MAT")
    content = read_in_child(_MAT_READER, "MAT", data, None, source).content
    assert isinstance(content, bytes)
    return content


def _npz_fields(data: bytes, source: str) -> dict[str, Any]:
    fields = {}
    with (
        failures_reported(source, "NPZ", always_damage=True),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
    ):
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        require_memory(2 * sum(entry.file_size for entry in entries), f"Reading {source}")
        for entry in entries:
            with archive.open(entry) as content:
                name = entry.filename.removesuffix(".npy")
                fields[name] = _member(content, entry.file_size, source)
    return fields


def _member(content: IO[bytes], size: int, source: str) -> Array:
    """Numbers or text. Nothing is allocated on the header's word alone."""
    npy = np.lib.format
    is_first_version = npy.read_magic(content) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(content)
    if dtype.hasobject:
        raise InputError(
            f"{source} holds pickled Python objects, which are never loaded.", remedy=_STORE_ALL
        )
    if math.prod(shape) * max(1, dtype.itemsize) > size:
        raise damaged(source, "NPZ", "a header promises more than is there")
    content.seek(0)
    return npy.read_array(content, allow_pickle=False)
