"""Compressed files, and the formats of other programs.

The reader passes the bytes of every file or pipe through one call:

    opened = unpack(data, pick, source)

and goes on with `opened.content` and `opened.pick`. Content that is bytes is read as any file is
(text, NPY, NPZ or JSON); what is no container comes back untouched. If `opened.is_sheet` the bytes
are CSV whose lines are the sheet's rows, so the delimiter is "," and the decimal mark "." whatever
the user gave. Content that is an array is like an NPY file's: at most two axes longer than 1,
perhaps with named fields, and NaN for a hole. `opened.rate` and `opened.segy` go into the Heading.

`is_container(start)` tells from a pipe's first 4,096 bytes that it is not to be refused as binary.
"""

import re
from importlib import import_module

from toepsolve.errors import InputError
from toepsolve.formats.extras import require_library
from toepsolve.formats.reading.containers.opened import Opened, damage_reported

_DEEPEST_PACKING = 4
_HDF5 = rb"\x89HDF\r\n\x1a\n"
# A SEG-Y file has no signature: a text header that is not UTF-16, then a code for the samples.
_SEGY = rb"(?=[^\0]{8}|[^\0]{0,3}\0{8}).{3224}(?:\0[\x01-\x10]|[\x01-\x10]\0)"
_WORKBOOK = rb"PK\x03\x04.{26}(?:\[Content_Types\]\.xml|_rels/|docProps/|xl/|customXml/)"

# Name, first bytes, the module here that reads it, and that module's library.
_FORMATS = (
    ("gzip", rb"\x1f\x8b", "compressed", None),
    ("bzip2", rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", "compressed", None),
    ("xz", rb"\xfd7zXZ\0", "compressed", None),
    ("WAV", rb"(?:RIFF|RIFX|RF64).{4}WAVE", "sound", "soundfile"),
    ("FLAC", rb"fLaC[\0\x80]", "sound", "soundfile"),
    ("xlsx", _WORKBOOK, "workbook", "python_calamine"),
    ("MAT", rb"MATLAB 7\.3 MAT-file", "hdf5", "h5py"),
    ("MAT", rb"MATLAB 5\.0 MAT-file|.{124}(?:\0\x01IM|\x01\0MI)", "matlab", "scipy"),
    ("HDF5", rb"(?:.{512}|.{1024}|.{2048})?" + _HDF5, "hdf5", "h5py"),
    ("Matrix Market", rb"%%?MatrixMarket\s", "matrix_market", "scipy"),
    ("SEG-Y", _SEGY, "segy", "segyio"),
)
# These libraries can crash or hang on a damaged file.
_ISOLATED = ("workbook", "hdf5", "matlab", "matrix_market")


def _format(start: bytes) -> tuple[str, str, str | None] | None:
    if start.startswith(b"\x93NUMPY"):
        return None
    for kind, signature, module, library in _FORMATS:
        if re.match(signature, start, re.DOTALL):
            return kind, module, library
        if signature is _WORKBOOK and start.startswith(b"PK\x03\x04"):
            # An NPZ file's numbers may look like anything.
            return None
    return None


def is_container(start: bytes) -> bool:
    return _format(start) is not None


def unpack(data: bytes, pick: str | None, source: str) -> Opened:
    for _ in range(_DEEPEST_PACKING):
        if (found := _format(data)) is None:
            return Opened(data, pick)
        kind, module, library = found
        if library is None:
            from toepsolve.formats.reading.containers.compressed import decompressed

            data = decompressed(data, kind, source)
            continue
        require_library(library, f"Reading {source} as {kind}")
        if module in _ISOLATED:
            from toepsolve.formats.reading.containers.isolated import read_in_child

            return read_in_child(f"{__name__}.{module}", kind, data, pick, source)
        read = import_module(f"{__name__}.{module}").read
        with damage_reported(source, kind):
            return read(data, pick, source)
    raise InputError(f"{source} is compressed over and over. Unpack it first.")
