"""What each order's filter leaves of a series, from known reflection coefficients.

The forward and backward errors of a series obey the recursion of the Schur windows, so the same
doubling carries them: O(n log^2 n) time and O(n) memory. The adjoint of that map runs the same
schedule.
"""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.doubling import carried, composed, spectra_of
from toepsolve.arrays import Array
from toepsolve.kernels.toeplitz.doubling import lattice_adjoint, lattice_errors
from toepsolve.kernels.toeplitz.schur import step_up
from toepsolve.numerics.convolution import transform_for

LEAF_ORDERS = 1024


def _transfer(reflection: Array) -> Array:
    """Of a run of orders, as step_up gives it for a Hermitian matrix."""
    # Of these rows, the first stands for the prediction errors, which step_up does not read.
    coefficients = np.array([reflection, reflection, reflection.conj()])
    transfer = np.empty((1, 2, len(reflection)), reflection.dtype)
    step_up(coefficients, transfer)
    return transfer[0]


def innovations(reflection: Array, series: Array) -> Array:
    """For each row, entry m is the error of predicting it from all m entries before it."""
    reflection = np.ascontiguousarray(reflection)
    errors = series.copy()

    def run(start: int, gaps: Array, column: Array) -> Array:
        """Fill in the errors after entry start, and return the transfer of those orders."""
        count = gaps.shape[1]
        if count <= LEAF_ORDERS:
            progress.report("Whitening", start / len(reflection))
            own = reflection[start : start + count]
            forward = gaps.copy()
            lattice_errors(own, forward, column.copy())
            errors[:, start + 1 : start + 1 + count] = forward
            return _transfer(own)
        fourier = transform_for(count)
        done = count - fourier.period // 2
        first = spectra_of(fourier, run(start, gaps[:, :done], column[:, :done]))
        later = carried(fourier, first, done, *map(np.ascontiguousarray, (gaps, column)))
        return composed(fourier, first, run(start + done, *later), count)

    if len(reflection):
        run(0, series[:, 1:], series[:, :-1])
    return errors


def summed_filters(reflection: Array, weights: Array) -> Array:
    """The adjoint of innovations: for each row, the sum over m of entry m times backward filter m.

    A run's share of the sum is p a + q z b, where a and b are the filters that it starts from.
    Held as the pair of p and the reversed conjugate of q, it composes just as a transfer does.
    """
    reflection = np.ascontiguousarray(reflection)

    def run(start: int, count: int) -> tuple[Array, Array]:
        """The transfer of the orders after start, and their shares (rows, 2, count)."""
        if count <= LEAF_ORDERS:
            progress.report("Colouring", start / len(reflection))
            own = reflection[start : start + count]
            q = weights[:, start + 1 : start + 1 + count].copy()
            p = np.zeros_like(q)
            lattice_adjoint(own, q, p)
            return _transfer(own), np.stack((p, q[:, ::-1].conj()), axis=1)
        fourier = transform_for(count)
        done = count - fourier.period // 2
        first_transfer, first_shares = run(start, done)
        second_transfer, second_shares = run(start + done, count - done)
        first = spectra_of(fourier, first_transfer)
        shares = np.array([composed(fourier, first, share, count) for share in second_shares])
        shares[:, 0, :done] += first_shares[:, 0]
        shares[:, 1, -done:] += first_shares[:, 1]
        return composed(fourier, first, second_transfer, count), shares

    # The filters of order 0 are both 1.
    total = np.zeros_like(weights)
    total[:, 0] = weights[:, 0]
    if len(reflection):
        _, shares = run(0, len(reflection))
        total[:, :-1] += shares[:, 0]
        total[:, 1:] += shares[:, 1, ::-1].conj()
    return total
