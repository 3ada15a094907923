"""What rounding can have done to each order of a Schur recursion.

algorithms/toeplitz/extended_schur.py has the argument.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def schur_bounds(
    coefficients: Array,
    sizes: Array,
    lengths: Array,
    roundings: Array,
    with_coefficients: bool,
    bounds: Array,
) -> None:
    """Fill bounds (2, orders): the relative error of each order, and the 2-norm of dT so far.

    coefficients and sizes are as schur_pairs leaves them, and lengths as in that
    folder's lengths.py. roundings[m] is the unit of the arithmetic that led to order m. Unless
    with_coefficients, only the errors E count.
    """
    error, forward, backward = np.abs(coefficients)
    forward, backward = forward[:-1], backward[:-1]
    (lower, upper), (left, right, forward_solution, backward_solution) = sizes, lengths
    roundings = roundings[: len(error)]

    # The size of the two terms whose sum is each E after the first.
    terms = error[:-1] * (1 + forward * backward)
    spread = lower * upper / error
    # Each new window is rounded, and meets the new window of the other side.
    mixed = lower[:-1] * upper[1:] + upper[:-1] * lower[1:]
    rotation = (1 + np.maximum(forward, backward)) * mixed
    # The rounding of the new E scales the whole complement, which either order bounds.
    scaling = terms * np.minimum(spread[:-1], spread[1:])
    costs = np.append(spread[0], spread[:-1] + (rotation + scaling) / error[1:])
    bounds[1] = (roundings * costs).cumsum()

    before, own = bounds[1, :-1], roundings[1:] * terms
    misses = np.append(roundings[0] * (lower[0] + upper[0]), before * left[1:] * right[1:] + own)
    # Only with the most digits does a miss vanish, and then so may the error.
    bounds[0] = np.where(misses == 0, 0, misses / error)
    if with_coefficients:
        moved = before * np.maximum(
            left[1:] * forward_solution[:-1] / np.maximum(forward, 1),
            right[1:] * backward_solution[:-1] / np.maximum(backward, 1),
        )
        # A relative error in an E passes to all the coefficients after it.
        moved[1:] += (own / error[1:])[:-1].cumsum()
        np.maximum(bounds[0, 1:], moved, out=bounds[0, 1:])
    bounds[0, np.isnan(bounds[0]) | ~np.isfinite(error)] = np.inf
