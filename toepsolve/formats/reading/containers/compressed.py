"""gzip, bzip2 and xz."""

import io
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from toepsolve import progress
from toepsolve.errors import InputError
from toepsolve.formats.reading.containers.opened import damaged, failures_reported
from toepsolve.limits import available_memory

# The module, its decompressor, and that one's arguments.
_DECOMPRESSORS = {
    "gzip": ("zlib", "decompressobj", (31,)),
    "bzip2": ("bz2", "BZ2Decompressor", ()),
    "xz": ("lzma", "LZMADecompressor", ()),
}
_FED_BYTES = 1 << 16
PIECE_BYTES = 1 << 22
# The numbers are still to be made from the unpacked bytes, and then solved for.
_SHARE_OF_MEMORY = 1 / 4


def _pieces(data: bytes, kind: str, source: str) -> Iterator[bytes]:
    """Of every stream in the file. bz2.open and lzma.open drop a damaged later one in silence."""
    module, name, arguments = _DECOMPRESSORS[kind]
    try:
        make = getattr(import_module(module), name)
    except ImportError:
        raise InputError(
            f"{source} is {kind}, and this Python was built without {module}. Unpack it first."
        ) from None
    stream: Any = None
    for start in range(0, len(data), _FED_BYTES):
        progress.report("Unpacking", start / len(data))
        fed = data[start : start + _FED_BYTES]
        has_more = False  # Whether the stream may still hold output for what it was fed.
        while fed or has_more:
            if stream is None:
                # Zeros may pad a stream.
                if not (fed := fed.lstrip(b"\0")):
                    break
                stream = make(*arguments)
            piece = stream.decompress(fed, PIECE_BYTES)
            yield piece
            if stream.eof:
                fed = stream.unused_data
                has_more = False
                stream = None
            else:
                # zlib gives back what it has not used; the others keep it.
                fed = getattr(stream, "unconsumed_tail", b"")
                has_more = len(piece) == PIECE_BYTES
    if stream is not None:
        raise damaged(source, kind, "it ends early")


def joined_within_memory(pieces: Iterator[bytes], source: str) -> bytes:
    available = available_memory()
    unpacked = io.BytesIO()
    for piece in pieces:
        unpacked.write(piece)
        if available is not None and unpacked.tell() > _SHARE_OF_MEMORY * available:
            raise InputError(
                f"{source} unpacks to more than {unpacked.tell() / 1e9:,.2f} GB, too much to "
                f"read in the {available / 1e9:,.2f} GB of memory that is available. "
                "Check the file, or unpack it and use a part."
            )
    return unpacked.getvalue()


def decompressed(data: bytes, kind: str, source: str) -> bytes:
    with failures_reported(source, kind, always_damage=True):
        return joined_within_memory(_pieces(data, kind, source), source)
