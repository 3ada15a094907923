"""How much a deconvolution amplifies the noise in a trace.

The gain is the root mean square of the solution for white noise of variance 1, times the norm of
the wavelet. It is 1 for a spike. A trace with 1% of noise and a gain of 100 gives as much noise
as signal, although the system may be solved to ten digits.
"""

import math

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.kernels.numerics.norms import peak

_WORTH_A_WARNING = 100
# An estimate past this is near enough to that for the gain to be measured.
_SUSPICIOUS = 30
# Noise below this share of the trace is its rounding, for which the condition number speaks.
ONLY_ROUNDING = 1e-12
# Amplified noise below this share of the solution leaves it six digits, and needs no word.
_HARMLESS = 1e-6
# A finer grid would cost as much as the fit, and show only a gain that is past this already.
_MOST_FREQUENCIES = 1 << 14
# Of the wavelet's energy: the usual prewhitening, which holds the gain below 16.
_SUGGESTED_SHARE = 1e-3


def noise_share(misfits: Array, samples: int, unknowns: int) -> float:
    """Of the noisiest trace, in amplitude; 1 if there is no telling.

    White noise leaves in the residual that part of its energy which falls on the spare samples.
    """
    spare = samples - unknowns
    return math.sqrt(peak(misfits) * samples / spare) if spare else 1.0


def may_be_large(taps: Array, samples: int, condition: float, cut_short: bool) -> bool:
    """Whether it is worth a solve to measure. condition bounds that of the convolution."""
    if condition < _WORTH_A_WARNING:
        return False
    # Cutting a convolution short can add a few weak directions, of which its spectrum shows
    # nothing. Each takes a share of 1 / samples of the noise.
    if cut_short and condition >= _WORTH_A_WARNING * math.sqrt(samples):
        return True
    return not _gain_from_spectrum(taps, samples) < _SUSPICIOUS


@quietly
def _gain_from_spectrum(taps: Array, samples: int) -> float:
    """That of an endless trace, on about as many frequencies as this one resolves."""
    period = max(2 * len(taps), min(1 << samples.bit_length(), _MOST_FREQUENCIES))
    spectrum = np.fft.fft(taps, period) if taps.dtype.kind == "c" else np.fft.rfft(taps, period)
    power = np.abs(spectrum) ** 2
    # The trace cannot tell a zero from the level at a frequency one step away.
    inverses = 2 / (power[1:] + power[:-1])
    return math.sqrt(np.vdot(taps, taps).real * inverses.sum() / len(inverses))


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
