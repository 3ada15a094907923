"""Choosing a model for a series, and saying why."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.models.arma.applied import applied_fields
from toepsolve.models.arma.checked_fit import CheckedFit
from toepsolve.models.arma.differences import Differences, tested_differences
from toepsolve.models.arma.model import Model, Trend, trend_for
from toepsolve.models.arma.noiseless import noiseless_model
from toepsolve.models.arma.observed import Observed, require_differences
from toepsolve.models.arma.order_search import OrderSearch
from toepsolve.models.arma.outputs import completed
from toepsolve.models.arma.request import CRITERIA, Choosing, Outputs
from toepsolve.models.gaussian.regression import RegressionData

# The orders of a longer series are chosen on its last values: so many, or so many seasons.
_SEARCHED_SAMPLES, _SEARCHED_SEASONS = 10_000, 10
# With fewer observed values than this, models cannot be told apart.
_FEWEST_TO_CHOOSE = 8
_CANDIDATES_LISTED = 5


def automatic_fields(observed: Observed, choosing: Choosing, outputs: Outputs) -> dict[str, Any]:
    if exact := noiseless_model(observed, choosing):
        reason = f"The series is {exact.shape}, with no noise"
        warn(f"{reason}. The forecast goes on so, and its limits have no width.")
        fields = applied_fields(observed, exact.model, exact.solution, 0.0, outputs)
        return fields | _unfitted(len(exact.solution), f"{reason}.")

    count = len(observed.values) - len(observed.places)
    season, reasons = _usable_season(choosing.season, len(observed.values), count)
    series = _less_regressors(observed)
    differences = tested_differences(series, season, choosing.diff)
    if count < _FEWEST_TO_CHOOSE:
        warn(f"The series is too short to choose a model well, below {_FEWEST_TO_CHOOSE} values.")
    try:
        base, data = _first_fittable(observed, differences, season, choosing)
    except InputError:
        if count >= _FEWEST_TO_CHOOSE or len(observed.regressors):
            raise
        return _fields_of_a_few(observed, choosing, outputs)
    reasons += differences.reasons
    if (base.diff, base.seasonal_diff) != differences[:2]:
        reasons.append(
            "The options, the regressors or the values observed allow other differences only."
        )

    search, model, fit = _searched(observed, base, data, choosing.criterion, reasons)
    fields = completed(fit.fields(observed.design(model.trend)), model, observed, outputs)
    return fields | {"choice": reasons, "candidates": _candidates(search, model)}


def _unfitted(terms: int, reason: str) -> dict[str, Any]:
    """The fields that only a likelihood with a maximum can give."""
    return {
        "stderr": np.full(terms, np.nan),
        "aic": math.nan,
        "bic": math.nan,
        "converged": True,
        "choice": [reason],
    }


def _fields_of_a_few(observed: Observed, choosing: Choosing, outputs: Outputs) -> dict[str, Any]:
    """For too few values to search: the mean, or with a difference the drift."""
    diff = int(choosing.drift) if choosing.diff is None else choosing.diff
    model = Model(diff=diff, trend=trend_for(diff, choosing.drift, choosing.keep_mean))
    require_differences(model, len(observed.values), len(observed.places))
    data = observed.data(model)
    solution = data.coefficients(np.zeros(model.terms))
    left = data.ordinary_residual
    variance = float(left @ left) / data.count if data.count > model.terms else math.nan
    fields = applied_fields(observed, model, solution, variance, outputs)
    return fields | _unfitted(model.terms, "There are too few values to compare models.")


def _usable_season(season: int | None, samples: int, count: int) -> tuple[int, list[str]]:
    """0 for none, and then why."""
    if season is None:
        return 0, ["No season is known. If there is one, give `season`."]
    if season == 1:
        return 0, []
    if samples <= 2 * season or count < season + _FEWEST_TO_CHOOSE:
        return 0, [f"The series is too short to show a season of {season:,}."]
    return season, []


def _less_regressors(observed: Observed) -> Array:
    """The series less its ordinary regression, with NaN at its holes."""
    series = observed.with_nan()
    if not len(observed.regressors):
        return series
    seen = ~np.isnan(series)
    design = observed.design(Trend.MEAN)[:, : len(series)]
    peaks = np.abs(design).max(axis=1, keepdims=True)
    design = design / np.where(peaks > 0, peaks, 1)
    return series - np.linalg.lstsq(design[:, seen].T, series[seen])[0] @ design


def _bases(tested: Differences, season: int, choosing: Choosing) -> Iterator[Model]:
    """The differences that the tests ask for, and then fewer. The seasonal one goes last."""
    diffs = range(tested.diff, -1, -1) if choosing.diff is None else [choosing.diff]
    pairs = [(diff, seasonal) for seasonal in range(tested.seasonal_diff, -1, -1) for diff in diffs]
    if choosing.drift:
        pairs = [pair for pair in pairs if sum(pair) == 1]
        pairs = pairs or [(1 if choosing.diff is None else choosing.diff, 0)]
    for diff, seasonal_diff in pairs:
        yield Model(diff=diff, seasonal_diff=seasonal_diff, season=season)


def _data_by_trend(
    observed: Observed, base: Model, trends: list[Trend]
) -> dict[Trend, RegressionData]:
    """The last trend must be possible. A drift before it is left out if a regressor holds it."""
    data = {}
    for trend in trends:
        try:
            data[trend] = observed.data_to_fit(base._replace(trend=trend))
        except InputError:
            if trend is trends[-1]:
                raise
    return data


def _first_fittable(
    observed: Observed, tested: Differences, season: int, choosing: Choosing
) -> tuple[Model, dict[Trend, RegressionData]]:
    """Differences may wipe out a regressor, or need values that were never observed."""
    refusals = []
    for base in _bases(tested, season, choosing):
        trends = [trend_for(base.differences, choosing.drift, choosing.keep_mean)]
        if base.differences == 1 and not (choosing.drift or choosing.keep_mean):
            trends.insert(0, Trend.DRIFT)
        try:
            return base, _data_by_trend(observed, base, trends)
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[-1]


def _searched(
    observed: Observed,
    base: Model,
    data: dict[Trend, RegressionData],
    criterion: str,
    reasons: list[str],
) -> tuple[OrderSearch, Model, CheckedFit]:
    """Adds to the reasons."""
    length = max(_SEARCHED_SAMPLES, _SEARCHED_SEASONS * base.season)
    part, part_data = observed, data
    if len(observed.values) > length:
        try:
            with collecting_warnings():
                part_data = _data_by_trend(observed.last(length), base, list(data))
            part = observed.last(length)
        except InputError:
            # The last values alone may be constant, or lack a regressor's events.
            pass
    search = OrderSearch(part, base, part_data, criterion)
    with collecting_warnings():
        search.run()
    on_part = "" if part is observed else f" on the last {length:,} values"
    model, fit = search.best_in_full(None if part is observed else data)

    tried = len(search.scores)
    left_out = tried - len(search.ranked())
    reasons.append(
        f"Of {tried} models tried{on_part}, {model.name()} has the least {CRITERIA[criterion]}."
    )
    if left_out:
        reasons.append(f"Models left out, for a root at the unit circle or no maximum: {left_out}.")
    if search.met_singular:
        warn(
            "The series has almost no noise, so the closest models are singular and a simpler one "
            "is used. Its limits mean little."
        )
    if search.is_cut_short:
        reasons.append("The search ended at its bound on the work.")
    return search, model, fit


def _candidates(search: OrderSearch, chosen: Model) -> Array:
    ranked = search.ranked()
    listed = ranked[ranked.index(chosen) :][:_CANDIDATES_LISTED]
    return np.array(
        [
            (*model.orders, model.trend is Trend.DRIFT, search.scores[model].criterion)
            for model in listed
        ],
        float,
    )
