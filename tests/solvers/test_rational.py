import tracemalloc

import numpy as np
import pytest
from oracles import (
    EPS,
    SIZES,
    assert_close,
    assert_toeplitz_result,
    backward_error,
    dense,
    draw,
    orders,
)
from scipy.linalg import solve_banded
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf

from toepsolve import AccuracyWarning, InputError, RationalSymbol, almost_toeplitz, rational
from toepsolve.algorithms.rational import banded
from toepsolve.algorithms.rational.matrix import BLOCK, WHOLE_UP_TO
from toepsolve.algorithms.rational.tridiagonal import tridiagonal_inverse_norm


def series(numerator, denominator, count):
    return lfilter(numerator, denominator, np.eye(1, count)[0])


def matrix_of(c, d, gamma, delta, size):
    column, row = series(c, d, size), series(gamma, delta, size)
    column, row = (
        column.astype(np.result_type(column, row)),
        row.astype(np.result_type(column, row)),
    )
    column[0] = row[0] = column[0] + row[0]
    return dense(column, row)


def polynomials(rng, dtype, *degrees):
    """c, d, gamma, delta with a dominant diagonal."""
    drawn = [draw(rng, degree + 1, dtype) * 0.3 / (1 + degree) for degree in degrees]
    drawn[1][0], drawn[3][0] = 2, 1
    drawn[0][0], drawn[2][0] = 5, 2
    return drawn


@pytest.mark.parametrize("method", ["auto", "recursion", "pivoted"])
@pytest.mark.parametrize("degrees", [(0, 0, 0, 0), (2, 1, 0, 3), (1, 4, 9, 0), (17, 2, 3, 10)])
def test_sum_form(variant, dtype, rng, method, degrees):
    for size in SIZES:
        parts, rhs = polynomials(rng, dtype, *degrees), draw(rng, size, dtype)
        result = rational(RationalSymbol(*parts), rhs, method=method)
        assert_toeplitz_result(result, matrix_of(*parts, size), rhs)


def test_the_upper_half_defaults_to_the_conjugate(variant, dtype, rng):
    c, d, _, _ = polynomials(rng, dtype, 2, 2, 0, 0)
    rhs = draw(rng, (20, 3), complex)
    result = rational(RationalSymbol(c, d), rhs)
    assert_toeplitz_result(result, matrix_of(c, d, c.conj(), d.conj(), 20), rhs)
    assert result.reflection_backward is None


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("degrees", [(0, 0, 0, 0), (2, 0, 1, 0), (1, 3, 4, 2), (0, 2, 0, 1)])
def test_factored_form(dtype, rng, hermitian, degrees):
    b, d, beta, delta = polynomials(rng, dtype, *degrees)
    symbol = RationalSymbol.from_factors(b, d, *(() if hermitian else (beta, delta)))
    lower = series(b, d, 200)
    upper = lower.conj() if hermitian else series(beta, delta, 200)
    terms, rhs = np.convolve(lower, upper[::-1]), draw(rng, 12, dtype)
    assert_toeplitz_result(rational(symbol, rhs), dense(terms[199:211], terms[199:187:-1]), rhs)


@pytest.mark.parametrize(
    ("ar", "ma"), [([], []), ([0.9], []), ([], [0.4, 0.2]), ([0.5, -0.25], [0.5])]
)
def test_arma_form_equals_statsmodels(ar, ma, rng):
    lags, rhs = (
        arma_acovf(np.append(1, np.negative(ar)), np.append(1.0, ma), 30, 2.0),
        draw(rng, 30),
    )
    assert_toeplitz_result(rational(RationalSymbol.from_arma(ar, ma, 2), rhs), dense(lags), rhs)


def test_size_alone_gives_everything_but_a_solution():
    result = rational(RationalSymbol.from_band([4, 1]), size=100)
    assert_toeplitz_result(result, dense(np.pad([4.0, 1], (0, 98))), None)
    assert result.solution is None
    assert_close(result.inverse, np.linalg.inv(dense(np.pad([4.0, 1], (0, 98)))))


def test_prewhitening_and_a_lopsided_split_of_the_diagonal(rng):
    rhs, matrix = draw(rng, 9), matrix_of([1, 0.5], [1, -0.5], [1], [1], 9)
    lopsided = RationalSymbol([1 + 2**30, 0.5 - 2**29], [1, -0.5], [1 - 2**30])
    assert_close(rational(lopsided, rhs).solution, np.linalg.solve(matrix, rhs))
    whitened = rational(RationalSymbol([1, 0.5], [1, -0.5], [1]), rhs, prewhiten=0.5)
    assert_close(whitened.solution, np.linalg.solve(matrix + np.eye(9), rhs))


