"""Smooth kernels, band-limited kernels and graded matrices: the fields beside the solution."""

import itertools
import math

import mpmath
import numpy as np
import pytest
import scipy.linalg
from oracles import EPS, assert_close, backward_error, dense, draw, exact_determinant, exact_orders

import toepsolve
from toepsolve import AccuracyWarning, SingularMatrixError, extyw, factor, levinson, normal_eq
from toepsolve.algorithms.toeplitz import cauchy, triangular
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.superfast import Superfast
from toepsolve.solvers.toeplitz import system


def gaussian(size, scale, jitter):
    return np.exp(-0.5 * (np.arange(size) / scale) ** 2) + jitter * np.eye(1, size)[0]


@pytest.mark.filterwarnings("ignore:The matrix is ill conditioned")
@pytest.mark.parametrize(("size", "scale", "jitter"), [(131_074, 50, 1e-7), (500_001, 20, 1e-8)])
def test_a_long_gaussian_kernel_has_every_field(size, scale, jitter, rng):
    lags = gaussian(size, scale, jitter)
    result = toepsolve.loglik(draw(rng, size), lags)
    assert len(result.reflection) == size - 1
    assert not any("stop" in w or "determinant" in w for w in result.warnings)
    # The prediction errors have converged long before this order.
    pivots = scipy.linalg.cholesky(dense(lags[: 50 * scale])).diagonal() ** 2
    tolerance = EPS * 2.5 * scale / jitter
    np.testing.assert_allclose(result.prediction_errors[: len(pivots)], pivots, tolerance)
    want = np.log(pivots).sum() + (size - len(pivots)) * np.log(pivots[-1])
    assert abs(result.log_abs_det - want) < size * tolerance


@pytest.mark.parametrize("size", [2, 17, 18, 19, 130, 700])
def test_the_head_may_be_any_part_of_the_recursion(variant, dtype, size):
    lags = gaussian(size, 9, 1e-5) * (np.exp(0.3j * np.arange(size)) if dtype is complex else 1)
    matrix = dense(lags)
    result = levinson(lags, np.ones(size), method="superfast")
    assert result.method == "superfast"
    assert_close(result.solution, np.linalg.solve(matrix, np.ones(size)), 1e-8)
    pivots = scipy.linalg.cholesky(matrix).diagonal().real ** 2
    np.testing.assert_allclose(result.prediction_errors, pivots, 1e-8)


def test_a_second_run_covers_a_late_fall():
    size, season, phi = 3000, 700, 1 - 2.0**-20
    lags = np.zeros(size)
    lags[::season] = phi ** np.arange(5)
    first = Superfast(matrix := ToeplitzMatrix(lags, None))
    second = Superfast(matrix, first)
    assert first.head == 0 < season <= second.head
    want = np.where(np.arange(size) < season, 1, 1 - phi**2)
    np.testing.assert_allclose(second.orders().errors, want, 1e-12)


def band_limited(size):
    return np.sinc(np.arange(size) / 20) - 1e-7 * np.eye(1, size)[0]


def test_the_determinant_of_an_indefinite_band_limited_kernel():
    column = band_limited(600)
    want = np.log(np.abs(np.linalg.eigvalsh(dense(column)))).sum()
    assert levinson(column, np.ones(600)).log_abs_det == pytest.approx(want, abs=2e-6)


def test_a_determinant_too_large_for_lu_says_how_far_off_it_may_be(monkeypatch):
    monkeypatch.setattr(system, "DENSE_RESORT_UP_TO", 100)
    # Nor does a run in pairs reach the end.
    monkeypatch.setattr(toepsolve.limits, "MAX_QUADRATIC_FALLBACK", 100)
    monkeypatch.setattr(toepsolve.limits, "LEADING_ORDERS", 50)
    column = band_limited(600)
    result = levinson(column, np.ones(600), method="pivoted")
    held = result.warnings
    with pytest.warns(AccuracyWarning, match="log_abs_det may be off") as caught:
        miss = abs(result.log_abs_det - np.linalg.slogdet(dense(column))[1])
    message = str(caught[0].message)
    assert miss < 30 * float(message.split("off by ")[1].split(". ")[0])
    assert message in held


def exact_solution(matrix, rhs):
    with mpmath.workdps(80):
        solution = mpmath.lu_solve(mpmath.matrix(matrix.tolist()), mpmath.matrix(rhs.tolist()))
        return np.array(solution.tolist(), complex).ravel()


@pytest.mark.parametrize("order", [6, 7, 8])
def test_a_pade_denominator(order):
    taylor = np.array([1 / math.factorial(k) for k in range(2 * order + 1)])
    column, row, rhs = taylor[order:-1], taylor[order:0:-1], taylor[order + 1 :]
    matrix, result = dense(column, row), extyw(taylor, order, order)
    want = exact_solution(matrix, rhs)
    assert_close(result.solution, want, 1e-9)
    assert_close(factor(column, row).solve(rhs), want, 1e-9)
    assert backward_error(matrix, result.solution, rhs) <= 1e-14
    assert result.log_abs_det == pytest.approx(exact_determinant(matrix)[1], abs=1e-7)
    assert result.warnings == []


