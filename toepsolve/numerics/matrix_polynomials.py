"""Products of a polynomial whose coefficients are matrices with series of vectors."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.lazy import lazy

# Up to this many output vectors, one matrix product costs less than the polynomial's transform.
_DIRECT_UP_TO = 160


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
        self.coefficients, self._count, self._start = coefficients, count, start
        self._period = fast_length(max(len(coefficients) + count - 1 - start, start + count))
        self._real = coefficients.dtype.kind != "c"

    def _transform(self, values: Array) -> Array:
        return (np.fft.rfft if self._real else np.fft.fft)(values, self._period, axis=0)

    @lazy
    def _spectrum(self) -> Array:
        return np.ascontiguousarray(self._transform(self.coefficients).swapaxes(1, 2))

    @lazy
    def _reversed(self) -> Array:
        return side_by_side(self.coefficients[::-1]).T

    def times(self, series: Array) -> Array:
        """series is (any, count, columns), of the coefficients' type; the result is C-ordered."""
        count, start, taps = self._count, self._start, len(self.coefficients)
        if len(series) * count > _DIRECT_UP_TO:
            spectra = np.ascontiguousarray(self._transform(series.swapaxes(0, 1))) @ self._spectrum
            terms = (np.fft.irfft if self._real else np.fft.ifft)(spectra, self._period, axis=0)
            return np.ascontiguousarray(terms[start : start + count].swapaxes(0, 1))
        padded = np.zeros((len(series), taps - 1 + count + start, series.shape[2]), series.dtype)
        padded[:, taps - 1 : taps - 1 + count] = series
        windows = padded.take(np.arange(start, start + count)[:, None] + np.arange(taps), axis=1)
        products = windows.reshape(len(series) * count, -1) @ self._reversed
        return products.reshape(len(series), count, -1)
