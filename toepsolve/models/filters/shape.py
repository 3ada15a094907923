"""Wiener shaping filters."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import rescaled
from toepsolve.checking.inputs import as_amount, as_count, as_vector
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.numerics.norms import absolute_sum, peak
from toepsolve.limits import MAX_TOEPLITZ, require_size
from toepsolve.models.filter_design import (
    convolution_system,
    filter_in_one_call,
    fit_targets,
    ridge_as_prewhitening,
)
from toepsolve.models.signals import at_safe_scale, misfit, system_values
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.power_series import padded
from toepsolve.numerics.scaling import SAFE_HIGH, scaled
from toepsolve.results import FilterResult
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
    ridge: float = 0.0,
) -> FilterResult:
    """The filter f of this length with the least |wavelet * f - desired|^2 + ridge |f|^2.

    Without desired, that is a unit spike at this delay, by default the best one. output is the
    wavelet after the filter, and misfit is the residual energy over the desired energy. prewhiten
    adds that share of the wavelet's energy to the ridge.
    """
    taps, exponent = at_safe_scale(as_vector(wavelet, "The wavelet"))
    length = as_count(length, "`length`", 1)
    require_size(length, MAX_TOEPLITZ, "A filter")
    span = len(taps) + length - 1
    if desired is not None and delay is not None:
        raise InputError("`delay` places a spike. To delay `desired`, put zeros in front of it.")
    if delay is not None:
        delay = _checked_delay(delay, span)
    if not peak(taps):
        raise SingularMatrixError("Every sample of the wavelet is zero. Check the column.")
    prewhiten = as_amount(prewhiten, "`prewhiten`") + _ridge_share(ridge, taps, exponent)
    system = None

    if desired is not None:
        target, target_exponent = _desired_output(desired, span)
        delay = 0
    else:
        if delay is None:
            system = convolution_system(taps, length, method, prewhiten)
            delay = _best_delay(system, taps, prewhiten * np.vdot(taps, taps).real)
        target = np.zeros(span)
        target[delay] = 1
        target_exponent = 0
    result = (
        filter_in_one_call(taps, length, target[:span], prewhiten) if method == "auto" else None
    )
    if result is None:
        system = system or convolution_system(taps, length, method, prewhiten)
        result = fit_targets(system, target[None, :span])
    output = convolve(taps, result.solution[0])
    shift = target_exponent - exponent
    own = {
        "solution": (rescaled(result.solution, shift) if shift else result.solution)[0],
        "delay": delay,
        "misfit": misfit(padded(output, len(target)) - target, target),
        "output": scaled(output, target_exponent),
    }
    return FilterResult(system_values(result, length, 2 * exponent) | own)


def _checked_delay(delay: int, span: int) -> int:
    delay = as_count(delay, "`delay`")
    if delay >= span:
        raise InputError(
            f"`delay={delay}` is past the end of the filtered wavelet. Give at most {span - 1:,}, "
            "or a longer filter."
        )
    return delay


def _ridge_share(ridge: float, taps: Array, exponent: int) -> float:
    share = ridge_as_prewhitening(as_amount(ridge, "`ridge`"), taps, exponent)
    if share >= SAFE_HIGH:
        raise InputError(
            f"`ridge` is over {SAFE_HIGH:.0e} times the wavelet's energy, so the filter would pass "
            "nothing. Give a small fraction of that energy."
        )
    return share


def _desired_output(desired: ArrayLike, span: int) -> tuple[Array, int]:
    """At a safe scale and at least span long, and the power of two taken out of it."""
    target, exponent = at_safe_scale(as_vector(desired, "`desired`"))
    if not peak(target):
        raise InputError("Every sample of `desired` is zero. Give the output to aim for.")
    return padded(target, max(span, len(target))), exponent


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

    def filtered_product(first: Array, second: Array) -> Array:
        return (convolve(taps, first).conj() * convolve(taps, second)).real

    def diagonal(other: Array) -> Array:
        steps = filtered_product(u, other)
        steps[1:] -= filtered_product(u[::-1].conj(), other[::-1].conj())[:-1]
        return np.cumsum(steps)

    gains = diagonal(u / corner)
    if ridge:
        gains += ridge * (2 * diagonal(v) - gains * v[0].real)
    if _is_symmetric(taps):
        gains = gains[: (len(gains) + 1) // 2]
    # That of W, from one step of inverse iteration: the gains are rounded by about eps times it.
    condition = absolute_sum(taps) * np.sqrt(corner * np.linalg.norm(v) / np.linalg.norm(u))
    best = gains.max()
    tolerance = max(_TIED, min(8 * EPSILON * condition, _MOST_GIVEN_UP * (1 - best)))
    return int((gains >= best - tolerance).argmax())


def _is_symmetric(taps: Array) -> bool:
    """Whether it is its own mirror image but for a phase, so that every delay has a twin."""
    mirror = taps[::-1].conj()
    return peak(taps - np.sign(np.vdot(mirror, taps)) * mirror) <= _TIED * peak(taps)
