"""The recursion on a rational symbol, its solutions and their check in one call."""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels import kernel
from toepsolve.kernels.extended.schur import first_pair_windows, schur_pairs
from toepsolve.kernels.numerics.norms import product, toeplitz_norm
from toepsolve.kernels.rational.steps import expand_fraction, residual_peaks, solve_factored
from toepsolve.kernels.toeplitz.levinson import is_divisor
from toepsolve.kernels.toeplitz.schur import schur_factors


class Figures(NamedTuple):
    """All but the norm, amplification and shift are infinite if the recursion breaks down."""

    backward_error: float  # With the rounded halves.
    condition: float  # Gohberg and Semencul's bound.
    norm: float
    least_rhs: float  # The least peak of a right-hand side, if that is below 1.
    largest_rhs: float
    # The backward error of the filters, and Orders.growth. Both are 0 if T is positive definite.
    filter_error: float
    growth: float
    amplification: float  # By the poles.
    shift: float  # How far rounding the halves moves a row.
    # The determinant is (real + i imag) 2^exponent.
    real: float
    imag: float
    exponent: float

    @property
    def is_definite(self) -> bool:
        return self.growth == 0


def work_length(size: int, width: int) -> int:
    return (5 + 2 * width) * size + 8 * width


def _measures(pairs: Array, size: int, negligible: float) -> tuple[float, float, float]:
    """The norm, amplification and shift."""
    series, sums = np.empty((len(pairs), 3, size), pairs.dtype), np.empty((len(pairs), 4))
    for fraction, terms, own in zip(pairs, series, sums, strict=True):
        expand_fraction(fraction, terms, negligible, own)
    diagonals = np.concatenate((series[0, 0, :0:-1], series[-1, 0]))
    diagonals[size - 1] *= 2
    return toeplitz_norm(diagonals), float(sums[:, 1] @ sums[:, 3]), 2 * float(sums[:, 2].mean())


@kernel
def symbol_verified(
    pairs: Array,
    in_pairs: bool,
    negligible: float,
    rhs: Array,
    solution: Array,
    coefficients: Array,
    work: Array,
    quality: Array,
) -> None:
    """pairs is as in a Conversion, and no wider than the size. Unless in_pairs, it is a band.

    coefficients takes every order, as from schur_factors; those after it settled are written out.
    quality takes the Figures.
    """
    size, hermitian = rhs.shape[1], len(pairs) == 1
    norm, amplification, shift = _measures(pairs, size, negligible)
    unknown = Figures._make([np.inf] * len(quality))
    quality[:] = unknown._replace(norm=norm, amplification=amplification, shift=shift)
    lower, upper = np.zeros((2, size, pairs.shape[3]), pairs.dtype)
    if in_pairs:
        tolerance = negligible / min(amplification, 1 / EPSILON)
        windows = np.empty_like(pairs)
        first_pair_windows(pairs, windows)
        last = schur_pairs(windows, coefficients, np.empty(0), lower, upper, size, tolerance)
    else:
        windows = np.zeros((2, 3, pairs.shape[3]), pairs.dtype)
        windows[:, 0, :-1], windows[:, 1] = pairs[:, 0, 0, 1:], pairs[:, 0, 0]
        windows[:, 1, 0] *= 2
        sides = windows[0], windows[1, :, :0] if hermitian else windows[1]
        last = schur_factors(*sides, coefficients, lower, upper, 0, size, size, negligible)
    last, errors, mantissa = min(last, size - 1), coefficients[0], np.empty(1, pairs.dtype)
    if not is_divisor(errors[last]):
        return
    errors[last:], coefficients[1:, last:] = errors[last], 0
    coefficients[1:] += 0
    definite = hermitian and errors.real.min() > 0
    growth = (1 + np.abs(coefficients[1:]).max(axis=0)).prod() ** 2 * norm / np.abs(errors).min()
    exponent = product(errors, mantissa)

    (c, d), (gamma, delta) = pairs[0, :, 0], (pairs[0].conj() if hermitian else pairs[1])[:, 0]
    factors = lower[: last + 1], (lower.conj() if hermitian else upper)[: last + 1]

    def solve(b: Array, x: Array) -> float:
        solve_factored(*factors, d, delta, b, x)
        peaks = np.empty((3, len(b)))
        return residual_peaks(c, d, gamma, delta, x, b, 0, b.shape[1], norm, work, peaks)

    ends = np.zeros((len(pairs), min(size, max(last + 1, 2 * len(c)))), pairs.dtype)
    ends[0, -1] = ends[1:, 0] = 1
    columns, peaks = np.empty_like(ends), np.abs(rhs).max(axis=1)
    filter_error = solve(ends, columns)
    quality[:] = Figures(
        backward_error=solve(rhs, solution),
        condition=2 * norm * abs(errors[last]) * np.abs(columns[[0, -1]]).sum(axis=1).prod(),
        norm=norm,
        least_rhs=peaks.min(initial=1),
        largest_rhs=peaks.max(),
        filter_error=0 if definite else filter_error,
        growth=0 if definite else growth,
        amplification=amplification,
        shift=shift,
        real=mantissa[0].real,
        imag=mantissa[0].imag,
        exponent=exponent,
    )
