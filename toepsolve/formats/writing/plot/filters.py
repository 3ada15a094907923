"""The panels for a deconvolution, a shaping filter and Wiener filters."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import Panels, first_lines
from toepsolve.formats.writing.plot.scales import times_of
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields

# The outputs that get panels of their own.
_MOST_OUTPUTS = 3


def deconv(fields: Fields, sampling: Sampling, before: Array, after: Array) -> Panels:
    for title, trace in (("Before", before), ("After", after)):
        yield partial(panels.curves, title, times_of(sampling, len(trace)), {"trace": trace})
    if (taps := fields.get("error_filter")) is not None:
        yield partial(panels.sequences, "Filter", "tap", 0, {"filter": taps})
    if (residuals := fields.get("residuals")) is not None:
        times = times_of(sampling, len(residuals))
        yield partial(panels.curves, "Residuals", times, {"e": residuals})


def gather(sampling: Sampling, before: Array, after: Array) -> Panels:
    # An image's cells are evenly spaced numbers, which dates are not.
    undated = sampling._replace(dates=None)
    for title, rows in (("Before", before), ("After", after)):
        yield partial(panels.image, title, times_of(undated, rows.shape[1]), rows)


def shape(fields: Fields, wavelet: Array) -> Panels:
    yield partial(panels.sequences, "Before", "sample", 0, {"trace": wavelet})
    yield partial(panels.sequences, "After", "sample", 0, {"trace": fields["output"]})
    yield partial(panels.sequences, "Filter", "tap", 0, {"filter": fields["solution"]})


def wiener(
    fields: Fields,
    sampling: Sampling,
    inputs: Sequence[str],
    outputs: Sequence[str],
    lead: int,
    desired: Array | None,
) -> Panels:
    """desired has a column for each output. A stored filter may be used without it."""
    taps = fields["solution"].reshape(-1, len(inputs), len(outputs))
    fitted = fields["output"].reshape(-1, len(outputs))
    times = times_of(sampling, len(fitted))
    for j, name in enumerate(outputs[:_MOST_OUTPUTS]):
        whose = f" for {name}" if len(outputs) > 1 else ""
        title, lines = first_lines(f"Taps{whose}", inputs, taps[:, :, j].T)
        yield partial(panels.sequences, title, "delay (samples)", -lead, lines)
        if desired is None:
            yield partial(panels.traces, f"Output{whose}", times, {name: fitted[:, j]})
            continue
        title = f"Fit{whose}, misfit {np.ravel(fields['misfit'])[j]:.3g}"
        yield partial(panels.fit, title, times, desired[:, j], fitted[:, j])
    if desired is not None:
        title, lines = first_lines("Residuals", outputs, (desired - fitted).T)
        yield partial(panels.curves, title, times, lines)
