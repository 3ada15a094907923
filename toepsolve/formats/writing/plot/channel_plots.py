"""The panels for several channels: a vector AR model, and Wiener filters."""

from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import MOST_LINES, first_lines
from toepsolve.formats.writing.plot.scales import (
    SPECTRUM_POINTS,
    Panels,
    forecast_panel,
    frequency_scale,
    times_of,
)
from toepsolve.formats.writing.report.sections import Fields
from toepsolve.models.ar_outputs import frequency_grid
from toepsolve.models.vector.outputs import spectral_matrices

# The channels that get panels of their own.
_MOST_FORECASTS, _MOST_OUTPUTS = 4, 3
# The least eigenvalue of the errors' correlations, which are singular if the fit is exact.
_FLOOR = 1e-10


def _spectral_matrices(fields: Fields, rate: float) -> tuple[Array, Array]:
    if fields.get("spectrum") is not None:
        return fields["frequencies"], fields["spectrum"]
    taps, variance = fields["error_filter"], fields["variance"]
    sizes = np.sqrt(abs(variance.diagonal())).clip(np.finfo(float).tiny)
    powers, axes = np.linalg.eigh(variance / sizes / sizes[:, None])
    whitener = (axes / np.sqrt(powers.clip(_FLOOR))).conj().T / sizes
    cycles = frequency_grid(SPECTRUM_POINTS, 1, np.iscomplexobj(taps))
    return cycles * rate, spectral_matrices(whitener @ taps, cycles) / rate


def vector_model_panels(fields: Fields, heading: Heading) -> Panels:
    channels, series = heading.channels or (), np.asarray(heading.signal)
    frequencies, matrices = _spectral_matrices(fields, heading.rate or 1.0)
    scale, densities = frequency_scale(heading, frequencies), matrices.diagonal(0, 1, 2).real.T
    title, lines = first_lines("Spectral density", channels, densities)
    yield partial(panels.spectra, title, scale, lines)
    if len(channels) > 1:
        rows, columns = np.triu_indices(len(channels), 1)
        roots = np.sqrt(densities)
        shared = (abs(matrices[:, rows, columns].T) / roots[rows] / roots[columns]) ** 2
        strongest = np.argsort(-shared.mean(axis=1), kind="stable")[:MOST_LINES]
        pairs = {f"{channels[rows[j]]} and {channels[columns[j]]}": shared[j] for j in strongest}
        title = "Squared coherence"
        if len(rows) == 1:
            title += f" of {next(iter(pairs))}"
        elif len(rows) > MOST_LINES:
            title += f" (the strongest {MOST_LINES} of {len(rows):,} pairs)"
        yield partial(panels.coherence, title, scale, pairs)
    if (residuals := fields.get("residuals")) is not None:
        title, lines = first_lines("Residuals", channels, residuals.T)
        yield partial(panels.curves, title, times_of(heading, len(series)), lines)
    if (future := fields.get("forecast")) is not None:
        for j, name in enumerate(channels[:_MOST_FORECASTS]):
            stderr = fields["forecast_stderr"][:, j]
            title = f"Forecast of {'channel ' * name.isdecimal()}{name}"
            yield forecast_panel(heading, series[:, j], future[:, j], stderr, title)


def filter_panels(fields: Fields, heading: Heading) -> Panels:
    inputs, outputs = heading.inputs or (), heading.channels or ()
    taps = fields["solution"].reshape(-1, len(inputs), len(outputs))
    desired = np.reshape(np.asarray(heading.signal), (-1, len(outputs)))
    fitted, times = fields["output"].reshape(desired.shape), times_of(heading, len(desired))
    for j, name in enumerate(outputs[:_MOST_OUTPUTS]):
        whose = f" for {name}" * (len(outputs) > 1)
        title, lines = first_lines(f"Taps{whose}", inputs, taps[:, :, j].T)
        yield partial(panels.sequences, title, "delay (samples)", heading.first_index, lines)
        title = f"Fit{whose}, misfit {np.ravel(fields['misfit'])[j]:.3g}"
        yield partial(panels.fit, title, times, desired[:, j], fitted[:, j])
    title, lines = first_lines("Residuals", outputs, (desired - fitted).T)
    yield partial(panels.curves, title, times, lines)
