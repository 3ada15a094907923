"""Wiener shaping filters."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import rescaled
from toepsolve.checking.inputs import as_count, as_vector
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.norms import absolute_sum, peak
from toepsolve.limits import MAX_TOEPLITZ, require_size
from toepsolve.models.filter_design import convolution_system, filter_in_one_call
from toepsolve.models.signals import at_safe_scale, misfit, system_values
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.power_series import padded
from toepsolve.numerics.scaling import scaled
from toepsolve.result import Result
from toepsolve.solvers.least_squares.plan import LeastSquares

# Misfits this close are tied, however well conditioned the wavelet.
_TIED = 64 * EPSILON
# However ill conditioned it is, a tie gives up no more than this share of the misfit.
_MOST_GIVEN_UP = 1e-6


def shape(
    wavelet: ArrayLike,
    length: int,
    *,
    desired: ArrayLike | None = None,
    delay: int | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> Result:
    """The filter of this length that best turns the wavelet into the desired output.

    Without desired, that is a unit spike at this delay, by default the best one. output is the
    wavelet after the filter, and misfit is the residual energy over the desired energy.
    """
    taps, exponent = at_safe_scale(as_vector(wavelet, "The wavelet"))
    length = as_count(length, "`length`", 1)
    require_size(length, MAX_TOEPLITZ, "A filter")
    span = len(taps) + length - 1
    if desired is not None and delay is not None:
        raise InputError("`delay` places a spike. To delay `desired`, put zeros in front of it.")
    if delay is not None and as_count(delay, "`delay`") >= span:
        raise InputError(
            f"`delay={delay}` is past the end of the filtered wavelet. Give at most {span - 1:,}, "
            "or a longer filter."
        )
    if not peak(taps):
        raise SingularMatrixError("Every sample of the wavelet is zero. Check the column.")
    system = None

    if desired is not None:
        target, own_exponent = at_safe_scale(as_vector(desired, "`desired`"))
        if not peak(target):
            raise InputError("Every sample of `desired` is zero. Give the output to aim for.")
        target, delay = padded(target, max(span, len(target))), 0
    else:
        if delay is None:
            system = convolution_system(taps, length, method, prewhiten)
            delay = _best_delay(system, taps, prewhiten * np.vdot(taps, taps).real)
        target, own_exponent = np.zeros(span), 0
        target[delay] = 1
    result = (
        filter_in_one_call(taps, length, target[:span], prewhiten) if method == "auto" else None
    )
    if result is None:
        system = system or convolution_system(taps, length, method, prewhiten)
        result = system.fit(target[None, :span])
    output = convolve(taps, result.solution[0])
    shift = own_exponent - exponent
    return Result(
        system_values(result, length, 2 * exponent)
        | {
            "solution": (rescaled(result.solution, shift) if shift else result.solution)[0],
            "delay": int(delay),
            "misfit": misfit(padded(output, len(target)), target),
            "output": scaled(output, own_exponent),
        }
    )


@quietly
def _best_delay(system: LeastSquares, taps: Array, ridge: float) -> int:
    """The delay of least misfit, and the earliest of those that rounding cannot tell apart.

    With W the convolution and G = W^H W + ridge, 1 - misfit is the diagonal of H - ridge H', where
    H = W G^-1 W^H and ' is the derivative by the ridge. Gohberg and Semencul's formula gives that
    diagonal from the first column u of G^-1, whose derivative is -G^-1 u.
    """
    u = system.solve_normal(np.eye(1, system.matrix.size, dtype=taps.dtype))[0]
    corner = u[0].real
    v = system.solve_normal(u[None] / corner)[0]

    def diagonal(other: Array) -> Array:
        steps, mirrored = (
            (convolve(taps, first).conj() * convolve(taps, second)).real
            for first, second in ((u, other), (u[::-1].conj(), other[::-1].conj()))
        )
        steps[1:] -= mirrored[:-1]
        return np.cumsum(steps)

    gains = diagonal(u / corner)
    if ridge:
        gains += ridge * (2 * diagonal(v) - gains * v[0].real)
    if _is_symmetric(taps):
        gains = gains[: (len(gains) + 1) // 2]
    condition = absolute_sum(taps) * np.sqrt(corner * np.linalg.norm(v) / np.linalg.norm(u))
    best = gains.max()
    tolerance = max(_TIED, min(8 * EPSILON * condition, _MOST_GIVEN_UP * (1 - best)))
    return int((gains >= best - tolerance).argmax())


def _is_symmetric(taps: Array) -> bool:
    """Whether it is its own mirror image but for a phase, so that every delay has a twin."""
    mirror = taps[::-1].conj()
    return peak(taps - np.sign(np.vdot(mirror, taps)) * mirror) <= _TIED * peak(taps)
