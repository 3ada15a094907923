"""The panels for one time series: its model, its frames, its holes, or draws of it."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from toepsolve.arrays import Array
from toepsolve.formats.writing.labels import labelled
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import Panels, Scale, first_lines
from toepsolve.formats.writing.plot.scales import (
    SPECTRUM_POINTS,
    frequency_scale,
    series_panel,
    spectrum_panel,
    times_of,
)
from toepsolve.formats.writing.sampling import Frames, Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.models.spectra import frequency_grid, power_density


def _density(sampling: Sampling, error_filter: Array, variance: Array) -> tuple[Scale, Array]:
    """The spectrum of an AR model, or of one a row."""
    rate = sampling.rate or 1.0
    frequencies = frequency_grid(SPECTRUM_POINTS, rate, np.iscomplexobj(error_filter))
    density = power_density(error_filter, variance, SPECTRUM_POINTS, rate)
    return frequency_scale(sampling, frequencies), density


def ar(fields: Fields, sampling: Sampling, series: Array) -> Panels:
    if (pacf := fields.get("pacf")) is not None:
        yield partial(panels.correlations, "Partial autocorrelation", pacf, len(series))
    if fields.get("spectrum") is not None:
        yield spectrum_panel(fields, sampling)
    else:
        variance = np.asarray(fields["variance"])
        yield partial(panels.spectrum, *_density(sampling, fields["error_filter"], variance))
    if (residuals := fields.get("residuals")) is not None:
        yield partial(panels.curves, "Residuals", times_of(sampling, len(series)), {"e": residuals})
    yield series_panel(fields, sampling, series)


def ar_frames(
    fields: Fields, sampling: Sampling, signal: Array, frames: Frames, window_power: float
) -> Panels:
    """window_power is the factor by which the window has shrunk each variance."""
    count = len(fields["status"])
    rate = sampling.rate or 1.0
    label = "time (s)" if sampling.rate else "sample"
    shown = slice(0, count, math.ceil(count / panels.MOST_POINTS))
    middles = frames.step * np.arange(count)[shown] + frames.length / 2

    def waveform(axes: Axes) -> None:
        panels.curves("Signal", Scale(label, np.arange(len(signal)) / rate), {"x": signal}, axes)
        axes.sharex(axes.figure.axes[1])

    yield waveform
    spectra = _density(
        sampling, fields["error_filter"][shown], fields["variance"][shown] / window_power
    )
    yield partial(panels.spectrogram, Scale(label, middles / rate), *spectra)


def filled(fields: Fields, sampling: Sampling) -> Panels:
    values = fields["filled"]
    yield partial(panels.filled, times_of(sampling, len(values)), values, fields["filled_stderr"])


def draws(fields: Fields, sampling: Sampling) -> Panels:
    rows = np.atleast_2d(fields["output"])
    title, lines = first_lines("Draws", labelled(None, len(rows)), rows)
    yield partial(panels.traces, title, times_of(sampling, rows.shape[1]), lines)
