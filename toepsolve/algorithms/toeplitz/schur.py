"""The Schur recursion on a full Toeplitz matrix, for its reflection coefficients and errors.

O(n^2) time, O(n) memory. For a definite matrix it is backward stable, which Levinson's is not.
"""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.schur import NEVER_SETTLE, schur, step_up
from toepsolve.lazy import lazy
from toepsolve.numerics.method import ConstantDiagonals, Recursion
from toepsolve.numerics.orders import Orders


def first_window(side: Array) -> Array:
    """The kernel's window of order 0 for a first column or row, with room for compensation."""
    window = np.zeros((3, len(side)), side.dtype)
    window[0, :-1], window[1] = side[1:], side
    return window


def forward_filter(reflection: Array) -> Array:
    """The error filter that has these reflection coefficients, for a Hermitian matrix."""
    # A first step that does nothing makes the transfer's first entry the filter itself.
    steps = np.zeros((3, len(reflection) + 1), reflection.dtype)
    steps[1:, 0], steps[1, 1:], steps[2, 1:] = 1, reflection, reflection.conj()
    transfer = np.empty((1, 2, len(reflection) + 1), reflection.dtype)
    step_up(steps, transfer)
    return transfer[0, 0]


class Schur(Recursion):
    stable_if_definite = True

    def __init__(self, matrix: ConstantDiagonals) -> None:
        self.matrix = matrix

    @lazy
    def _orders(self) -> Orders:
        matrix, size = self.matrix, self.matrix.size
        nothing, (column, row) = np.empty(0, matrix.dtype), matrix.column_and_row()
        windows = first_window(column), nothing if matrix.hermitian else first_window(row)
        pieces = []
        for start, stop in progress.slices("Schur recursion", 0, size, 2 * size):
            piece = np.empty((3, stop - start), matrix.dtype)
            passed = schur(*windows, piece, nothing, nothing, 0, size - start, NEVER_SETTLE)
            pieces.append(piece[:, : passed + 1])
            if passed < stop - start:
                break
        errors, forward, backward = np.hstack(pieces)
        return Orders(
            errors.real if matrix.hermitian else errors, forward[:-1], backward[:-1], size
        )

    def orders(self) -> Orders:
        return self._orders
