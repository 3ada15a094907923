"""The kinds of panel that a plot is made of. Each function draws on the axes given last."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from toepsolve.arrays import Array

Panel = Callable[[Axes], None]
Panels = Iterator[Panel]

# Several for each pixel of a panel's width: more could not be seen.
MOST_POINTS = 4000
_MOST_STEMS = 80
MOST_LINES = 8
# A smaller part of the peak cannot be seen.
_VISIBLE = 1e-3
_DECIBELS_SHOWN = 80
# Values that span a greater ratio get a logarithmic axis.
_WIDEST_LINEAR = 100
# The standard errors on each side of a 95% band.
_BAND = 1.96
_LEGEND_ROWS = 4
# An image's colours leave out the largest values, so that a few spikes do not fade the rest.
_CLIPPED_PERCENTILE = 99.5


class Scale(NamedTuple):
    """What an axis measures, and where each value stands on it."""

    label: str
    places: Array


def counting(label: str, first: int, count: int) -> Scale:
    return Scale(label, np.arange(first, first + count))


def first_lines(title: str, labels: Sequence[str], rows: Array) -> tuple[str, dict[str, Array]]:
    """As many rows as a panel can show, by label, and a title that tells of the rest."""
    if len(rows) > MOST_LINES:
        title += f" (the first {MOST_LINES} of {len(rows):,})"
    if len(set(labels)) < len(labels):
        labels = [f"{place}: {label}" for place, label in enumerate(labels, 1)]
    return title, dict(zip(labels[:MOST_LINES], rows, strict=False))


def _finish(axes: Axes, title: str, scale: Scale) -> None:
    if scale.places.dtype.kind == "M":
        locator = AutoDateLocator(minticks=4)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif scale.places.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title(title, loc="left", parse_math=False)
    axes.set_xlabel(scale.label)


def _envelope(x: Array, y: Array) -> tuple[Array, Array]:
    """The extremes of each run of points, which is all that a long line shows."""
    if len(y) <= MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(y), MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack((np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)))
    return np.repeat(x[starts], 2), extremes.ravel()


def living_part(lines: list[Array]) -> slice:
    """Where any line can be told from zero, with a margin; everything unless that is under half."""
    count = max(map(len, lines))
    alive = [np.flatnonzero(~(abs(y) <= _VISIBLE * abs(y).max())) for y in lines if len(y)]
    alive = [places for places in alive if len(places)]
    if count <= _MOST_STEMS or not alive or not all(np.isfinite(y).all() for y in lines):
        return slice(0, count)
    first = min(places[0] for places in alive)
    last = max(places[-1] for places in alive)
    margin = max(5, (last - first) // 5)
    start = max(0, first - margin)
    stop = min(count, last + 1 + margin)
    return slice(start, stop) if 2 * (stop - start) < count else slice(0, count)


def _cut(scale: Scale, part: slice, elsewhere: str) -> Scale:
    places = scale.places[part]
    if len(places) == len(scale.places):
        return scale
    return Scale(f"{scale.label} ({len(places):,} of {len(scale.places):,}; {elsewhere})", places)


def _lines(series: dict[str, Array]) -> dict[str, Array]:
    """A real line for each entry of the rows or blocks, and for each part of a complex one."""
    lines: dict[str, Array] = {}
    for label, values in series.items():
        for at in islice(np.ndindex(values.shape[1:]), MOST_LINES):
            name = f"{label} {','.join(str(i + 1) for i in at)}".strip()
            line = values[:, *at]
            # Matplotlib leaves a label that starts with an underscore out of the legend.
            if name.startswith("_"):
                name = f" {name}"
            if np.iscomplexobj(line):
                lines |= {f"{name}, real": line.real, f"{name}, imaginary": line.imag}
            else:
                lines[name] = line
    return lines


def _legend(axes: Axes, count: int) -> None:
    if count > 1:
        legend = axes.legend(
            edgecolor="0.85", fontsize="small", ncols=math.ceil(count / _LEGEND_ROWS)
        )
        # A column's name may have dollar signs.
        for text in legend.get_texts():
            text.set_parse_math(False)


def curves(title: str, scale: Scale, series: dict[str, Array], axes: Axes) -> None:
    """About zero, as stems if they are few."""
    lines = _lines(series)
    for index, (label, y) in enumerate(lines.items()):
        x = scale.places[: len(y)]
        colour = f"C{index}"
        if len(y) <= _MOST_STEMS:
            axes.vlines(x, 0, y, colour, linewidth=1)
            axes.plot(x, y, "o", color=colour, markersize=4, label=label)
        else:
            axes.plot(*_envelope(x, y), color=colour, linewidth=0.8, label=label)
    axes.axhline(0, color="0.6", linewidth=0.6)
    _finish(axes, title, scale)
    _legend(axes, len(lines))


def traces(title: str, scale: Scale, series: dict[str, Array], axes: Axes) -> None:
    """Plain lines, at whatever level they lie."""
    lines = _lines(series)
    for label, y in lines.items():
        axes.plot(*_envelope(scale.places, y), linewidth=1, label=label)
    _finish(axes, title, scale)
    _legend(axes, len(lines))


def sequences(title: str, label: str, first: int, series: dict[str, Array], axes: Axes) -> None:
    """Curves that may die out, shown where they live."""
    scale = counting(label, first, max(map(len, series.values())))
    part = living_part(list(_lines(series).values()))
    scale = _cut(scale, part, f"the rest are below {_VISIBLE:.1%} of the peak")
    curves(title, scale, {name: values[part] for name, values in series.items()}, axes)


def errors(title: str, values: Array, first: int, axes: Axes) -> None:
    """By order, until they level off. Of a covariance matrix, the diagonal."""
    values = values.diagonal(0, 1, 2) if values.ndim == 3 else values
    is_positive = np.isrealobj(values) and bool((values >= 0).all())
    sizes = abs(values)
    lines = _lines({"": sizes})
    has_logarithms = sizes.size > 0 and sizes.min() > 0 and sizes.max() < np.inf
    is_wide = has_logarithms and sizes.max() > _WIDEST_LINEAR * sizes.min()
    drawn = [np.log(y) if is_wide else y for y in lines.values()]
    part = living_part([y - y[-1:] for y in drawn])
    scale = _cut(counting("order", first, len(values)), part, "level after that")
    for label, y in lines.items():
        style = "o-" if len(scale.places) <= _MOST_STEMS else "-"
        axes.plot(*_envelope(scale.places, y[part]), style, markersize=4, label=label)
    if is_wide:
        axes.set_yscale("log")
    _finish(axes, title if is_positive else f"{title} (modulus)", scale)
    _legend(axes, len(lines))


def correlations(title: str, values: Array, samples: int, axes: Axes) -> None:
    band = _BAND / np.sqrt(samples)
    axes.axhspan(-band, band, color="C0", alpha=0.15, linewidth=0)
    curves(f"{title}, with its 95% band", counting("lag", 1, len(values)), {"r": values}, axes)


def spectra(title: str, frequencies: Scale, densities: dict[str, Array], axes: Axes) -> None:
    traces(title, frequencies, densities, axes)
    values = np.array(list(densities.values()))
    values = values[np.isfinite(values)]
    if values.size and values.max() > _WIDEST_LINEAR * values.min():
        axes.set_yscale("log")


def spectrum(frequencies: Scale, density: Array, axes: Axes) -> None:
    spectra("Spectral density", frequencies, {"density": density}, axes)


def coherence(title: str, frequencies: Scale, pairs: dict[str, Array], axes: Axes) -> None:
    traces(title, frequencies, pairs, axes)
    axes.set_ylim(0, 1.02)


def forecast(
    title: str, times: Scale, past: Array, fitted: Array | None, future: Sequence[Array], axes: Axes
) -> None:
    """times are those of the past and then of the future: a forecast between its two limits."""
    known = len(past)
    axes.plot(times.places[:known], past.real, linewidth=1, label="observed")
    if fitted is not None:
        axes.plot(times.places[:known], fitted.real, "--C1", linewidth=0.8, label="fitted")
    # The forecast sets out from the last value.
    ahead = times.places[known - 1 :]
    lower, middle, upper = (np.append(past[-1], values).real for values in future)
    axes.fill_between(ahead, lower, upper, color="C1", alpha=0.2, linewidth=0)
    axes.plot(ahead, middle, color="C1", label="forecast")
    _finish(axes, title, times)
    _legend(axes, len(axes.lines))


def filled(times: Scale, values: Array, stderr: Array, axes: Axes) -> None:
    holes = np.flatnonzero(stderr)
    traces("Series, with its holes filled and their 95% ranges", times, {"x": values.real}, axes)
    holes = holes[:: 1 + len(holes) // MOST_POINTS]
    axes.errorbar(times.places[holes], values[holes].real, _BAND * stderr[holes], fmt=".C1")


def fit(title: str, scale: Scale, observed: Array, fitted: Array, axes: Axes) -> None:
    seen = _lines({"observed": observed})
    made = _lines({"fitted": fitted})
    for index, (label, y) in enumerate(seen.items()):
        style = "o" if len(y) <= MOST_POINTS else "-"
        size = 4 if len(y) <= _MOST_STEMS else 1.5
        points = _envelope(scale.places, y)
        axes.plot(*points, style, color=f"C{2 * index}", markersize=size, label=label)
    for index, (label, y) in enumerate(made.items()):
        axes.plot(*_envelope(scale.places, y), color=f"C{2 * index + 1}", linewidth=1, label=label)
    _finish(axes, title, scale)
    _legend(axes, 2 * len(seen))


def _edges(places: Array) -> tuple[float, float]:
    """Of evenly spaced cells with these middles."""
    if len(places) < 2:
        return float(places.sum()) - 0.5, float(places.sum()) + 0.5
    half = (places[1] - places[0]) / 2
    return places[0] - half, places[-1] + half


def image(title: str, scale: Scale, rows: Array, axes: Axes) -> None:
    down, across = (max(1, extent // MOST_POINTS) for extent in rows.shape)
    shown = np.ma.masked_invalid(rows[::down, ::across].real)
    limit = float(np.percentile(np.abs(shown.filled(0)), _CLIPPED_PERCENTILE)) if shown.size else 0
    extent = (*_edges(scale.places), len(rows) + 0.5, 0.5)
    limits: dict[str, Any] = {"vmin": -(limit or 1), "vmax": limit or 1}
    picture = axes.imshow(
        shown, "RdBu_r", aspect="auto", extent=extent, interpolation="nearest", **limits
    )
    axes.figure.colorbar(picture, ax=axes)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_ylabel("row")
    _finish(axes, title, scale)


def spectrogram(times: Scale, frequencies: Scale, density: Array, axes: Axes) -> None:
    """density has a row a frame. A silent frame is as dark as the faintest."""
    level = np.ma.masked_invalid(10 * np.log10(density.T))
    top = level.max() if level.count() else 0
    bottom = max(top - _DECIBELS_SHOWN, level.min()) if level.count() else -_DECIBELS_SHOWN
    extent = (*_edges(times.places), *_edges(frequencies.places))
    limits: dict[str, Any] = {"vmin": bottom, "vmax": top}
    picture = axes.imshow(
        level.filled(bottom), "magma", aspect="auto", extent=extent, origin="lower", **limits
    )
    axes.figure.colorbar(picture, ax=axes, label="dB")
    axes.set_ylabel(frequencies.label)
    _finish(axes, "Spectral density of each frame", times)
