"""toepsolve ar"""

from typing import Annotated, Any

from toepsolve.arrays import Array
from toepsolve.cli.parameters import (
    FORECAST,
    HOLE_OPTIONS,
    LEVEL,
    MODEL,
    PREWHITEN,
    SPECTRUM,
    TRIALS,
    VECTOR,
    Argument,
    Option,
)
from toepsolve.cli.run import Run
from toepsolve.cli.trials import TrialReader
from toepsolve.errors import InputError
from toepsolve.formats.reading.reader import OR_BATCH, OR_VECTOR
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.labels import labelled
from toepsolve.formats.writing.sampling import Frames, Sampling
from toepsolve.formats.writing.view import View
from toepsolve.models.ar.estimators.table import ESTIMATORS
from toepsolve.models.ar.fit import fit_ar
from toepsolve.models.ar.frames import WINDOWS, chosen_window
from toepsolve.models.ar.outputs import window_power
from toepsolve.models.forecasts import USUAL_LEVEL
from toepsolve.results import ARBatchResult, ARResult, VectorARResult, declared_fields

FIELDS = declared_fields(ARResult, VectorARResult, ARBatchResult)
FURTHER_INPUT = "order"
ALSO = (*HOLE_OPTIONS, "by_column")
_MEANING = "phi in y[t] = phi_1 y[t-1] + ... + phi_p y[t-p] + e[t], with y = x - mean"
_VECTOR_MEANING = "A_j in y[t] = A_1 y[t-1] + ... + A_p y[t-p] + e[t], with y = x - mean"


def command(
    run: Run,
    *,
    series: Annotated[str, Argument("SERIES", "The observations, evenly spaced.")],
    order: Annotated[
        int | None, Option("P", "The order; by default the criterion chooses it.")
    ] = None,
    max_order: Annotated[
        int | None, Option("P", "The highest order to try; 10 log10 N by default.")
    ] = None,
    criterion: Annotated[str, Option("NAME", "aic or bic.", ("aic", "bic"))] = "aic",
    estimator: Annotated[
        str, Option("NAME", f"One of: {', '.join(ESTIMATORS)}.", tuple(ESTIMATORS))
    ] = "yule-walker",
    keep_mean: Annotated[bool, Option("", "Do not subtract the mean.")] = False,
    intercept: Annotated[
        bool, Option("", "Covariance estimators: fit the mean with the coefficients.")
    ] = False,
    spectrum: Annotated[int | None, SPECTRUM] = None,
    forecast: Annotated[int | None, FORECAST] = None,
    level: Annotated[float, LEVEL] = USUAL_LEVEL,
    vector: Annotated[bool, VECTOR] = False,
    trials: Annotated[str | None, TRIALS] = None,
    model: Annotated[str | None, MODEL] = None,
    batch: Annotated[bool, Option("", "Fit each row of SERIES.")] = False,
    frame: Annotated[
        int | None, Option("N", "Fit each frame of N samples of one long signal.")
    ] = None,
    hop: Annotated[
        int | None, Option("N", "The step between frames; half a frame by default.")
    ] = None,
    window: Annotated[
        str | None,
        Option(
            "NAME",
            "For frames: hamming (Yule-Walker's default), hann or rectangular.",
            tuple(WINDOWS),
        ),
    ] = None,
    method: Annotated[
        str, Option("NAME", "As for levinson (Yule-Walker) or normal-eq (covariance).")
    ] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
) -> None:
    """Fit an autoregressive model to a series.

    \b
    Examples:
      toepsolve ar 1,3,2,-1,-2,0,2,1 --order 2 --forecast 3
      toepsolve ar 1,3,2,-1,-2,0,2,1 --estimator burg --max-order 3 --spectrum 5
      toepsolve ar 1,3,2,-1,-2,0,2,1 --order 1 --frame 4 --hop 2 --only solution
      toepsolve ar '1,0;3,1;2,4;-1,2;-2,0;0,-3' --vector --order 1 --forecast 2
    """
    settings: dict[str, Any] = {
        "order": order,
        "estimator": estimator,
        "max_order": max_order,
        "criterion": criterion,
        "keep_mean": keep_mean,
        "spectrum": spectrum,
        "intercept": intercept,
        "forecast": forecast,
        "level": level,
        "method": method,
        "prewhiten": prewhiten,
    }
    if frame is None and (hop is not None or (window is not None and not batch)):
        raise InputError("`hop` and `window` apply to frames. Give their length with `frame`.")
    if batch and frame is not None:
        raise InputError("`batch` fits each row, and `frame` cuts up one signal. Give one of them.")
    if vector and (batch or frame is not None):
        raise InputError("`vector` fits one model to all the channels. Drop `batch` and `frame`.")
    for name, given in (("trials", trials), ("model", model)):
        if given is not None and (batch or frame is not None):
            raise InputError(f"`{name}` is for one model. Drop it, or `batch` and `frame`.")
    read = TrialReader(run, trials)
    if trials is not None:
        settings["trials"] = read.lengths
    otherwise = f"{OR_VECTOR} {OR_BATCH}"
    if model is not None:
        from toepsolve.models.ar.stored import is_of_channels

        settings["model"] = fit = run.stored_fit(model)
        vector = vector or is_of_channels(fit)
        otherwise = f"{fit.source} is for one channel."
    if vector:
        (data,) = read.aligned([series])
    elif batch:
        data = run.read.gather(series)
    else:
        data = read.series(series, otherwise)
    sampling = read.sampling(data, has_spectrum=spectrum is not None)
    settings["rate"] = sampling.rate or 1.0
    if vector:
        _fit_channels(run, data.values, data.names, sampling._replace(by_column=True), settings)
    elif batch:
        _fit_rows(run, data.values, sampling, settings | {"window": window})
    elif frame is not None:
        settings |= {"frame": frame, "hop": hop, "window": window}
        _fit_frames(run, data.values, sampling, settings)
    else:
        _fit_one(run, data.values, sampling, settings)


