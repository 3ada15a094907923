"""The Toeplitz matrix that a symbol's own coefficients define, to working accuracy.

Its rounded halves serve the O(N) methods and the quick check. Its lags and products come from the
conversion's full digits. The quick check counts only if the rounded halves move the lags by no more
than rounding, and it adds that distance to the backward error.
"""

import math

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.rational.conversion import Conversion, rising_digits
from toepsolve.algorithms.rational.matrix import EXPANDED_UP_TO, RationalMatrix
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.kernels.extended.decimals import precision, zeros_like
from toepsolve.kernels.extended.pairs import filter_pairs
from toepsolve.kernels.extended.wide import filter_through
from toepsolve.kernels.numerics.norms import peak
from toepsolve.kernels.rational.steps import expand_fraction
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.power_series import NEGLIGIBLE, padded
from toepsolve.numerics.scaling import scaled

# If a run is this close to one with at least 16 more digits, the second is right to rounding.
ROUGH_AGREEMENT = 1e-3
# Up to here the rounded halves give the norm to three digits.
_MEASURABLE_UP_TO = ROUGH_AGREEMENT / EPSILON
# Past this distance a quick check could not pass.
NEAR = 4 * EPSILON
_TERMS_AT_ONCE = 256


def _filtered(fraction: Array, values: Array) -> Array:
    width = fraction.shape[2]
    work = np.zeros((2, width), values.dtype)
    filtered = values.copy()
    for start, stop in progress.slices("Filtering", 0, len(values), 32 * width):
        filter_pairs(fraction, work, filtered, start, stop)
    return filtered


def _decimal_terms(fraction: Array, size: int, dtype: np.dtype[np.generic], digits: int) -> Array:
    """The series, up to where it overflows or is lost in the working precision."""
    terms = np.zeros(size, dtype)
    pending = fraction[0].copy()
    largest = 0.0
    with precision(digits):
        for start in range(0, size, _TERMS_AT_ONCE):
            progress.report("Expanding the symbol", start / size)
            run = zeros_like(fraction[1, 0], min(_TERMS_AT_ONCE, size - start))
            filter_through(fraction, pending, run)
            terms[start : start + len(run)] = run
            largest = max(peak(terms[start : start + len(run)]), largest)
            if not float(abs(pending).max().scaleb(digits * 3 // 4)) > largest:
                break
    return terms


def _rounded_terms(fraction: Array, size: int) -> tuple[Array, float, float]:
    """A rounded half's significant lags, its amplification, and the sum of how far they are off."""
    count = 512 + 4 * fraction.shape[2]
    sums = np.empty(4)
    while True:
        count = min(count, size)
        require_memory(4 * count * fraction.itemsize, "Expanding the symbol")
        series = np.empty((3, count), fraction.dtype)
        significant = expand_fraction(fraction, series, NEGLIGIBLE, sums)
        if significant or count == size:
            _, gain, shift, poles = sums.tolist()
            return series[0, : significant or count].copy(), gain * poles, shift
        count *= 4


class SymbolMatrix(RationalMatrix):
    def __init__(self, conversion: Conversion, size: int) -> None:
        self.conversion = conversion
        self.row_exponent = conversion.exponent
        self.pairs = np.ascontiguousarray(conversion.pairs[..., :size])
        self._store(*conversion.rounded(), size)
        below, amplification, shift = _rounded_terms(self.pairs[0], size)
        if self.hermitian:
            above = below.conj()
            shift = 2 * shift
        else:
            above, upper_amplification, upper_shift = _rounded_terms(self.pairs[1], size)
            amplification, shift = amplification + upper_amplification, shift + upper_shift
        self.amplification = amplification if amplification < math.inf else math.inf
        if self.amplification > _MEASURABLE_UP_TO:
            self._distance = math.inf
            self._measure(*self._lags)
            return
        self._measure(*(self._significant_terms() if self.is_banded else (below, above)))
        self._distance = conversion.error * amplification + (shift / self.norm if shift else 0)

    def section(self, size: int) -> "SymbolMatrix":
        return SymbolMatrix(self.conversion, size)

    def decimals(self, digits: int) -> Array:
        """What pairs holds, in this many digits."""
        return self.conversion.decimals(digits)[..., : self.size]

    @property
    def _pairs_suffice(self) -> bool:
        return 16 * self.conversion.error * self.amplification <= EPSILON

    @lazy
    @quietly
    def _lags(self) -> tuple[Array, Array]:
        size, dtype = self.size, self.dtype
        require_memory(6 * size * dtype.itemsize, "Expanding the symbol")
        impulse = padded(np.ones(1, dtype), size)
        lags = np.array([_filtered(fraction, impulse) for fraction in self.pairs])
        more_digits = () if self._pairs_suffice else rising_digits()
        for digits in more_digits:
            rough = lags
            lags = np.array([_decimal_terms(f, size, dtype, digits) for f in self.decimals(digits)])
            # Lags that overflow are refused, once it is sure that rounding did not cause it.
            known = np.abs(lags).max(axis=0) < np.inf
            count = size if known.all() else max(1, int(known.argmin()) // 2)
            miss = np.abs(lags - rough)[:, :count].sum()
            if miss <= ROUGH_AGREEMENT * np.abs(lags[:, :count]).sum():
                break
        lags[:, 0] = self.corner
        return lags[0], lags[0].conj() if self.hermitian else lags[1]

    def column_and_row(self) -> tuple[Array, Array]:
        return self._lags

    @lazy
    def _expanded(self) -> ToeplitzMatrix:
        return ToeplitzMatrix(*self._lags)

    def product(self, vectors: Array) -> Array:
        if self.is_banded:
            return super().product(vectors)
        if self.size <= EXPANDED_UP_TO or not self._pairs_suffice:
            return scaled(self._expanded.product(vectors), self._expanded.row_exponent)
        upper = self.pairs[0].conj() if self.hermitian else self.pairs[1]
        products = np.empty_like(vectors)
        for vector, product in zip(vectors, products, strict=True):
            product[:] = _filtered(self.pairs[0], vector)
            product += _filtered(upper, vector[::-1])[::-1]
        return products

    def quick_error(self, solution: Array, rhs: Array) -> float:
        if not self._distance <= NEAR:
            return math.inf
        return super().quick_error(solution, rhs) + self._distance
