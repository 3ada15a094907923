"""Text to standard output."""

import sys
from collections.abc import Iterable


def print_pieces(pieces: Iterable[str | bytes]) -> None:
    """The command line prints through this. Bytes are UTF-8; ASCII goes out as it is."""
    stream = sys.stdout
    encoding, binary = stream.encoding or "utf-8", getattr(stream, "buffer", None)
    takes_ascii = binary is not None and "0\n".encode(encoding) == b"0\n"
    for piece in pieces:
        if isinstance(piece, bytes) and binary is not None and takes_ascii and piece.isascii():
            stream.flush()
            # An unbuffered stream may take only a part.
            rest = memoryview(piece)
            while rest:
                rest = rest[binary.write(rest) or 0 :]
        else:
            text = piece if isinstance(piece, str) else piece.decode()
            stream.write(text.encode(encoding, "replace").decode(encoding))
    stream.flush()
