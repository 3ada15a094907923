"""Pictures of a result: which panels each kind of result gets.

The Heading supplies what the fields lack: signal and dates for a series, rate, frame and hop for
frames, and signal (the response) and residuals for a regression.
"""

from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from toepsolve.arrays import Array, quietly
from toepsolve.formats.writing.heading import Heading, labelled
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.channel_plots import filter_panels, vector_model_panels
from toepsolve.formats.writing.plot.panels import Scale, counting, first_lines
from toepsolve.formats.writing.plot.scales import (
    SPECTRUM_POINTS,
    Panels,
    forecast_panel,
    frequency_scale,
    times_of,
)
from toepsolve.formats.writing.report.sections import Fields
from toepsolve.models.acov import acov
from toepsolve.models.ar_outputs import frequency_grid, power_density


def _density(fields: Fields, heading: Heading, rows: slice | None = None) -> tuple[Scale, Array]:
    """The model's spectrum. Of a batch, that of these rows."""
    rate, members = heading.rate or 1.0, () if rows is None else rows
    if fields.get("spectrum") is not None and rows is None:
        return frequency_scale(heading, fields["frequencies"]), fields["spectrum"]
    filters, variance = fields["error_filter"][members], np.asarray(fields["variance"])[members]
    frequencies = frequency_grid(SPECTRUM_POINTS, rate, np.iscomplexobj(filters))
    density = power_density(filters, variance, SPECTRUM_POINTS, rate)
    return frequency_scale(heading, frequencies), density


def _residuals(fields: Fields, heading: Heading) -> Array | None:
    return fields.get("residuals") if heading.residuals is None else heading.residuals


def _processed(fields: Fields, heading: Heading) -> Array | None:
    """What the command made of the signal."""
    has_wavelet = heading.command == "deconv" and fields.get("error_filter") is None
    return fields.get("solution" if has_wavelet else "output")