def _problem(name: str, samples: int, settings: dict[str, Any]) -> str:
    if "model" in settings:
        return f"stored {name} on {samples:,} samples"
    return f"{name} fit of {samples:,} samples, by {settings['estimator']}"


def _fit_one(run: Run, series: Array, sampling: Sampling, settings: dict[str, Any]) -> None:
    result = fit_ar(series, **settings)
    order_was_chosen = settings["order"] is None
    view = View(
        _problem(f"AR({result.order})", len(series), settings),
        report=lambda contents: report.series.ar(contents, sampling, _MEANING, order_was_chosen),
        plot=lambda fields: plot.series.ar(fields, sampling, series),
        signal="residuals",
        sampling=sampling,
    )
    run.emit(result, view)


def _fit_channels(
    run: Run, series: Array, names: list[str] | None, sampling: Sampling, settings: dict[str, Any]
) -> None:
    channels = labelled(names, series.shape[1])
    result = fit_ar(series, vector=True, names=channels if names else None, **settings)
    order_was_chosen = settings["order"] is None
    view = View(
        _problem(f"vector AR({result.order})", len(series), settings),
        report=lambda contents: report.series.vector_ar(
            contents, sampling, _VECTOR_MEANING, order_was_chosen, channels
        ),
        plot=lambda fields: plot.vector_ar.model(fields, sampling, series, channels),
        signal="residuals",
        sampling=sampling,
    )
    run.emit(result, view)


def _fit_rows(run: Run, table: Array, sampling: Sampling, settings: dict[str, Any]) -> None:
    from toepsolve.models.ar.batch import fit_ar_batch

    view = View(
        f"{settings['estimator']} fits of {len(table):,} series",
        report=lambda contents: report.batches.members(contents, ARBatchResult, _MEANING, 1),
        plot=lambda fields: plot.systems.batch(fields, 1),
        signal="residuals",
        sampling=sampling,
    )
    run.emit_batch(lambda rows: fit_ar_batch(table[rows], **settings), table.shape, view)


def _fit_frames(run: Run, signal: Array, sampling: Sampling, settings: dict[str, Any]) -> None:
    from toepsolve.models.ar.batch import fit_ar_batch

    result = fit_ar_batch(signal, **settings)
    length = settings["frame"]
    step = settings["hop"] or max(1, length // 2)
    # Any step past the end leaves one frame, and may be too large for an array.
    frames = Frames(length, min(step, len(signal)))
    window = WINDOWS[chosen_window(settings["window"], True, settings["estimator"])]
    view = View(
        f"{settings['estimator']} fits of {len(result.status):,} frames",
        report=lambda contents: report.batches.members(
            contents, ARBatchResult, _MEANING, 1, frames, sampling
        ),
        plot=lambda fields: plot.series.ar_frames(
            fields, sampling, signal, frames, window_power(window(length))
        ),
        signal="output",
        sampling=sampling,
        members="frames",
    )
    run.emit(result, view)
