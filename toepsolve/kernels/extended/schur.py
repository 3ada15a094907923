"""The Schur recursion of schur.py in more digits: on decimals, and compiled on pairs.

windows is (sides, 2, width) in decimals and (sides, 2, 2, width) in pairs. Each side has the gaps
p and the column q, and a single side means Hermitian. The outputs are doubles.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from toepsolve.arrays import Array, Scalar
from toepsolve.kernels import kernel
from toepsolve.kernels.extended.decimals import (
    PAIR_DIGITS,
    Wide,
    from_pairs,
    precision,
    to_pairs,
    zeros_like,
)


def first_windows(fractions: Array) -> Array:
    """The windows of order 0, from one or two halves of a symbol with equal shares of t(0)."""
    windows = zeros_like(fractions[0, 1, 0], fractions.shape)
    for (p, q), (c, d) in zip(windows, fractions, strict=True):
        p[:-1] = (c - d * c[0])[1:]
        q[:] = c + d * c[0]
    return windows


@kernel
def first_pair_windows(fractions: Array, windows: Array) -> None:
    """first_windows on pairs."""
    with precision(PAIR_DIGITS):
        windows[:] = to_pairs(first_windows(from_pairs(fractions)), windows.dtype)


def _rough_modulus(number: Wide) -> Wide:
    return abs(number.real) + abs(number.imag)


def schur_decimals(
    windows: Array,
    coefficients: Array,
    sizes: Array,
    lower_factor: Array,
    upper_factor: Array,
    remaining: int,
    tolerance: float,
) -> int:
    """Advance the windows one order for each column of coefficients; return the columns passed.

    coefficients takes E_m, the forward k_(m+1) and, if it has a third row, the backward one. sizes
    (2, count) takes the sum of the moduli in each side's window. A factor takes 1/E_m and then
    q[1:]/E_m, one order a row. Those three may be empty. remaining is the size of the matrix from
    the first of these orders on.

    Stops at an error that is no divisor, or where all gaps are within tolerance of it while the
    windows still lie inside the matrix: later orders repeat that one.
    """
    # In lists: on a narrow window, NumPy's calls would cost several times the arithmetic.
    sides = windows.tolist()
    hermitian, width = len(sides) == 1, windows.shape[2]
    rounded: Callable[[Any], Scalar] = complex if coefficients.dtype.kind == "c" else float
    zero = windows[0, 1, 0] - windows[0, 1, 0]
    passed = int(coefficients.shape[1])
    for m in range(passed):
        inside = min(width, remaining - m)
        error = sides[0][1][0]
        if hermitian and rounded is complex:
            error = (error + error.conjugate()) / 2
        coefficients[0, m] = pivot = rounded(error)
        if sizes.size:
            sizes[:, m] = [sum(map(_rough_modulus, p[:inside] + q[:inside])) for p, q in sides]
        if not 0 < abs(pivot) < math.inf:
            passed = m
            break
        forward = -sides[0][0][0] / error
        backward = forward.conjugate() if hermitian else -sides[1][0][0] / error
        coefficients[1:, m] = [rounded(forward), rounded(backward)][: len(coefficients) - 1]
        for (_, q), factor in zip(sides, (lower_factor, upper_factor), strict=False):
            if factor.size:
                factor[m, :inside] = [1 / pivot, *(rounded(entry) / pivot for entry in q[1:inside])]
        floor = tolerance * _rough_modulus(pivot)
        gaps = (_rough_modulus(rounded(gap)) for p, _ in sides for gap in p)
        if remaining - m > width and all(gap <= floor for gap in gaps):
            passed = m
            break
        live = min(width, remaining - m - 1)
        for (p, q), own, other in zip(
            sides, (forward, backward), (backward, forward), strict=False
        ):
            both = list(zip(p[:live], q[:live], strict=True))
            if both:
                p[:live] = [*[gap + entry * own for gap, entry in both[1:]], zero]
                q[:live] = [entry + gap * other for gap, entry in both]
    windows[:] = sides
    return passed


@kernel
def schur_pairs(
    windows: Array,
    coefficients: Array,
    sizes: Array,
    lower_factor: Array,
    upper_factor: Array,
    remaining: int,
    tolerance: float,
) -> int:
    """schur_decimals on pairs."""
    with precision(PAIR_DIGITS):
        wide = from_pairs(windows)
        outputs = coefficients, sizes, lower_factor, upper_factor
        passed = schur_decimals(wide, *outputs, remaining, tolerance)
        windows[:] = to_pairs(wide, windows.dtype)
    return passed


@kernel
def filter_lengths(
    forward: Array, backward: Array, filters: Array, lengths: Array, start: int, stop: int
) -> None:
    """Step the filters up through orders start..stop-1, in double, for their 2-norms alone.

    filters (2, n) holds the forward filter from the left and the backward one from the right.
    lengths (2, n) takes their norms at each order.
    """
    for order in range(start, stop):
        a, b = filters[0, : order + 1], filters[1, -order - 1 :]
        a[:], b[:] = a + forward[order - 1] * b, b + backward[order - 1] * a
        lengths[:, order] = np.linalg.norm(a), np.linalg.norm(b)
