"""The two ends of the Schur recursion on a full Toeplitz matrix: its window and its filter."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.toeplitz.schur import step_up


def first_window(side: Array) -> Array:
    """The kernel's window of order 0 for a first column or row, with room for compensation."""
    window = np.zeros((3, len(side)), side.dtype)
    window[0, :-1], window[1] = side[1:], side
    return window


def forward_filter(reflection: Array) -> Array:
    """The error filter that has these reflection coefficients, for a Hermitian matrix."""
    # A first step that does nothing makes the transfer's first entry the filter itself.
    steps = np.zeros((3, len(reflection) + 1), reflection.dtype)
    steps[1:, 0] = 1
    steps[1:, 1:] = reflection, reflection.conj()
    transfer = np.empty((1, 2, len(reflection) + 1), reflection.dtype)
    step_up(steps, transfer)
    return transfer[0, 0]
