"""Traces to SEG-Y, under the headers of the input."""

import math
import struct
from collections.abc import Iterable
from typing import IO

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats import segy_layout as layout

# The headers hold the count of samples, and the microseconds between them, in 16 bits.
_MOST_SAMPLES = 2**16 - 1
_LONGEST_INTERVAL = 2**16 - 1
_STORED_TYPES = {layout.IBM_FLOAT: "u4", layout.IEEE_FLOAT: "f4", layout.IEEE_DOUBLE: "f8"}


def _ibm_floats(values: Array) -> Array:
    """A sign, a power of 16 in excess 64, and a fraction of 24 bits, rounded to nearest."""
    # The power of 2, rounded up to a power of 16.
    power = np.maximum((np.frexp(values)[1] + 3) // 4, -64)
    fraction = np.rint(np.ldexp(np.abs(values), 24 - 4 * power)).astype(np.uint32)
    # 1 where rounding has carried into a 25th bit, which takes the next power.
    carried = fraction >> 24
    words = (power + 64 + carried).astype(np.uint32) << 24 | fraction >> 4 * carried
    signs = np.signbit(values).astype(np.uint32) << 31
    return np.where(fraction == 0, 0, words | signs)


def _file_header(headers: layout.SegyHeaders, code: int, samples: int) -> bytearray:
    header = bytearray(headers.file)
    order = headers.byte_order
    header[layout.SAMPLE_FORMAT] = code.to_bytes(2, order)
    header[layout.SAMPLE_COUNT] = samples.to_bytes(2, order)
    if header[layout.REVISION] >= 2 and any(header[layout.LONG_SAMPLE_COUNT]):
        header[layout.LONG_SAMPLE_COUNT] = samples.to_bytes(4, order)
    return header


def at_rate(headers: layout.SegyHeaders, rate: float) -> layout.SegyHeaders:
    """The headers with the sample interval of this rate."""
    order = headers.byte_order
    interval = 1e6 / rate
    whole = round(min(interval, _LONGEST_INTERVAL + 1))
    if not 1 <= whole <= _LONGEST_INTERVAL:
        raise InputError(
            f"`rate={rate:g}` puts samples {interval:g} microseconds apart, and SEG-Y holds 1 to "
            f"{_LONGEST_INTERVAL:,}.",
            remedy="Give a rate in hertz, or write .npy or .mat.",
        )
    file = bytearray(headers.file)
    file[layout.INTERVAL] = whole.to_bytes(2, order)
    if file[layout.REVISION] >= 2:
        file[layout.EXACT_INTERVAL] = struct.pack(">d" if order == "big" else "<d", interval)
    elif not math.isclose(whole, interval):
        warn(
            f"The rate is {rate:g}; the SEG-Y file's samples are marked {whole:,} "
            "microseconds apart."
        )
    traces = headers.traces.copy()
    traces[:, layout.TRACE_INTERVAL] = list(whole.to_bytes(2, order))
    return headers._replace(file=bytes(file), traces=traces)


def save_segy(stream: IO[bytes], pieces: Iterable[Array], headers: layout.SegyHeaders) -> None:
    """pieces are runs of traces. Floats keep their format, and whole numbers become IEEE floats."""
    order = headers.byte_order
    code = int.from_bytes(headers.file[layout.SAMPLE_FORMAT], order)
    if code not in _STORED_TYPES:
        code = layout.IEEE_FLOAT
    stored = (">" if order == "big" else "<") + _STORED_TYPES[code]
    done = 0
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
        words = np.ascontiguousarray(words, stored)
        stream.write(np.hstack((tops, words.view(np.uint8))).tobytes())
    if done != len(headers.traces):
        raise InputError(
            f"The field does not have a row for each of the input's {len(headers.traces):,} "
            "traces, so it cannot take their headers. Write it as .npy or .mat."
        )
