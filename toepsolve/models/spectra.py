"""Spectral densities of error filters, and the frequencies at which they are given."""

import numpy as np

from toepsolve.arrays import Array, quietly


def frequency_grid(points: int, rate: float, is_complex: bool) -> Array:
    """From 0 to the Nyquist frequency; for a complex series, once round from minus that."""
    if is_complex:
        return np.fft.fftshift(np.fft.fftfreq(points)) * rate
    return np.linspace(0, rate / 2, points)


@quietly
def power_density(error_filter: Array, variance: Array | float, points: int, rate: float) -> Array:
    """variance / (rate |A|^2) on frequency_grid, for filters along the last axis."""
    is_complex = np.iscomplexobj(error_filter)
    *leading, taps = error_filter.shape
    period = points if is_complex else 2 * (points - 1)
    # A filter longer than the period is folded, not cut.
    turns = -(-taps // period)
    folded = np.zeros((*leading, turns * period), error_filter.dtype)
    folded[..., :taps] = error_filter
    folded = folded.reshape(*leading, turns, period).sum(axis=-2)
    response = np.fft.fftshift(np.fft.fft(folded), -1) if is_complex else np.fft.rfft(folded)
    return np.asarray(variance)[..., None] / rate / np.abs(response) ** 2