def _frames(fields: Fields, heading: Heading) -> Panels:
    count, rate = len(fields["status"]), heading.rate or 1.0
    rows = slice(0, count, -(-count // panels.MOST_POINTS))
    middles = heading.frame_step * np.arange(count)[rows] + (heading.frame or 0) / 2
    label = "time (s)" if heading.rate else "sample"

    def waveform(signal: Array, axes: Axes) -> None:
        panels.curves("Signal", Scale(label, np.arange(len(signal)) / rate), {"x": signal}, axes)
        axes.sharex(axes.figure.axes[1])

    if heading.signal is not None:
        yield partial(waveform, heading.signal)
    yield partial(
        panels.spectrogram, Scale(label, middles / rate), *_density(fields, heading, rows)
    )


def _batch(fields: Fields, heading: Heading) -> Panels:
    if heading.signal is not None and (after := _processed(fields, heading)) is not None:
        for title, rows in (("Before", heading.signal), ("After", after)):
            times = times_of(heading._replace(dates=None), rows.shape[1])
            yield partial(panels.image, title, times, rows)
        return
    for title, label, first, rows in (
        ("Solutions", "index", heading.first_index, fields["solution"]),
        ("Reflection coefficients", "order", 1, fields["reflection"]),
    ):
        yield partial(panels.image, title, counting(label, first, rows.shape[1]), rows)


def _model(fields: Fields, heading: Heading) -> Panels:
    series = np.asarray(heading.signal)
    yield partial(panels.correlations, "Partial autocorrelation", fields["pacf"], len(series))
    yield partial(panels.spectrum, *_density(fields, heading))
    if (residuals := _residuals(fields, heading)) is not None:
        yield partial(panels.curves, "Residuals", times_of(heading, len(series)), {"e": residuals})
    if (future := fields.get("forecast")) is not None:
        yield forecast_panel(heading, series, future, fields["forecast_stderr"])


def _arma(fields: Fields, heading: Heading) -> Panels:
    series, residuals = np.asarray(heading.signal), fields["residuals"]
    times = times_of(heading, len(series))
    if (future := fields.get("forecast")) is not None:
        yield forecast_panel(heading, series, future, fields["forecast_stderr"])
    else:
        yield partial(panels.traces, "Series", times, {"x": series})
    later = times._replace(places=times.places[heading.differenced :])
    yield partial(panels.curves, "Residuals", later, {"e": residuals})
    lags = acov(np.nan_to_num(residuals), int(fields["ljung_box"][1]))
    title, count = "Autocorrelation of the residuals", np.count_nonzero(~np.isnan(residuals))
    yield partial(panels.correlations, title, lags[1:] / lags[0], int(count))
    if fields.get("spectrum") is not None:
        yield partial(panels.spectrum, *_density(fields, heading))


def _filled(fields: Fields, heading: Heading) -> Panels:
    values = fields["filled"]
    yield partial(panels.filled, times_of(heading, len(values)), values, fields["filled_stderr"])


def _draws(fields: Fields, heading: Heading) -> Panels:
    draws = np.atleast_2d(fields["output"])
    title, lines = first_lines("Draws", labelled(None, len(draws)), draws)
    yield partial(panels.traces, title, times_of(heading, draws.shape[1]), lines)


def _regression(fields: Fields, heading: Heading) -> Panels:
    residuals = np.asarray(_residuals(fields, heading))
    observed = np.reshape(np.asarray(heading.signal), residuals.shape)
    scale, title = times_of(heading, len(observed), unit="observation"), "Fit"
    if isinstance(fit := fields.get("r_squared"), float):
        title += f", R² = {fit:.4g}"
    yield partial(panels.fit, title, scale, observed, observed - residuals)
    yield partial(panels.curves, "Residuals", scale, {"residual": residuals})


def _filtering(fields: Fields, heading: Heading) -> Panels:
    after = np.asarray(_processed(fields, heading))
    for title, trace in (("Before", np.asarray(heading.signal)), ("After", after)):
        if heading.command == "shape":
            yield partial(panels.sequences, title, "sample", 0, {"trace": trace})
        else:
            yield partial(panels.curves, title, times_of(heading, len(trace)), {"trace": trace})
    taps = fields.get("error_filter" if heading.command == "deconv" else "solution")
    if taps is not None:
        yield partial(panels.sequences, "Filter", "tap", 0, {"filter": taps})


def _system(fields: Fields, heading: Heading) -> Panels:
    for title, label, first, names in (
        ("Solution", "index", heading.first_index, {"x": "solution"}),
        ("Lags", "lag", 0, {"r": "lags"}),
        ("Gradient", "lag", 0, {"g": "gradient"}),
        (
            "Reflection coefficients (MATLAB's sign)",
            "order",
            1,
            {"forward": "reflection", "backward": "reflection_backward"},
        ),
    ):
        found = {key: fields.get(name) for key, name in names.items()}
        if series := {key: rows for key, rows in found.items() if rows is not None and len(rows)}:
            yield partial(panels.sequences, title, label, first, series)
    if fields.get("prediction_errors") is not None:
        yield partial(panels.errors, "Prediction error", fields["prediction_errors"], 0)
    elif fields.get("pivots") is not None:
        yield partial(panels.errors, "Pivots", fields["pivots"], 1)


def _kind(fields: Fields, heading: Heading) -> Callable[[Fields, Heading], Panels]:
    """The first that applies."""
    has_signal = heading.signal is not None
    kinds = (
        (_frames, heading.frame is not None),
        (_batch, "status" in fields),
        (_arma, heading.command == "arma"),
        (_draws, heading.command == "sample"),
        (_filled, "filled" in fields),
        (filter_panels, heading.inputs is not None),
        (vector_model_panels, has_signal and heading.channels is not None),
        (_model, has_signal and "stable" in fields),
        (_regression, has_signal and _residuals(fields, heading) is not None),
        (_filtering, has_signal and _processed(fields, heading) is not None),
    )
    return next((kind for kind, applies in kinds if applies), _system)


@quietly
def save_plot(stream: IO[bytes], ending: str, fields: Fields, heading: Heading) -> None:
    drawings = list(_kind(fields, heading)(fields, heading))
    count = max(1, len(drawings))
    figure = Figure(figsize=(8, 0.4 + 2.3 * max(count, 1.6)), layout="constrained")
    figure.suptitle(f"toepsolve {heading.command}: {heading.problem}", fontweight="bold")
    for draw, axes in zip(drawings, figure.subplots(count, squeeze=False)[:, 0], strict=False):
        draw(axes)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(stream, format=ending[1:], dpi=110)
