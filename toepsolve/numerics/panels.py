"""A lower triangular factor L that comes a few columns at a time, and is never held whole."""

from collections.abc import Iterable

import numpy as np

from toepsolve.arrays import Array
from toepsolve.numerics.triangular import solve_lower

# start, stop, and columns start..stop-1 of L as rows, from the entry `start` on.
Panels = Iterable[tuple[int, int, Array]]


def multiplied(panels: Panels, rows: Array) -> Array:
    """L times each row, which must have a type that holds the product."""
    result = np.zeros_like(rows)
    for start, stop, panel in panels:
        result[:, start:] += rows[:, start:stop] @ panel
    return result


def substituted(panels: Panels, rows: Array) -> Array:
    """The inverse of L times each row, in place."""
    for start, stop, panel in panels:
        corner, rest = panel[:, : stop - start], panel[:, stop - start :]
        rows[:, start:stop] = solve_lower(corner.T, rows[:, start:stop].T).T
        rows[:, stop:] -= rows[:, start:stop] @ rest
    return rows
