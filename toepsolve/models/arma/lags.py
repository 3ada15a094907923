"""A model's lags for innovations of variance 1, and the chain rule from lags to coefficients.

The spectrum is a product over the factors, and its transform gives the lags if the grid is longer
than the factors remember. The one with the longest memory may remember too long for any grid. Its
own lags are then written out, and the transform only convolves them with those of the others. No
step depends on the season.
"""

import math

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.models.arma.structure import Factor, Structure
from toepsolve.numerics.power_series import substitute_down

# Powers of e by which a memory must fade: 36 for rounding, and the rest for repeated roots.
_FADED = 42
# A grid of this length costs less than writing out a factor's lags.
_SHORT_MEMORY = 1000
# A grid longer than this, and than this many times the series, would make every step of a climb
# slow. Only one factor can be written out, so a second with such a memory is refused.
_LONGEST_MEMORY = 1 << 20
_LONGEST_IN_SERIES = 16


def _memory(factor: Factor, coefficients: Array) -> int:
    """The lag past which this factor's own are negligible."""
    radius = factor.radius(coefficients) if factor.is_ar else 0.0
    if radius >= 1:
        raise Breakdown("an AR root is on the unit circle")
    fading = _FADED / -math.log(radius) if radius else 0
    return factor.step * (factor.order + math.ceil(fading))


def _ar_lags(polynomial: Array, count: int) -> Array:
    """The lags, and below them their derivative by each coefficient.

    All obey the Yule-Walker equations, the derivatives with shifted lags as right-hand sides.
    """
    width = len(polynomial)
    orders = np.arange(max(count, width))
    equations = np.zeros((width, width))
    for j, value in enumerate(polynomial):
        equations[orders[:width], np.abs(orders[:width] - j)] += value

    def solved(side: Array) -> Array:
        side[:width] = np.convolve(polynomial, np.linalg.solve(equations, side[:width]))[:width]
        return substitute_down(polynomial[None], side)

    lags = solved(np.eye(1, len(orders))[0])
    return np.array([lags, *(solved(lags[np.abs(orders - j)]) for j in range(1, width))])[:, :count]


def _fractional_lags(d: float, count: int) -> Array:
    """The lags, and below them their derivative by d but for a multiple of themselves."""
    k = np.arange(2.0, count)
    over_d = np.cumprod(np.concatenate(([1 / (1 - d)], (k - 1 + d) / (k - d))))
    growth = np.cumsum(np.concatenate(([1 / (1 - d)], 1 / (k - 1 + d) + 1 / (k - d))))
    rows = np.zeros((2, count))
    rows[0, 0] = 1
    rows[:, 1:] = d * over_d, over_d * (1 + d * growth)
    return rows * (math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2)


class ModelLags:
    """values holds the first `size` lags, less any at the end that are negligible."""

    def __init__(self, structure: Structure, coefficients: Array, size: int) -> None:
        self._count = structure.count
        # Those whose spectra are taken on the grid. The base is the one that is written out.
        self._factors = list(structure.factors)
        memories = [_memory(factor, coefficients) for factor in self._factors]
        count = size if structure.fractional else min(size, sum(memories) + 1)
        ar_memories = [
            memory if factor.is_ar else 0
            for memory, factor in zip(memories, self._factors, strict=True)
        ]
        # In a fractional model, d is the base.
        longest = 0 if structure.fractional else max(ar_memories, default=0)
        if sum(ar_memories) - longest > max(_LONGEST_MEMORY, _LONGEST_IN_SERIES * size):
            raise Breakdown("two factors remember too long")
        base = None
        if longest > max(size, _SHORT_MEMORY):
            base = self._factors.pop(ar_memories.index(longest))
            memories.remove(longest)
        reach = count + sum(memories)
        written_out = base is not None or structure.fractional
        # Lags that have not faded need room on both sides of zero; faded ones may wrap round.
        half_period = reach - 1 if written_out else reach // 2
        self._period = period = 2 << half_period.bit_length()

        self._base_slopes: tuple[slice, int, Array] | None = None
        self._base_spectrum: Array | float = 1.0
        if written_out:
            place, step = (base.place, base.step) if base else (slice(-1, None), 1)
            needed = period // 2 // step + 1
            own = (
                _ar_lags(base.polynomial(coefficients), needed)
                if base
                else _fractional_lags(coefficients.item(-1), needed)
            )
            spaced = np.zeros(period // 2 + 1)
            spaced[::step] = own[0]
            self._base_spectrum = np.fft.hfft(spaced)[: len(spaced)]
            self._base_slopes = place, step, own[1:]

        polynomials = np.zeros((len(self._factors), period))
        for row, factor in zip(polynomials, self._factors, strict=True):
            row[:: factor.step][: factor.order + 1] = factor.polynomial(coefficients)
        self._responses = np.fft.rfft(polynomials)
        self._gains = self._responses.real**2 + self._responses.imag**2
        for gain, factor in zip(self._gains, self._factors, strict=True):
            if factor.is_ar:
                np.reciprocal(gain, out=gain)
        self._gain = self._gains.prod(axis=0)
        self.values = np.fft.irfft(self._gain * self._base_spectrum)[:count]

    def pulled_back(self, by_lag: Array) -> Array:
        """The gradient by the coefficients, of a function that ignores the scale of the lags."""
        gradient = np.empty(self._count)
        weights = np.fft.rfft(by_lag, self._period).real
        # An MA factor may vanish on the grid, so it is left out of the product, not divided out.
        spectra = self._responses * (weights * self._base_spectrum)
        for i, factor in enumerate(self._factors):
            spectra[:i] *= self._gains[i]
            spectra[i + 1 :] *= self._gains[i]
            if factor.is_ar:
                spectra[i] *= self._gains[i] ** 2
        for sums, factor in zip(np.fft.irfft(spectra), self._factors, strict=True):
            gradient[factor.place] = 2 * sums[factor.step :: factor.step][: factor.order]
        if self._base_slopes:
            place, step, slopes = self._base_slopes
            by_base_lag = 2 * np.fft.irfft(weights * self._gain)[: self._period // 2 + 1 : step]
            by_base_lag[0] /= 2
            gradient[place] = np.einsum("ki,i", slopes, by_base_lag)
        return gradient
