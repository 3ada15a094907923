"""Symbols that double precision cannot convert or expand, against mpmath."""

import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from oracles import EPS, assert_close, backward_error, dense, draw
from scipy import signal
from scipy.linalg import matmul_toeplitz

from toepsolve import (
    AccuracyWarning,
    InputError,
    RationalSymbol,
    SingularMatrixError,
    loglik,
    rational,
)
from toepsolve.algorithms.rational.matrix import EXPANDED_UP_TO
from toepsolve.numerics.polynomials import is_minimum_phase
from toepsolve.solvers.rational.solver import symbol_system

SIZE = 40
DESIGNS = {
    "butter": lambda order, edge, kind: signal.butter(order, edge, kind),
    "cheby": lambda order, edge, kind: signal.cheby1(order, 1, edge, kind),
    "ellip": lambda order, edge, kind: signal.ellip(order, 1, 60, edge, kind),
}


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(120):
        yield


def exact(polynomial):
    return [mpmath.mpmathify(value) for value in np.asarray(polynomial).tolist()]


def expansion(c, d, count):
    terms = []
    for k in range(count):
        known = mpmath.fdot(d[1 : k + 1], terms[: -len(d) : -1])
        terms.append(((c[k] if k < len(c) else 0) - known) / d[0])
    return terms


def sum_lags(c, d, gamma, delta, count):
    column, row = expansion(c, d, count), expansion(gamma, delta, count)
    column[0] = row[0] = column[0] + row[0]
    return column, row


def product_lags(b, d, beta, delta, count):
    """By solving c(z) delta(1/z) + d(z) gamma(1/z) = b(z) beta(1/z) as a dense system."""
    b, d, beta, delta = map(exact, (b, d, beta, delta))
    top = max(map(len, (b, d, beta, delta))) - 1
    system, target = mpmath.zeros(2 * top + 1), mpmath.zeros(2 * top + 1, 1)
    for i in range(top + 1):
        for j, value in enumerate(delta):
            system[top + i - j, i] += value
        for j, value in enumerate(d if i else ()):
            system[top + j - i, top + i] += value
        for j, value in enumerate(beta if i < len(b) else ()):
            target[top + i - j] += b[i] * value
    found = list(mpmath.lu_solve(system, target))
    return sum_lags(found[: top + 1], d, [0, *found[top + 1 :]], delta, count)


def levinson_orders(column, row):
    a, b, errors, forward = [1], [1], [column[0]], []
    for m in range(1, len(column)):
        kf = -mpmath.fdot(a, column[m:0:-1]) / errors[-1]
        kb = -mpmath.fdot(b, row[1 : m + 1]) / errors[-1]
        pairs = list(zip([*a, 0], [0, *b], strict=True))
        a, b = [x + kf * y for x, y in pairs], [y + kb * x for x, y in pairs]
        errors.append(errors[-1] * (1 - kf * kb))
        forward.append(kf)
    return np.array(errors, complex), np.array(forward, complex)


def assert_every_field(symbol, column, row, rng, prewhiten=0.0):
    column[0] = row[0] = column[0] * (1 + mpmath.mpf(prewhiten))
    matrix = dense(np.array(column, complex), np.array(row, complex))
    stored = symbol_system(symbol, len(column), "auto", prewhiten).matrix
    assert_close(stored.dense() * 2.0**stored.row_exponent, matrix, 2 * EPS)
    rhs, condition = draw(rng, len(column)), np.linalg.cond(matrix, 1).real
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            result = rational(symbol, rhs, prewhiten=prewhiten)
    except SingularMatrixError:
        assert condition > 1e14
        return
    errors, forward = levinson_orders(column, row)
    assert backward_error(matrix, result.solution, rhs) <= 1e-14
    assert_close(result.prediction_errors / errors, np.ones(len(errors)), 1e-11)
    assert_close(result.reflection, forward, 1e-11, floor=1)
    assert_close(result.log_abs_det, np.log(np.abs(errors)).sum(), 1e-11, floor=len(errors))
    assert bool(result.warnings) == (result.rcond < 1e-10)
    if condition < 1e13:
        assert 0.1 < result.rcond * condition < 10
        assert_close(result.inverse, np.linalg.inv(matrix), 1e-13 * condition)
        if stored.hermitian and errors.real.min() > 0:
            assert_close(result.cholesky @ result.cholesky.conj().T, matrix, 1e-13)


def is_stable(polynomial):
    reduced = [Fraction(value) for value in polynomial]
    while len(reduced) > 1:
        k = reduced[-1] / reduced[0]
        if abs(k) >= 1:
            return False
        reduced = [x - k * y for x, y in zip(reduced, reduced[:0:-1], strict=False)]
    return True


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("order", range(2, 11))
def test_filter_designs(design, order, rng):
    for edge, kind, prewhiten in [
        (0.002, "high", 0),
        (0.03, "high", 0),
        (0.4, "high", 0),
        (0.03, "low", 1e-3),
        (0.6, "low", 0),
    ]:
        b, d = DESIGNS[design](order, edge, kind)
        assert is_minimum_phase(d) == is_stable(d)
        if is_stable(d):
            symbol = RationalSymbol.from_factors(b, d)
            assert_every_field(symbol, *product_lags(b, d, b, d, SIZE), rng, prewhiten)


