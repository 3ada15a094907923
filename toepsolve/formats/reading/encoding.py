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
    (b"\xd0\xcf\x11\xe0", "is an Excel workbook. Save the sheet as CSV"),
    (b"\x1f\x8b", "is compressed. Unpack it, or pipe it in with zcat"),
    (b"MATLAB ", "is a MATLAB file. Save the array with writematrix or save -ascii"),
    (b"\x89HDF", "is an HDF5 file. Save the array as CSV or NPY"),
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
    raise InputError(f"{name} is neither text nor NPY. Save the numbers as CSV or with numpy.save.")


def decoded(data: bytes, name: str) -> str:
    """The text, with \\n for every kind of line end."""
    encoding = likely_encoding(data[:SNIFFED_BYTES], name)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{name} is damaged {encoding.upper()} text. Save it again.") from None
        # Legacy code pages agree on the digits; a wrong guess can only garble a column's name.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files carry a byte-order mark each, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")
