"""Whole steps on the matrix of c/d + gamma/delta, each in one call. d and delta start with 1."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.numerics.norms import backward_error
from toepsolve.kernels.rational.banded import sweep_down, sweep_up


def _filtered(numerator: Array, denominator: Array, values: Array) -> Array:
    filtered = np.convolve(numerator, values)[: len(values)]
    sweep_down(denominator[None], filtered, 0, len(values))
    return filtered


@kernel
def solve_factored(
    lower: Array, upper: Array, d: Array, delta: Array, rhs: Array, solution: Array
) -> None:
    """Dickinson's three steps on each row, with the factors of R as in banded.py."""
    for b, x in zip(rhs, solution, strict=True):
        x[:] = np.convolve(d, b)[: len(b)]
        sweep_down(lower, x, 0, len(x))
        sweep_up(upper, x, 0, len(x))
        x[::-1] = np.convolve(delta, x[::-1])[: len(x)]


@kernel
def residual_peaks(
    c: Array,
    d: Array,
    gamma: Array,
    delta: Array,
    solution: Array,
    rhs: Array,
    first: int,
    last: int,
    norm: float,
    work: Array,
    peaks: Array,
) -> float:
    """The backward error of the worst row, judged on equations first..last-1.

    peaks (3, rows) takes those of the residual, solution and rhs there. work is two vectors, or
    empty for a band.
    """
    products = [_filtered(c, d, x) + _filtered(gamma, delta, x[::-1])[::-1] for x in solution]
    peaks[:] = [np.abs(v[:, first:last]).max(axis=1) for v in (products - rhs, solution, rhs)]
    misses, solutions, sides = peaks[..., None]
    return backward_error(misses, solutions, sides, norm)


@kernel
def expand_fraction(fraction: Array, series: Array, negligible: float, sums: Array) -> int:
    """Expand a fraction in pairs; return how many terms matter, or 0 if they have not died out.

    series (3, count) takes the terms t of its high parts c/d, those of 1/d, and how far leaving
    out the low parts moves t: (t d_low - c_low) / d. sums takes their 1-norms, and that of d.
    """
    (c, c_low), (d, d_low) = fraction
    count, impulse = series.shape[1], np.eye(1, series.shape[1], dtype=series.dtype)[0]
    series[:2] = _filtered(c, d, impulse), _filtered(d[:1], d, impulse)
    series[2] = _filtered(d_low, d, series[0]) - _filtered(c_low, d, impulse)
    moduli = np.abs(series)
    sums[:] = *moduli.sum(axis=1), np.abs(d).sum()
    if (moduli[:, count - count // 4 :].sum(axis=1) > negligible * sums[:3]).any():
        return 0
    if not sums[0] < np.inf:
        return int(count)
    return max(1, int((moduli[0, ::-1].cumsum() > negligible * sums[0]).sum()))


@kernel
def filter_norm_bound(forward: Array, backward: Array) -> float:
    """On the 1-norm of the filters: each order multiplies it by at most 1 + |k|."""
    return float((1 + np.maximum(np.abs(forward), np.abs(backward))).prod())
