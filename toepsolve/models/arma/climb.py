"""Quasi-Newton climbs from many starts, side by side."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.arma.climb import climb_step
from toepsolve.models.arma.likelihood import Evaluations
from toepsolve.models.arma.structure import Structure

# An MA root outside the circle may run off to infinity, where its twin would just pass through
# zero. So after each leg of steps, such climbers start afresh from their twins.
_STEPS_IN_A_LEG = 40
# Few climbs need a second leg. One that outlasts these is on a ridge, where Newton's steps go on.
_LEGS = 8
# About how many steps a climb takes, for showing progress.
_USUAL_STEPS = 20
# In standard errors: a climber this near a higher one would end where that one does.
_ARRIVED = 0.5

Evaluator = Callable[[Array, Array], tuple[Callable[[], None], Evaluations]]


def guessed_variances(structure: Structure, points: Array, samples: int) -> Array:
    """Of each coordinate, if it were the only one. Takes rows."""
    information = np.full(points.shape, float(samples))
    for factor in structure.ar_factors:
        # Near the edge the later values say little of a coordinate, but the first still do.
        information[..., factor.place] = samples / np.cosh(points[..., factor.place]) ** 2 + 1
    return 1 / information


def climb(
    structure: Structure,
    evaluator: Evaluator,
    starts: Array,
    samples: int,
    tolerance: float,
    stage: str = "Fitting",
    owners: Array | None = None,
) -> tuple[Array, Array]:
    """The invertible point that each start leads to, and its height.

    evaluator is as Likelihood's. A climb ends when it expects to gain less than the tolerance. If
    the starts belong to several series, owners says to which, with those of one series together.
    """
    count = len(starts)
    trials, points = starts.copy(), starts.copy()
    heights = np.full(count, -math.inf)
    live = np.ones(count, bool)
    identity = np.eye(structure.count)
    inverses = guessed_variances(structure, starts, samples)[:, None] * identity
    evaluate, found = evaluator(trials, live)
    step = partial(
        climb_step,
        *(found.heights, found.gradients, tolerance, _ARRIVED / math.sqrt(samples)),
        np.zeros(count, np.int64) if owners is None else owners,
        *(live, trials, points, heights, np.zeros(starts.shape), inverses),
        np.empty(structure.count),
    )
    steps = 0
    for legs_left in reversed(range(_LEGS)):
        for _ in range(_STEPS_IN_A_LEG):
            steps += 1
            progress.report(stage, steps / (steps + _USUAL_STEPS))
            evaluate()
            going = step()
            if not going:
                break
        twins = structure.make_invertible(points)
        if not (legs_left and (going or twins)):
            break
        if twins:
            live[twins] = True
            trials[twins] = points[twins]
            heights[twins] = -math.inf
            inverses[twins] = (
                guessed_variances(structure, points[twins], samples)[:, None] * identity
            )
    return points, heights
