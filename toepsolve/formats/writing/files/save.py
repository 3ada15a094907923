"""Results to the bytes of a file.

For -o the command line calls require_writer(ending) before it solves. Then an ending in ALL_FIELDS
goes to save_all, and one in ONE_FIELD to save_field.
"""

import io
from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.extras import require_library
from toepsolve.formats.writing.bare import bare_bytes
from toepsolve.formats.writing.field_table import parts
from toepsolve.formats.writing.sampling import UNTIMED, Sampling

SOUND = ".wav"
SEGY = (".sgy", ".segy")
SIGNALS = (SOUND, *SEGY)
ONE_FIELD = (".csv", ".txt", ".npy", *SIGNALS)
ALL_FIELDS = (".json", ".npz", ".mat")
_LIBRARIES = {SOUND: "soundfile", ".mat": "scipy"}
_BYTES_AT_ONCE = 1 << 24
# MATLAB reads a variable of up to 2 GB from this version of its format, header included.
_LARGEST_MAT_ARRAY = 2**31 - 2**10


def require_writer(ending: str) -> None:
    if ending in _LIBRARIES:
        require_library(_LIBRARIES[ending], f"Writing a {ending} file")


def _plain_array(value: Any) -> Array:
    values = np.asarray(value, order="C")
    return np.ascontiguousarray(np.hstack(parts(values))) if values.dtype.names else values


def _save_npy(stream: IO[bytes], pieces: Iterable[Any], rows: int | None) -> None:
    for index, values in enumerate(map(_plain_array, pieces)):
        if index == 0:
            header = np.lib.format.header_data_from_array_1_0(values)
            shape = values.shape if rows is None else (rows, *values.shape[1:])
            np.lib.format.write_array_header_1_0(stream, header | {"shape": shape})
        content = values.reshape(-1).view(np.uint8)
        for start in range(0, len(content), _BYTES_AT_ONCE):
            stream.write(content[start : start + _BYTES_AT_ONCE].data)


def _no_signal(fault: str) -> InputError:
    return InputError(
        f"The field {fault}, which WAV and SEG-Y cannot hold.", remedy="Write .npy or .mat."
    )


def _samples(value: Any) -> Array:
    """A signal that single precision can hold."""
    values = np.atleast_1d(_plain_array(value))
    if values.dtype.kind not in "fiub" or values.ndim > 2 or not values.size:
        raise _no_signal("is not a real signal")
    values = values.astype(float, copy=False)
    peak = np.abs(values).max()
    if not np.isfinite(peak):
        raise _no_signal("has undefined values")
    single = np.finfo(np.float32)
    if peak > float(single.max) or 0 < peak < float(single.smallest_normal):
        raise _no_signal(f"has values of size {peak:.3g}")
    return values


def save_field(
    stream: IO[bytes],
    ending: str,
    pieces: Iterable[Any],
    rows: int | None,
    sampling: Sampling = UNTIMED,
) -> None:
    """pieces are consecutive runs of the rows; rows is their total, or None for a single piece.

    WAV takes its rate from the sampling, and SEG-Y its headers.
    """
    require_writer(ending)
    if ending == ".npy":
        _save_npy(stream, pieces, rows)
    elif ending == SOUND:
        from toepsolve.formats.writing.files.sound import save_wav

        samples = np.concatenate([_samples(piece) for piece in pieces])
        save_wav(stream, samples, sampling.rate)
    elif ending in SEGY:
        from toepsolve.formats.writing.files.segy import save_segy

        if sampling.segy is None:
            raise InputError(
                "A SEG-Y file is written with the headers of the input, which is not SEG-Y. "
                "Write .npy, .mat or .csv."
            )
        traces = (_samples(piece).T if sampling.by_column else _samples(piece) for piece in pieces)
        save_segy(stream, traces, sampling.segy)
    else:
        for piece in pieces:
            stream.writelines(bare_bytes(piece, "," if ending == ".csv" else " "))


def _for_matlab(name: str, value: Any) -> Any:
    """Whole numbers become doubles, since MATLAB rounds whatever touches an integer."""
    if isinstance(value, str):
        return value
    values = np.array(value, str) if isinstance(value, list) else np.asarray(value)
    if values.nbytes > _LARGEST_MAT_ARRAY:
        raise InputError(f"The field {name} is past a MAT file's limit of 2 GB. Write .npz.")
    if values.dtype.kind == "U":
        # SciPy makes this a cell array, whose texts may differ in length.
        return values.astype(object)
    return values.astype(float) if values.dtype.kind in "iu" else values


def save_all(stream: IO[bytes], ending: str, fields: Mapping[str, Any]) -> None:
    require_writer(ending)
    if ending == ".json":
        from toepsolve.formats.writing.files.json_text import json_bytes

        stream.writelines(json_bytes(fields))
        return
    # These formats have no null, so undefined fields are left out.
    defined = {name: value for name, value in fields.items() if value is not None}
    if ending == ".mat":
        from scipy.io import savemat

        # SciPy goes back to fill in sizes, which a pipe does not allow.
        content = io.BytesIO()
        savemat(content, {n: _for_matlab(n, v) for n, v in defined.items()}, oned_as="column")
        stream.write(content.getbuffer())
        return
    arrays: dict[str, Any] = {
        name: np.array(value, str) if isinstance(value, list) else value
        for name, value in defined.items()
    }
    np.savez(stream, **arrays)
