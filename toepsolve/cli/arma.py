"""toepsolve arma"""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from toepsolve import progress
from toepsolve.cli.parameters import (
    FORECAST,
    HOLE_OPTIONS,
    LEVEL,
    MODEL,
    SPECTRUM,
    Argument,
    Option,
)
from toepsolve.cli.regressors import read_regression
from toepsolve.cli.run import Run
from toepsolve.cli.wording import for_command_line
from toepsolve.errors import InputError
from toepsolve.formats.display import printable, quoted
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.view import View
from toepsolve.models.arma import fit_arma
from toepsolve.models.arma.model import Model, Trend, model_of
from toepsolve.models.arma.request import CRITERIA, USUAL_CRITERION, Choosing, Request
from toepsolve.models.forecasts import USUAL_LEVEL
from toepsolve.results import ARMABatchResult, ARMAResult, declared_fields

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations

FIELDS = declared_fields(ARMABatchResult, ARMAResult)
FURTHER_INPUT = "regressors"
ALSO = (*HOLE_OPTIONS, "by_column")
# What a 64-bit integer is sure to hold.
_MOST_DIGITS = 18


def _seasonal_orders(text: str) -> tuple[int, ...]:
    parts = [part.strip() for part in text.strip("()[] ").split(",")]
    if len(parts) != 4 or not all(part.isdecimal() and len(part) <= _MOST_DIGITS for part in parts):
        raise InputError(
            f"`seasonal` is {quoted(text)}. Give four whole numbers, as in 0,1,1,12: the AR "
            "order, the differences, the MA order and the length of the season."
        )
    return tuple(map(int, parts))


def command(
    run: Run,
    *,
    series: Annotated[str, Argument("SERIES", "The observations, evenly spaced.")],
    ar_order: Annotated[
        int | None, Option("P", "The number of autoregressive coefficients; 0 by default.")
    ] = None,
    ma_order: Annotated[
        int | None, Option("Q", "The number of moving-average coefficients; 0 by default.")
    ] = None,
    diff: Annotated[
        int | None, Option("D", "Difference the series D times, as for a trend.")
    ] = None,
    seasonal: Annotated[
        str | None,
        Option("P,D,Q,S", "AR order, differences and MA order at a season of S samples."),
    ] = None,
    fractional: Annotated[
        bool, Option("", "Also fit a difference of order d, from -0.5 to 0.5: long memory.")
    ] = False,
    drift: Annotated[bool, Option("", "With exactly one difference: fit a slope too.")] = False,
    log: Annotated[bool, Option("", "Fit the logarithms, and turn the forecast back.")] = False,
    auto: Annotated[
        bool, Option("", "Choose the differences, orders and drift; the default without orders.")
    ] = False,
    season: Annotated[
        int | None, Option("S", "For --auto: the season, 1 for none; from the dates by default.")
    ] = None,
    criterion: Annotated[
        str | None, Option("NAME", "For --auto: aicc (the default), aic or bic.", tuple(CRITERIA))
    ] = None,
    model: Annotated[str | None, MODEL] = None,
    batch: Annotated[bool, Option("", "Fit each row of SERIES.")] = False,
    regressors: Annotated[
        str | None,
        Option("X", "Fit the columns of X too. It has a row for each sample and each step ahead."),
    ] = None,
    keep_mean: Annotated[
        bool, Option("", "Fit no mean. A differenced series has none anyway.")
    ] = False,
    forecast: Annotated[int | None, FORECAST] = None,
    level: Annotated[float, LEVEL] = USUAL_LEVEL,
    spectrum: Annotated[int | None, SPECTRUM] = None,
) -> None:
    """Choose and fit a seasonal ARIMA model, and forecast.

    \b
    Examples:
      toepsolve arma 5,9,7,2,6,11,7,4,8,12,10,4,9,15,10,7 --season 4 --forecast 4
      toepsolve arma 1,3,2,2,4,1,-1,0,-2,-1,2,1,3,2 --ar-order 1 --ma-order 0 --forecast 3
      toepsolve sample --ma 0.4 --size 300 --seed 1 | toepsolve arma - --ma-order 1
      toepsolve arma 5,9,7,2,6,11,7,4,8,12,10,4,9,15,10,7 --seasonal 1,1,0,4 --drift

    The model is y[t] = ar1 y[t-1] + ... + e[t] + ma1 e[t-1] + ..., where e is white noise and y
    is the series, less its mean and regressors, and differenced.
    """
    seasons = None if seasonal is None else _seasonal_orders(seasonal)
    request = Request(
        ar_order, ma_order, diff, seasons, fractional, drift, keep_mean, auto, season, criterion
    )
    settings = {"log": log, "forecast": forecast, "level": level, "spectrum": spectrum}
    if not batch:
        _fit_one(run, series, regressors, model, request, settings)
    elif model is None and regressors is None:
        _fit_rows(run, series, request, settings)
    else:
        option = "regressors" if model is None else "model"
        raise InputError(f"`{option}` is for one series.", remedy="Drop it, or `batch`.")


def _has_season(request: Request) -> bool:
    """Whether the options name one, before any dates are read."""
    if request.seasonal is not None:
        return any(request.seasonal[:3])
    return request.season is not None and request.season > 1


