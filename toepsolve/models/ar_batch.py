"""AR models of many series, or of the frames of one long signal."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_results import Members, as_members, system_arrays
from toepsolve.checking.inputs import (
    as_count,
    as_doubles,
    as_vector,
    require_choice,
    require_finite,
)
from toepsolve.errors import InputError, collecting_warnings
from toepsolve.limits import require_memory
from toepsolve.models.ar import Settings, criterion_values, fit
from toepsolve.models.ar_outputs import frequency_grid, power_density
from toepsolve.models.filter_design import lags_suffice
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW
from toepsolve.result import SOLVED, BatchResult, field
from toepsolve.solvers.levinson_batch import levinson_batch

WINDOWS: dict[str, Callable[[int], Array]] = {
    "hamming": np.hamming,
    "hann": np.hanning,
    "rectangular": np.ones,
}
_CHUNK_ENTRIES = 1 << 16


def fit_ar_batch(
    series: ArrayLike,
    order: int | None = None,
    *,
    frame: int | None = None,
    hop: int | None = None,
    window: str | None = None,
    estimator: str = "yule-walker",
    max_order: int | None = None,
    criterion: str = "aic",
    keep_mean: bool = False,
    spectrum: int | None = None,
    rate: float = 1.0,
    forecast: int | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
    intercept: bool = False,
) -> BatchResult:
    """fit_ar for each row of series; or, with frame, for each whole frame of one signal.

    Frames start hop samples apart, by default half a frame. Each loses its mean and is then
    multiplied by the window: hamming, hann or rectangular. The default is hamming for Yule-Walker
    on frames, and otherwise none. A constant or silent member gets status 3, without a warning.
    """
    settings = Settings(
        order,
        estimator,
        max_order,
        criterion,
        keep_mean,
        spectrum,
        rate,
        forecast,
        method,
        prewhiten,
        intercept,
    )
    table = _kept(as_members(series, "The batch")) if frame is None else _frames(series, frame, hop)
    if frame is None and hop is not None:
        raise InputError("`hop` is the step between frames. Give their length with `frame`.")
    window = window or ("hamming" if frame and estimator == "yule-walker" else "rectangular")
    require_choice(window, "`window`", WINDOWS)
    if intercept and window != "rectangular":
        raise InputError(
            "Under a `window` the `intercept` is no longer constant. Give one of them."
        )
    (count, samples), highest = table.shape, settings.highest(table.shape[1])
    weights = WINDOWS[window](samples)
    members = Members(_arrays(count, highest, table.dtype.kind == "c", settings), count)
    side_by_side = estimator == "yule-walker" and order and method == "auto" and not forecast

    step = max(1, _CHUNK_ENTRIES // samples)
    for start in range(0, count, step):
        progress.report("Fitting", start / count)
        chunk = as_doubles(table[start : start + step])
        require_finite(chunk, "The batch", members.first_row + start)
        constant = (chunk == chunk[:, :1]).all(axis=1)
        done = np.zeros(len(chunk), bool)
        if side_by_side:
            done = _fit_together(chunk, weights, settings, members.arrays, start)
        members.silence(start + np.flatnonzero(constant))
        for row in np.flatnonzero(~constant & ~done).tolist():
            members.solve(start + row, partial(fit, chunk[row], settings, weights))

    values = members.values()
    # A lower order is the same model with zeros after it.
    for name in ("solution", "error_filter"):
        values[name][np.isnan(values[name]) & (members.status == SOLVED)[:, None]] = 0
    if spectrum:
        values["frequencies"] = frequency_grid(spectrum, rate, table.dtype.kind == "c")
    solved = np.flatnonzero(members.status == SOLVED)

    def later(name: str, width: int, dtype: type) -> Array:
        require_memory(count * width * np.dtype(dtype).itemsize, f"The field {name}")
        rows: Array = np.full((count, width), np.nan, dtype)
        with collecting_warnings():
            for index in solved.tolist():
                value = field(fit(as_doubles(table[index]), settings, weights), name)
                rows[index, : len(value)] = value
        return rows

    is_complex = table.dtype.kind == "c"
    values["residuals"] = partial(later, "residuals", samples, complex if is_complex else float)
    values["poles"] = partial(later, "poles", highest, complex)
    if not is_complex:
        values["lsf"] = partial(later, "lsf", highest, float)
    return members.result(values)


def _kept(data: Array) -> Array:
    """For the residuals, which may be read after the caller's array has changed."""
    require_memory(data.nbytes, "This batch", "Fit it in parts.")
    return data.copy()


def _frames(series: ArrayLike, frame: int, hop: int | None) -> Array:
    signal = as_vector(series, "The signal")
    if as_count(frame, "`frame`", 2) > len(signal):
        raise InputError(
            f"`frame={frame}` is longer than the signal's {len(signal):,} samples. Shorten it."
        )
    hop = frame // 2 if hop is None else as_count(hop, "`hop`", 1)
    return np.lib.stride_tricks.sliding_window_view(_kept(signal), frame)[::hop]


def _arrays(count: int, highest: int, is_complex: bool, settings: Settings) -> dict[str, Array]:
    dtype, points, steps = complex if is_complex else float, settings.spectrum, settings.forecast
    require_memory(16 * count * (7 * highest + (points or 0) + 2 * (steps or 0)), "This batch")
    arrays = system_arrays(count, highest, highest, dtype) | {
        "error_filter": np.empty((count, highest + 1), dtype),
        "pacf": np.empty((count, highest), dtype),
        "order": np.empty(count, np.int64),
        "mean": np.empty(count, dtype),
        "variance": np.empty(count),
        "stable": np.empty(count, bool),
        "aic": np.empty((count, highest + 1)),
        "bic": np.empty((count, highest + 1)),
    }
    if points:
        arrays["spectrum"] = np.empty((count, points))
    if steps:
        arrays["forecast"] = np.empty((count, steps), dtype)
        arrays["forecast_stderr"] = np.empty((count, steps))
    return arrays


@quietly
def _fit_together(
    chunk: Array, weights: Array, settings: Settings, arrays: dict[str, Array], start: int
) -> Array:
    """Yule-Walker of one order for all the rows; returns which of them need nothing more."""
    samples, order = chunk.shape[1], settings.highest(chunk.shape[1])
    mean = np.zeros(len(chunk)) if settings.keep_mean else chunk.mean(axis=1)
    signals = (chunk - mean[:, None]) * weights
    pairs = ((signals[:, : samples - lag], signals[:, lag:]) for lag in range(order + 1))
    lags = np.stack([np.vecdot(*pair) for pair in pairs], axis=1) / samples
    lags[:, 0] = lags[:, 0].real
    ordinary = (lags[:, 0].real > SAFE_LOW**2) & (lags[:, 0].real < SAFE_HIGH**2)
    lags[~ordinary] = np.eye(1, order + 1)
    with collecting_warnings() as messages:
        batch = levinson_batch(lags, prewhiten=settings.prewhiten)
    if messages:
        return np.zeros(len(chunk), bool)
    errors = batch.prediction_errors
    own: dict[str, Any] = {name: criterion_values(errors, samples, name) for name in ("aic", "bic")}
    own |= {"order": order, "mean": mean, "variance": errors[:, -1]}
    own["stable"] = (np.abs(batch.reflection) < 1).all(axis=1)
    if points := settings.spectrum:
        own["spectrum"] = power_density(batch.error_filter, errors[:, -1], points, settings.rate)
    for name, array in arrays.items():
        array[start : start + len(chunk)] = own[name] if name in own else field(batch, name)
    return ordinary & lags_suffice(lags[:, 0].real, batch.solution, errors[:, -1])
