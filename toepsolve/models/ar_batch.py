"""AR models of many series, or of the frames of one long signal."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.checking.batch_results import Members, as_members, even_runs, system_arrays
from toepsolve.checking.inputs import (
    as_count,
    as_doubles,
    as_numbers,
    as_vector,
    require_choice,
    require_finite,
)
from toepsolve.errors import InputError
from toepsolve.kernels.signals import centre_frames
from toepsolve.limits import require_memory
from toepsolve.models.ar import fit
from toepsolve.models.ar_outputs import frequency_grid
from toepsolve.models.ar_settings import Settings
from toepsolve.models.ar_together import ZERO_PADDED, Together
from toepsolve.models.estimators import ESTIMATORS
from toepsolve.models.signals import in_safe_range
from toepsolve.result import SOLVED, BatchResult
from toepsolve.threads import parallel_map

WINDOWS: dict[str, Callable[[int], Array]] = {
    "hamming": np.hamming,
    "hann": np.hanning,
    "rectangular": np.ones,
}
_RUN_ENTRIES = 1 << 18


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
    frames = _Frames(series, frame, hop)
    if frame is None and hop is not None:
        raise InputError("`hop` is the step between frames. Give their length with `frame`.")
    window = window or ("hamming" if frame and estimator == "yule-walker" else "rectangular")
    require_choice(window, "`window`", WINDOWS)
    if intercept and window != "rectangular":
        raise InputError(
            "Under a `window` the `intercept` is no longer constant. Give one of them."
        )
    settings.require_suited(frames.table)
    (count, samples), is_complex = frames.table.shape, frames.table.dtype.kind == "c"
    highest, weights = settings.highest(samples), WINDOWS[window](samples)
    members = Members(_arrays(count, highest, is_complex, settings), count)
    _fill(members, frames, weights, settings)

    def later(name: str, width: int, dtype: type) -> Array:
        """Fitting again on demand is cheaper than always keeping every model."""
        require_memory(count * width * np.dtype(dtype).itemsize, f"The field {name}")
        own = Members({name: np.empty((count, width), dtype)}, count)
        _fill(own, frames, weights, settings)
        return own.arrays[name]

    values = members.values()
    if spectrum:
        values["frequencies"] = frequency_grid(spectrum, rate, is_complex)
    values["residuals"] = partial(later, "residuals", samples, complex if is_complex else float)
    values["poles"] = partial(later, "poles", highest, complex)
    if not is_complex:
        values["lsf"] = partial(later, "lsf", highest, float)
    return members.result(values)


class _Frames:
    """The members of a batch, kept from changes to the caller's array for the later fields."""

    def __init__(self, series: ArrayLike, frame: int | None, hop: int | None) -> None:
        given = as_numbers(series, "The batch" if frame is None else "The signal")
        data = as_members(given, "The batch") if frame is None else as_vector(given, "The signal")
        on_disk = isinstance(series, np.memmap) and series.mode == "r"
        if np.may_share_memory(data, given) and not on_disk:
            require_memory(data.nbytes, "This batch", "Fit it in parts.")
            data = data.copy()
        self.table, self._signal, self.hop = data, None, data.shape[-1]
        if frame is None:
            return
        if as_count(frame, "`frame`", 2) > len(data):
            raise InputError(
                f"`frame={frame}` is longer than the signal's {len(data):,} samples. Shorten it."
            )
        self._signal, self.hop = data, frame // 2 if hop is None else as_count(hop, "`hop`", 1)
        self.table = np.lib.stride_tricks.sliding_window_view(data, frame)[:: self.hop]

    def samples(self, rows: slice) -> Array:
        """In which these rows start hop apart."""
        if self._signal is None:
            return as_doubles(self.table[rows]).reshape(-1)
        return self._signal[
            rows.start * self.hop : (rows.stop - 1) * self.hop + self.table.shape[1]
        ]


def _fill(members: Members, frames: _Frames, window: Array, settings: Settings) -> None:
    """First all that can be fitted together, and then the rest one by one."""
    table, (count, samples) = frames.table, frames.table.shape
    highest, together = settings.highest(samples), Together(table, settings, members)
    suited = ESTIMATORS[settings.estimator].suits_together(samples, highest, settings.prewhiten)

    def fit_run(rows: slice) -> None:
        data, indices = frames.samples(rows), np.arange(rows.start, rows.stop)
        signals = np.empty((len(indices), samples), data.dtype)
        means, powers = np.empty(len(indices), data.dtype), np.empty(len(indices))
        centre_frames(data, frames.hop, window, not settings.keep_mean, signals, means, powers)
        if not (usable := in_safe_range(powers)).all():
            own = table[indices[~usable]]
            silent = indices[~usable][(own == own[:, :1]).all(axis=1) & np.isfinite(own[:, 0])]
            members.silence(silent)
            together.done[silent] = True
            indices, signals, means, powers = (a[usable] for a in (indices, signals, means, powers))
        if len(indices) and suited and settings.method == "auto":
            together.fit(indices, signals, means, powers)

    width = samples + highest**2 // 8 + (settings.spectrum or 0) + (settings.forecast or 0)
    parallel_map(fit_run, even_runs(count, _RUN_ENTRIES // width), "Fitting")
    left = np.flatnonzero(~together.done).tolist()
    for place, index in enumerate(left):
        progress.report("Fitting one by one", place / len(left))
        row = as_doubles(table[index : index + 1])
        require_finite(row, "The batch", members.first_row + index)
        members.solve(index, partial(fit, row[0], settings, window))
        if members.status[index] == SOLVED:
            for name in members.arrays.keys() & ZERO_PADDED:
                np.nan_to_num(members.arrays[name][index], copy=False)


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
