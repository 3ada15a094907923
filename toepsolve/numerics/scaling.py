"""Scaling by powers of two, which is exact, and the tiny perturbations that expose rounding."""

import math

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly

# Between these, products of a few entries can neither overflow nor underflow.
SAFE_LOW, SAFE_HIGH = 2.0**-100, 2.0**100

# For the runs that test a recursion. Moving last digits is not enough: after a cancellation both
# runs can land on the same coarse grid point, and only a change of scale moves the grid.
TRIAL_FACTORS = (math.pi / 4, math.e / 2)
_NUDGE = 8 * EPSILON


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


def _hashed(keys: Array) -> Array:
    """Patternless numbers in [-1, 1) from 64-bit keys; numpy.random is slow to import."""
    bits = keys * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(multiplier)
    return bits.view(np.int64) * 2.0**-63


def noise(count: int) -> Array:
    """A fixed sequence in [-1, 1) that looks random."""
    return _hashed(np.arange(1, count + 1, dtype=np.uint64))


def varied(values: Array, factor: float | Array) -> Array:
    """The values times the factor, each also moved by a few units in its last place.

    Entries of equal modulus move alike, which keeps a matrix's symmetries.
    """
    values = values * factor
    return values + values * (_NUDGE * _hashed(np.abs(values).view(np.uint64)))
