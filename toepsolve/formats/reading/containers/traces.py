"""Seismic traces, each a header and then its samples, as SEG-Y and Seismic Unix store them."""

from typing import Literal

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats import segy_layout as layout

ByteOrder = Literal["big", "little"]

# NumPy's type for each code of SEG-Y. IBM floats are taken as words first.
SAMPLE_TYPES = {
    layout.IBM_FLOAT: "u4",
    2: "i4",
    3: "i2",
    layout.IEEE_FLOAT: "f4",
    layout.IEEE_DOUBLE: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
# Between these powers of 16 a single float holds an IBM float exactly.
_SINGLE_POWERS = range(-31, 33)


def _typed(kind: str, order: ByteOrder) -> str:
    return (">" if order == "big" else "<") + kind


def as_records(body: memoryview, size: int) -> Array:
    """Bytes, a row for each whole trace of this size."""
    count = len(body) // size
    return np.frombuffer(body, np.uint8, count * size).reshape(count, size)


def header_field(records: Array, place: slice, order: ByteOrder) -> Array:
    """A field of two bytes, from each trace's header."""
    return records[:, place].copy().view(_typed("u2", order))[:, 0]


def _from_ibm(words: Array) -> Array:
    """A sign, a power of 16 in excess 64, and a fraction of 24 bits, normalised or not."""
    fraction = words & 0xFFFFFF
    power = (words >> 24 & 0x7F).astype(np.int16) - 64
    power[fraction == 0] = 0
    fits_single = int(power.min()) in _SINGLE_POWERS and int(power.max()) in _SINGLE_POWERS
    values = np.ldexp(fraction.astype(np.float32 if fits_single else float), 4 * power - 24)
    return np.negative(values, out=values, where=words >= 1 << 31)


def samples_of(records: Array, header_bytes: int, code: int, order: ByteOrder) -> Array:
    """A row a trace, in this machine's byte order."""
    kind = SAMPLE_TYPES[code]
    values = records[:, header_bytes:].view(_typed(kind, order)).astype(kind)
    return _from_ibm(values) if code == layout.IBM_FLOAT else values
