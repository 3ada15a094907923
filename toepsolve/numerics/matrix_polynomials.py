"""Products of a polynomial whose coefficients are matrices with series of vectors."""

from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.lazy import lazy
from toepsolve.numerics.convolution import Transform, transform_for

# Costs, in multiplications.
_SUMMING = 24  # Of adding up a direct product.
_TRANSFORMING = 150  # Of transforming one entry of a coefficient.
_CALLING = 300_000  # Of calling the transforms at all.
# With few columns, more of our own transforms cost less than fewer of NumPy's.
_ENTRYWISE_UP_TO = 8


def adjoints(blocks: Array) -> Array:
    """The conjugate transpose of each matrix."""
    return blocks.swapaxes(-1, -2).conj()


def side_by_side(blocks: Array) -> Array:
    """(n, rows, K) as (rows, nK)."""
    return blocks.swapaxes(0, 1).reshape(blocks.shape[1], -1)


def split_blocks(rows: Array, width: int) -> Array:
    """(rows, nK) as (n, rows, K)."""
    return rows.reshape(len(rows), -1, width).swapaxes(0, 1)


def fast_length(least: int) -> int:
    """A length that NumPy transforms quickly, at most a quarter more."""
    step = 1 << max(0, (least - 1).bit_length() - 3)
    length = -(-least // step) * step
    return length + step if length == 7 * step else length


class MatrixPolynomial:
    """Maps series of `count` vectors to terms start..start+count-1 of their product with it."""

    def __init__(self, coefficients: Array, count: int, start: int = 0) -> None:
        self.coefficients = coefficients
        self._count = count
        self._start = start
        # What passes this length may wrap round onto the terms before start.
        self._length = max(len(coefficients) + count - 1 - start, start + count)
        self._period = fast_length(self._length)
        self._real = coefficients.dtype.kind != "c"

    def _transform(self, values: Array) -> Array:
        return (np.fft.rfft if self._real else np.fft.fft)(values, self._period, axis=0)

    @lazy
    def _spectrum(self) -> Array:
        return np.ascontiguousarray(self._transform(self.coefficients).swapaxes(1, 2))

    def times(self, series: Array) -> Array:
        """series is (any, count, columns), of the coefficients' type; the result is C-ordered."""
        _, rows, columns = self.coefficients.shape
        direct = len(series) * self._count * (columns + _SUMMING)
        cheaper = direct <= _TRANSFORMING * columns + _CALLING / (self._count * rows)
        if not cheaper and columns <= _ENTRYWISE_UP_TO:
            return self._entrywise(series)
        terms = (self._directly if cheaper else self._by_transforms)(series.swapaxes(0, 1))
        return np.ascontiguousarray(terms.swapaxes(0, 1))

    @lazy
    def _entry_spectra(self) -> tuple[Transform, Array]:
        fourier = transform_for(self._length)
        entries = np.ascontiguousarray(self.coefficients.transpose(1, 2, 0))
        spectra = fourier.spectrum(entries.reshape(-1, entries.shape[2]))
        return fourier, spectra.reshape(*entries.shape[:2], -1)

    def _entrywise(self, series: Array) -> Array:
        """By products of scalar polynomials, two at a time."""
        fourier, entries = self._entry_spectra
        spectra = [fourier.spectrum(channel) for channel in series.transpose(2, 0, 1).copy()]
        terms = np.empty((len(entries), len(series), self._count), series.dtype)
        part = np.empty_like(terms[0])
        for total, row in zip(terms, entries, strict=True):
            factors: list[Any] = [one for pair in zip(row, spectra, strict=True) for one in pair]
            fourier.restore(total, self._start, *factors[:4])
            for first in range(4, len(factors), 4):
                total += fourier.restore(part, self._start, *factors[first : first + 4])
        return np.stack(tuple(terms), axis=2)

    def _by_transforms(self, series: Array) -> Array:
        spectra = np.ascontiguousarray(self._transform(series)) @ self._spectrum
        terms = (np.fft.irfft if self._real else np.fft.ifft)(spectra, self._period, axis=0)
        return terms[self._start : self._start + self._count]

    def _directly(self, series: Array) -> Array:
        count, many, columns = series.shape
        taps = len(self.coefficients)
        padded = np.zeros((taps - 1 + count + self._start, many, columns), series.dtype)
        padded[taps - 1 : taps - 1 + count] = series
        # For each coefficient, from the last, the stretch of the series that it meets.
        shape = (taps, count * many, columns)
        offset = self._start * padded.strides[0]
        windows: Array = np.ndarray(shape, padded.dtype, padded, offset, padded.strides)
        products = windows @ self.coefficients[::-1].swapaxes(1, 2)
        return products.sum(axis=0).reshape(count, many, -1)
