"""How often to difference a series, by the tests of Hyndman and Khandakar (2008).

Likelihoods cannot decide it, since those of different differences are of different data. A hole
is NaN here.
"""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.numerics.convolution import convolve, correlate

# Above this strength a season is differenced, as in Hyndman's forecast package.
_STRONG_SEASON = 0.64
# Kwiatkowski, Phillips, Schmidt and Shin's critical value at 5%, about a level.
_KPSS_LIMIT = 0.463
# More differences than these, of both kinds together, make wild forecasts.
_MOST_DIFFERENCES = 2
# The season is averaged over this many cycles on each side; and the trend over so many seasons,
# which is Cleveland's rule for that width. Each is then found again from the other.
_CYCLES_A_SIDE = 6
_SEASONS_A_SIDE = 0.87
_PASSES = 2
# A mean of the differences that is this many standard errors from zero is plain to see.
_PLAIN = 3
# The test of fewer values could not reject, whatever they were.
_FEWEST_TESTED = 5


class Differences(NamedTuple):
    diff: int
    seasonal_diff: int
    reasons: list[str]


def _tricube(reach: float) -> tuple[Array, Array]:
    """The offsets within this reach, and their weights."""
    offsets = np.arange(1.0 - math.ceil(reach), math.ceil(reach))
    return offsets, (1 - np.abs(offsets / reach) ** 3) ** 3


def _around(taps: Array, values: Array) -> Array:
    """The sum of the taps times the values around each one."""
    return convolve(taps[::-1].copy(), values, len(taps) // 2, len(values))


def _trend(values: Array, seen: Array, reach: float) -> Array:
    """A weighted line through the neighbours of each sample. values is zero where not seen."""
    offsets, weights = _tricube(reach)
    total, first, second = (_around(weights * offsets**power, seen) for power in range(3))
    level, slope = (_around(weights * offsets**power, values) for power in range(2))
    # The ridge serves a sample that has no observed neighbour.
    second = second + 1e-9 * reach**2
    return (second * level - first * slope) / (total * second - first**2)


def _season(values: Array, seen: Array, season: int) -> Array:
    """A weighted mean of the same time in nearby cycles, less its own slow part."""
    _, weights = _tricube(_CYCLES_A_SIDE)
    taps = np.zeros((len(weights) - 1) * season + 1)
    taps[::season] = weights
    shape = np.where(seen > 0, _around(taps, values) / _around(taps, seen), 0)
    cycles = np.arange(len(values)) // season
    # The last cycle may be a part of one, so it takes the mean of the last whole season.
    means = np.bincount(cycles, shape) / np.maximum(np.bincount(cycles, seen), 1)
    means[-1] = shape[-season:].sum() / max(seen[-season:].sum(), 1)
    return shape - means[cycles]


def seasonal_strength(series: Array, season: int) -> float:
    """From 0 to 1: the share of the variance about the trend that the season explains."""
    is_seen = ~np.isnan(series)
    seen = is_seen.astype(float)
    shape = np.zeros(len(series))
    reach = math.ceil(_SEASONS_A_SIDE * season - 0.5)
    for _ in range(_PASSES):
        trend = _trend(np.where(is_seen, series - shape, 0), seen, reach)
        about_trend = np.where(is_seen, series - trend, 0)
        shape = _season(about_trend, seen, season)
    whole = about_trend[is_seen].var()
    return max(0.0, 1 - (about_trend - shape)[is_seen].var() / whole) if whole > 0 else 0.0


def _long_run_variance(centred: Array, lags: int) -> float:
    """N times the variance of the mean, by Bartlett's window."""
    sums = correlate(centred, centred, lags + 1)
    weights = 1 - np.arange(lags + 1) / (lags + 1)
    return float(2 * weights @ sums - sums[0]) / len(centred)


def kpss(values: Array) -> float:
    """Large if the values wander from their mean, as a random walk or a trend does."""
    count = len(values)
    centred = values - values.mean()
    variance = _long_run_variance(centred, int(3 * math.sqrt(count) / 13))
    return float(np.square(centred.cumsum()).sum()) / count**2 / variance if variance > 0 else 0.0


def _standardised(series: Array) -> Array:
    """So that no square leaves the range of doubles."""
    scaled = series / (np.nanmax(np.abs(series)) or 1)
    return scaled - np.nanmean(scaled)


def _without_holes(values: Array) -> Array:
    return values[~np.isnan(values)]


def tested_differences(series: Array, season: int, diff: int | None) -> Differences:
    """A season of 0 is none. diff, unless None, is kept."""
    series = _standardised(series)
    reasons = []
    seasonal_diff = 0
    if season:
        strength = seasonal_strength(series, season)
        stated = f"The season of {season:,} has a strength of {strength:.2f}"
        if strength > _STRONG_SEASON:
            seasonal_diff = 1
            series = series[season:] - series[:-season]
            reasons.append(f"{stated}, above {_STRONG_SEASON}: one seasonal difference.")
        else:
            reasons.append(f"{stated}, not above {_STRONG_SEASON}: no seasonal difference.")
    if diff is not None:
        return Differences(diff, seasonal_diff, [*reasons, f"`diff={diff}` is kept as given."])

    values = _without_holes(series)
    diff = 0
    while diff + seasonal_diff < _MOST_DIFFERENCES and len(values) >= _FEWEST_TESTED:
        statistic = kpss(values)
        stated = f"{'Then it' if diff else 'The KPSS test of a steady level'} gives {statistic:.3f}"
        if statistic <= _KPSS_LIMIT:
            verdict = "no further difference" if diff + seasonal_diff else "no difference"
            reasons.append(f"{stated}, not above {_KPSS_LIMIT}: {verdict}.")
            break
        reasons.append(
            f"{stated}, above {_KPSS_LIMIT}: {'a second' if diff else 'one'} difference."
        )
        diff += 1
        values = np.diff(values)
    return Differences(diff, seasonal_diff, reasons)


def has_plain_drift(series: Array, lag: int) -> bool:
    """Whether the differences at this lag plainly have a mean."""
    series = _standardised(series)
    rises = _without_holes(series[lag:] - series[:-lag])
    if len(rises) < _FEWEST_TESTED:
        return False
    lags = min(max(lag, round(len(rises) ** (1 / 3))), len(rises) // 2)
    variance = _long_run_variance(rises - rises.mean(), lags)
    return bool(len(rises) * rises.mean() ** 2 > _PLAIN**2 * variance)
