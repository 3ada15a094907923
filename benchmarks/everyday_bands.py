"""Bands, ARMA likelihoods and normal equations of everyday sizes, beside their peers."""

import warnings
from collections.abc import Iterator

import numpy as np
import scipy.linalg
from statsmodels.tsa.innovations.arma_innovations import arma_loglike

import toepsolve
from benchmarks import problems, solvers
from benchmarks.solvers import Case
from benchmarks.timing import race, require_close, versus


def _likelihood(size: int) -> Case:
    x, ar, ma = problems.arma_series(size), [0.5, -0.25], [0.5]
    return Case(
        f"ARMA(2,1) likelihood, N = {size:,}",
        "`arma_loglike`",
        lambda: toepsolve.loglik(x, toepsolve.RationalSymbol.from_arma(ar, ma)),
        lambda: arma_loglike(x, ar, ma),
        1.5,
    )


def _second_difference(size: int) -> Case:
    rhs, bands = problems.noise(size), np.repeat([[-1.0], [2.0]], size, axis=1)
    return Case(
        f"second difference, N = {size:,}",
        "`solveh_banded`",
        lambda: toepsolve.rational(toepsolve.RationalSymbol.from_band([2, -1]), rhs),
        lambda: scipy.linalg.solveh_banded(bands, rhs),
        1,
    )


def _many_right_sides(size: int) -> Case:
    rhs, bands = problems.noise(size, size), np.repeat([[-1.0], [4.0]], size, axis=1)
    return Case(
        f"tridiagonal, N = {size:,}, {size:,} right-hand sides",
        "`solveh_banded`",
        lambda: toepsolve.rational(toepsolve.RationalSymbol.from_band([4, -1]), rhs),
        lambda: scipy.linalg.solveh_banded(bands, rhs),
        2,
    )


def _indefinite(size: int, target: float) -> Case:
    rhs, bands = problems.noise(size), np.repeat([[1.0], [0.5], [1.0]], size, axis=1)
    return Case(
        f"indefinite band (1, 0.5, 1), N = {size:,}",
        "`solve_banded`",
        lambda: toepsolve.rational(toepsolve.RationalSymbol.from_band([0.5, 1]), rhs),
        lambda: scipy.linalg.solve_banded((1, 1), bands, rhs),
        target,
    )


def _normal_equations(size: int) -> Case:
    data, rhs = problems.noise(2 * size, size), problems.noise(size)
    matrix = data.T @ data
    return Case(
        f"normal equations, n = {size}",
        '`solve(assume_a="pos")`',
        lambda: toepsolve.normal_eq(matrix, rhs),
        lambda: scipy.linalg.solve(matrix, rhs, assume_a="pos"),
        1,
    )


def _row(case: Case, answer: str, errors: str, tolerance: float = 1e-9) -> list[str]:
    """answer is the field that the peer gives; errors is the family's prediction errors."""

    def four_fields() -> tuple:
        result = case.ours()
        return result.solution, result.reflection, getattr(result, errors), result.log_abs_det

    require_close(getattr(case.ours(), answer), case.peer(), tolerance)
    times = race(four_fields, case.peer)
    return [f"{case.work}, four fields", case.against, *versus(*times, case.target)]


def rows() -> Iterator[list[str]]:
    for size in (100, 1000, 10_000):
        yield _row(_likelihood(size), "loglik", "prediction_errors")
    for size in (500, 1000, 3000):
        yield _row(solvers.pentadiagonal(size, 1.5), "solution", "prediction_errors")
    case = _second_difference(10**6)
    # Its condition number of 5e11 brings a warning, and leaves either answer five digits.
    with warnings.catch_warnings(action="ignore", category=toepsolve.AccuracyWarning):
        whole = _row(case, "solution", "prediction_errors", 1e-4)
        times = race(case.ours, case.peer)
    yield [f"{case.work}, solution", case.against, *versus(*times, case.target)]
    yield whole
    for case in (_many_right_sides(3000), _indefinite(100_000, 0.6), _indefinite(1000, 0.3)):
        require_close(case.ours().solution, case.peer())
        times = race(case.ours, case.peer)
        yield [f"{case.work}, solution", case.against, *versus(*times, case.target)]
    for size in (10, 30, 100):
        yield _row(_normal_equations(size), "solution", "pivots")