@pytest.mark.parametrize(("order", "edge"), [(2, 0.2), (4, 0.002), (7, 0.02)])
@pytest.mark.parametrize("hermitian", [True, False])
def test_factors_whose_first_coefficient_rounds(variant, dtype, rng, order, edge, hermitian):
    turn = 0.3 * np.exp(0.7j * np.arange(1, order + 2)) if dtype is complex else 0.3
    b, d = (p * turn for p in signal.butter(order, edge, "high"))
    beta, delta = (b.conj(), d.conj()) if hermitian else signal.butter(3, 0.01, "high")
    symbol = RationalSymbol.from_factors(b, d, *(() if hermitian else (beta, delta)))
    assert_every_field(symbol, *product_lags(b, d, beta, delta, SIZE), rng, 0.1)


@pytest.mark.parametrize(("pole", "times"), [(0.999, 4), (0.99, 6), (0.9, 12), (0.995j, 5), (1, 9)])
@pytest.mark.parametrize("first", [1, 3])
@pytest.mark.parametrize("upper", [None, ([2, 0.3], [3, 1])])
def test_repeated_poles_in_a_sum(rng, pole, times, first, upper):
    d = first * np.poly([pole] * times)
    c = 0.5 * d + 1e-12 * np.eye(1, times + 1)[0]
    lags = sum_lags(*map(exact, (c, d, *(upper or (c.conj(), d.conj())))), 100)
    assert_every_field(RationalSymbol(c, d, *(upper or ())), *lags, rng, 0.01 * (first - 1))


@pytest.mark.parametrize("size", [5000, 10**6])
@pytest.mark.parametrize("variance", [1, 1e-250, 1e250])
def test_the_likelihood_of_a_repeated_pole(rng, size, variance):
    d, noise = np.poly([0.9] * 5), draw(rng, size)
    column, row = product_lags([1], d, [1], d, 6)
    series = signal.lfilter([1], d, noise)
    start = mpmath.matrix(series[:5])
    block = mpmath.matrix([[column[abs(i - j)] for j in range(5)] for i in range(5)])
    form = float((start.T * mpmath.lu_solve(block, start))[0]) + noise[5:] @ noise[5:]
    log_det = np.log(levinson_orders(column, row)[0].real).sum() + size * np.log(variance)
    with pytest.warns(AccuracyWarning, match="ill conditioned"):
        result = loglik(series * variance**0.5, RationalSymbol.from_arma(-d[1:], (), variance))
    assert result.log_abs_det == pytest.approx(log_det, rel=1e-11)
    assert result.loglik == pytest.approx(-(size * np.log(2 * np.pi) + log_det + form) / 2, 1e-8)


def test_a_moving_average_with_repeated_zeros(rng):
    b = np.poly([0.93] * 4)
    assert_every_field(
        RationalSymbol.from_arma((), b[1:], 1), *product_lags(b, [1], b, [1], 99), rng
    )


@pytest.mark.parametrize(("order", "edge"), [(3, 0.05), (8, 0.02)])
def test_a_narrow_filter_on_a_long_series(rng, order, edge):
    (b, d), rhs = signal.butter(order, edge, "high"), draw(rng, EXPANDED_UP_TO + 9)
    column = np.array(product_lags(b, d, b, d, 4000)[0], float)
    column[0] *= 1.5
    solution = rational(RationalSymbol.from_factors(b, d), rhs, prewhiten=0.5).solution
    assert_close(matmul_toeplitz(np.pad(column, (0, len(rhs) - 4000)), solution), rhs, 4e-14)


@pytest.mark.parametrize("d", [[3, -1], [1, -0.999], 3 * np.poly([0.99] * 6)])
def test_a_vanishing_minor_leaves_the_determinant_to_pivoting(d):
    c = np.append(0, np.poly([0.99] * (len(d) - 2)))
    parts = c, d, c, d
    column, row = sum_lags(*map(exact, parts), 30)
    result = rational(RationalSymbol(*parts), size=30)
    matrix = dense(np.array(column, float), np.array(row, float))
    assert_close(result.log_abs_det, np.linalg.slogdet(matrix)[1], 1e-10)
    assert "1x1 block" in result.warnings[-1]


def test_a_minor_that_only_rounding_keeps_from_vanishing():
    # The column starts 1/3, 1/9 and the row 1/3, 1.
    result = rational(RationalSymbol([1, 0, 1], [3, -1], [0, 1, 0.5, 0.7]), size=4)
    column, row = [1 / 3, 1 / 9, 10 / 27, 10 / 81], [1 / 3, 1, 0.5, 0.7]
    assert_close(result.determinant, np.linalg.det(dense(column, row)))
    assert "2x2 block" in result.warnings[-1]


@pytest.mark.parametrize("times", range(2, 24, 3))
def test_minimum_phase_with_clustered_zeros(variant, times):
    for pole in (0.5, 0.75, 0.9, 0.99, 0.999, 1, -1):
        polynomial = np.poly([pole] * times)
        assert is_minimum_phase(polynomial) == is_stable(polynomial)


def test_a_symbol_keeps_its_own_coefficients():
    for text in (
        "RationalSymbol([1.0, 0.1], [3.0, 1.0])",
        "RationalSymbol.from_factors([1.0, 0.1], [3.0, 1.0], [2.0], [7.0, 1.0])",
        "RationalSymbol.from_arma([0.5], [0.1], 2.0)",
    ):
        assert repr(eval(text)) == text


def test_factors_that_overflow_are_refused():
    with pytest.raises(InputError, match="overflow"):
        rational(RationalSymbol.from_factors([1e200], [1, 0.5]), size=3)
