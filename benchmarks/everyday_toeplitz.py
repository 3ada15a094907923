"""Toeplitz systems with the fields that users read, and likelihoods of common kernels."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg

import toepsolve
from benchmarks import problems
from benchmarks.timing import race, require_close, versus
from toepsolve.arrays import Array
from toepsolve.errors import collecting_warnings

KERNELS: dict[str, Callable[[Array], Array]] = {
    "Gaussian": lambda d: np.exp(-d * d / 2),
    "Matérn 5/2": lambda d: (1 + 5**0.5 * d + 5 * d * d / 3) * np.exp(-(5**0.5) * d),
    "rational quadratic": lambda d: 1 / (1 + d * d / 2),
}


def four_fields(result: toepsolve.Result) -> tuple[object, ...]:
    return result.solution, result.reflection, result.prediction_errors, result.determinant


def _fields(
    what: str, read: Callable[[toepsolve.Result], object], size: int, target: float
) -> list[str]:
    column, rhs = problems.fractional_noise(size), problems.noise(size)
    require_close(
        scipy.linalg.matmul_toeplitz(column, toepsolve.levinson(column, rhs).solution), rhs
    )
    times = race(
        lambda: read(toepsolve.levinson(column, rhs)),
        lambda: scipy.linalg.solve_toeplitz(column, rhs),
    )
    return [f"{what}, n = {size:,}", "`solve_toeplitz`", *versus(*times, target)]


def _likelihoods(size: int) -> list[str]:
    """The slowest of the kernels, at two scales and two jitters."""
    series, distances = problems.noise(size), np.arange(size)
    covariances = [
        kernel(distances / scale) + jitter * (distances == 0)
        for kernel in KERNELS.values()
        for scale in (20, 200)
        for jitter in (1e-3, 1e-6)
    ]
    jobs = (
        lambda lags=lags: toepsolve.loglik(series, lags).loglik
        for lags in (problems.fractional_noise(size), *covariances)
    )
    with collecting_warnings():
        plain, *smooth = race(*jobs)
    work = f"`loglik`, slowest of {len(smooth)} smooth kernels, n = {size:,}"
    return [work, "ours on fractional noise", *versus(max(smooth), plain, 0.3)]


def _whitening(size: int) -> list[str]:
    column, series = problems.fractional_noise(size), problems.noise(size)
    white, solution = (
        toepsolve.factor(column).whiten(series),
        toepsolve.levinson(column, series).solution,
    )
    require_close(white @ white, series @ solution)
    times = race(
        lambda: toepsolve.factor(column).whiten(series), lambda: toepsolve.levinson(column, series)
    )
    return [f"`factor` and `whiten`, n = {size:,}", "our solve", *versus(*times, 0.15)]


def _threads(size: int) -> list[str]:
    column, rhs = problems.fractional_noise(size), problems.noise(size)
    jobs = (lambda count=count: toepsolve.levinson(column, rhs, threads=count) for count in (2, 1))
    return [f"two threads, n = {size:,}", "one thread", *versus(*race(*jobs), 1.4)]


def rows() -> Iterator[list[str]]:
    for size, target in (
        (8, 2.5),
        (64, 2.5),
        (256, 4),
        (1024, 7),
        (4096, 22),
        (16_384, 75),
        (65_536, 250),
    ):
        yield _fields("four fields", four_fields, size, target)
    for size in (8, 64, 256):
        yield _fields("every field", toepsolve.Result.to_dict, size, 1)
    yield from map(_likelihoods, (16_384, 500_000))
    yield _whitening(65_536)
    yield _threads(2**20)
