"""The 1-norm of an inverse from a few solves."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import DTypeLike

from toepsolve.arrays import Array
from toepsolve.kernels.numerics.norms import absolute_sum
from toepsolve.numerics.scaling import noise

# A recursion whose bound on the condition number stays below this gave rounding no room to matter.
HARMLESS_GROWTH = 1e8
# Past this condition number, a recursion that is only weakly stable falls behind a stable one.
MILD_CONDITION = 1e6
# Below this Orders.growth, no leading minor of an indefinite matrix cost its recursion any digits.
MILD_GROWTH = 1e4
# Filters speak for the matrix if their backward error times that bound is below this.
CLOSE_ENOUGH = 0.01

# Up to here, solving for every column costs less than the rounds of an estimate.
_EXACT_UP_TO = 24
# The ascent nearly always ends in two rounds, and an estimate need only be good to a factor of 3.
_MOST_ROUNDS = 4
_WORTHWHILE_GAIN = 1.5
_PROBES = 4
_LENGTH_PROBES = 6
_LENGTH_MARGIN = 10


def estimate_inverse_norm(
    solve: Callable[[Array], Array],
    solve_adjoint: Callable[[Array], Array],
    size: int,
    dtype: DTypeLike,
) -> float:
    """Hager's ascent over the columns of the inverse: a lower bound that is seldom off by 3.

    It starts from noise. The usual vector of ones is blind to every antisymmetric eigenvector,
    and those are half of a symmetric Toeplitz matrix's.
    """
    if size <= _EXACT_UP_TO:
        return float(np.abs(solve(np.eye(size, dtype=dtype))).sum(axis=1).max())
    trial = noise(size).astype(dtype)[None]
    trial /= absolute_sum(trial)
    best = 0.0
    visited = set[int]()
    for _ in range(_MOST_ROUNDS):
        image = solve(trial)
        previous = best
        best = max(best, absolute_sum(image))
        if visited and best < _WORTHWHILE_GAIN * previous:
            break
        signs = np.sign(image)
        signs[image == 0] = 1
        slopes = np.abs(solve_adjoint(signs)[0])
        column = int(slopes.argmax())
        best = max(best, float(slopes[column]))
        if column in visited:
            break
        visited.add(column)
        trial = np.zeros_like(trial)
        trial[0, column] = 1
    return best


def estimate_toeplitz_inverse_norm(
    solve: Callable[[Array], Array],
    size: int,
    dtype: DTypeLike,
    edges: Iterable[Array] | None = None,
) -> float:
    """edges are the first and last columns of the inverse, in any order, if they are known."""

    def mirrored(vectors: Array) -> Array:
        return np.ascontiguousarray(vectors[:, ::-1].conj())

    # The transpose is the matrix with its rows and columns reversed.
    ascent = estimate_inverse_norm(solve, lambda y: mirrored(solve(mirrored(y))), size, dtype)
    # Inner columns are much alike, so the ascent can miss one at an edge that stands out.
    if edges is None:
        units = np.zeros((2, size), dtype)
        units[0, 0] = units[1, -1] = 1
        edges = solve(units)
    return max(ascent, *map(absolute_sum, edges))


def probes(size: int, dtype: DTypeLike) -> Array:
    return noise(_PROBES * size).reshape(_PROBES, size).astype(dtype)


def bound_from_probes(solutions: Array) -> float:
    """A bound on the inverse's 1-norm from its products with the probes.

    It fails only if each probe has a component under 0.01 along the weakest direction: a chance
    of about 1e-7.
    """
    longest = max(np.vecdot(solutions, solutions).real.tolist())
    return 100 * math.sqrt(solutions.shape[1] * longest)


def length_probes(start: int, count: int) -> Array:
    """Entries start..start+count-1 of the probes for lengths_from_probes, one probe a row."""
    entries = noise(_LENGTH_PROBES * count, _LENGTH_PROBES * start)
    return entries.reshape(count, _LENGTH_PROBES).T


def lengths_from_probes(products: Array) -> Array:
    """Bounds on the 2-norms of some vectors, from their products with the probes, one a row.

    One falls short only if every probe is nearly orthogonal to its vector: a chance of 1e-5, and
    of 1e-11 that it does so tenfold.
    """
    return _LENGTH_MARGIN * np.abs(products).max(axis=0)
