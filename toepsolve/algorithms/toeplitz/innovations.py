"""What each order's filter leaves of a series, from known reflection coefficients.

The forward and backward errors of a series obey the recursion of the Schur windows, so the same
doubling carries them: O(n log^2 n) time and O(n) memory.
"""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.doubling import carried, composed, spectra_of
from toepsolve.arrays import Array
from toepsolve.kernels.doubling import lattice_errors
from toepsolve.kernels.schur import step_up
from toepsolve.numerics.convolution import transform_for

LEAF_ORDERS = 1024


def innovations(reflection: Array, series: Array) -> Array:
    """For each row, entry m is the error of predicting it from all m entries before it."""
    errors, steps = series.copy(), np.array([reflection, reflection, reflection.conj()])

    def run(start: int, gaps: Array, column: Array) -> Array:
        """Fill in the errors after entry start, and return the transfer of those orders."""
        count = gaps.shape[1]
        if count <= LEAF_ORDERS:
            progress.report("Whitening", start / len(reflection))
            own, transfer = (
                steps[:, start : start + count].copy(),
                np.empty((1, 2, count), gaps.dtype),
            )
            forward = gaps.copy()
            lattice_errors(own[1], forward, column.copy())
            errors[:, start + 1 : start + 1 + count] = forward
            step_up(own, transfer)
            return transfer[0]
        fourier = transform_for(count)
        done = count - fourier.period // 2
        first = spectra_of(fourier, run(start, gaps[:, :done], column[:, :done]))
        later = carried(fourier, first, done, *map(np.ascontiguousarray, (gaps, column)))
        return composed(fourier, first, run(start + done, *later), count)

    if len(reflection):
        run(0, series[:, 1:], series[:, :-1])
    return errors
