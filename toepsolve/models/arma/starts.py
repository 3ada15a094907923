"""Where the search for the maximum sets out from."""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import arma_start
from toepsolve.models.arma.structure import FARTHEST, Factor, Structure
from toepsolve.models.arma.summit import Summit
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


def _series_of(data: RegressionData) -> Array:
    """The series less its ordinary regression, without jumps at its holes."""
    series = data.ordinary_residual
    if data.differencing.span or not len(data.places):
        return series
    times = np.arange(len(series))
    seen = np.delete(times, data.places)
    return np.interp(times, seen, series[seen])


def _move_inside(factor: Factor, coefficients: Array) -> None:
    """Reflect its roots into the unit circle, and keep them away from it."""
    if np.abs(coefficients[factor.place]).sum() <= _LARGEST_ROOT**factor.order:
        return
    roots = factor.roots(coefficients)
    radii = np.maximum(np.abs(roots), 1e-300)
    # An AR root may stay wherever its coordinate can.
    if radii.max() > (math.tanh(FARTHEST / 2) if factor.is_ar else _LARGEST_ROOT):
        wanted = np.minimum(np.minimum(radii, 1 / radii), _LARGEST_ROOT)
        coefficients[factor.place] = factor.with_roots(roots * (wanted / radii))


def _estimate(structure: Structure, series: Array, d: float) -> Array:
    """Hannan and Rissanen's coefficients; for the seasonal factors, from what the others leave."""
    p, q, seasonal_p, seasonal_q = structure.orders
    coefficients = np.zeros(structure.count)
    if structure.fractional:
        coefficients[-1] = d
        k = np.arange(1, len(series))
        difference = np.cumprod(np.append(1, (k - 1 - d) / k))
        series = convolve(difference, series, 0, len(series))
    coefficients[: p + q] = hannan_rissanen(series[None], 1, p, q)[0]
    for factor in structure.factors:
        if factor.step == 1:
            _move_inside(factor, coefficients)
    if seasonal_p + seasonal_q:
        ar = np.append(1, -coefficients[:p])
        ma = np.append(1, coefficients[p : p + q])
        # The first p values have no whole past, and of a smooth series they would leave too much.
        left = Series(ar, ma).down(series)[p:]
        own = hannan_rissanen(left[None], structure.season, seasonal_p, seasonal_q)[0]
        coefficients[p + q : p + q + len(own)] = own
        for factor in structure.factors:
            if factor.step > 1:
                _move_inside(factor, coefficients)
    return coefficients


def regression_start(structure: Structure, data: RegressionData) -> Array:
    series = _series_of(data)
    d = 0.0
    if structure.fractional and not structure.factors:
        # The first autocorrelation of fractional noise is d / (1 - d).
        variance, first = correlate(series, series, 2)
        d = float(np.clip(first / (variance + first), -_LARGEST_D, _LARGEST_D))
    return structure.point(_estimate(structure, series, d))


def other_starts(summit: Summit, data: RegressionData) -> Array:
    """One a row, for a likelihood that may have several maxima, of which the summit is one."""
    structure = summit.structure
    series = _series_of(data)
    starts = [np.zeros(structure.count), *_with_ma_moved(summit)]
    if structure.fractional:
        starts += [_estimate(structure, series, d) for d in (-_LARGEST_D, _LARGEST_D)]
    starts += _with_near_cancellations(summit, series, _COARSE)
    return structure.point(np.array(starts))


def nearby_starts(summit: Summit) -> Array:
    """Those that differ from the summit only in how near the circle its MA roots are."""
    return summit.structure.point(np.array(_with_ma_moved(summit)))


def _with_ma_moved(summit: Summit) -> list[Array]:
    starts = _with_ma_scaled(summit)
    for factor in summit.structure.ma_factors:
        roots = summit.roots[factor.name]
        for root in roots[(roots.imag >= 0) & (roots != 0)] if factor.order > 1 else ():
            # One real root moves, or one conjugate pair: onto the circle, or else off it.
            radius = _MA_RADII[0] if abs(root) > _LARGEST_ROOT else _MA_RADII[1]
            moves = (roots == root) | (roots == root.conjugate())
            start = summit.coefficients.copy()
            start[factor.place] = factor.with_roots(
                np.where(moves, roots * radius / abs(root), roots)
            )
            starts.append(start)
    return starts


def scattered_starts(summit: Summit, data: RegressionData) -> Array:
    """Many more, for a model that misses the series: it may fit any part of the spectrum."""
    structure = summit.structure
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
    # The AR part that was found may be right but for the MA part.
    for factor in structure.ar_factors:
        points[::2, factor.place] = summit.point[factor.place]
    cancelling = _with_near_cancellations(summit, _series_of(data), _FINE)
    return np.concatenate((points, structure.point(np.reshape(cancelling, (-1, structure.count)))))


def _with_ma_scaled(summit: Summit) -> list[Array]:
    starts = []
    for factor in summit.structure.ma_factors:
        largest = max(summit.radii[factor.name], 1e-300)
        powers = np.arange(1, factor.order + 1)
        for radius in _MA_RADII:
            is_there_already = abs(radius - largest) <= 0.1 * (1 - radius)
            if not is_there_already:
                start = summit.coefficients.copy()
                start[factor.place] *= (radius / largest) ** powers
                starts.append(start)
    return starts


def _with_near_cancellations(summit: Summit, series: Array, grid: _Grid) -> list[Array]:
    """Starts in which spare orders fit a peak or notch, with a pole and a zero close together."""
    pairs = summit.structure.pairs()
    if not pairs:
        return []
    inside = summit.coefficients.copy()
    for factor in summit.structure.factors:
        _move_inside(factor, inside)
    starts: list[Array] = []
    for ar, ma in pairs:
        # Polynomials with their roots on the unit circle, one a row.
        shapes = [np.array([[1.0, -1.0], [1.0, 1.0]])]
        if min(ar.order, ma.order) > 1:
            angles = (math.pi * (j + 0.5) / grid.angles for j in range(grid.angles))
            shapes.append(np.array([[1, -2 * math.cos(angle), 1] for angle in angles]))
        for shared in shapes:
            starts.extend(_sharing(shared, grid, inside, series, ar, ma))
    return starts


def _sharing(
    shared: Array, grid: _Grid, coefficients: Array, series: Array, ar: Factor, ma: Factor
) -> Array:
    """Both factors get the roots of a row of `shared`, shrunk; the rest are estimated afresh."""
    degree = shared.shape[1] - 1
    lower = Structure((ar.order - degree, ma.order - degree, 0, 0), 0, False)
    rest = hannan_rissanen(series[None], ar.step, *lower.orders[:2])[0]
    for factor in lower.factors:
        _move_inside(factor, rest)
    ar_rest, ma_rest = lower.expanded(rest)
    starts = np.empty((len(shared) * len(grid.poles), len(coefficients)))
    starts[:] = coefficients
    for factor, own, radii in ((ar, ar_rest, grid.poles), (ma, ma_rest, grid.zeros)):
        shrunk = shared[:, None] * np.power.outer(radii, range(degree + 1))
        products = np.zeros((len(starts), factor.order + 1))
        for lag, value in enumerate(own.tolist()):
            products[:, lag : lag + degree + 1] += value * shrunk.reshape(len(starts), -1)
        starts[:, factor.place] = factor.sign * products[:, 1:]
    return starts
