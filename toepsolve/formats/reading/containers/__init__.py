"""Compressed files, NPY, JSON and the binary formats of other programs, one a module.

The reader passes the bytes of every file or pipe through one call:

    opened = unpack(data, pick, source)

and goes on with `opened.content` and `opened.pick`. Content that is bytes is text, NPY, NPZ or
JSON; what is no container comes back untouched. Content that is an array is like an NPY file's,
perhaps with named fields, and with NaN for a hole. A workbook gives a `Sheet`.

`is_container(start)` tells from a pipe's first 4,096 bytes that it is not to be refused as binary.
"""

import re
from importlib import import_module
from typing import NamedTuple

from toepsolve.errors import InputError
from toepsolve.formats.extras import require_library
from toepsolve.formats.reading.containers.opened import Opened, failures_reported

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"
_DEEPEST_PACKING = 4


class _Format(NamedTuple):
    kind: str
    signature: bytes  # A pattern for the first bytes.
    module: str  # The one here whose read(data, pick, source) opens it.
    library: str | None = None
    isolated: bool = False  # Whether the library can crash or hang on a damaged file.


_OTHER_SOUNDS = (
    rb"FORM.{4}(?:AIF[FC]|8SVX|16SV)",
    rb"\.snd\0|dns\..{3}\0",  # Sun's AU
    rb"caff\0",
    rb"riff\x2e\x91\xcf\x11",  # Wave64
    rb"OggS\0",
    rb"ID3[\2-\4]\0|\xff[\xe2-\xe5\xf2-\xf5\xfa-\xfd]",  # MPEG audio, with or without a tag
    rb"NIST_1A\r?\n|Creative Voice File\x1a|ALawSoundFile|Extended Instrument: |PVF1\n",
    rb"2BIT.{8}[\0\xff]{2}|(?: paf|fap )\0",  # AVR and PARIS
    rb"\x64\xa3[\1-\4]\0|\0[\1-\4]\xa3\x64",  # IRCAM
    rb"\xf0\x7e.\x01|\x01\x04[ -~]{16}",  # MIDI's sample dump, and Akai's MPC
    rb".{4}\0\0..\0\x02\0\0",  # HTK
)
# No signature, but five whole numbers in either byte order, and then the first variable's name.
_MAT_4 = (
    rb"(?:[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40])"
    rb"[A-Za-z_]\w{0,62}\0"
)
# No signature either: a text header that is not UTF-16, and then a code for the samples.
_SEGY = rb"(?=[^\0]{8}|[^\0]{0,3}\0{8}).{3224}(?:\0[\x01-\x10]|[\x01-\x10]\0)"
# A trace header alone: mostly zeros, as no text is, but with a count of samples.
_TRACE_HEADER = rb"(?=.{0,232}?\0{8}).{114}(?!\0\0).{126}"

_HDF5 = rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n"
_WORKBOOK = _Format("workbook", rb"\xd0\xcf\x11\xe0", "workbook", "python_calamine", isolated=True)
_SEISMIC_UNIX = _Format("Seismic Unix", _TRACE_HEADER, "seismic_unix")
_FORMATS = (
    _Format("gzip", rb"\x1f\x8b", "compressed"),
    _Format("bzip2", rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", "compressed"),
    _Format("xz", rb"\xfd7zXZ\0", "compressed"),
    _Format("zip", ZIP_MAGIC, "archive"),
    _WORKBOOK,
    _Format("WAV", rb"(?:RIFF|RIFX|RF64).{4}WAVE", "sound", "soundfile"),
    _Format("FLAC", rb"fLaC[\0\x80]", "sound", "soundfile"),
    _Format("MAT", rb"MATLAB 7\.3 MAT-file", "hdf5", "h5py", isolated=True),
    _Format("MAT", rb"MATLAB 5\.0 MAT-file|.{124}(?:\0\x01IM|\x01\0MI)", "matlab", "scipy", True),
    _Format("MAT", _MAT_4, "matlab", "scipy", isolated=True),
    _Format("HDF5", _HDF5, "hdf5", "h5py", isolated=True),
    _Format("netCDF", rb"CDF[\1\2\5]", "netcdf", "scipy", isolated=True),
    _Format("Matrix Market", rb"%%?MatrixMarket\s", "matrix_market", "scipy", isolated=True),
    _Format("sound", b"|".join(_OTHER_SOUNDS), "sound", "soundfile", isolated=True),
    _Format("SEG-Y", _SEGY, "segy"),
)


def _matches(known: _Format, start: bytes) -> bool:
    return re.match(known.signature, start, re.DOTALL) is not None


def is_container(start: bytes) -> bool:
    if start.startswith(NPY_MAGIC):
        return False
    return any(_matches(known, start) for known in (*_FORMATS, _SEISMIC_UNIX))


def _format(data: bytes) -> _Format | None:
    if data.startswith(NPY_MAGIC):
        return None
    found = next((known for known in _FORMATS if _matches(known, data)), None)
    # The samples of a Seismic Unix file, or its first numbers, may pass for a weak signature.
    if (found is None or found.kind in ("SEG-Y", "sound")) and _matches(_SEISMIC_UNIX, data):
        from toepsolve.formats.reading.containers.seismic_unix import is_seismic_unix

        if is_seismic_unix(data):
            return _SEISMIC_UNIX
    return found


def _read(found: _Format, data: bytes, pick: str | None, source: str) -> Opened:
    module = f"{__name__}.{found.module}"
    if found.library:
        require_library(found.library, f"Reading {source} as {found.kind}")
    if found.isolated:
        from toepsolve.formats.reading.containers.isolated import read_in_child

        return read_in_child(module, found.kind, data, pick, source)
    read = import_module(module).read
    with failures_reported(source, found.kind):
        return read(data, pick, source)


def unpack(data: bytes, pick: str | None, source: str) -> Opened:
    for _ in range(_DEEPEST_PACKING):
        if (found := _format(data)) is None:
            return Opened(data, pick)
        if found.module == "compressed":
            from toepsolve.formats.reading.containers.compressed import decompressed

            data = decompressed(data, found.kind, source)
        elif found.module == "archive":
            from toepsolve.formats.reading.containers.archive import archive_kind, unzipped

            kind = archive_kind(data, source)
            if kind == "NPZ":
                return Opened(data, pick)
            if kind == "workbook":
                return _read(_WORKBOOK, data, pick, source)
            data, pick = unzipped(data, pick, source)
        else:
            return _read(found, data, pick, source)
    raise InputError(f"{source} is compressed over and over. Unpack it first.")