@pytest.mark.parametrize("ratio", [1e-3, 0.07, 30.0])
def test_grading_changes_only_the_scale_of_each_field(dtype, rng, ratio):
    size = 14
    column, row, truth = draw(rng, (3, size), dtype)
    column[0] = row[0] = 9
    weights = ratio ** np.arange(size)
    rhs = dense(column, row) @ truth * weights
    result = levinson(column * weights, rhs, row=row / weights)
    assert_close(result.solution / weights, truth)
    errors, forward = exact_orders(dense(column, row), size)
    assert_close(result.prediction_errors, errors)
    assert_close(result.reflection / weights[1:], forward)
    assert_close(
        result.reflection_backward * weights[1:], exact_orders(dense(row, column), size)[1]
    )
    assert_close(result.determinant, np.linalg.det(dense(column, row)))


def test_balancing_does_not_hide_a_solution_that_it_cannot_resolve():
    size = 40
    column, row = np.pad([4.0, 100], (0, size - 2)), np.pad([4.0, 0.01], (0, size - 2))
    # The solution is the first unit vector, and its rounding grows 27-fold an entry.
    with pytest.raises(SingularMatrixError, match="singular"):
        levinson(column, column, row=row)


@pytest.mark.parametrize(
    ("call", "helps"),
    [
        (lambda: levinson(np.cos(0.7 * np.arange(9))), True),
        (lambda: levinson(np.ones(2000), np.ones(2000)), True),
        (lambda: normal_eq(np.ones((3, 3)), np.ones(3)), True),
        (lambda: levinson([0, 0, 0], [1, 2, 3]), False),
        (lambda: levinson([0, 1, 0], [1, 2, 3]), False),
        (lambda: levinson([1, 2, 3], [1, 2, 3], row=[1, 0, -1]), False),
        (lambda: normal_eq([[1, 2], [3, 6]], [1, 2]), False),
        (lambda: normal_eq(design=[[1, 0], [2, 0], [1, 0]], rhs=[1, 2, 3]), False),
        (lambda: toepsolve.loglik([1, 2], [0, 0]), False),
    ],
)
def test_prewhitening_is_advised_only_where_it_can_help(call, helps):
    with pytest.raises(SingularMatrixError) as refusal:
        call()
    assert ("prewhiten" in str(refusal.value)) == helps


def test_a_graded_matrix_gets_one_verdict():
    size = 100
    column, row = np.pad([2.0, 3], (0, size - 2)), np.pad([2.0, 1], (0, size - 2))
    minors = [1, 2]
    while len(minors) <= size:
        minors.append(2 * minors[-1] - 3 * minors[-2])
    band = toepsolve.RationalSymbol.from_band([2, 3], [2, 1])
    with pytest.warns(toepsolve.AccuracyWarning, match="Balancing them has kept the digits"):
        of_symbol = toepsolve.rational(band, size=size)
    assert of_symbol.rcond < 1e-20
    for result in (of_symbol, levinson(column, row=row, matrix=True)):
        assert result.determinant == pytest.approx(minors[-1], rel=1e-12)
        ratios = [after / before for before, after in itertools.pairwise(minors)]
        np.testing.assert_allclose(result.prediction_errors, ratios, 1e-12)


@pytest.mark.parametrize("ratio", [1e-3, 30.0])
def test_a_graded_matrix_has_its_inverse(rng, ratio):
    size = 14
    column, row = draw(rng, (2, size))
    column[0] = row[0] = 9
    weights = ratio ** np.arange(size)
    want = np.linalg.inv(dense(column, row)) * weights[:, None] / weights
    factored = factor(column * weights, row / weights)
    assert_close(factored.inverse(), want)
    assert_close(factored.inverse_diagonal(), want.diagonal())


@pytest.mark.parametrize("lags", [[1, 0, 0.5], [1, 0, 0, 0, 0]])
def test_extended_equations_of_a_zero_matrix_are_singular(lags):
    with pytest.raises(SingularMatrixError, match="singular"):
        extyw(lags, len(lags) // 2, len(lags) // 2)


@pytest.mark.parametrize("upper", [False, True])
def test_an_exploding_triangular_matrix_is_refused_without_elimination(monkeypatch, rng, upper):
    monkeypatch.delattr(cauchy, "cauchy_factor")
    sides = [np.append(1, draw(rng, 19_999)), np.eye(1, 20_000)[0]]
    column, row = sides[::-1] if upper else sides
    with pytest.raises(SingularMatrixError, match="singular"):
        levinson(column, np.ones(20_000), row=row)


@pytest.mark.parametrize("upper", [False, True])
def test_substitution_stands_behind_newtons_iteration(monkeypatch, dtype, rng, upper):
    monkeypatch.setattr(triangular, "_reciprocal", lambda terms: terms * np.nan)
    sides = [np.append(9, draw(rng, 1599, dtype) / np.arange(1, 1600)), 9 * np.eye(1, 1600)[0]]
    column, row = sides[::-1] if upper else sides
    rhs = draw(rng, 1600, dtype)
    result = levinson(column, rhs, row=row)
    assert result.method == "triangular"
    assert backward_error(dense(column, row), result.solution, rhs) <= 1e-14
