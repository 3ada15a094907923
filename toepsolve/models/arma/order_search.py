"""The orders and the drift of least criterion, by steps from a few first models.

The steps are Hyndman and Khandakar's (2008). Each candidate gets one quick climb; only those that
come out best are searched in full and checked, as a fit with given orders is.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError
from toepsolve.models.arma.checked_fit import CheckedFit, best_fit, likelihood_for
from toepsolve.models.arma.climb import climb
from toepsolve.models.arma.likelihood import criteria
from toepsolve.models.arma.model import Model, Trend
from toepsolve.models.arma.observed import Observed
from toepsolve.models.arma.starts import regression_starts, series_of
from toepsolve.models.arma.state_space import likelihood_nanoseconds
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.regression import RegressionData

MOST_ORDER, MOST_SEASONAL_ORDER = 5, 2
# The most coefficients of all four factors together.
MOST_COEFFICIENTS = 6
# Past this season a second seasonal order costs much, and has few cycles to go by.
_LONG_SEASON = 24
# p, q, P and Q of the first models.
_FIRST_ORDERS = ((0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (2, 2, 1, 1))
_STEPS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
# A root this near the unit circle leaves a model out; in a long series, only one within the second
# over the number of its cycles, since that tells it from the circle.
_AT_THE_CIRCLE, _AT_THE_CIRCLE_TIMES_N = 0.01, 3
# But a model is kept if it leaves less than this share of the others' variance, as of a pure tone.
_FAR_BETTER = 0.25
# The gain in log-likelihood that a quick climb may leave. It only has to rank the models.
_NEAR_THE_TOP = 1e-3
# Bounds on the work: so many candidates, and so many seconds by the estimate of a likelihood's cost
# and the usual number of those in a climb. No clock is read, so the choice never depends on one.
_MOST_CANDIDATES = 80
_MOST_SECONDS = 10.0
_LIKELIHOODS_A_CLIMB = 25
_MOST_FULL_FITS = 6
# For showing progress.
_USUAL_CANDIDATES = 20
# The correction of AICc needs this many more values than parameters.
_LEAST_COUNT_LEFT = 2


class Score(NamedTuple):
    criterion: float
    loglik: float
    at_the_circle: bool


_FAILED = Score(math.inf, -math.inf, False)


def criterion_of(name: str, loglik: float, unknowns: int, count: int) -> float:
    plain = criteria(loglik, unknowns, count)
    if name in plain:
        return plain[name]
    spare = count - unknowns - 1
    return plain["aic"] + 2 * unknowns * (unknowns + 1) / spare if spare > 0 else math.inf


def _is_at_the_circle(structure: Structure, coefficients: Array, count: int) -> bool:
    return any(
        1 - factor.radius(coefficients)
        < min(_AT_THE_CIRCLE, _AT_THE_CIRCLE_TIMES_N * factor.step / count)
        for factor in structure.factors
    )


def _plain(model: Model) -> Model:
    """A model without seasonal terms has no season."""
    return model if model.has_seasonal_terms else model._replace(season=0)


class OrderSearch:
    """base gives the differences and the season. data has the series for each trend to be tried.

    is_cut_short says that a bound on the work ended the search, and met_singular that the best
    models left too little noise to be fitted.
    """

    def __init__(
        self, observed: Observed, base: Model, data: dict[Trend, RegressionData], criterion: str
    ) -> None:
        self._observed = observed
        self._base = base
        self._data = data
        self._criterion = criterion
        self._count = next(iter(data.values())).count
        self._seconds = 0.0
        self.scores: dict[Model, Score] = {}
        self.is_cut_short = False
        self.met_singular = False

    def run(self) -> None:
        first_trend, *other_trends = self._data
        for trend in other_trends:
            self._try(self._with((0, 0, 0, 0), trend))
        for orders in _FIRST_ORDERS:
            self._try(self._with(orders, first_trend))
        while self._step():
            pass

    def _step(self) -> bool:
        """Try the neighbours of the best model until one is better, and say if one was."""
        best = self.ranked()[0]
        for model in self._around(best):
            was_tried = self._try(model)
            if was_tried and self.ranked()[0] != best:
                return True
        return False

    def _with(self, orders: tuple[int, int, int, int], trend: Trend) -> Model:
        p, q, seasonal_p, seasonal_q = orders
        model = self._base._replace(p=p, q=q, trend=trend)
        if model.season:
            model = model._replace(seasonal_p=seasonal_p, seasonal_q=seasonal_q)
        return _plain(model)

    def _around(self, model: Model) -> Iterator[Model]:
        p, _, q, seasonal_p, _, seasonal_q, _ = model.orders
        for ar, ma in _STEPS:
            yield self._with((p, q, seasonal_p + ar, seasonal_q + ma), model.trend)
        for ar, ma in _STEPS:
            yield self._with((p + ar, q + ma, seasonal_p, seasonal_q), model.trend)
        for trend in self._data:
            yield model._replace(trend=trend)

    def _is_within_bounds(self, model: Model) -> bool:
        orders = model.p, model.q, model.seasonal_p, model.seasonal_q
        most_seasonal = MOST_SEASONAL_ORDER if model.season <= _LONG_SEASON else 1
        if min(orders) < 0 or max(orders[:2]) > MOST_ORDER or max(orders[2:]) > most_seasonal:
            return False
        if not any(orders):
            return True
        # Three samples for each coefficient, and three seasons for each seasonal one.
        size = len(self._observed.values)
        if 3 * max(orders[:2]) > size or 3 * model.season * max(orders[2:]) > size:
            return False
        unknowns = model.terms + len(self._observed.regressors) + 1
        return sum(orders) <= MOST_COEFFICIENTS and self._count - unknowns >= _LEAST_COUNT_LEFT

    def _try(self, model: Model) -> bool:
        """Score a model, if it is new and may be tried."""
        if model in self.scores or not self._is_within_bounds(model):
            return False
        tried = len(self.scores)
        is_spent = tried >= _MOST_CANDIDATES or self._seconds > _MOST_SECONDS
        if is_spent:
            self.is_cut_short = True
            return False
        progress.report("Choosing the model", tried / (tried + _USUAL_CANDIDATES))
        with progress.listening(None):
            self.scores[model] = self._quick_score(model)
        return True

    def _quick_score(self, model: Model) -> Score:
        structure = model.structure()
        data = self._data[model.trend]
        cost = likelihood_nanoseconds(structure, model.span, data.size, len(data.places))
        self._seconds += _LIKELIHOODS_A_CLIMB * cost * 1e-9
        evaluator = likelihood_for(structure, data).evaluator
        for start in (
            regression_starts(structure, series_of(data)),
            np.zeros((1, structure.count)),
        ):
            points, heights = climb(structure, evaluator, start, data.count, _NEAR_THE_TOP)
            if heights[0] > -math.inf:
                coefficients, _ = structure.coefficients(points[0])
                at_the_circle = _is_at_the_circle(structure, coefficients, data.count)
                return self._score(model, heights.item(0), at_the_circle)
        return _FAILED

    def _score(self, model: Model, loglik: float, at_the_circle: bool) -> Score:
        unknowns = model.terms + len(self._observed.regressors) + 1
        criterion = criterion_of(self._criterion, loglik, unknowns, self._count)
        return Score(criterion, loglik, at_the_circle)

    def ranked(self) -> list[Model]:
        """The models that are not left out, the best first."""
        scores = self.scores
        clear = max(score.loglik for score in scores.values() if not score.at_the_circle)
        far_better = clear - self._count * math.log(_FAR_BETTER) / 2
        kept = [
            model
            for model, score in scores.items()
            if score.loglik > (far_better if score.at_the_circle else -math.inf)
        ]
        return sorted(kept, key=lambda model: (scores[model].criterion, model.terms))

    def best_in_full(
        self, whole: dict[Trend, RegressionData] | None = None
    ) -> tuple[Model, CheckedFit]:
        """The full search of a model may end at the circle, or fail; the next then takes over.

        If the search was on a part of the series, whole has all of it, as data does.
        """
        fits: dict[Model, CheckedFit] = {}
        for _ in range(_MOST_FULL_FITS):
            best = self.ranked()[0]
            if best in fits or not best.structure().count:
                break
            at_the_circle = self.scores[best].at_the_circle
            if fit := self._full_fit(best, whole):
                fits[best] = fit
            elif at_the_circle:
                self._fall_back_from(best)
        # A model without coefficients has no root, and no search that could fail.
        best = next(each for each in self.ranked() if each in fits or not each.structure().count)
        data = (whole or self._data)[best.trend]
        return best, fits.get(best) or best_fit(likelihood_for(best.structure(), data))

    def _fall_back_from(self, singular: Model) -> None:
        """A model that leaves no noise fails, and so would all that are as large."""
        self.met_singular = True
        count = singular.structure().count
        for model, score in self.scores.items():
            if score.at_the_circle and model.structure().count >= count:
                self.scores[model] = _FAILED
        self._try(self._with((count - 1, 0, 0, 0), singular.trend))

    def _full_fit(
        self, model: Model, whole: dict[Trend, RegressionData] | None
    ) -> CheckedFit | None:
        """None if it fails. The model's score becomes that of this fit."""
        quick = self.scores[model]
        self.scores[model] = _FAILED
        data = (whole or self._data)[model.trend]
        try:
            fit = best_fit(likelihood_for(model.structure(), data))
            loglik = fit.loglik()
        except SingularMatrixError:
            return None
        at_the_circle = _is_at_the_circle(model.structure(), fit.summit.coefficients, data.count)
        if not (fit.converged() or at_the_circle):
            return None
        # The likelihood of the whole series does not compare with those of its part.
        self.scores[model] = self._score(model, quick.loglik if whole else loglik, at_the_circle)
        return fit