def _leaves_season_to_dates(data: "Observations", request: Request) -> bool:
    return request.is_automatic() and request.season is None and data.times is not None


def _with_season_of(data: "Observations", request: Request) -> Request:
    if not _leaves_season_to_dates(data, request):
        return request
    from toepsolve.formats.writing.timeline import tidied
    from toepsolve.models.arma.seasons import season_of

    assert data.times is not None
    return request._replace(season=season_of(tidied(data.times)))


def _holidays_hide_a_season(data: "Observations", request: Request) -> bool:
    if not _leaves_season_to_dates(data, request):
        return False
    from toepsolve.models.arma.seasons import holidays_hide_a_season

    return holidays_hide_a_season(data.times, data.values)


def _fit_one(
    run: Run,
    series: str,
    regressors: str | None,
    stored: str | None,
    request: Request,
    settings: dict[str, Any],
) -> None:
    has_season = _has_season(request)
    fit = None if stored is None else run.stored_fit(stored)
    if fit is None:
        # A mistake in the options should cost no reading.
        request.resolved()
    elif fit.has("orders"):
        has_season = any(fit.whole_numbers("orders", 7)[3:6])
    ahead = max(0, settings["forecast"] or 0)
    data, labels, inputs = read_regression(run, series, regressors, ahead, has_season)
    if fit is None:
        if _holidays_hide_a_season(data, request):
            # Under a season the reader makes holes of the holidays, or warns of them.
            data, labels, inputs = read_regression(run, series, regressors, ahead, seasonal=True)
        request = _with_season_of(data, request)
    sampling = run.sampling(data, has_spectrum=settings["spectrum"] is not None)
    progress.report("Fitting", 0)
    settings = settings | inputs | request._asdict()
    result = fit_arma(data.values, model=fit, rate=sampling.rate or 1.0, **settings)

    model = model_of(result)
    choice = None
    if result.choice is not None:
        criterion = CRITERIA[request.criterion or USUAL_CRITERION]
        reasons = [for_command_line(reason) for reason in result.choice]
        options = _repeating(model, result.log, request.keep_mean, regressors, inputs["holes"])
        choice = report.arma.Choice(reasons, criterion, options)
    elif fit is None:
        _note_drift(run, data, inputs, model, result)
    lists_residuals = bool(run.asks_for("residuals"))
    of_what = "the logarithms of " if result.log else ""
    done = "fit of" if fit is None else "as stored, on"
    view = View(
        f"{model.name()} {done} {of_what}{len(data.values):,} samples",
        report=lambda contents: report.arma.model(
            contents, sampling, model, labels, lists_residuals, choice
        ),
        plot=lambda fields: plot.arma.model(fields, sampling, data.values),
        signal="residuals",
        sampling=sampling,
    )
    run.emit(result, view)


def _repeating(
    model: Model, log: bool, keep_mean: bool, regressors: str | None, holes: str | None
) -> str:
    """The options that give the same fit of the same input."""
    import shlex

    words = ["--ar-order", str(model.p), "--ma-order", str(model.q)]
    if model.diff:
        words += ["--diff", str(model.diff)]
    if model.season:
        words += ["--seasonal", ",".join(map(str, model.seasonal))]
    flags = {"--drift": model.trend is Trend.DRIFT, "--keep-mean": keep_mean, "--log": log}
    words += [flag for flag, is_set in flags.items() if is_set]
    if regressors is not None:
        words += ["--regressors", regressors]
    if holes is not None:
        words += ["--holes", holes]
    return printable(shlex.join(words))


def _note_drift(
    run: Run, data: "Observations", inputs: dict[str, Any], model: Model, result: ARMAResult
) -> None:
    if model.differences != 1 or model.trend is Trend.DRIFT:
        return
    from toepsolve.models.arma.differences import has_plain_drift

    left = np.log(data.values, dtype=float) if result.log else data.values.astype(float)
    if result.regression is not None:
        left -= inputs["regressors"][: len(left)] @ result.regression
    if has_plain_drift(left, model.span):
        run.note(
            "The differences plainly have a mean, so the series has a trend that this model does "
            "not carry on. To fit it, give `drift`."
        )


def _fit_rows(run: Run, series: str, request: Request, settings: dict[str, Any]) -> None:
    from toepsolve.models.arma.batch import fit_arma_batch

    wanted = request.resolved()
    data = run.read.gather(series, ragged=True, seasonal=_has_season(request))
    sampling = run.sampling(data, has_spectrum=settings["spectrum"] is not None)
    settings = settings | _with_season_of(data, request)._asdict()
    settings |= {"holes": run.read.kept_holes, "rate": sampling.rate or 1.0}
    table = data.values
    model = None if isinstance(wanted, Choosing) else wanted
    view = View(
        f"{model.name() if model else 'chosen ARIMA'} fits of {len(table):,} series",
        report=lambda contents: report.arma.batch(contents, model),
        plot=lambda fields: plot.arma.batch(fields),
        signal="residuals",
        sampling=sampling,
    )
    run.emit_batch(lambda rows: fit_arma_batch(table[rows], **settings), table.shape, view)
