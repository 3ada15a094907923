"""Finding the highest maximum of the likelihood, and making sure that it is one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError
from toepsolve.models.arma.likelihood import Evaluation, Likelihood
from toepsolve.models.arma.starts import other_starts, regression_start
from toepsolve.models.arma.structure import Structure

# A fit has converged if Newton's method expects to gain less log-likelihood than this.
CONVERGED_WITHIN = 1e-6
_LEGS, _STEPS_IN_A_LEG, _MOST_RESTARTS = 4, 60, 6
# A curvature below this share of the largest is lost in the differences that measure it.
_FLAT = 1e-9
# Among several hundred fits, a first maximum was outdone only where an MA root lay within about
# three standard errors of the circle. These leave a margin.
_CLEAR_OF_THE_CIRCLE, _VAGUE = 6, 0.1
# A climb that comes this close to a known maximum, in height and in units, would end there.
_ARRIVED = 0.01, 0.25


class Summit(NamedTuple):
    """covariance is of the point: None if the Hessian is not definite.

    drift has the derivatives of the regression by the point, one coefficient a row.
    """

    top: Evaluation
    converged: bool
    covariance: Array | None
    drift: Array


def _climbed(
    likelihood: Likelihood, start: Array, known: Sequence[Evaluation] = ()
) -> Evaluation | None:
    """The highest point that the optimiser meets, made invertible; None if nothing new."""
    from scipy.optimize import minimize

    # The first step is one unit long: a few standard errors.
    unit = min(0.2, 2 / math.sqrt(likelihood.observations.count))
    best: Evaluation | None = None

    def descent(scaled: Array) -> tuple[float, Array]:
        nonlocal best
        here = likelihood.at(scaled * unit)
        if here is None:
            return (100 - best.loglik if best else 0.0), np.zeros(len(start))
        if best is None or here.loglik > best.loglik:
            best = here
        return -here.loglik, -unit * here.gradient

    def has_arrived() -> bool:
        return best is not None and any(
            0 <= top.loglik - best.loglik < _ARRIVED[0]
            and np.abs(top.point - best.point).max() < _ARRIVED[1] * unit
            for top in known
        )

    def watch(_: Array) -> None:
        if has_arrived():
            raise StopIteration

    options = {"maxiter": _STEPS_IN_A_LEG, "gtol": 1e-4, "ftol": 1e-14, "maxcor": 20}
    for _ in range(_LEGS):
        outcome = minimize(
            descent, start / unit, jac=True, method="L-BFGS-B", callback=watch, options=options
        )
        if best is None or has_arrived():
            return None
        start = likelihood.structure.invertible(best.point)
        if start is not best.point:
            best = likelihood.at(start)
        elif outcome.nit < _STEPS_IN_A_LEG:
            break
    return best


def _curvature(likelihood: Likelihood, top: Evaluation) -> tuple[Array, Array] | None:
    """Minus the Hessian, and the drift, by central differences."""
    steps = np.full(len(top.point), 1e-4)
    for factor in likelihood.structure.factors:
        if not factor.is_ar:
            # Beside the circle, the likelihood changes within 1/N.
            gap = 1 - factor.radius(top.point)
            steps[factor.place] = min(1e-4, max(gap, 1 / likelihood.observations.size) / 100)
    bends, drifts = [], []
    for move, step in zip(np.diag(steps), steps, strict=True):
        ahead, behind = likelihood.at(top.point + move), likelihood.at(top.point - move)
        if ahead is None or behind is None:
            return None
        bends.append((behind.gradient - ahead.gradient) / (2 * step))
        drifts.append((ahead.regression - behind.regression) / (2 * step))
    return (np.array(bends) + np.array(bends).T) / 2, np.array(drifts).T


def _higher(likelihood: Likelihood, top: Evaluation, moves: list[Array]) -> Evaluation | None:
    """The first clear gain along these moves, each shortened until it gains."""
    for move in moves:
        for share in 0.25 ** np.arange(6) / max(1, np.abs(move).max()):
            there = likelihood.at(likelihood.structure.invertible(top.point + share * move))
            if there and there.loglik > top.loglik + CONVERGED_WITHIN / 10:
                return there
    return None


def _confirmed(likelihood: Likelihood, top: Evaluation) -> Summit:
    """Go on from a ridge or saddle on which the optimiser has stopped."""
    for restarts_left in reversed(range(_MOST_RESTARTS)):
        measured = _curvature(likelihood, top)
        if measured is None:
            return Summit(top, False, None, np.empty(0))
        curvature, drift = measured
        bends, axes = np.linalg.eigh(curvature)
        floor = _FLAT * max(bends[-1], 1)
        newton = axes @ (top.gradient @ axes / np.maximum(np.abs(bends), floor))
        level = bool(top.gradient @ newton / 2 < CONVERGED_WITHIN)
        covariance = axes / bends @ axes.T if bends[0] > floor else None
        moves = [] if level else [newton]
        if covariance is None:
            moves += [axes[:, 0] / 4, -axes[:, 0] / 4]
        higher = _higher(likelihood, top, moves)
        if not (higher and restarts_left):
            break
        top = _climbed(likelihood, higher.point) or higher
    return Summit(top, level and not higher, covariance, drift)


def first_maximum(likelihood: Likelihood) -> Summit:
    structure, series = likelihood.structure, likelihood.observations.ordinary_residual
    origin = np.zeros(structure.count)
    if not structure.count and (top := likelihood.at(origin)):
        return Summit(top, True, np.empty((0, 0)), np.empty((len(top.regression), 0)))
    top = _climbed(likelihood, regression_start(structure, series)) or _climbed(likelihood, origin)
    if top is None:
        raise SingularMatrixError(
            "The likelihood cannot be evaluated, even for white noise. Check the series."
        )
    return _confirmed(likelihood, top)


def is_in_doubt(structure: Structure, summit: Summit) -> bool:
    """Whether the data leave room for another maximum, even if the model suits them."""
    if summit.covariance is None or not summit.converged:
        return True
    # Short memory can pass for long.
    if structure.fractional and structure.factors:
        return True
    coefficients, slopes = structure.coefficients(summit.top.point)
    errors = np.sqrt((slopes @ summit.covariance * slopes).sum(axis=1))
    return errors.max(initial=0) > _VAGUE or any(
        1 - factor.radius(coefficients) ** 2 < _CLEAR_OF_THE_CIRCLE * errors[factor.place].max()
        for factor in structure.factors
        if not factor.is_ar
    )


def highest_maximum(likelihood: Likelihood, summit: Summit) -> Summit:
    """The summit itself, unless other starts lead higher."""
    structure, series = likelihood.structure, likelihood.observations.ordinary_residual
    top, known = summit.top, [summit.top]
    starts = list(other_starts(structure, series, top.point)) if structure.count else []
    for index, start in enumerate(starts):
        likelihood.begin("Trying other starts", index, len(starts))
        if other := _climbed(likelihood, start, known):
            known.append(other)
            top = other if other.loglik > top.loglik + CONVERGED_WITHIN else top
    return summit if top is summit.top else _confirmed(likelihood, top)
