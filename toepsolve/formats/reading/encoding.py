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
    (b"\xd0\xcf\x11\xe0", "is an old Excel workbook. Save it as xlsx or CSV"),
    (b"\x28\xb5\x2f\xfd", "is compressed with Zstandard. Pipe it in with zstdcat"),
    (b"PAR1", "is a Parquet file. Save the column as CSV or NPY"),
)
SNIFFED_BYTES = 4096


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


def decoded(data: bytes, name: str) -> str:
    """The text, with \\n for every kind of line end."""
    encoding = likely_encoding(data[:SNIFFED_BYTES], name)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{name} is damaged {encoding.upper()} text. Save it again.") from None
        text = decoded_cell(data.removeprefix(codecs.BOM_UTF8))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files carry a byte-order mark each, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")
