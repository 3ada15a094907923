"""An inverse by a formula is tried on a probe; where it fails, checked solves give the columns."""

from collections.abc import Iterator

import numpy as np

from toepsolve import progress
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import CheckedSystem
from toepsolve.kernels.norms import peak
from toepsolve.numerics.method import Solve
from toepsolve.numerics.scaling import noise

_COLUMNS_AT_ONCE = 256


@quietly
def formula_holds(system: CheckedSystem, apply: Solve) -> bool:
    """Whether it loses no more than the conditioning explains."""
    probe = noise(system.matrix.size).astype(system.matrix.dtype)[None]
    exact = system.solve_stored(probe)
    return peak(apply(probe) - exact) * system.rcond <= 64 * EPSILON * peak(exact)


def _solved_columns(system: CheckedSystem) -> Iterator[tuple[int, Array]]:
    size, dtype = system.matrix.size, system.matrix.dtype
    for start in range(0, size, _COLUMNS_AT_ONCE):
        progress.report("Inverse", start / size)
        yield (
            start,
            system.solve_stored(np.eye(min(_COLUMNS_AT_ONCE, size - start), size, start, dtype)),
        )


def fill_by_solves(system: CheckedSystem, inverse: Array) -> None:
    for start, columns in _solved_columns(system):
        inverse[:, start : start + len(columns)] = columns.T


def diagonal_by_solves(system: CheckedSystem) -> Array:
    return np.concatenate(
        [columns.diagonal(start).copy() for start, columns in _solved_columns(system)]
    )
