"""Series that leave no noise to fit: constants, polynomials and exact cycles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, collecting_warnings
from toepsolve.models.arma.model import Model, Trend
from toepsolve.models.arma.observed import ROUNDING, Observed
from toepsolve.models.arma.request import Choosing

# Beyond a straight line, a shape counts only if so many values bear it out.
_FEWEST_SPARE = 3
# So many lags at which a series seems to repeat are tried in full.
_PERIODS_TRIED = 200


class Noiseless(NamedTuple):
    model: Model
    solution: Array
    shape: str  # What the series is, as in "constant".


def _period(series: Array) -> int | None:
    """The least lag at which the differences repeat exactly, if they do so for a whole cycle."""
    rises = np.diff(series)
    known = np.flatnonzero(~np.isnan(rises))
    if not len(known):
        return None
    tolerance = ROUNDING * np.nanmax(np.abs(series))
    # The rise that is furthest from the rest recurs at the fewest lags by chance.
    rarest = int(np.nanargmax(np.abs(rises - np.nanmedian(rises))))
    alike = np.flatnonzero(np.abs(rises - rises[rarest]) <= tolerance)
    lags = np.unique(np.abs(alike - rarest))
    for lag in lags[(lags > 1) & (2 * lags <= len(series))][:_PERIODS_TRIED].tolist():
        if not (np.abs(rises[lag:] - rises[:-lag]) > tolerance).any():
            return lag
    return None


def _shapes(observed: Observed, choosing: Choosing) -> Iterator[tuple[Model, str]]:
    yield Model(), "constant"
    yield Model(trend=Trend.MEAN), "constant"
    yield Model(diff=1), "constant"
    yield Model(diff=1, trend=Trend.DRIFT), "a straight line"
    yield Model(diff=2), "a straight line"
    yield Model(diff=3), "a parabola"
    if choosing.season == 1:
        return
    for period in dict.fromkeys((choosing.season, _period(observed.with_nan()))):
        if period:
            cycle = Model(seasonal_diff=1, season=period)
            yield cycle, f"a cycle of {period:,} samples"
            on_a_line = f"a cycle of {period:,} samples on a straight line"
            yield cycle._replace(trend=Trend.DRIFT), on_a_line
            yield cycle._replace(diff=1), on_a_line


def _is_allowed(model: Model, choosing: Choosing) -> bool:
    if choosing.diff not in (None, model.diff):
        return False
    if choosing.drift:
        return model.trend is Trend.DRIFT
    if choosing.keep_mean:
        return model.trend is Trend.NONE
    # Without differences there is a mean, even if it is zero.
    return model != Model()


def noiseless_model(observed: Observed, choosing: Choosing) -> Noiseless | None:
    """The simplest model that explains all of the series, if there is one."""
    count = len(observed.values) - len(observed.places)
    for model, shape in _shapes(observed, choosing):
        spare = count - model.span - model.terms - len(observed.regressors)
        needed = 1 if model.span <= 1 else max(_FEWEST_SPARE, model.season // 2)
        if spare < needed or not _is_allowed(model, choosing):
            continue
        if _plainly_has_noise(observed, model):
            continue
        try:
            with collecting_warnings():
                data = observed.data(model)
        except InputError:
            continue
        if observed.is_explained(data):
            solution = data.coefficients(np.zeros(len(data.rows) - 1))
            if len(observed.regressors):
                shape += " but for its regressors"
            elif model.trend is Trend.MEAN:
                # The sum of equal values is rounded, but the constant should come back as it is.
                solution = np.delete(observed.values, observed.places)[:1]
            return Noiseless(model, solution, shape)
    return None


def _plainly_has_noise(observed: Observed, model: Model) -> bool:
    """It spares most series the bridging of their holes."""
    if len(observed.regressors):
        return False
    left = model.differencing().apply(observed.with_nan())
    left = left[~np.isnan(left)]
    return len(left) > 0 and np.ptp(left) > 2 * ROUNDING * np.abs(observed.values).max()
