"""Burg's lattice: one order of a long series, or all orders of many short ones."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def burg_step(forward: Array, backward: Array, state: Array) -> None:
    """Apply the reflection coefficient state[0] to the aligned errors, in place.

    state[1] and state[2] take the cross sum and the energy that give the next coefficient. The
    energy is summed afresh: the usual recursive update cancels badly on clean sinusoids.
    """
    k = state[0]
    forward[:], backward[:] = forward + k * backward, backward + k.conjugate() * forward
    later, earlier = forward[1:], backward[:-1]
    state[1] = np.vdot(earlier, later)
    state[2] = np.vdot(later, later) + np.vdot(earlier, earlier)


def work_length(samples: int) -> int:
    """Doubles of scratch: two complex vectors, eight lanes wide, and room to align them."""
    return 32 * samples + 8


@kernel
def burg_lanes(signals: Array, reflection: Array, before: Array, after: Array, work: Array) -> None:
    """Every order of each row, with the energy of its errors before and after each step."""
    forward = backward = signals
    for order in range(reflection.shape[1]):
        forward, backward = forward[:, 1:], backward[:, :-1]
        before[:, order] = (np.vecdot(forward, forward) + np.vecdot(backward, backward)).real
        reflection[:, order] = -2 * np.vecdot(backward, forward) / before[:, order]
        k = reflection[:, order, None]
        forward, backward = forward + k * backward, backward + k.conj() * forward
        after[:, order] = (np.vecdot(forward, forward) + np.vecdot(backward, backward)).real
