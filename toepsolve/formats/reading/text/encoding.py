"""Bytes to text."""

import codecs

from toepsolve.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = (
    (b"\x28\xb5\x2f\xfd", "is compressed with Zstandard. Pipe it in with zstdcat"),
    (b"PAR1", "is a Parquet file. Save the column as CSV or NPY"),
)
SNIFFED_BYTES = 4096
_PIECE_BYTES = 1 << 20
_DOS_END = b"\x1a"


def likely_encoding(start: bytes, name: str) -> str:
    """From a file's first bytes; refuses one that is not text."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for magic, verdict in _OTHER_FORMATS:
        if start.startswith(magic):
            raise InputError(f"{name} {verdict}.")
    if b"\0" not in start:
        return "utf-8"
    # UTF-16 with no mark: most characters are ASCII, whose zeros are all on one side.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) >= len(start) / 4 and min(even, odd) <= len(start) / 32:
        return "utf-16-le" if odd > even else "utf-16-be"
    raise InputError(f"{name} is neither text nor a known format. Save the numbers as CSV or NPY.")


def decoded_cell(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Legacy code pages agree on the digits; a wrong guess can only garble a column's name.
        return data.decode("cp1252", "replace")


def _transcoded(data: bytes, encoding: str, name: str) -> bytes:
    """In pieces, so that the text is never held whole as a string."""
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        pieces = [
            decoder.decode(data[start : start + _PIECE_BYTES]).encode()
            for start in range(0, len(data), _PIECE_BYTES)
        ]
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        raise InputError(f"{name} is damaged {encoding.upper()} text. Save it again.") from None
    return b"".join(pieces)


def as_narrow_text(data: bytes, name: str) -> bytes:
    """The text in UTF-8 or a legacy code page, in which a digit or a line end is one byte."""
    encoding = likely_encoding(data[:SNIFFED_BYTES], name)
    if not encoding.startswith("utf-8"):
        data = _transcoded(data, encoding, name)
    start = data[:SNIFFED_BYTES]
    if b"\r" in start and b"\n" not in start:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def without_last_lines(data: bytes, count: int) -> bytes:
    """Of narrow text. A blank line counts, but the end of the last line starts no new one."""
    if not count:
        return data
    stop = len(data.rstrip(_DOS_END))
    for _ in range(count):
        if not stop:
            break
        stop = data.rfind(b"\n", 0, stop - 1) + 1
    return data[:stop]


def decoded(data: bytes) -> str:
    """Narrow text as a string, with \\n for every kind of line end."""
    text = decoded_cell(data.removeprefix(codecs.BOM_UTF8).rstrip(_DOS_END))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files carry a byte-order mark each.
    return text.replace("\ufeff", "")
