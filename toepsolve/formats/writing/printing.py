"""Text to standard output."""

import sys
from collections.abc import Iterable


def _encoded(piece: str | bytes, encoding: str) -> bytes:
    """With a question mark for what the encoding lacks."""
    if isinstance(piece, str):
        return piece.encode(encoding, "replace")
    return piece if piece.isascii() else piece.decode().encode(encoding, "replace")


def print_pieces(pieces: Iterable[str | bytes]) -> None:
    """The command line prints through this. Bytes are UTF-8.

    All goes out as bytes if it can: that is faster, and Windows then ends every line alike.
    """
    stream = sys.stdout
    encoding = stream.encoding or "utf-8"
    binary = getattr(stream, "buffer", None)
    takes_ascii = "0\n".encode(encoding) == b"0\n"
    stream.flush()
    for piece in pieces:
        if binary is not None and takes_ascii:
            # An unbuffered stream may take only a part.
            rest = memoryview(_encoded(piece, encoding))
            while rest:
                rest = rest[binary.write(rest) or 0 :]
        else:
            text = piece if isinstance(piece, str) else piece.decode()
            stream.write(text.encode(encoding, "replace").decode(encoding))
    stream.flush()
