"""AR models of many series, or of the frames of one long signal."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.batch_results import system_arrays
from toepsolve.errors import InputError
from toepsolve.limits import require_memory
from toepsolve.models.ar.frames import WINDOWS, Frames, Rows, chosen_window
from toepsolve.models.ar.lanes import ARBatch
from toepsolve.models.ar.settings import Settings
from toepsolve.models.forecasts import USUAL_LEVEL, forecast_fields
from toepsolve.models.spectra import frequency_grid
from toepsolve.results import ARBatchResult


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
    level: float = USUAL_LEVEL,
) -> ARBatchResult:
    """fit_ar for each row of series; or, with frame, for each whole frame of one signal.

    Frames start hop samples apart, by default half a frame. Each loses its mean and is then
    multiplied by the window: hamming, hann or rectangular. The default is hamming for Yule-Walker
    on frames, and otherwise none. A constant or silent member gets status 3, without a warning.

    variance is that of the windowed frame, as in speech coding. The spectrum and the forecast's
    errors are those of the signal: the window's power is divided out of them. output is the whole
    signal, whitened: each sample through the error filter of the frame whose centre is nearest.
    """
    settings = Settings(
        order=order,
        estimator=estimator,
        max_order=max_order,
        criterion=criterion,
        keep_mean=keep_mean,
        spectrum=spectrum,
        rate=rate,
        forecast=forecast,
        method=method,
        prewhiten=prewhiten,
        intercept=intercept,
        level=level,
    )
    if frame is None and hop is not None:
        raise InputError("`hop` is the step between frames. Give their length with `frame`.")
    data = Rows(series) if frame is None else Frames(series, frame, hop)
    window = chosen_window(window, frame is not None, estimator)
    if intercept and window != "rectangular":
        raise InputError(
            "Under a `window` the `intercept` is no longer constant. Give one of them."
        )
    settings.require_suited(data.table)
    count, samples = data.table.shape
    is_complex = data.table.dtype.kind == "c"
    dtype = complex if is_complex else float
    highest = settings.highest(samples)
    weights = WINDOWS[window](samples)
    batch = ARBatch(data, weights, settings, _arrays(count, highest, dtype, settings))
    batch.solve()

    def later(name: str, width: int, dtype: type) -> Array:
        """Fitting again on demand is cheaper than always keeping every model."""
        require_memory(count * width * np.dtype(dtype).itemsize, f"The field {name}")
        field: Array = np.empty((count, width), dtype)
        without_outputs = replace(settings, spectrum=None, forecast=None)
        ARBatch(data, weights, without_outputs, {name: field}).solve()
        return field

    values = batch.members.finish()
    if settings.spectrum:
        values["frequencies"] = frequency_grid(settings.spectrum, settings.rate, is_complex)
    if settings.forecast:
        values |= forecast_fields(values["forecast"], values["forecast_stderr"], settings.level)
    if isinstance(data, Frames):
        values["output"] = partial(data.whitened, values["error_filter"])
    values["fitted"] = partial(later, "fitted", samples, dtype)
    values["residuals"] = partial(later, "residuals", samples, dtype)
    values["poles"] = partial(later, "poles", highest, complex)
    if not is_complex:
        values["lsf"] = partial(later, "lsf", highest, float)
    return batch.members.result(ARBatchResult, values)


def _arrays(count: int, highest: int, dtype: type, settings: Settings) -> dict[str, Array]:
    """Room for the fields that are not left until they are read."""
    points = settings.spectrum or 0
    steps = settings.forecast or 0
    # Seven fields have a value for each order, and a complex number takes 16 bytes.
    require_memory(16 * count * (7 * highest + points + 4 * steps), "This batch")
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
