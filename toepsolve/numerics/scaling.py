"""Scaling by powers of two, which is exact, and a fixed noise for probes."""

import math
from functools import cache

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.kernels.numerics.norms import row_peaks

# Between these, products of a few entries can neither overflow nor underflow.
SAFE_LOW, SAFE_HIGH = 2.0**-100, 2.0**100
# Small solves would otherwise spend more time on their probes than on their arithmetic.
_KEPT_NOISE = 4096


def safe_exponent(peak: float) -> int:
    """The even power of two to take out of numbers this large; 0 if they are safe as they are."""
    return 0 if SAFE_LOW < peak < SAFE_HIGH else math.frexp(peak)[1] & ~1


def safe_exponents(peaks: Array) -> Array:
    return np.where((peaks > SAFE_LOW) & (peaks < SAFE_HIGH), 0, np.frexp(peaks)[1] & ~1)


@quietly
def scaled(values: Array, exponent: int | Array) -> Array:
    """values * 2^exponent, which is values itself for an exponent of 0."""
    if isinstance(exponent, int) and exponent == 0:
        return values
    if values.dtype.kind != "c":
        return np.ldexp(values, exponent)
    result = np.ldexp(values.real, exponent).astype(complex)
    result.imag = np.ldexp(values.imag, exponent)
    return result


def unit_rows(rows: Array, exponents: int | Array) -> tuple[Array, Array]:
    """The rows times 2^exponents, entry by entry, and each then brought to a safe scale.

    Also gives the power of two that was taken from each row, as a column.
    """
    if isinstance(exponents, int):
        peaks = np.empty(len(rows))
        row_peaks(rows, peaks)
        own = safe_exponents(peaks)[:, None]
        return scaled(rows, -own) if own.any() else rows, own + exponents
    # The product itself may be out of range, so only its exponents are formed.
    lowest = np.iinfo(np.int32).min // 2
    own = (np.frexp(np.abs(rows))[1] + exponents).max(axis=1, initial=lowest, where=rows != 0)
    own[own == lowest] = 0
    return scaled(rows, exponents - own[:, None]), own[:, None]


def _hashed(keys: Array) -> Array:
    """Patternless numbers in [-1, 1) from 64-bit keys; numpy.random is slow to import."""
    bits = keys * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(multiplier)
    return bits.view(np.int64) * 2.0**-63


def noise(count: int, start: int = 0) -> Array:
    """So many terms, from this one on, of a fixed sequence in [-1, 1) that looks random."""
    if start + count <= _KEPT_NOISE:
        return _first_noise()[start : start + count].copy()
    return _hashed(np.arange(start + 1, start + count + 1, dtype=np.uint64))


@cache
def _first_noise() -> Array:
    return _hashed(np.arange(1, _KEPT_NOISE + 1, dtype=np.uint64))
