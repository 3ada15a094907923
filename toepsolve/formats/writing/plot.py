"""Pictures of a result."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from toepsolve.arrays import Array
from toepsolve.formats.writing.report import Heading
from toepsolve.models.ar_outputs import frequency_grid, power_density

Panel = Callable[[Axes], None]

_MOST_STEMS = 80
_MOST_POINTS = 4000
_MOST_LINES = 8
_SPECTRUM_POINTS = 512
_HISTORY_SHOWN = 120


def _envelope(x: Array, y: Array) -> tuple[Array, Array]:
    """The extremes of each run of points, which is all that a long line shows."""
    if len(y) <= _MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(y), _MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack((np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)))
    return np.repeat(x[starts], 2), extremes.ravel()


def _curves(title: str, xlabel: str, first: int, series: dict[str, Array], axes: Axes) -> None:
    parts: dict[str, Array] = {}
    for label, values in series.items():
        for j, column in enumerate(values.T[:_MOST_LINES] if values.ndim > 1 else [values]):
            name = f"{label} {j + 1}" if values.ndim > 1 else label
            if np.iscomplexobj(column):
                parts |= {f"{name}, real": column.real, f"{name}, imaginary": column.imag}
            else:
                parts[name] = column
    for index, (label, y) in enumerate(parts.items()):
        x, colour = np.arange(first, first + len(y)), f"C{index}"
        if len(y) <= _MOST_STEMS:
            axes.vlines(x, 0, y, colour, linewidth=1)
            axes.plot(x, y, "o", color=colour, markersize=4, label=label)
        else:
            axes.plot(*_envelope(x, y), color=colour, linewidth=0.8, label=label)
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title(title, loc="left")
    axes.set_xlabel(xlabel)
    if len(parts) > 1:
        axes.legend(frameon=False, fontsize="small")


def _errors(title: str, errors: Array, first: int, axes: Axes) -> None:
    sizes = np.abs(errors if errors.ndim == 1 else errors[:, 0])
    style = "o-" if len(sizes) <= _MOST_STEMS else "-"
    axes.plot(*_envelope(np.arange(first, first + len(sizes)), sizes), style, markersize=4)
    if len(sizes) and sizes.min() > 0 and np.inf > sizes.max() > 100 * sizes.min():
        axes.set_yscale("log")
    is_positive = np.isrealobj(errors) and bool((errors >= 0).all())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title(title if is_positive else f"{title} (modulus)", loc="left")
    axes.set_xlabel("order")


def _pacf(pacf: Array, samples: int, axes: Axes) -> None:
    band = 1.96 / np.sqrt(samples)
    axes.axhspan(-band, band, color="C0", alpha=0.15, linewidth=0)
    _curves("Partial autocorrelation, with its 95% band", "lag", 1, {"pacf": pacf}, axes)


def _spectrum(fields: Mapping[str, Any], axes: Axes) -> None:
    frequencies, density = fields.get("frequencies"), fields.get("spectrum")
    unit = "frequency"
    if frequencies is None or density is None:
        error_filter, unit = fields["error_filter"], "frequency (cycles a sample)"
        frequencies = frequency_grid(_SPECTRUM_POINTS, 1.0, np.iscomplexobj(error_filter))
        density = power_density(error_filter, fields["variance"], _SPECTRUM_POINTS, 1.0)
    axes.plot(*_envelope(frequencies, density))
    if np.inf > density.max() > 0:
        axes.set_yscale("log")
    axes.set_title("Spectral density", loc="left")
    axes.set_xlabel(unit)


def _forecast(fields: Mapping[str, Any], series: Array, axes: Axes) -> None:
    past, future = series[-_HISTORY_SHOWN:].real, fields["forecast"].real
    ahead, spread = len(series) + np.arange(len(future)), 1.96 * fields["forecast_stderr"]
    axes.plot(np.arange(len(series) - len(past), len(series)), past, linewidth=1)
    axes.fill_between(ahead, future - spread, future + spread, color="C1", alpha=0.2, linewidth=0)
    axes.plot(ahead, future, color="C1")
    axes.set_title("Forecast, with its 95% band", loc="left")
    axes.set_xlabel("sample")


def _image(title: str, xlabel: str, first: int, rows: Array, axes: Axes) -> None:
    steps = [max(1, extent // _MOST_POINTS) for extent in rows.shape]
    shown = np.ma.masked_invalid(rows[:: steps[0], :: steps[1]].real)
    limit = float(np.percentile(np.abs(shown.filled(0)), 99.5)) if shown.size else 0
    extent = (first - 0.5, first + max(rows.shape[1], 1) - 0.5, len(rows) + 0.5, 0.5)
    limits: dict[str, Any] = {"vmin": -(limit or 1), "vmax": limit or 1}
    picture = axes.imshow(
        shown, "RdBu_r", aspect="auto", extent=extent, interpolation="nearest", **limits
    )
    axes.figure.colorbar(picture, ax=axes)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title(title, loc="left")
    axes.set(xlabel=xlabel, ylabel="row")


def _panels(fields: Mapping[str, Any], heading: Heading) -> list[Panel]:
    signal, solution, output = heading.signal, fields.get("solution"), fields.get("output")
    known_wavelet = heading.command == "deconv" and fields.get("error_filter") is None
    after = solution if known_wavelet else output
    if "status" in fields:
        if signal is not None and after is not None:
            return [
                partial(_image, "Before", "sample", 0, signal),
                partial(_image, "After", "sample", 0, after),
            ]
        return [
            partial(_image, "Solutions", "index", heading.first_index, fields["solution"]),
            partial(_image, "Reflection coefficients", "order", 1, fields["reflection"]),
        ]

    panels: list[Panel] = []
    if signal is not None and "stable" in fields:
        panels = [partial(_pacf, fields["pacf"], len(signal)), partial(_spectrum, fields)]
        return [*panels, partial(_forecast, fields, signal)] if "forecast" in fields else panels
    if signal is not None and after is not None:
        panels += [
            partial(_curves, title, "sample", 0, {"trace": trace})
            for title, trace in (("Before", signal), ("After", after))
        ]
        if known_wavelet:
            return panels
        taps = fields["error_filter" if heading.command == "deconv" else "solution"]
        return [*panels, partial(_curves, "Filter", "tap", 0, {"filter": taps})]
    if solution is not None:
        panels.append(partial(_curves, "Solution", "index", heading.first_index, {"x": solution}))
    named = {"forward": fields["reflection"], "backward": fields.get("reflection_backward")}
    coefficients = {label: values for label, values in named.items() if values is not None}
    panels.append(
        partial(_curves, "Reflection coefficients (MATLAB's sign)", "order", 1, coefficients)
    )
    if fields.get("prediction_errors") is not None:
        return [*panels, partial(_errors, "Prediction error", fields["prediction_errors"], 0)]
    return [*panels, partial(_errors, "Pivots", fields["pivots"], 1)]


def save_plot(stream: IO[bytes], ending: str, fields: Mapping[str, Any], heading: Heading) -> None:
    panels = _panels(fields, heading)
    figure = Figure(figsize=(8, 0.4 + 2.3 * len(panels)), layout="constrained")
    figure.suptitle(f"toepsolve {heading.command}: {heading.problem}", fontweight="bold")
    for panel, axes in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
        panel(axes)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(stream, format=ending[1:], dpi=110)
