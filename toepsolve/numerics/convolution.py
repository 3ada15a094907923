"""Fast polynomial products."""

import math
from collections.abc import Callable
from functools import lru_cache
from weakref import WeakValueDictionary

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.numerics.products import apply_taps
from toepsolve.kernels.numerics.transform import ALIGNMENT_SLACK, restore_products, transform
from toepsolve.threads import parallel_map

_SHORTEST_PERIOD = 128
# Longer tables are too large to keep once their problem is gone.
_LONGEST_KEPT = 1 << 21
_DIRECT_TAPS = 128
THREADED_PERIOD = 1 << 17
# From this period on, mending a wrap of up to this share of it is cheaper than doubling it.
WRAPPING_FROM, _MOST_WRAP = 1 << 14, 1 / 16
_NO_SPECTRUM = np.empty(0)


class Transform:
    """Products modulo z^period + 1: what passes the period wraps round onto the first terms."""

    def __init__(self, period: int) -> None:
        self.period = period
        self.table = _root_table(period // 8)

    def together(self, *jobs: Callable[[], Array]) -> list[Array]:
        """Run jobs that each take about one transform, in threads where that pays."""
        if self.period < THREADED_PERIOD:
            return [job() for job in jobs]
        return parallel_map(lambda job: job(), jobs)

    def spectrum(self, signals: Array, shift: int = 0) -> Array:
        """The spectrum of z^shift times each row."""
        planes = signals.itemsize // 8
        spectra = np.empty((*signals.shape[:-1], planes * self.period + ALIGNMENT_SLACK))
        transform(self.table, signals, shift, spectra)
        return spectra

    def restore(
        self,
        out: Array,
        offset: int,
        first_filter: Array,
        first: Array,
        second_filter: Array = _NO_SPECTRUM,
        second: Array = _NO_SPECTRUM,
        mirrored: bool = False,
        half_turn: bool = False,
    ) -> Array:
        """Fill and return out: see the kernel restore_products."""
        work = np.empty(len(first_filter))
        terms = first_filter, first, second_filter, second
        restore_products(self.table, *terms, mirrored, half_turn, work, offset, out)
        return out


def _root_table(nodes: int) -> Array:
    """For each node of the kernel's tree, the square, fourth and eighth roots of its constant."""
    half_turns = np.full(nodes, 0.5)
    level = 1
    while 2 * level < nodes:
        half_turns[2 * level : 4 * level : 2] = half_turns[level : 2 * level] / 2
        half_turns[2 * level + 1 : 4 * level : 2] = half_turns[level : 2 * level] / 2 + 1
        level *= 2
    table = np.empty((nodes // 8, 3, 2, 8))
    for row, degree in enumerate((2, 4, 8)):
        # Whole quarter turns come out first: pi's rounding error grows with the angle.
        quarters = np.rint(2 * half_turns / degree)
        angles = np.pi * (half_turns / degree - quarters / 2)
        roots = np.exp(1j * angles) * np.array([1, 1j, -1])[quarters.astype(int)]
        table[:, row, 0], table[:, row, 1] = roots.real.reshape(-1, 8), roots.imag.reshape(-1, 8)
    return table


_kept = lru_cache(maxsize=None)(Transform)
_in_use: WeakValueDictionary[int, Transform] = WeakValueDictionary()


def transform_for(length: int) -> Transform:
    """The transform of the shortest period that holds this many coefficients."""
    period = max(_SHORTEST_PERIOD, 1 << (length - 1).bit_length())
    if period <= _LONGEST_KEPT:
        return _kept(period)
    return _in_use.get(period) or _in_use.setdefault(period, Transform(period))


def wrapping_transform_for(length: int) -> Transform:
    """As transform_for, but its period may fall a little short: the caller mends the wrap."""
    shorter = math.ceil(length / (1 + _MOST_WRAP))
    return transform_for(shorter if length > WRAPPING_FROM else length)


def row_products(polynomial: Array, rows: Array, start: int, count: int) -> Array:
    """convolve for each row."""
    return np.array([convolve(polynomial, row, start, count) for row in rows])


def convolve(first: Array, second: Array, start: int = 0, count: int | None = None) -> Array:
    """Terms start..start+count-1 of the product of two polynomials; by default all of them."""
    dtype = np.result_type(first, second)
    short, long = sorted((np.ascontiguousarray(p, dtype) for p in (first, second)), key=len)
    total = len(short) + len(long) - 1
    out = np.empty(total - start if count is None else count, dtype)
    if len(short) <= _DIRECT_TAPS:
        apply_taps(short, start, long, out)
        return out
    fourier = transform_for(max(total, start + len(out)))
    return fourier.restore(out, start, fourier.spectrum(short), fourier.spectrum(long))


def correlate(signal: Array, pattern: Array, count: int) -> Array:
    """The sums of signal[j + lag] * conj(pattern[j]), for lags 0..count-1."""
    return convolve(signal, pattern[::-1].conj(), len(pattern) - 1, count)
