"""toepsolve arma"""

from typing import Annotated

from toepsolve import progress
from toepsolve.cli.parameters import FORECAST, HOLE_OPTIONS, SPECTRUM, Argument, Option
from toepsolve.cli.regressors import read_regression
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.view import View
from toepsolve.models.arma import fit_arma
from toepsolve.results import ARMAResult, declared_fields

FIELDS = declared_fields(ARMAResult)
FURTHER_INPUT = "regressors"
ALSO = HOLE_OPTIONS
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


def _model_name(p: int, diff: int, q: int, seasonal: tuple[int, ...], fractional: bool) -> str:
    if fractional:
        name = f"ARFIMA({p},{diff}+d,{q})" if diff else f"ARFIMA({p},d,{q})"
    elif diff or seasonal:
        name = f"ARIMA({p},{diff},{q})"
    else:
        name = f"ARMA({p},{q})"
    if seasonal:
        name += "({},{},{})[{}]".format(*seasonal)
    return name


def _meaning(seasonal: tuple[int, ...]) -> str:
    meaning = "Signs as in y[t] = ar1 y[t-1] + ... + e[t] + ma1 e[t-1] + ..."
    seasonal_p, _, seasonal_q, season = seasonal or (0, 0, 0, 0)
    if seasonal_p or seasonal_q:
        meaning += f"\nsar and sma are the seasonal factors, in steps of {season:,} samples."
    return meaning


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
    diff: Annotated[int, Option("D", "Difference the series D times, as for a trend.")] = 0,
    seasonal: Annotated[
        str | None,
        Option("P,D,Q,S", "AR order, differences and MA order at a season of S samples."),
    ] = None,
    fractional: Annotated[
        bool, Option("", "Also fit a difference of order d, from -0.5 to 0.5: long memory.")
    ] = False,
    regressors: Annotated[
        str | None,
        Option("X", "Fit the columns of X too. It has a row for each sample and each step ahead."),
    ] = None,
    keep_mean: Annotated[
        bool, Option("", "Fit no mean. A differenced series has none anyway.")
    ] = False,
    forecast: Annotated[int | None, FORECAST] = None,
    spectrum: Annotated[int | None, SPECTRUM] = None,
) -> None:
    """Fit an ARMA or seasonal ARIMA model by exact likelihood.

    \b
    Examples:
      toepsolve arma 1,3,2,2,4,1,-1,0,-2,-1,2,1,3,2 --ar-order 1 --ma-order 0 --forecast 3
      toepsolve sample --ma 0.4 --size 300 --seed 1 | toepsolve arma - --ma-order 1
      toepsolve arma 5,9,7,2,6,11,7,4,8,12,10,4,9,15,10,7 --seasonal 1,1,0,4 --forecast 4

    The model is y[t] = ar1 y[t-1] + ... + e[t] + ma1 e[t-1] + ..., where e is white noise and y
    is the series, less its mean and regressors, and differenced.
    """
    if ar_order is None and ma_order is None and seasonal is None and not (diff or fractional):
        raise InputError(
            "The orders are missing. Give `ar_order` and `ma_order`, and compare fits by their "
            "AIC. The command ar chooses its own order."
        )
    p = ar_order or 0
    q = ma_order or 0
    seasons = () if seasonal is None else _seasonal_orders(seasonal)
    ahead = max(0, forecast or 0)
    data, labels, settings = read_regression(run, series, regressors, ahead, any(seasons[:3]))
    sampling = run.sampling(data, has_spectrum=spectrum is not None)
    progress.report("Fitting", 0)
    result = fit_arma(
        data.values,
        p,
        q,
        diff=diff,
        seasonal=seasons or None,
        fractional=fractional,
        keep_mean=keep_mean,
        forecast=forecast,
        spectrum=spectrum,
        rate=sampling.rate or 1.0,
        **settings,
    )
    samples = len(data.values)
    differenced = samples - len(result.residuals)
    lists_residuals = bool(run.asks_for("residuals"))
    view = View(
        f"{_model_name(p, diff, q, seasons, fractional)} fit of {samples:,} samples",
        report=lambda contents: report.arma.model(
            contents, sampling, _meaning(seasons), labels, differenced, lists_residuals
        ),
        plot=lambda fields: plot.arma.model(fields, sampling, data.values),
        signal="residuals",
        sampling=sampling,
    )
    run.emit(result, view)
