"""Least squares from a table of observations, beside NumPy's."""

from collections.abc import Iterator

import numpy as np

import toepsolve
from benchmarks import problems
from benchmarks.timing import race, require_close, versus


def _rows(observations: int, columns: int, target: float) -> Iterator[list[str]]:
    whole = problems.noise(observations, columns + 1)
    table, data = whole[:, 1:].copy(), whole[:, 0].copy()

    def ours() -> toepsolve.Result:
        return toepsolve.normal_eq(design=table, rhs=data)

    def peer() -> np.ndarray:
        return np.linalg.lstsq(table, data)[0]

    require_close(ours().solution, peer())
    alone, every_field, theirs = race(ours, lambda: ours().to_dict(), peer)
    work, against = f"regression, {observations:,} by {columns}", "`numpy.linalg.lstsq`"
    yield [f"{work}, solution", against, *versus(alone, theirs, target)]
    yield [f"{work}, every field", against, *versus(every_field, theirs, None)]


def rows() -> Iterator[list[str]]:
    yield from _rows(200_000, 20, 2)
    yield from _rows(1000, 10, 0.6)
    yield from _rows(50, 4, 0.15)
