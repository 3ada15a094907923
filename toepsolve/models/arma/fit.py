"""From a series to the fields of its model: given, chosen or stored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.errors import collecting_warnings, warn
from toepsolve.models.arma.checked_fit import best_fit, likelihood_for
from toepsolve.models.arma.model import Model
from toepsolve.models.arma.observed import Observed, observe
from toepsolve.models.arma.outputs import completed
from toepsolve.models.arma.request import Choosing, Outputs, Request, wanted_outputs
from toepsolve.models.forecasts import USUAL_LEVEL
from toepsolve.models.stored_fit import FitLike
from toepsolve.results import ARMAResult


def fit_arma(
    series: ArrayLike,
    ar_order: int | None = None,
    ma_order: int | None = None,
    *,
    diff: int | None = None,
    seasonal: Sequence[int] | None = None,
    fractional: bool = False,
    drift: bool = False,
    log: bool = False,
    auto: bool = False,
    season: int | None = None,
    criterion: str | None = None,
    model: FitLike | None = None,
    regressors: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    keep_mean: bool = False,
    holes: str | None = None,
    forecast: int | None = None,
    level: float = USUAL_LEVEL,
    spectrum: int | None = None,
    rate: float = 1.0,
) -> ARMAResult:
    """Fit x[t] = sum ar[j] x[t-j] + e[t] + sum ma[j] e[t-j] by exact maximum likelihood.

    x is the series less its mean and regressors, differenced diff times. seasonal is (P, D, Q, S):
    the orders of factors and differences at a season of S samples. fractional adds a difference
    of order d, between -0.5 and 0.5. A mean is fitted unless there is differencing or keep_mean;
    with one difference, drift fits a slope. log fits the logarithms, and turns the forecast, its
    limits at `level` percent and the fitted values back.

    With no order at all, or with auto, the differences are chosen by tests, and the orders and the
    drift by the criterion: aicc (the default), aic or bic. A given diff or drift is kept. season
    is the length of the season; by default it comes from the dates of a pandas series.
    With model, the result of an earlier fit, that is applied and nothing is fitted.

    With holes="exact", a NaN or masked value is unobserved. regressors has one row a sample, and
    one more for each step of the forecast; names are those of its columns. spectrum asks for that
    many points of the density of x at this sampling rate.

    solution holds ar, ma, seasonal_ar, seasonal_ma, fractional, the mean or drift, and regression;
    stderr follows it. Read converged and warnings before trusting them.
    """
    request = Request(
        ar_order, ma_order, diff, seasonal, fractional, drift, keep_mean, auto, season, criterion
    )
    outputs = wanted_outputs(forecast, level, spectrum, rate)
    # Not the decorator `quietly`: its frame in NumPy would be taken for the caller of a warning.
    with collecting_warnings() as messages, np.errstate(all="ignore"):
        if model is None:
            wanted = request.resolved()
            observed = observe(series, holes, log, outputs, regressors, names)
            fields = fields_of(observed, _with_season_of(series, observed, wanted), outputs)
        else:
            from toepsolve.models.arma.stored import StoredModel

            stored = StoredModel(model, request, log)
            observed = observe(series, holes, stored.log, outputs, regressors, names)
            fields = stored.fields_of(observed, outputs)
    for message in messages:
        warn(message)
    return ARMAResult(fields | {"warnings": messages})


def _with_season_of(
    series: ArrayLike, observed: Observed, wanted: Model | Choosing
) -> Model | Choosing:
    if isinstance(wanted, Model) or wanted.season is not None:
        return wanted
    from toepsolve.models.arma.seasons import dates_of_index, holidays_hide_a_season, season_of

    dates = dates_of_index(series)
    if holidays_hide_a_season(dates, observed.with_nan()):
        warn(
            "The weekdays differ, but absent days would shift their season, so none is fitted. "
            "Put those days in as NaN, and give `holes='exact'`."
        )
    return wanted._replace(season=season_of(dates))


def fields_of(observed: Observed, wanted: Model | Choosing, outputs: Outputs) -> dict[str, Any]:
    """All but the warnings, which are issued."""
    if isinstance(wanted, Choosing):
        from toepsolve.models.arma.automatic import automatic_fields

        return automatic_fields(observed, wanted, outputs)
    data = observed.data_to_fit(wanted)
    fit = best_fit(likelihood_for(wanted.structure(), data))
    return completed(fit.fields(observed.design(wanted.trend)), wanted, observed, outputs)
