"""Finding the highest maximum of the likelihood, and making sure that it is one."""

import math

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError
from toepsolve.models.arma.climb import climb
from toepsolve.models.arma.likelihood import Likelihood
from toepsolve.models.arma.starts import (
    nearby_starts,
    other_starts,
    regression_starts,
    scattered_starts,
    series_of,
)
from toepsolve.models.arma.summit import CONVERGED_WITHIN, Summit

# The gain that is left when a climb ends. The first leaves the coefficients within 1e-5 standard
# errors of the top; the second only has to rank the maxima.
AT_THE_TOP, NEAR_THE_TOP = 5e-11, 1e-7
# A ridge that goes on after this many fresh climbs leads to the edge, and the fit says so.
MOST_RESTARTS = 6
# A move that is too long is tried at these shares of its length too.
_SHORTENINGS = 0.25 ** np.arange(6)
# Among several hundred fits, a first maximum was outdone only where an MA root lay within about
# three standard errors of the circle, or a standard error was large. These leave a margin.
CLEAR_OF_THE_CIRCLE, VAGUE = 6, 0.1


def _highest_from(
    likelihood: Likelihood, starts: Array, tolerance: float = AT_THE_TOP, stage: str = "Fitting"
) -> tuple[Array, float]:
    structure = likelihood.structure
    samples = likelihood.data.count
    points, heights = climb(structure, likelihood.evaluator, starts, samples, tolerance, stage)
    best = heights.argmax()
    return points[best], heights.item(best)


def _higher_point(likelihood: Likelihood, summit: Summit) -> Array | None:
    """The best along its ways up, if that is a clear gain."""
    if not summit.ways_up:
        return None
    moves = [np.outer(_SHORTENINGS, way / max(1, np.abs(way).max())) for way in summit.ways_up]
    points = summit.point + np.concatenate(moves)
    heights = likelihood.at(points).heights
    best = heights.argmax()
    return points[best] if heights[best] > summit.height + CONVERGED_WITHIN / 10 else None


def _confirmed(likelihood: Likelihood, point: Array) -> Summit:
    """Go on from a ridge or saddle on which a climb has stopped."""
    summit = Summit(likelihood, point)
    for restarts_left in reversed(range(MOST_RESTARTS)):
        higher = _higher_point(likelihood, summit)
        if higher is None:
            summit.converged = summit.is_level
            break
        if restarts_left:
            summit = Summit(likelihood, _highest_from(likelihood, higher[None])[0])
    return summit


def first_maximum(likelihood: Likelihood) -> Summit:
    structure = likelihood.structure
    start = regression_starts(structure, series_of(likelihood.data))
    point, height = _highest_from(likelihood, start)
    if height == -math.inf:
        point, height = _highest_from(likelihood, np.zeros((1, structure.count)))
    if height == -math.inf:
        raise SingularMatrixError(
            "The likelihood cannot be evaluated, even for white noise.", remedy="Check the series."
        )
    return _confirmed(likelihood, point)


def has_one_maximum(likelihood: Likelihood) -> bool:
    """Whether the fit is, but for its first values, a linear regression of a series on its past."""
    structure, data = likelihood.structure, likelihood.data
    is_plain_ar = structure.count == structure.orders[0]
    # A regressor other than the mean enters times the AR coefficients, which is not linear.
    has_only_a_mean = len(data.rows) == 1 or (len(data.rows) == 2 and np.ptp(data.rows[0]) == 0)
    return not structure.count or (is_plain_ar and has_only_a_mean and not len(data.places))


def is_in_doubt(summit: Summit) -> bool:
    """Whether the data leave room for another maximum, even if the model suits them."""
    structure = summit.structure
    if summit.covariance is None or not summit.converged:
        return True
    # Short memory can pass for long.
    if structure.fractional and structure.factors:
        return True
    errors = summit.standard_errors
    return errors.max(initial=0) > VAGUE or any(
        1 - summit.radii[factor.name] ** 2 < CLEAR_OF_THE_CIRCLE * errors[factor.place].max()
        for factor in structure.ma_factors
    )


def _best_of(likelihood: Likelihood, summit: Summit, starts: Array) -> Summit:
    """The summit itself, unless these starts lead higher."""
    # The summit goes along, so that the climbs that come to it can stop early.
    starts = np.concatenate((summit.point[None], starts[np.isfinite(starts).all(axis=2)]))
    point, height = _highest_from(likelihood, starts, NEAR_THE_TOP, "Trying other starts")
    if not height > summit.height + CONVERGED_WITHIN:
        return summit
    return _confirmed(likelihood, _highest_from(likelihood, point[None])[0])


def _searched(likelihood: Likelihood, summit: Summit, starts: Array) -> Summit:
    """The best of these starts, and then of the neighbours of each new summit."""
    higher = _best_of(likelihood, summit, starts)
    for _ in range(MOST_RESTARTS):
        if higher is summit or not higher.structure.ma_factors:
            break
        summit = higher
        nearby = nearby_starts(summit.structure, summit.coefficients[None])
        higher = _best_of(likelihood, summit, nearby)
    return higher


def highest_maximum(likelihood: Likelihood, summit: Summit) -> Summit:
    """The summit itself, unless other starts lead higher."""
    starts = other_starts(summit.structure, summit.coefficients[None], series_of(likelihood.data))
    return _searched(likelihood, summit, starts)


def highest_of_many(likelihood: Likelihood, summit: Summit) -> Summit:
    """Likewise, from two or three times as many starts."""
    given = summit.structure, summit.coefficients[None], series_of(likelihood.data)
    return _searched(likelihood, summit, scattered_starts(*given, summit.point[None]))
