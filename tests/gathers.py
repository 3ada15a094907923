"""Synthetic SEG-Y files, written by segyio."""

import numpy as np
import segyio


def segy_bytes(folder, traces, code=5, endian="big"):
    spec, path = segyio.spec(), folder / "made.sgy"
    spec.format, spec.endian, spec.tracecount = code, endian, len(traces)
    spec.samples = 4.0 * np.arange(traces.shape[1])
    with segyio.create(path, spec) as file:
        for index, trace in enumerate(traces):
            file.header[index] = {segyio.su.offset: 25 * index + 7, segyio.su.ns: len(trace)}
            file.trace[index] = trace.astype(file.dtype)
    return path.read_bytes()
