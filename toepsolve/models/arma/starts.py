"""Where the search for the maximum sets out from.

All here takes many series at once: `series` has one a row, and `coefficients` the best model known
for each. Several starts for each are (series, starts, coordinates), with NaN where one has fewer.
"""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.arma import start as arma_start
from toepsolve.models.arma.structure import FARTHEST, Factor, Structure
from toepsolve.models.gaussian.regression import RegressionData
from toepsolve.numerics.convolution import convolve, correlate
from toepsolve.numerics.power_series import Series

# On the circle the likelihood is level, so a climb that started there would stay.
_LARGEST_ROOT = 0.98
# Factors that cancel make the regression singular. More than this would bias a smooth series'.
_RIDGE = 1e-14
# Starts for d stay this far inside its range.
_LARGEST_D = 0.4
# The largest MA root is moved to these: a maximum on the circle often stands beside one within.
_MA_RADII = (0.7, 0.99)
# Starts of the widest search, for each coefficient.
_SCATTERED_A_COEFFICIENT = 8


class _Grid(NamedTuple):
    """Where a pole and a zero are put together: at 0, at pi, and at this many angles between."""

    angles: int
    poles: tuple[float, ...]  # The radii, in pairs.
    zeros: tuple[float, ...]


# A narrow notch and a broad peak; and then a sharp peak, as of a season that the model lacks.
_COARSE = _Grid(8, (0.9, 0.8), (0.97, 0.7))
_FINE = _Grid(18, (0.98,), (0.9,))


