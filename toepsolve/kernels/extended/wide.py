"""The steps on a rational symbol that double precision cannot be trusted with.

They take arrays of decimals, at whatever precision is in force. A fraction is a numerator and a
denominator that starts with 1, as two rows of one width.
"""

from decimal import Decimal

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.extended.decimals import Wide, widened, zeros_like


def step_down(polynomial: Array, margin: float = 0.0) -> tuple[list[Wide], Decimal, Decimal]:
    """Schur and Cohn's reflection coefficients k, last first, while 1 - |k| exceeds the margin.

    Also the least 1 - |k|, and Cybenko's bound on the growth of rounding errors.
    """
    reduced, reflection = polynomial / polynomial[:1], []
    gap = growth = Decimal(1)
    while len(reduced) > 1:
        k = reduced[-1]
        gap = min(gap, 1 - abs(k))
        if not float(gap) > margin:
            break
        growth *= (1 + abs(k)) / (1 - abs(k))
        reflection.append(k)
        if abs(k):
            reduced = (reduced - reduced[::-1].conj() * k) / (1 - abs(k) ** 2)
        reduced = reduced[:-1]
    return reflection, gap, growth


def _product_lags(left: Array, right: Array, d: Array, count: int) -> tuple[Array, Decimal]:
    """t(1-count)..t(count-1) of left(z) right(1/z) / |d(z)|^2, and how far rounding can grow.

    d starts with 1. The growth is infinite if d does not seem minimum phase at this precision.
    """
    reflection, gap, growth = step_down(d)
    if not gap > 0:
        return zeros_like(d[0], 2 * count - 1), Decimal("Infinity")
    # Levinson's recursion backwards gives the lags r of 1 / |d|^2.
    reach = count + max(len(left), len(right)) - 1
    r, a = zeros_like(d[0], reach), zeros_like(d[0], len(d))
    r[0] = a[0] = d[0]
    for k in reflection:
        r[0] /= 1 - abs(k) ** 2
    for m in range(1, reach):
        order = min(m, len(d) - 1)
        if m == order and abs(reflection[-m]):
            a[: m + 1] += a[m::-1].conj() * reflection[-m]
        r[m] -= a[order:0:-1] @ r[m - order : m]
    both = np.concatenate((r[:0:-1].conj(), r))[reach - count - len(left) + 1 :]
    taps = np.convolve(left, right[::-1])
    lags = np.convolve(both[: 2 * count + len(taps) - 2], taps, "valid")
    terms, largest = abs(r[0]) * abs(left).sum() * abs(right).sum(), abs(lags).max()
    return lags, growth * terms / largest if largest else growth


def _normalised(given: Array) -> Array:
    wide = widened(given)
    return np.asarray(wide / wide[:, 1:, :1])


def sum_halves(given: Array, prewhiten: float) -> tuple[Array, Decimal]:
    """Fractions with equal shares of t(0) for the sum of the given ones, and rounding's growth.

    given (halves, 2, width) holds doubles. A single half stands for its conjugate too.
    """
    halves = _normalised(given)
    own, other = halves[[0, -1], 0, 0]
    share = (own + (other if len(halves) == 2 else own.conjugate())) * (1 + Decimal(prewhiten)) / 2
    before = abs(halves[:, 0]).max()
    for c, d in halves:
        c[:] = (c - d * c[0]) + d * share
    after = abs(halves[:, 0]).max()
    return halves, before / after if after else Decimal(1)


def product_halves(given: Array, variance: float, prewhiten: float) -> tuple[Array, Decimal]:
    """As sum_halves, for their product times the variance."""
    halves, width = _normalised(given), given.shape[2]
    trimmed = [
        [p[: np.flatnonzero(values).max(initial=0) + 1] for p, values in zip(*both, strict=True)]
        for both in zip(halves, given, strict=True)
    ]
    left, common = trimmed[0]
    right = left.conj()
    if len(halves) == 2:
        # Each denominator is completed to a squared modulus, and the numerator makes up for it.
        (b, d), (beta, delta) = trimmed
        left, common = np.convolve(b, delta.conj()), np.convolve(d, delta.conj())
        right = np.convolve(beta, d.conj())
    lags, growth = _product_lags(left * Decimal(variance), right, common, width)
    if len(halves) == 1:
        lags[width - 1] = (lags[width - 1] + lags[width - 1].conjugate()) / 2
    lags[width - 1] *= (1 + Decimal(prewhiten)) / 2
    sides = lags[width - 1 :], lags[width - 1 :: -1]
    for half, (b, d), side in zip(halves, trimmed, sides, strict=False):
        count = max(len(b), len(d))
        half[0, :count] = np.convolve(side[:count], d)[:count]
    return halves, growth


def filter_through(fraction: Array, pending: Array, values: Array) -> None:
    """Filter the values in place. pending is the state, as wide as the fraction."""
    numerator, denominator = fraction
    for i, value in enumerate(values):
        if abs(value):
            pending += numerator * value
        values[i] = pending[0]
        pending[:-1], pending[-1] = pending[1:] - denominator[1:] * pending[0], value - value
