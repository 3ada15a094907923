"""SEG-Y: a trace a row.

The file's header says how the traces lie, and is often wrong. So each trace's own header is looked
for where that puts it, and must confirm the length.
"""

import math
import struct

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats import segy_layout as layout
from toepsolve.formats.reading.containers.opened import Opened, damaged
from toepsolve.formats.reading.containers.traces import (
    SAMPLE_TYPES,
    ByteOrder,
    as_records,
    header_field,
    samples_of,
)
from toepsolve.limits import require_memory

_END_OF_TEXT = "((seg:endtext))"
_OPEN_ENDED = -1
# A trace's header has two bytes for the count, and holds a longer one modulo this.
_COUNT_RANGE = 1 << 16
# The bytes, the samples, and the work of converting IBM floats.
_GROWTH = 4


class _File:
    """The fields of the file's header, and where the traces are."""

    def __init__(self, data: bytes, source: str) -> None:
        self.data = data
        self.source = source
        self.order: ByteOrder = "little" if data[layout.SAMPLE_FORMAT][0] else "big"
        self.code = self.field(layout.SAMPLE_FORMAT)
        if self.code not in SAMPLE_TYPES:
            raise self.lacking(f"samples in format {self.code}", "Save them as 4-byte floats.")
        if len(data) < layout.FILE_HEADER_BYTES + layout.TRACE_HEADER_BYTES:
            raise damaged(source, "SEG-Y", "it ends before its first trace")
        self.is_revision_2 = data[layout.REVISION] == 2
        self.samples = self.newer_field(layout.LONG_SAMPLE_COUNT) or self.field(layout.SAMPLE_COUNT)
        self.header_bytes = layout.TRACE_HEADER_BYTES * (1 + self._extensions())
        self.start = self.newer_field(layout.FIRST_TRACE) or self._after_text_headers()

    def field(self, place: slice, signed: bool = False) -> int:
        return int.from_bytes(self.data[place], self.order, signed=signed)

    def newer_field(self, place: slice, signed: bool = False) -> int:
        """Before revision 2 these bytes were free, and may hold anything."""
        return self.field(place, signed) if self.is_revision_2 else 0

    def lacking(self, feature: str, remedy: str) -> InputError:
        return InputError(
            f"{self.source} is SEG-Y with {feature}, which toepsolve does not read. {remedy}"
        )

    def trace_bytes(self, samples: int) -> int:
        return self.header_bytes + samples * np.dtype(SAMPLE_TYPES[self.code]).itemsize

    def _extensions(self) -> int:
        """The count has four bytes in revision 2.0 and two in 2.1, and programs mix them up."""
        place = layout.TRACE_EXTENSIONS
        short = self.newer_field(slice(place.start, place.start + 2))
        return short if short or self.data[layout.MINOR_REVISION] else self.newer_field(place)

    def _after_text_headers(self) -> int:
        count = self.field(layout.TEXT_HEADERS, signed=True)
        # Before revision 1 those bytes were free, so a trace right after the header overrules them.
        first_count = self.own_count(layout.FILE_HEADER_BYTES)
        if not self.data[layout.REVISION] and 0 < self.samples == first_count:
            return layout.FILE_HEADER_BYTES
        if count != _OPEN_ENDED:
            return layout.FILE_HEADER_BYTES + layout.TEXT_BYTES * max(count, 0)
        for start in range(layout.FILE_HEADER_BYTES, len(self.data), layout.TEXT_BYTES):
            block = self.data[start : start + layout.TEXT_BYTES]
            for encoding in ("latin-1", "cp037"):
                if _END_OF_TEXT in block.decode(encoding).replace(" ", "").lower():
                    return start + layout.TEXT_BYTES
        raise self.lacking(
            "an open-ended count of text headers and no EndText stanza", "State their number."
        )

    def body(self, samples: int) -> memoryview:
        """The bytes between the text headers and the trailer, for traces of this length."""
        trailers = self.newer_field(layout.TRAILERS, signed=True)
        stop = len(self.data)
        if trailers > 0:
            stop = max(0, stop - trailers * layout.TEXT_BYTES)
        elif trailers == _OPEN_ENDED and (count := self.newer_field(layout.TRACE_COUNT)):
            stop = self.start + count * self.trace_bytes(samples)
        elif trailers == _OPEN_ENDED:
            raise self.lacking("a trailer of unknown length", "State the number of traces.")
        return memoryview(self.data)[self.start : stop]

    def own_count(self, place: int) -> int:
        """The count of samples in the trace header that starts here."""
        header = self.data[place : place + layout.TRACE_HEADER_BYTES]
        return int.from_bytes(header[layout.TRACE_SAMPLE_COUNT], self.order)

    def records(self, samples: int) -> Array | None:
        """The traces' bytes, if traces of this length fill the file."""
        body = self.body(samples)
        size = self.trace_bytes(samples)
        return as_records(body, size) if samples and body and len(body) % size == 0 else None

    def counts(self, records: Array) -> Array:
        return header_field(records, layout.TRACE_SAMPLE_COUNT, self.order)


