"""Where a SEG-Y file keeps what. Offsets count from 0; the standard's tables count from 1."""

from typing import Literal, NamedTuple

from toepsolve.arrays import Array

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240

# In the file's header. Intervals are in microseconds.
ENSEMBLE_TRACES = slice(3212, 3214)
INTERVAL = slice(3216, 3218)
SAMPLE_COUNT = slice(3220, 3222)
SAMPLE_FORMAT = slice(3224, 3226)
REVISION = 3500
MINOR_REVISION = 3501
TEXT_HEADERS = slice(3504, 3506)
# There too, since revision 2.
LONG_SAMPLE_COUNT = slice(3268, 3272)
EXACT_INTERVAL = slice(3272, 3280)
TRACE_EXTENSIONS = slice(3506, 3510)
TRACE_COUNT = slice(3512, 3520)
FIRST_TRACE = slice(3520, 3528)
TRAILERS = slice(3528, 3532)
# In a trace's header.
TRACE_SAMPLE_COUNT = slice(114, 116)
TRACE_INTERVAL = slice(116, 118)

# Codes of SAMPLE_FORMAT.
IBM_FLOAT = 1
IEEE_FLOAT = 5
IEEE_DOUBLE = 6


class SegyHeaders(NamedTuple):
    """All of a file but its samples and its trailer."""

    file: bytes  # The text, binary and extended headers.
    traces: Array  # Bytes, a row a trace, with any extensions.
    byte_order: Literal["big", "little"]
