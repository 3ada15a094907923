"""SEG-Y: a trace a row."""

import tempfile
from typing import Literal

import numpy as np
import segyio

from toepsolve.errors import InputError, warn
from toepsolve.formats import segy_layout as layout
from toepsolve.formats.reading.containers.opened import Opened
from toepsolve.limits import require_memory

# segyio would take the others for IBM floats.
_KNOWN_FORMATS = (1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16)


def read(data: bytes, pick: str | None, source: str) -> Opened:
    order: Literal["big", "little"] = "little" if data[layout.SAMPLE_FORMAT][0] else "big"
    code = int.from_bytes(data[layout.SAMPLE_FORMAT], order)
    if code not in _KNOWN_FORMATS:
        raise InputError(
            f"{source} is SEG-Y with samples in format {code}, which segyio does not read. "
            "Save them as 4-byte floats."
        )
    require_memory(3 * len(data), f"Reading {source}", "Split the gather.")
    # segyio wants a path. This file has no name, so nothing can leave it behind.
    with tempfile.TemporaryFile() as copy:
        try:
            copy.write(data)
            copy.seek(0)
        except OSError as error:
            raise InputError(
                f"Reading {source} needs a temporary copy: {error.strerror}. "
                "Set TMPDIR to a folder with room."
            ) from None
        with segyio.open(f"/dev/fd/{copy.fileno()}", ignore_geometry=True, endian=order) as file:
            traces = file.trace.raw[:].reshape(file.tracecount, -1)
            start = layout.FILE_HEADER_BYTES + layout.TEXT_BYTES * file.ext_headers
            promised = file.bin[segyio.BinField.Traces]
            interval = (
                file.bin[segyio.BinField.Interval]
                or file.header[0][segyio.TraceField.TRACE_SAMPLE_INTERVAL]
            ) % (1 << 16)
    if not traces.size:
        raise InputError(f"{source} holds no samples. Check what wrote it.")
    if len(traces) < promised:
        warn(
            f"{source} has {len(traces):,} traces where its header promises {promised:,}. "
            "Unless it was cut down on purpose, copy it again."
        )
    records = np.frombuffer(data, np.uint8, offset=start).reshape(len(traces), -1)
    headers = layout.SegyHeaders(
        data[:start], records[:, : layout.TRACE_HEADER_BYTES].copy(), order
    )
    return Opened(traces, pick, rate=1e6 / interval if interval else None, segy=headers)
