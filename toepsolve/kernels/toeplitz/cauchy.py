"""Gaussian elimination with row pivoting on the generators of a Cauchy-like matrix.

Entry (i, j) is g_i . h_j / (t_i - s_j), with nodes that interlace on the unit circle. The
reciprocal is the column's phase times 1 + i cot, with the cotangent from a table at n + i - j; or
the row's phase and the table at n + 1 + j - i. So there is no division, and no cancellation
between close nodes. Generators are stored as four real rows, the real and imaginary parts of each
of the two components, padded with PADDING zeros.

A step is four numbers: two weights that make a line's entry from its generator, and two
multipliers that then update the generator.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.toeplitz.levinson import is_divisor

PADDING = 8


def _joined(parts: Array) -> Array:
    return parts[0::2] + 1j * parts[1::2]


def _entries(generators: Array, step: Array, cotangents: Array) -> Array:
    first, second = _joined(generators)
    return (step[0] * first + step[1] * second) * (1 + 1j * cotangents)


def _eliminate(generators: Array, step: Array, entries: Array) -> None:
    change = np.outer(step[2:], entries)
    generators[0::2] += change.real
    generators[1::2] += change.imag


@kernel
def cauchy_factor(
    generators: Array,
    phases: Array,
    cotangents: Array,
    row_order: Array,
    steps: Array,
    pivots: Array,
    work: Array,
    start: int,
    stop: int,
) -> int:
    """Take steps start..stop-1; return stop, or the step that finds no pivot.

    generators (2, 4, n + PADDING), phases (2, n) and steps (2, n, 4) are for the rows and then
    the columns. work (2, n + PADDING) carries the last column from one step to the next.
    """
    size = len(pivots)
    rows, columns = generators[:, :, :size]
    order, column = row_order[:size], work[:, :size]
    for k in range(start, stop):
        lower, upper = steps[:, k]
        if k:
            _eliminate(rows[:, k:], steps[0, k - 1], _joined(column[:, k:])[0])
        lower[:2] = _joined(columns[:, k]) * phases[1, k]
        entries = _entries(rows[:, k:], lower, cotangents[size + order[k:] - k])
        column[:, k:] = entries.real, entries.imag
        place = k + int(np.abs(entries).argmax())
        pivots[k] = entries[place - k]
        if not is_divisor(abs(pivots[k]) ** 2):
            return k
        for swapped in (rows, column, order):
            swapped[..., [k, place]] = swapped[..., [place, k]]
        lower[2:] = -_joined(rows[:, k]) / pivots[k]
        upper[:2] = _joined(rows[:, k]) * phases[0, order[k]]
        upper[2:] = -_joined(columns[:, k]) / pivots[k]
        across = cotangents[size + k + 2 - order[k] : 2 * size + 1 - order[k]]
        _eliminate(columns[:, k + 1 :], upper, _entries(columns[:, k + 1 :], upper, across))
    return stop


@kernel
def cauchy_replay(
    generators: Array,
    own_places: Array,
    steps: Array,
    step_places: Array,
    cotangents: Array,
    panel: Array,
) -> None:
    """Rebuild some rows of L or columns of U, as the columns of panel, from the recorded steps.

    generators (4, width) start as those lines' original ones; width is a multiple of PADDING.
    """
    for k in range(len(panel)):
        table = cotangents[len(steps) + own_places - step_places[k]]
        panel[k] = _entries(generators, steps[k], table)
        _eliminate(generators, steps[k], panel[k])
