"""NPY and NPZ files. Nothing is unpickled, and nothing is allocated on a header's word alone."""

import io
import math
from typing import IO, Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import listed, quoted, shown
from toepsolve.formats.reading.containers.opened import failures_reported
from toepsolve.formats.reading.table import name_key
from toepsolve.limits import require_memory

_HEADER_BYTES = 1 << 16


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int

    def view(self, data: bytes) -> Array:
        flat = np.frombuffer(data, self.dtype, math.prod(self.shape), self.offset)
        return flat.reshape(self.shape, order="F" if self.fortran_order else "C")


def read_header(start: bytes, size: int, source: str) -> Header:
    """From the first bytes of a file of this size."""
    stream = io.BytesIO(start[:_HEADER_BYTES])
    with failures_reported(source, "NPY", always_damage=True):
        version = np.lib.format.read_magic(stream)
        if version == (1, 0):
            read = np.lib.format.read_array_header_1_0
        else:
            read = np.lib.format.read_array_header_2_0
        header = Header(*read(stream), stream.tell())
        if version == (3, 0) and header.dtype.names:
            # Version 3 differs from 2 only in that the names are UTF-8, not Latin-1.
            header.dtype.names = tuple(n.encode("latin-1").decode() for n in header.dtype.names)
    shape, _, dtype, offset = header
    parts = [dtype[name] for name in dtype.names] if dtype.names else [dtype]
    if any(part.kind not in "fciub" for part in parts):
        what = (
            "pickled Python objects, which are never loaded"
            if dtype.hasobject
            else f"{dtype} values"
        )
        raise InputError(
            f"{source} holds {shown(what)}. Save an array of numbers: x.astype(float)."
        )
    if min(shape, default=1) <= 0:
        raise InputError(f"{source} holds an empty array, of shape {shape}. Check what wrote it.")
    if sum(extent > 1 for extent in shape) > 3 or len(shape) > 32:
        raise InputError(f"{source} has shape {shape}. Save a vector or a matrix.")
    needed = math.prod(shape) * dtype.itemsize
    if offset + needed > size:
        raise InputError(
            f"{source} is truncated: its header promises {needed:,} bytes of numbers and it has "
            f"{max(0, size - offset):,}. Copy or save it again."
        )
    return header


class MappedArray:
    """An NPY file on disk. Each slice of rows is mapped by itself, so memory use stays flat."""

    def __init__(self, path: str, header: Header) -> None:
        self._path = path
        self._header = header
        self.shape = header.shape
        self.dtype = header.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def _map(self, shape: tuple[int, ...], skipped: int = 0) -> Array:
        order: Any = "F" if self._header.fortran_order else "C"
        offset = self._header.offset + skipped * self.dtype.itemsize
        return np.asarray(np.memmap(self._path, self.dtype, "r", offset, shape, order))

    def whole(self) -> Array:
        return self._map(self.shape)

    def __getitem__(self, rows: slice) -> Array:
        if self._header.fortran_order:
            return self.whole()[rows]
        start, stop, _ = rows.indices(len(self))
        return self._map((stop - start, self.shape[1]), start * self.shape[1])


def choose_member(names: list[str], pick: str | None, source: str) -> str:
    matches = [name for name in names if pick is None or name == pick] or [
        name for name in names if name_key(name) == name_key(pick or "")
    ]
    if len(matches) == 1:
        return matches[0]
    known = [shown(name) for name in names]
    if not known:
        raise InputError(f"{source} holds no arrays. Check what wrote it.")
    fault = f"holds {len(names)} fields" if pick is None else f"has no field {quoted(pick)}"
    raise InputError(
        f"{source} {fault}. It has: {listed(known)}. Pick one, as in {source}:{known[0]}, "
        f"or write just that with `only={known[0]}`."
    )


def read_npz(stream: IO[bytes], pick: str | None, source: str) -> Array:
    import zipfile

    with failures_reported(source, "NPZ", always_damage=True), zipfile.ZipFile(stream) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        member = choose_member(names, pick, source)
        entry = archive.getinfo(member + ".npy")
        label = f"{source}:{shown(member)}"
        with archive.open(entry) as content:
            data = bytearray(content.read(_HEADER_BYTES))
            read_header(bytes(data), entry.file_size, label)
            require_memory(entry.file_size, label)
            # In pieces, since the archive's own sizes may be false too.
            while piece := content.read(1 << 24):
                data += piece
    return read_header(bytes(data[:_HEADER_BYTES]), len(data), label).view(data)  # type: ignore[arg-type]
