"""Where the search for the maximum sets out from."""

import math
from collections.abc import Iterator

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.arma.structure import Structure
from toepsolve.numerics.convolution import convolve, correlate
from toepsolve.numerics.power_series import Series

_LARGEST_ROOT = 0.98


def _solved(matrix: Array, side: Array) -> Array:
    """With a little on the diagonal: factors that cancel make the matrix singular."""
    return np.linalg.solve(matrix + 1e-9 * np.diag(matrix.diagonal()), side)


def _hannan_rissanen(series: Array, step: int, ar_order: int, ma_order: int) -> Array:
    """Regress the series on its past and on the past innovations of a long AR fit.

    The sums of products all follow from the lags at multiples of the step.
    """
    terms = ar_order + ma_order
    long = max(terms, min(int(10 * math.log10(len(series))), len(series) // step // 3))
    long = long if ma_order else ar_order
    lags = correlate(series, series, long * step + 1)[::step]
    offsets = np.subtract.outer(np.arange(long), np.arange(long))
    covariance = (lags / lags[0])[np.abs(offsets)]
    predictor = _solved(covariance, lags[1:] / lags[0])
    if not ma_order:
        return predictor
    variance = 1 - predictor @ lags[1:] / lags[0]
    echoes = variance * Series(np.ones(1), np.append(1, -predictor)).terms(ma_order + 1)
    delays = offsets.T[:ar_order, :ma_order]
    cross = np.where(delays >= 0, echoes[np.maximum(delays, 0)], 0)
    gram = np.block(
        [[covariance[:ar_order, :ar_order], cross], [cross.T, variance * np.eye(ma_order)]]
    )
    return _solved(gram, np.concatenate((lags[1 : ar_order + 1] / lags[0], echoes[1:])))


def _inside(structure: Structure, coefficients: Array) -> Array:
    """With each root reflected into the unit circle, and kept away from it."""
    for factor in structure.factors:
        roots = factor.roots(coefficients)
        radii = np.maximum(np.abs(roots), 1e-300)
        if radii.max() > (0.9999 if factor.is_ar else _LARGEST_ROOT):
            wanted = np.minimum(np.minimum(radii, 1 / radii), _LARGEST_ROOT)
            coefficients[factor.place] = factor.with_roots(roots * (wanted / radii))
    return coefficients


def regression_start(structure: Structure, series: Array, d: float | None = None) -> Array:
    """Hannan and Rissanen's estimate; for the seasonal factors, from what the others leave."""
    coefficients, (p, q, seasonal_p, seasonal_q) = np.zeros(structure.count), structure.orders
    if structure.fractional:
        if d is None:
            # The first autocorrelation of fractional noise is d / (1 - d).
            variance, first = correlate(series, series, 2)
            d = 0.0 if structure.factors else float(np.clip(first / (variance + first), -0.4, 0.4))
        coefficients[-1], k = d, np.arange(1, len(series))
        series = convolve(np.cumprod(np.append(1, (k - 1 - d) / k)), series, 0, len(series))
    if p + q:
        coefficients[: p + q] = _hannan_rissanen(series, 1, p, q)
        _inside(structure, coefficients)
    if count := seasonal_p + seasonal_q:
        ar, ma = np.append(1, -coefficients[:p]), np.append(1, coefficients[p : p + q])
        series = Series(ar, ma).down(series)
        own = _hannan_rissanen(series, structure.season, seasonal_p, seasonal_q)
        coefficients[p + q : p + q + count] = own
    return structure.point(_inside(structure, coefficients))


def other_starts(structure: Structure, series: Array, best: Array) -> Iterator[Array]:
    """For a likelihood that may have several maxima, of which best is one."""
    yield np.zeros(structure.count)
    if structure.fractional:
        for d in (-0.4, 0.4):
            yield regression_start(structure, series, d)
    found = structure.coefficients(best)[0]
    for factor in structure.factors:
        if not factor.is_ar:
            # A maximum on the circle often stands beside one within it.
            roots = factor.roots(found)
            largest = max(float(np.abs(roots).max()), 1e-300)
            for radius in (0.7, 0.99):
                if abs(radius - largest) > 0.1 * (1 - radius):
                    start = best.copy()
                    start[factor.place] = factor.with_roots(roots * (radius / largest))
                    yield start
    for ar, ma in structure.pairs():
        # Spare orders fit a narrow peak or notch, with a pole and a zero close together.
        shared = [np.array([root]) for root in (1.0, -1.0)]
        if min(ar.order, ma.order) > 1:
            angles = np.pi * (np.arange(8) + 0.5) / 8
            shared += [np.exp([1j * angle, -1j * angle]) for angle in angles]
        for roots in shared:
            p, q = ar.order - len(roots), ma.order - len(roots)
            rest = _hannan_rissanen(series, ar.step, p, q) if p + q else np.empty(0)
            for pole, zero in ((0.9, 0.97), (0.8, 0.7)):
                start = found.copy()
                for factor, own, radius in ((ar, -rest[:p], pole), (ma, rest[p:], zero)):
                    product = np.convolve(np.append(1, own), np.poly(radius * roots).real)
                    start[factor.place] = product[1:] * (-1 if factor.is_ar else 1)
                yield structure.point(_inside(structure, start))