def hannan_rissanen(rows: Array, step: int, ar_order: int, ma_order: int) -> Array:
    """For each row, the AR and MA coefficients of a model in z^step. It need not be stable."""
    size, terms = rows.shape[1], ar_order + ma_order
    # The usual order for a long AR fit, but with three values for each coefficient.
    long_order = max(terms, min(int(10 * math.log10(size)), size // step // 3))
    estimates = np.empty((len(rows), terms))
    work = np.empty(arma_start.work_length(size, terms, long_order))
    if terms:
        arma_start.hannan_rissanen(rows, step, ar_order, long_order, _RIDGE, estimates, work)
    return estimates


def series_of(data: RegressionData) -> Array:
    """The series less its ordinary regression, without jumps at its holes, as one row."""
    series = data.ordinary_residual
    if data.differencing.span or not len(data.places):
        return series[None]
    times = np.arange(len(series))
    seen = np.delete(times, data.places)
    return np.interp(times, seen, series[seen])[None]


def _move_inside(factor: Factor, coefficients: Array) -> None:
    """Reflect its roots into the unit circle, and keep them away from it."""
    sizes = np.abs(coefficients[:, factor.place]).sum(axis=1)
    rows = (sizes > _LARGEST_ROOT**factor.order).nonzero()[0]
    if not len(rows):
        return
    roots = factor.roots(coefficients[rows])
    radii = np.maximum(np.abs(roots), 1e-300)
    # An AR root may stay wherever its coordinate can.
    moves = radii.max(axis=1) > (math.tanh(FARTHEST / 2) if factor.is_ar else _LARGEST_ROOT)
    if moves.any():
        wanted = np.minimum(np.minimum(radii, 1 / radii), _LARGEST_ROOT)
        coefficients[rows[moves], factor.place] = factor.with_roots(
            (roots * (wanted / radii))[moves]
        )


def _estimate(structure: Structure, series: Array, d: float) -> Array:
    """Hannan and Rissanen's coefficients; for the seasonal factors, from what the others leave."""
    p, q, seasonal_p, seasonal_q = structure.orders
    size = series.shape[1]
    coefficients = np.zeros((len(series), structure.count))
    if structure.fractional:
        coefficients[:, -1] = d
        k = np.arange(1, size)
        difference = np.cumprod(np.append(1, (k - 1 - d) / k))
        series = np.array([convolve(difference, row, 0, size) for row in series])
    coefficients[:, : p + q] = hannan_rissanen(series, 1, p, q)
    for factor in structure.factors:
        if factor.step == 1:
            _move_inside(factor, coefficients)
    if seasonal_p + seasonal_q:
        # The first p values have no whole past, and of a smooth series they would leave too much.
        left = np.empty((len(series), size - p))
        for i, known in enumerate(coefficients):
            whitener = Series(np.append(1, -known[:p]), np.append(1, known[p : p + q]))
            left[i] = whitener.down(series[i])[p:]
        own = hannan_rissanen(left, structure.season, seasonal_p, seasonal_q)
        coefficients[:, p + q : p + q + seasonal_p + seasonal_q] = own
        for factor in structure.factors:
            if factor.step > 1:
                _move_inside(factor, coefficients)
    return coefficients


def regression_starts(structure: Structure, series: Array) -> Array:
    """One for each series."""
    coefficients = _estimate(structure, series, 0.0)
    if structure.fractional and not structure.factors:
        for own, row in zip(coefficients, series, strict=True):
            # The first autocorrelation of fractional noise is d / (1 - d).
            variance, first = correlate(row, row, 2)
            own[-1] = np.clip(first / (variance + first), -_LARGEST_D, _LARGEST_D)
    return structure.point(coefficients)


def other_starts(structure: Structure, coefficients: Array, series: Array) -> Array:
    """For a likelihood that may have several maxima, of which the coefficients are one."""
    starts = [np.zeros_like(coefficients)[:, None], *_with_ma_moved(structure, coefficients)]
    if structure.fractional:
        starts += [_estimate(structure, series, d)[:, None] for d in (-_LARGEST_D, _LARGEST_D)]
    starts += _with_near_cancellations(structure, coefficients, series, _COARSE)
    return structure.point(np.concatenate(starts, axis=1))


def nearby_starts(structure: Structure, coefficients: Array) -> Array:
    """Those that differ from the coefficients only in how near the circle the MA roots are."""
    return structure.point(np.concatenate(_with_ma_moved(structure, coefficients), axis=1))


def _with_ma_moved(structure: Structure, coefficients: Array) -> list[Array]:
    scaled, moved = [], []
    for factor in structure.ma_factors:
        roots = factor.roots(coefficients)
        scaled.append(_with_all_roots_scaled(factor, coefficients, roots))
        if factor.order > 1:
            moved.append(_with_one_root_moved(factor, coefficients, roots))
    return scaled + moved


def _with_all_roots_scaled(factor: Factor, coefficients: Array, roots: Array) -> Array:
    radii = np.array(_MA_RADII)
    largest = np.maximum(np.abs(roots).max(axis=1, keepdims=True), 1e-300)
    starts = np.repeat(coefficients[:, None], len(radii), axis=1)
    starts[..., factor.place] *= (radii / largest)[..., None] ** np.arange(1, factor.order + 1)
    is_there_already = np.abs(radii - largest) <= 0.1 * (1 - radii)
    starts[is_there_already] = np.nan
    return starts


def _with_one_root_moved(factor: Factor, coefficients: Array, roots: Array) -> Array:
    """One real root moves, or one conjugate pair: onto the circle, or else off it."""
    moving, every = roots[:, :, None], roots[:, None]
    radii = np.where(np.abs(moving) > _LARGEST_ROOT, *_MA_RADII)
    moves = (every == moving) | (every == moving.conj())
    starts = np.repeat(coefficients[:, None], factor.order, axis=1)
    starts[..., factor.place] = factor.with_roots(
        np.where(moves, every * radii / np.abs(moving), every)
    )
    starts[(roots.imag < 0) | (roots == 0)] = np.nan
    return starts


def scattered_starts(
    structure: Structure, coefficients: Array, series: Array, known: Array
) -> Array:
    """Many more, for a model that misses the series. known are the points of the coefficients."""
    # Multiples of irrational numbers fill a cube evenly, and are the same on every run.
    multiples = np.outer(
        np.arange(1, _SCATTERED_A_COEFFICIENT * structure.count + 1),
        2 ** (np.arange(1, structure.count + 1) / (structure.count + 1)),
    )
    pacfs = _LARGEST_ROOT * np.cos(np.pi * (multiples % 1))
    points = np.arctanh(pacfs)
    for factor in structure.ma_factors:
        own = points[:, factor.place]
        own[:] = pacfs[:, factor.place]
        for k in range(1, factor.order):
            own[:, :k] += own[:, k, None] * own[:, k - 1 :: -1]
    starts = np.repeat(points[None], len(series), axis=0)
    # The AR part that was found may be right but for the MA part.
    for factor in structure.ar_factors:
        starts[:, ::2, factor.place] = known[:, None, factor.place]
    cancelling = _with_near_cancellations(structure, coefficients, series, _FINE)
    return np.concatenate([starts, *map(structure.point, cancelling)], axis=1)


def _with_near_cancellations(
    structure: Structure, coefficients: Array, series: Array, grid: _Grid
) -> list[Array]:
    """Starts in which spare orders fit a peak or notch, with a pole and a zero close together."""
    pairs = structure.pairs()
    if not pairs:
        return []
    inside = coefficients.copy()
    for factor in structure.factors:
        _move_inside(factor, inside)
    starts = []
    for ar, ma in pairs:
        # Polynomials with their roots on the unit circle, one a row.
        shapes = [np.array([[1.0, -1.0], [1.0, 1.0]])]
        if min(ar.order, ma.order) > 1:
            angles = (math.pi * (j + 0.5) / grid.angles for j in range(grid.angles))
            shapes.append(np.array([[1, -2 * math.cos(angle), 1] for angle in angles]))
        starts += [_sharing(shared, grid, inside, series, ar, ma) for shared in shapes]
    return starts


def _sharing(
    shared: Array, grid: _Grid, coefficients: Array, series: Array, ar: Factor, ma: Factor
) -> Array:
    """Both factors get the roots of a row of `shared`, shrunk; the rest are estimated afresh."""
    degree = shared.shape[1] - 1
    lower = Structure((ar.order - degree, ma.order - degree, 0, 0), 0, False)
    rest = hannan_rissanen(series, ar.step, *lower.orders[:2])
    for factor in lower.factors:
        _move_inside(factor, rest)
    ar_rest, ma_rest = rest[:, : ar.order - degree], rest[:, ar.order - degree :]
    count = len(shared) * len(grid.poles)
    starts = np.repeat(coefficients[:, None], count, axis=1)
    for factor, own, radii in ((ar, ar_rest, grid.poles), (ma, ma_rest, grid.zeros)):
        shrunk = (shared[:, None] * np.power.outer(radii, range(degree + 1))).reshape(count, -1)
        products = np.zeros((len(series), count, factor.order + 1))
        products[..., : degree + 1] = shrunk
        for lag, values in enumerate(factor.sign * own.T, 1):
            products[..., lag : lag + degree + 1] += values[:, None, None] * shrunk
        starts[..., factor.place] = factor.sign * products[..., 1:]
    return starts
