"""One step of many quasi-Newton climbs (BFGS), side by side.

The caller evaluates the function: at the trial of each live climber, and then calls the step, which
judges the trials and sets new ones. So any function can be climbed, at its own pace.
"""

import math

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel

# In the largest coordinate. Those of a model change it entirely within a few units, and the first
# step knows nothing of the curvature.
_FIRST_STEP, _LONGEST_STEP = 0.25, 1.0
# The usual conditions of Armijo and of Wolfe, as shares of the slope.
_ENOUGH_GAIN, _LEVEL_SLOPE = 1e-4, 0.9
# A failed move is cut to the top of a parabola, but to a share within these.
_LEAST_CUT, _MOST_CUT = 0.1, 0.5
# Where the function curves upwards, the steps grow by this.
_STRETCH = 2
# Heights that differ by this share are equal, and the slopes must decide.
_ROUNDING = 1e-14
# A climber that is near another, and no further than this below it, would end where that one does.
_ARRIVED_HEIGHT = 0.01


def _learn_curvature(inverse: Array, move: Array, fall: Array, bend: float) -> None:
    """Update the inverse of minus the Hessian, given that the gradient fell so over this move."""
    if not bend > 0:
        inverse *= _STRETCH
        return
    image = inverse @ fall
    mixed = np.outer(move, image)
    inverse += ((1 + image @ fall / bend) * np.outer(move, move) - mixed - mixed.T) / bend


@kernel
def climb_step(
    found_heights: Array,
    found_gradients: Array,
    tolerance: float,
    near: float,
    owners: Array,
    live: Array,
    trials: Array,
    points: Array,
    heights: Array,
    gradients: Array,
    inverses: Array,
    work: Array,
) -> int:
    """Return how many climbers are still live. Each array but work has a row for each.

    points, heights and gradients are the best that each has reached; at the start the heights are
    minus infinity, as is a found height where the function has none. inverses start as guesses. A
    climber stops when it expects to gain less than the tolerance, or when it is within `near` of
    a higher one of the same owner. Those of one owner are neighbours.
    """

    def step(i: int) -> bool:
        is_first = heights[i] == -math.inf
        if is_first and found_heights[i] == -math.inf:
            return False
        if not is_first:
            move, gain = trials[i] - points[i], found_heights[i] - heights[i]
            before, after = gradients[i] @ move, found_gradients[i] @ move
            is_no_lower = gain >= -_ROUNDING * abs(heights[i])
            has_levelled = is_no_lower and abs(after) <= _LEVEL_SLOPE * before
            if not (gain >= _ENOUGH_GAIN * before or has_levelled):
                cut = min(max(before / (2 * (before - gain)), _LEAST_CUT), _MOST_CUT)
                trials[i] = points[i] + cut * move
                return bool(cut * before > tolerance)
            _learn_curvature(inverses[i], move, gradients[i] - found_gradients[i], before - after)
        points[i], heights[i], gradients[i] = trials[i], found_heights[i], found_gradients[i]
        direction = inverses[i] @ gradients[i]
        longest = _FIRST_STEP if is_first else _LONGEST_STEP
        trials[i] += direction * (longest / np.abs(direction).max(initial=longest))
        return bool(direction @ gradients[i] / 2 > tolerance)

    def has_arrived(i: int) -> bool:
        others = np.flatnonzero(owners == owners[i])
        others = others[others != i]
        leads = heights[others] - heights[i]
        are_near = (np.abs(points[others] - points[i]) < near).all(axis=1)
        return bool((are_near & (leads >= 0) & (leads < _ARRIVED_HEIGHT)).any())

    for i in np.flatnonzero(live).tolist():
        live[i] = step(i) and not has_arrived(i)
    return int(live.sum())