@pytest.mark.parametrize("size", [WHOLE_UP_TO, WHOLE_UP_TO + 1, WHOLE_UP_TO + BLOCK + 5])
def test_blocks_join_without_a_seam(dtype, rng, size):
    c, d, gamma, delta = np.array([3, 0.5]), np.array([1, -0.95]), np.array([2, 1]), [1, 0.8]
    rhs = draw(rng, size, dtype)
    result = rational(RationalSymbol(c * dtype(1), d, gamma, delta), rhs)
    x = result.solution
    assert_close(lfilter(c, d, x) + lfilter(gamma, delta, x[::-1])[::-1], rhs, 1e-13)
    assert result.method == "recursion"


@pytest.mark.parametrize(("column", "row"), [([6, -2, 1], [6, 1, 0.5]), ([0, 1, 0.0], [0, 1, 0.0])])
def test_a_long_band_equals_scipy(column, row, rng):
    rhs = draw(rng, 100_000)
    bands = np.repeat(np.array([*row[:0:-1], *column], float)[:, None], len(rhs), axis=1)
    result = rational(RationalSymbol.from_band(column, row), rhs)
    assert_close(result.solution, solve_banded((2, 2), bands, rhs), 1e-11)


@pytest.mark.parametrize("size", [1, 2, 3, 511, 513])
@pytest.mark.parametrize("row", [None, [6, -2, 1], [6, 1], [6, 1j, 0, 0.5]])
def test_short_bands(size, row, rng):
    rhs, column = draw(rng, size), np.pad([6.0, -2, 1], (0, size))[:size]
    matrix = dense(column, None if row is None else np.pad(row, (0, size))[:size])
    result = rational(RationalSymbol.from_band([6, -2, 1], row), rhs)
    assert_close(result.solution, np.linalg.solve(matrix, rhs))
    assert_close(result.log_abs_det, np.linalg.slogdet(matrix)[1])
    assert (result.reflection_backward is None) == (row is None)


def test_second_difference_whose_factor_never_converges():
    size = 100_000
    result, index = (
        rational(RationalSymbol.from_band([2, -1]), np.ones(size)),
        np.arange(1, size + 1),
    )
    # One rounding of the diagonal moves E_m by m eps / 3, and all else by eps times the condition.
    loss = EPS * size**2 / 2
    assert_close(result.solution, index * (size + 1 - index) / 2, loss)
    assert_close(result.prediction_errors, (index + 1) / index, EPS * size / 3)
    np.testing.assert_allclose(result.reflection, 1 / index[1:], loss)
    assert result.determinant == pytest.approx(size + 1, rel=loss)
    assert result.rcond == pytest.approx(2 / size**2, rel=0.1)


def test_poles_near_the_unit_circle(rng):
    phi, size = 1 - 1e-8, 400
    matrix = dense(phi ** np.arange(size))
    for rhs in (draw(rng, size), np.ones(size)):
        with pytest.warns(AccuracyWarning, match="ill conditioned"):
            result = rational(RationalSymbol([0.5, phi / 2], [1, -phi]), rhs)
        assert backward_error(matrix, result.solution, rhs) <= 1e-14