def _lengths_by_headers(file: _File) -> set[int]:
    """The counts of samples, if going from header to header ends where the traces do."""
    place = file.start
    stop = file.start + len(file.body(file.samples))
    lengths = set()
    while place < stop:
        lengths.add(samples := file.own_count(place))
        place += file.trace_bytes(samples)
    return lengths if place == stop and 0 not in lengths else set()


def _misfit(file: _File) -> InputError:
    """Why no one length fits."""
    if len(lengths := _lengths_by_headers(file)) > 1:
        feature = f"traces of varying length, from {min(lengths):,} to {max(lengths):,} samples"
        return file.lacking(feature, "Pad them to one length.")
    samples = file.samples or file.own_count(file.start)
    if not samples:
        return InputError(f"{file.source} holds no samples. Check what wrote it.")
    body = file.body(samples)
    counts = file.counts(as_records(body, file.trace_bytes(samples)))
    wrong = np.flatnonzero((counts != samples % _COUNT_RANGE) & (counts != 0))
    rest = len(body) % file.trace_bytes(samples)
    if not len(wrong):
        return damaged(
            file.source, "SEG-Y", f"it has {len(counts):,} whole traces and {rest:,} bytes more"
        )
    return InputError(
        f"{file.source} is SEG-Y whose header gives a trace {samples:,} samples, but the header "
        f"of trace {wrong[0] + 1:,} then says {counts[wrong[0]]:,}. It may have trace-header "
        "extensions, a trailer or varying lengths that it does not declare. Write it again with "
        "traces of one length."
    )


def _checked_records(file: _File) -> Array:
    """The bytes of the traces, a row each, at the length that their headers confirm."""
    own = file.own_count(file.start)
    lengths = [file.samples, own]
    # Headers that recur at the shorter length would only pass for samples at the longer.
    shorter = file.records(file.samples) if file.samples < own else None
    if shorter is not None and (file.counts(shorter) == own).all():
        lengths.pop()
    for samples in lengths:
        records = file.records(samples)
        if records is not None and (file.counts(records) == samples % _COUNT_RANGE).all():
            if file.samples not in (0, samples):
                warn(
                    f"{file.source}: its header gives a trace {file.samples:,} samples, but every "
                    f"trace's own says {samples:,}, and so they are read. Mend the header."
                )
            return records
    # Many programs leave the count out of the traces' headers, or leave an earlier one there.
    records = file.records(file.samples)
    if records is None or len(_lengths_by_headers(file)) > 1:
        raise _misfit(file)
    stated = set(np.unique(file.counts(records)).tolist())
    if len(stated) > 1 and stated != {0, file.samples}:
        raise _misfit(file)
    if stated != {0}:
        warn(
            f"{file.source}: its header gives a trace {file.samples:,} samples, and so they are "
            "read, but not every trace's own header agrees. Check the number of traces."
        )
    return records


def _rate(file: _File, records: Array) -> float | None:
    microseconds: float = file.field(layout.INTERVAL)
    if file.is_revision_2:
        (exact,) = struct.unpack(
            ">d" if file.order == "big" else "<d", file.data[layout.EXACT_INTERVAL]
        )
        if 0 < exact < math.inf:
            microseconds = exact
    if not microseconds:
        microseconds = int(header_field(records[:1], layout.TRACE_INTERVAL, file.order)[0])
    return 1e6 / microseconds if microseconds else None


def _header_to_keep(file: _File, samples: int) -> bytes:
    """True of what is kept for writing: the traces as they were read, and no trailer."""
    header = bytearray(file.data[: max(file.start, layout.FILE_HEADER_BYTES)])
    if samples < _COUNT_RANGE:
        header[layout.SAMPLE_COUNT] = samples.to_bytes(2, file.order)
    if file.is_revision_2:
        header[layout.TRAILERS] = bytes(4)
    return bytes(header)


def read(data: bytes, pick: str | None, source: str) -> Opened:
    file = _File(data, source)
    records = _checked_records(file)
    promised = file.newer_field(layout.TRACE_COUNT) or file.field(
        layout.ENSEMBLE_TRACES, signed=True
    )
    if len(records) < promised:
        warn(
            f"{source} has {len(records):,} traces where its header promises {promised:,}. "
            "Unless it was cut down on purpose, copy it again."
        )
    elif len(records) > file.newer_field(layout.TRACE_COUNT) > 0:
        warn(
            f"{source} has {len(records):,} traces where its header says {promised:,}. "
            "Check that the last are traces."
        )
    require_memory(_GROWTH * len(data), f"Reading {source}", "Split the gather.")
    traces = samples_of(records, file.header_bytes, file.code, file.order)
    headers = layout.SegyHeaders(
        _header_to_keep(file, traces.shape[1]), records[:, : file.header_bytes].copy(), file.order
    )
    return Opened(traces, pick, rate=_rate(file, records), segy=headers)
