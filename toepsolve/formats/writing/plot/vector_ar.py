"""The panels for an autoregressive model of several channels."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import MOST_LINES, Panel, Panels, Scale, first_lines
from toepsolve.formats.writing.plot.scales import (
    SPECTRUM_POINTS,
    frequency_scale,
    series_panel,
    times_of,
)
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.models.ar.vector.outputs import spectral_matrices
from toepsolve.models.spectra import frequency_grid

# The channels that get panels of their own.
_MOST_SERIES = 4
_BY_CHANNEL = ("fitted", "forecast", "forecast_lower", "forecast_upper")
# The least eigenvalue of the errors' correlations, which are singular if the fit is exact.
_FLOOR = 1e-10


def _spectral_matrices(fields: Fields, rate: float) -> tuple[Array, Array]:
    """The frequencies and the spectrum: those asked for, or else found here."""
    if fields.get("spectrum") is not None:
        return fields["frequencies"], fields["spectrum"]
    taps = fields["error_filter"]
    variance = fields["variance"]
    sizes = np.sqrt(abs(variance.diagonal())).clip(np.finfo(float).tiny)
    powers, axes = np.linalg.eigh(variance / sizes / sizes[:, None])
    whitener = (axes / np.sqrt(powers.clip(_FLOOR))).conj().T / sizes
    cycles = frequency_grid(SPECTRUM_POINTS, 1, np.iscomplexobj(taps))
    return cycles * rate, spectral_matrices(whitener @ taps, cycles) / rate


def _coherence(scale: Scale, matrices: Array, channels: Sequence[str]) -> Panel:
    rows, columns = np.triu_indices(len(channels), 1)
    roots = np.sqrt(matrices.diagonal(0, 1, 2).real.T)
    shared = (abs(matrices[:, rows, columns].T) / roots[rows] / roots[columns]) ** 2
    strongest = np.argsort(-shared.mean(axis=1), kind="stable")[:MOST_LINES]
    pairs = {f"{channels[rows[j]]} and {channels[columns[j]]}": shared[j] for j in strongest}
    title = "Squared coherence"
    if len(rows) == 1:
        title += f" of {next(iter(pairs))}"
    elif len(rows) > MOST_LINES:
        title += f" (the strongest {MOST_LINES} of {len(rows):,} pairs)"
    return partial(panels.coherence, title, scale, pairs)


def model(fields: Fields, sampling: Sampling, series: Array, channels: Sequence[str]) -> Panels:
    frequencies, matrices = _spectral_matrices(fields, sampling.rate or 1.0)
    scale = frequency_scale(sampling, frequencies)
    title, lines = first_lines("Spectral density", channels, matrices.diagonal(0, 1, 2).real.T)
    yield partial(panels.spectra, title, scale, lines)
    if len(channels) > 1:
        yield _coherence(scale, matrices, channels)
    if (residuals := fields.get("residuals")) is not None:
        title, lines = first_lines("Residuals", channels, residuals.T)
        yield partial(panels.curves, title, times_of(sampling, len(series)), lines)
    for j, name in enumerate(channels[:_MOST_SERIES]):
        own = {field: fields[field][:, j] for field in _BY_CHANNEL if field in fields}
        label = f"channel {name}" if name.isdecimal() else name
        yield series_panel({**fields, **own}, sampling, series[:, j], label)
