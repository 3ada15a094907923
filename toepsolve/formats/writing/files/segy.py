"""Traces to SEG-Y, under the headers of the input."""

from collections.abc import Iterable
from typing import IO

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats import segy_layout as layout

_MOST_SAMPLES = 2**16 - 1


def _ibm_floats(values: Array) -> Array:
    """A sign, a power of 16 in excess 64, and a fraction of 24 bits, rounded to nearest."""
    power = np.maximum(-(-np.frexp(values)[1] // 4), -64)
    fraction = np.rint(np.ldexp(np.abs(values), 24 - 4 * power)).astype(np.uint32)
    carried = fraction >> 24
    words = (power + 64 + carried).astype(np.uint32) << 24 | fraction >> 4 * carried
    return np.where(fraction == 0, 0, words | (values < 0).astype(np.uint32) << 31)


def _file_header(headers: layout.SegyHeaders, code: int, samples: int) -> bytearray:
    header, order = bytearray(headers.file), headers.byte_order
    header[layout.SAMPLE_FORMAT] = code.to_bytes(2, order)
    header[layout.SAMPLE_COUNT] = samples.to_bytes(2, order)
    if header[layout.REVISION] >= 2 and any(header[layout.LONG_SAMPLE_COUNT]):
        header[layout.LONG_SAMPLE_COUNT] = samples.to_bytes(4, order)
    return header


def save_segy(stream: IO[bytes], pieces: Iterable[Array], headers: layout.SegyHeaders) -> None:
    """pieces are runs of traces. Floats keep their format, and whole numbers become IEEE floats."""
    order, done = headers.byte_order, 0
    code = int.from_bytes(headers.file[layout.SAMPLE_FORMAT], order)
    code = code if code in (layout.IBM_FLOAT, layout.IEEE_DOUBLE) else layout.IEEE_FLOAT
    stored = {layout.IBM_FLOAT: "u4", layout.IEEE_FLOAT: "f4", layout.IEEE_DOUBLE: "f8"}[code]
    for piece in pieces:
        traces = np.atleast_2d(piece)
        count, samples = traces.shape
        tops = headers.traces[done : done + count].copy()
        if samples > _MOST_SAMPLES:
            raise InputError(
                f"A trace of {samples:,} samples is too long for SEG-Y. Write it as .npy or .mat."
            )
        if not done:
            stream.write(_file_header(headers, code, samples))
        done += count
        if len(tops) < count:
            break
        if samples != int.from_bytes(headers.file[layout.SAMPLE_COUNT], order):
            tops[:, layout.TRACE_SAMPLE_COUNT] = list(samples.to_bytes(2, order))
        words = _ibm_floats(traces) if code == layout.IBM_FLOAT else traces
        words = np.ascontiguousarray(words, (">" if order == "big" else "<") + stored)
        stream.write(np.hstack((tops, words.view(np.uint8))).tobytes())
    if done != len(headers.traces):
        raise InputError(
            f"The field does not have a row for each of the input's {len(headers.traces):,} "
            "traces, so it cannot take their headers. Write it as .npy or .mat."
        )
