"""How much a deconvolution amplifies the noise in a trace.

The gain is the root mean square of the solution for white noise of variance 1, times the norm of
the wavelet. It is 1 for a spike. A trace with 1% of noise and a gain of 100 gives as much noise
as signal, although the system may be solved to ten digits.
"""

import math

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.kernels.norms import peak
from toepsolve.numerics.signal_rows import peaks_of

_WORTH_A_WARNING = 100
# An estimate past this is near enough to that for the gain to be measured.
_SUSPICIOUS = 30
# Noise below this share of the trace is its rounding, for which the condition number speaks.
ONLY_ROUNDING = 1e-12
# Amplified noise below this share of the solution leaves it six digits, and needs no word.
_HARMLESS = 1e-6
# A finer grid would only matter for zeros on the unit circle, which swell the solution anyway.
_MOST_FREQUENCIES = 1 << 14
# Of the wavelet's energy: the usual prewhitening, which holds the gain below 16.
_SUGGESTED_SHARE = 1e-3


def is_held_down_by(damping: float) -> bool:
    """With this share of the energy as a ridge, no frequency gains over 1 / (2 sqrt(share))."""
    return 2 * math.sqrt(damping) * _WORTH_A_WARNING >= 1


def noise_share(misfits: Array, samples: int, unknowns: int, damping: float) -> float:
    """Of the noisiest trace, in amplitude; 1 if there is no telling.

    White noise leaves in the residual that part of its energy which falls on the spare samples.
    A misfit up to the damping's share may be the damping's own doing.
    """
    spare = samples - unknowns
    if not spare:
        return 1.0
    return math.sqrt(max(0.0, peak(misfits) - damping) * samples / spare)


@quietly
def has_weak_frequencies(taps: Array, samples: int, damping: float) -> bool:
    """From the gain of an endless trace, on about as many frequencies as this one resolves."""
    period = max(len(taps), min(2 << samples.bit_length(), _MOST_FREQUENCIES))
    spectrum = np.fft.fft(taps, period) if taps.dtype.kind == "c" else np.fft.rfft(taps, period)
    power = np.abs(spectrum) ** 2 / np.vdot(taps, taps).real
    # The trace cannot tell a zero from the level at a frequency one step away.
    power = (power[1:] + power[:-1]) / 2
    gains = power / (power + damping) ** 2
    return not gains.sum() < _SUSPICIOUS**2 * len(gains)


@quietly
def has_swollen(solutions: Array, exponents: Array, taps: Array, traces: Array) -> bool:
    """Whether a solution, times 2^exponent, is far larger than its trace calls for.

    This catches what the spectrum cannot show: the growth in undoing, causally, a wavelet that is
    not minimum phase.
    """
    size = np.log2(peaks_of(solutions) * peak(taps)) + exponents
    return bool((size - np.log2(peaks_of(traces)) > math.log2(_SUSPICIOUS)).any())


@quietly
def measured(probe: Array, solution: Array, taps: Array) -> float:
    """From the solution for a trace of white noise."""
    ratio = np.mean(np.abs(solution) ** 2) / np.mean(probe**2)
    return float(np.sqrt(ratio) * np.linalg.norm(taps))


@quietly
def caution(gain: float, noise: float, taps: Array, exponent: int) -> str:
    """The warning, if any, given the noise_share. The wavelet is 2^exponent times the taps."""
    if gain < _WORTH_A_WARNING or gain * noise < _HARMLESS:
        return ""
    ridge = np.ldexp(_SUGGESTED_SHARE * np.vdot(taps, taps).real, 2 * exponent)
    damping = f"`ridge={ridge:.0e}`" if 0 < ridge < math.inf else "a `ridge`"
    return (
        f"Undoing this wavelet amplifies the noise in the trace about {gain:.0e} times, which may "
        f"swamp the solution. Damp it with {damping}."
    )
