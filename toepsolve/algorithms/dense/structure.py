"""Recognise structure in a full square matrix."""

import math

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly

# Two tiles stay in cache while one is read across the other.
_TILE = 128


def is_hermitian(entries: Array) -> bool:
    """Up to the rounding that forming X'X leaves."""
    # The corners settle most matrices that are not.
    slack = 8 * EPSILON * math.sqrt(abs(entries.item(0))) * math.sqrt(abs(entries.item(-1)))
    gap = entries.item(0, -1) / 2 - entries.item(-1, 0).conjugate() / 2
    return abs(gap) <= slack and _mirrors_itself(entries)


@quietly
def _mirrors_itself(entries: Array) -> bool:
    roots = np.sqrt(8 * EPSILON * np.abs(entries.diagonal()))
    tiles = [slice(start, start + _TILE) for start in range(0, len(entries), _TILE)]
    for index, rows in enumerate(tiles):
        for columns in tiles[: index + 1]:
            tile = entries[rows, columns]
            mirror = entries[columns, rows].T.conj()
            if np.array_equal(tile, mirror):
                continue
            if not (np.abs(tile - mirror) <= np.outer(roots[rows], roots[columns])).all():
                return False
    return True


def is_doubly_symmetric(entries: Array) -> bool:
    """Whether reversing the rows and columns only conjugates it, up to rounding."""
    slack = 8 * EPSILON * np.abs(entries.diagonal()).min()
    return all(
        (np.abs(entries[rows] - entries[::-1, ::-1][rows].conj()) <= slack).all()
        for rows in (slice(1), slice(len(entries) // 2 + 1))
    )


def is_toeplitz(entries: Array) -> bool:
    return all(
        np.array_equal(entries[1 : last + 1, 1:], entries[:last, :-1])
        for last in (min(1, len(entries) - 1), len(entries) - 1)
    )


def bandwidths(entries: Array) -> tuple[int, int]:
    """How many diagonals below the main one, and how many above it, hold anything."""
    size = len(entries)
    if entries[-1, 0] != 0 and entries[0, -1] != 0:
        return size - 1, size - 1
    nonzero = entries != 0
    rows = np.arange(size)
    nonzero[rows, rows] = True
    first = nonzero.argmax(axis=1)
    last = size - 1 - nonzero[:, ::-1].argmax(axis=1)
    return int((rows - first).max()), int((last - rows).max())
