"""An inverse by a formula is tried on a probe; where it fails, checked solves give the columns."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from toepsolve import progress
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import CheckedSystem
from toepsolve.kernels.numerics.norms import peak
from toepsolve.numerics.scaling import noise

_COLUMNS_AT_ONCE = 256
# A formula may lose this many roundings, times the condition number.
_ALLOWED_ROUNDINGS = 64


class Formula(Protocol):
    """The inverse of the stored matrix, from a few vectors."""

    def apply(self, vectors: Array) -> Array: ...
    def fill(self, inverse: Array) -> None: ...
    def diagonal(self) -> Array: ...


@quietly
def _checked(system: CheckedSystem, make: Callable[[], Formula]) -> Formula | None:
    """None if it loses more than the conditioning explains."""
    formula = make()
    probe = noise(system.matrix.size).astype(system.matrix.dtype)[None]
    exact = system.solve_stored(probe)
    loss = peak(formula.apply(probe) - exact) / (_ALLOWED_ROUNDINGS * EPSILON * peak(exact))
    # The condition number is at least 1, and costs more solves.
    return formula if loss <= 1 or loss * system.rcond <= 1 else None


def _solved_columns(system: CheckedSystem) -> Iterator[tuple[int, Array]]:
    size, dtype = system.matrix.size, system.matrix.dtype
    for start in range(0, size, _COLUMNS_AT_ONCE):
        progress.report("Inverse", start / size)
        units = np.eye(min(_COLUMNS_AT_ONCE, size - start), size, start, dtype)
        yield start, system.solve_stored(units)


def whole_inverse(system: CheckedSystem, make: Callable[[], Formula]) -> Array:
    matrix = system.matrix
    formula = _checked(system, make)
    inverse = np.empty((matrix.size, matrix.size), matrix.dtype)
    if formula is not None:
        formula.fill(inverse)
        return inverse
    for start, columns in _solved_columns(system):
        inverse[:, start : start + len(columns)] = columns.T
    return inverse


def inverse_diagonal(system: CheckedSystem, make: Callable[[], Formula]) -> Array:
    if (formula := _checked(system, make)) is not None:
        return formula.diagonal()
    parts = [columns.diagonal(start).copy() for start, columns in _solved_columns(system)]
    return np.concatenate(parts)
