"""toepsolve ar"""

from typing import Annotated, Any

from toepsolve.cli.parameters import (
    FORECAST,
    HOLE_OPTIONS,
    PREWHITEN,
    RATE,
    SPECTRUM,
    TOEPLITZ_FIELDS,
    VECTOR,
    Argument,
    Option,
)
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.formats.reading.options import Need
from toepsolve.formats.reading.reader import OR_BATCH, OR_VECTOR
from toepsolve.formats.writing.heading import Heading, labelled
from toepsolve.models.ar import fit_ar
from toepsolve.models.ar_batch import WINDOWS, fit_ar_batch
from toepsolve.models.estimators import ESTIMATORS

FIELDS = (
    *("order", "mean", "variance", "stable", "aic", "bic", "frequencies", "spectrum", "forecast"),
    *("forecast_stderr", "residuals", "poles", "lsf", *TOEPLITZ_FIELDS, "status"),
)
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
    rate: Annotated[float | None, RATE] = None,
    forecast: Annotated[int | None, FORECAST] = None,
    vector: Annotated[bool, VECTOR] = False,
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
        "estimator": estimator,
        "max_order": max_order,
        "criterion": criterion,
        "keep_mean": keep_mean,
        "spectrum": spectrum,
        "intercept": intercept,
        "forecast": forecast,
        "method": method,
        "prewhiten": prewhiten,
    }
    if frame is None and (hop is not None or (window is not None and not batch)):
        raise InputError("`hop` and `window` apply to frames. Give their length with `frame`.")
    if batch and frame is not None:
        raise InputError("`batch` fits each row, and `frame` cuts up one signal. Give one of them.")
    if vector and (batch or frame is not None):
        raise InputError("`vector` fits one model to all the channels. Drop `batch` and `frame`.")
    if vector:
        (data,) = run.read.aligned([(series, Need.COLUMNS)])
    elif batch:
        data = run.read.gather(series)
    else:
        data = run.read.series(series, otherwise=f"{OR_VECTOR} {OR_BATCH}")
    values, rate = data.values, data.rate if rate is None else rate
    settings["rate"] = 1.0 if rate is None else rate
    heading = Heading("ar", "", _MEANING, 1, dates=data.times, rate=rate, segy=data.segy)
    if batch:
        run.emit_batch(
            lambda rows: fit_ar_batch(values[rows], order, window=window, **settings),
            values.shape,
            heading._replace(problem=f"{estimator} fits of {len(values):,} series"),
            signal="residuals",
        )
    elif frame is not None:
        frames = fit_ar_batch(values, order, frame=frame, hop=hop, window=window, **settings)
        problem = f"{estimator} fits of {len(frames.status):,} frames"
        run.emit(frames, heading._replace(problem=problem, signal=values, frame=frame, hop=hop))
    else:
        if vector:
            channels = labelled(data.names, values.shape[1])
            settings |= {"vector": True, "names": data.names and channels}
            heading = heading._replace(
                meaning=_VECTOR_MEANING, channels=channels, unlisted=("mean", "variance")
            )
        result = fit_ar(values, order, **settings)
        problem = f"AR({result.order}) fit of {len(values):,} samples, by {estimator}"
        problem = "vector " * vector + problem
        run.emit(result, heading._replace(problem=problem, signal=values), signal="residuals")
