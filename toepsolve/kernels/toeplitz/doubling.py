"""A run of the Schur recursion together with its transfer matrix."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.numerics.transform import ALIGNMENT_SLACK
from toepsolve.kernels.toeplitz.schur import NEVER_SETTLE, schur, step_up


def work_length(windows: Array, period: int) -> int:
    """Doubles of scratch, for windows no longer than the period."""
    return 6 * len(windows) * period * (windows.itemsize // 8) + ALIGNMENT_SLACK


@kernel
def doubling(
    table: Array, windows: Array, coefficients: Array, transfer: Array, work: Array
) -> int:
    """Fill coefficients as schur does and transfer as step_up does; return the orders passed.

    windows is (1, 2, count), or (2, 2, count) with the upper window reversed along both axes.
    The compiled versions halve the run down to short leaves, with the transforms of this table.
    """
    nothing, count = np.empty(0, windows.dtype), windows.shape[-1]
    lower = windows[0].copy()
    upper = nothing if len(windows) == 1 else windows[1, ::-1, ::-1].copy()
    passed = schur(lower, upper, coefficients, nothing, nothing, 0, count, NEVER_SETTLE)
    if passed == count:
        step_up(coefficients, transfer)
    return passed


def _lattice_stage(reflection: Array, order: int, forward: Array, backward: Array) -> None:
    k = reflection[order]
    later, earlier = forward[:, order:], backward[:, : len(reflection) - order]
    later[:], earlier[:] = later + k * earlier, earlier + k.conjugate() * later


@kernel
def lattice_errors(reflection: Array, forward: Array, backward: Array) -> None:
    """Run each row through the lattice, in place; forward[m] is left at order m+1.

    At first, forward is the series from its second entry on, and backward from its first.
    """
    for order in range(len(reflection)):
        _lattice_stage(reflection, order, forward, backward)


@kernel
def lattice_adjoint(reflection: Array, forward: Array, backward: Array) -> None:
    """The adjoint of lattice_errors: each stage is Hermitian, so only their order turns round."""
    for order in reversed(range(len(reflection))):
        _lattice_stage(reflection, order, forward, backward)
