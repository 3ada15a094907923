"""Where a SEG-Y file keeps what. Offsets count from 0; the standard's tables count from 1."""

from typing import Literal, NamedTuple

from toepsolve.arrays import Array

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240

# In the file's header.
SAMPLE_COUNT = slice(3220, 3222)
SAMPLE_FORMAT = slice(3224, 3226)
LONG_SAMPLE_COUNT = slice(3268, 3272)
REVISION = 3500
# In a trace's header.
TRACE_SAMPLE_COUNT = slice(114, 116)

IBM_FLOAT, IEEE_FLOAT, IEEE_DOUBLE = 1, 5, 6


class SegyHeaders(NamedTuple):
    """All of a file but its samples, byte for byte."""

    file: bytes  # The text, binary and extended headers.
    traces: Array  # Bytes, a row a trace.
    byte_order: Literal["big", "little"]
