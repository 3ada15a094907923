"""Seismic Unix: SEG-Y's traces in single floats, with no file header and in either byte order."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats import segy_layout as layout
from toepsolve.formats.reading.containers.opened import Opened, damaged
from toepsolve.formats.reading.containers.traces import (
    ByteOrder,
    as_records,
    header_field,
    samples_of,
)
from toepsolve.limits import require_memory

_ORDERS: tuple[ByteOrder, ...] = ("little", "big")


def _records(data: bytes, order: ByteOrder) -> Array:
    """The traces, if all are as long as the first."""
    samples = int.from_bytes(data[layout.TRACE_SAMPLE_COUNT], order)
    return as_records(memoryview(data), layout.TRACE_HEADER_BYTES + 4 * samples)


def _agreements(records: Array, order: ByteOrder) -> Array:
    """For each trace, whether its header has the first's count of samples."""
    counts = header_field(records, layout.TRACE_SAMPLE_COUNT, order)
    return np.asarray(counts == counts[:1])


def _fitting_orders(data: bytes) -> list[ByteOrder]:
    tried = ((order, _records(data, order)) for order in _ORDERS)
    return [
        o for o, records in tried if records.size == len(data) and _agreements(records, o).all()
    ]


def _starts_well(data: bytes, order: ByteOrder) -> bool:
    """Whether a second header follows the first trace, with the same count and interval."""
    records = _records(data, order)
    both = slice(layout.TRACE_SAMPLE_COUNT.start, layout.TRACE_INTERVAL.stop)
    is_timed = any(data[layout.TRACE_INTERVAL])
    return len(records) > 1 and is_timed and bool((records[0, both] == records[1, both]).all())


def is_seismic_unix(data: bytes) -> bool:
    """Only the headers tell: the format has no signature."""
    return bool(_fitting_orders(data)) or any(_starts_well(data, order) for order in _ORDERS)


def _wildness(records: Array, order: ByteOrder) -> float:
    """In the wrong byte order, exponents are scattered over their whole range."""
    values = samples_of(records[:100], layout.TRACE_HEADER_BYTES, layout.IEEE_FLOAT, order)
    return float(abs(np.frexp(values)[1]).mean())


def _file_header(samples: int, interval: int, order: ByteOrder) -> bytes:
    """The least that SEG-Y needs, for when the traces are written as that."""
    header = bytearray(" ".encode("cp037") * layout.TEXT_BYTES).ljust(
        layout.FILE_HEADER_BYTES, b"\0"
    )
    header[layout.INTERVAL] = interval.to_bytes(2, order)
    header[layout.SAMPLE_COUNT] = samples.to_bytes(2, order)
    header[layout.SAMPLE_FORMAT] = layout.IEEE_FLOAT.to_bytes(2, order)
    return bytes(header)


def read(data: bytes, pick: str | None, source: str) -> Opened:
    if not (orders := _fitting_orders(data)):
        order = next(order for order in _ORDERS if _starts_well(data, order))
        if _agreements(_records(data, order), order).all():
            raise damaged(source, "Seismic Unix", "its last trace is shorter than the others")
        raise InputError(
            f"{source} is Seismic Unix with traces of varying length, which toepsolve does not "
            "read. Pad them to one length, with suvlength."
        )
    require_memory(2 * len(data), f"Reading {source}", "Split the gather.")
    # Both orders fit if the two bytes of the count are equal.
    order = min(orders, key=lambda order: _wildness(_records(data, order), order))
    records = _records(data, order)
    traces = samples_of(records, layout.TRACE_HEADER_BYTES, layout.IEEE_FLOAT, order)
    microseconds = int.from_bytes(data[layout.TRACE_INTERVAL], order)
    headers = layout.SegyHeaders(
        _file_header(traces.shape[1], microseconds, order),
        records[:, : layout.TRACE_HEADER_BYTES].copy(),
        order,
    )
    return Opened(traces, pick, rate=1e6 / microseconds if microseconds else None, segy=headers)