def test_ten_million_unknowns_in_linear_memory():
    size, phi = 10**7, 0.5
    rhs = np.ones(size)
    tracemalloc.start()
    result = rational(RationalSymbol.from_arma([phi]), rhs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * rhs.nbytes
    assert np.abs(result.solution[1:-1] - (1 - phi) ** 2).max() < 1e-15
    assert result.log_abs_det == pytest.approx(-np.log(1 - phi**2), abs=1e-8)
    assert len(result.reflection) == size - 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RationalSymbol([1], [0, 1]), "starts with 0"),
        (lambda: RationalSymbol([1], delta=[1, 0.5]), "without `gamma`"),
        (lambda: RationalSymbol.from_arma([1.1]), "not stationary"),
        (lambda: RationalSymbol.from_arma([0.7, 0.3]), "not stationary"),
        (lambda: RationalSymbol.from_arma([2, -1]), "not stationary"),
        (lambda: RationalSymbol.from_arma([0.5], variance=0), "above 0"),
        (lambda: RationalSymbol.from_factors([1], [1], [1], [1, 2]), "`delta` has a zero"),
        (lambda: RationalSymbol.from_band([4, 1], [3, 1]), "corner"),
        (lambda: rational(RationalSymbol([1])), "`rhs` or `size`"),
        (lambda: rational(RationalSymbol([1]), [1, 2], size=3), "3 equations"),
        (lambda: rational(RationalSymbol([1], [1, -2]), size=5000), "overflow"),
        (lambda: rational([4, 1], size=3), "RationalSymbol"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def displaced(c, d, gamma, delta):
    zeros = np.zeros(len(c))
    return dense(c, zeros) @ dense(delta, zeros).T + dense(d, zeros) @ dense(gamma, zeros).T


def test_almost_toeplitz(variant, dtype, rng):
    for size in SIZES:
        vectors = draw(rng, (4, size), dtype) * 0.3 / (1 + np.arange(size)) ** 2
        vectors[:, 0] = 3, 0.5, 2, 1.5
        matrix, rhs = displaced(*vectors), draw(rng, (size, 2), dtype)
        result = almost_toeplitz(*vectors, rhs)
        assert result.method == "recursion"
        assert_close(result.solution, np.linalg.solve(matrix, rhs))
        assert_close(result.prediction_errors, orders(matrix)[0])
        assert_close(result.log_abs_det, np.linalg.slogdet(matrix)[1])
        assert 0.1 < result.rcond * np.linalg.cond(matrix, 1).real < 10


def test_the_schur_form_gives_dickinsons_alphas(dtype, rng):
    c, d, gamma, delta = polynomials(rng, dtype, 2, 3, 1, 2)
    vectors = [np.pad(p, (0, 30 - len(p))) for p in (c / d[0], d / d[0], gamma, delta)]
    alphas = almost_toeplitz(*vectors, np.ones(30)).prediction_errors
    assert_close(rational(RationalSymbol(c, d, gamma, delta), size=30).prediction_errors, alphas)


@pytest.mark.parametrize("size", [5, 700])
@pytest.mark.parametrize("scale", [1.0, 1e-200])
def test_lags_are_given_on_request(size, scale):
    band = rational(RationalSymbol.from_band([4 * scale, scale]), np.full(size, scale))
    assert "lags" not in band.to_dict()
    assert band.lags.tolist() == [4 * scale, scale] + [0] * (size - 2)
    lags = rational(RationalSymbol.from_arma([0.9], [], scale), size=size).lags
    np.testing.assert_allclose(lags, scale / 0.19 * 0.9 ** np.arange(size), rtol=1e-12)


def seasonal(first, period, last):
    return np.convolve([1, first], [1, *[0] * (period - 1), last])


@pytest.mark.parametrize("method", ["auto", "recursion"])
@pytest.mark.parametrize(("period", "size"), [(4, 3), (12, 144), (52, 400), (200, 450)])
@pytest.mark.parametrize("root", [-0.6, -0.999, -1])
def test_seasonal_models(rng, method, period, size, root):
    d, b = seasonal(-0.5, period, -0.3), seasonal(0.4, period, root)
    response, rhs = series(b, d, 40 * period + size), draw(rng, (size, 3))
    matrix = dense(np.correlate(response, response, "full")[len(response) - 1 :][:size])
    result = rational(RationalSymbol.from_arma(-d[1:], b[1:]), rhs, method=method)
    assert backward_error(matrix, result.solution[:, 2], rhs[:, 2]) <= 1e-14
    assert_close(result.prediction_errors, np.linalg.cholesky(matrix).diagonal() ** 2, 1e-11)
    assert_close(result.log_abs_det, np.linalg.slogdet(matrix)[1], 1e-11, floor=size)


@pytest.mark.parametrize("method", ["auto", "recursion"])
@pytest.mark.parametrize("row", [None, [6, 1, 0.5]])
def test_one_run_serves_the_sequences_and_determinant(method, row, rng, monkeypatch):
    symbol = RationalSymbol.from_band([6, -2, 1], row)
    result = rational(symbol, draw(rng, 500), method=method)
    monkeypatch.delattr(banded, "_factored")
    assert len(result.reflection) == 499
    assert_close(result.log_abs_det, np.log(result.prediction_errors).sum())


@pytest.mark.parametrize("size", [2, 3, 10, 201])
@pytest.mark.parametrize("diagonal", [1e40, 50, 2.001, 2, 1.9999, 1.95, 1.2, 0])
def test_the_closed_form_of_a_tridiagonal_inverse_norm(size, diagonal):
    matrix = dense(np.pad([diagonal, 1j], (0, size - 2)))
    found = tridiagonal_inverse_norm(diagonal, 1, size)
    if np.linalg.eigvalsh(matrix).min() > 0:
        assert_close(found, np.linalg.norm(np.linalg.inv(matrix), 1), 1e-9)
    else:
        assert found is None


def test_a_short_band_that_is_ill_conditioned_says_so(rng):
    with pytest.warns(AccuracyWarning, match="ill conditioned"):
        rational(RationalSymbol.from_band([6, -4, 1]), draw(rng, 2000))


@pytest.mark.parametrize("size", [60, 400])
def test_a_band_whose_reflection_coefficients_do_not_die_out(size, rng):
    column, row, rhs = [2, -1.5], [2, -0.5], draw(rng, size)
    matrix = dense(np.pad(column, (0, size - 2)), np.pad(row, (0, size - 2)))
    assert_toeplitz_result(rational(RationalSymbol.from_band(column, row), rhs), matrix, rhs)
