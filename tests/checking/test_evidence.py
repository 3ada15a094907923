"""Every sequence and determinant against exact fractions, where minors are tiny, zero or cancel."""

import exact
import numpy as np
import pytest
from oracles import EPS, dense, draw

import toepsolve
from toepsolve import RationalSymbol, SingularMatrixError, compat, limits, progress
from toepsolve.checking import extended

pytestmark = pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")

TROUBLES = ("tiny", "integers", "cancelling", "sparse", "plain")
TINY = (1e-7, 1e-10, 1e-13, 1e-15, 1e-17, 1e-25, 1e-40)


def troubled(rng, shape, dtype, trouble):
    if trouble == "integers":
        return np.round(draw(rng, shape, dtype))
    values = draw(rng, shape, dtype)
    if trouble == "sparse":
        return np.round(4 * values) * rng.choice([1, 1, 0, *TINY[2:5]], shape)
    return np.round(4 * values) if rng.random() < 0.5 else values


def cancel(rng, build, values, place):
    """Move one value, on which a minor depends linearly, until that minor nearly vanishes."""
    values[place] = 0
    low = np.linalg.det(build())
    values[place] = 1
    slope = np.linalg.det(build()) - low
    if abs(slope) > 1e-3:
        values[place] = -low / slope * (1 + rng.choice([0, *TINY[:4]]))


def toeplitz_cases(rng, dtype, trouble, count=25):
    for _ in range(count):
        size, hermitian = rng.integers(2, 8), rng.random() < 0.5
        column, row = troubled(rng, (2, size), dtype, trouble)
        if trouble == "tiny":
            column[0] = rng.choice(TINY)
        row[0] = column[0] = column[0].real if hermitian else column[0]
        minor = rng.integers(2, size + 1)
        if trouble == "cancelling" and hermitian:
            column[0] -= np.linalg.eigvalsh(dense(column[:minor]))[rng.integers(minor)]
        elif trouble == "cancelling":
            block = column[:minor], row[:minor]
            cancel(rng, lambda block=block: dense(*block), column, minor - 1)
        yield column, None if hermitian else row


def assert_sequence(got, want, floor=0.0):
    """All of it, each entry or block to eight digits."""
    assert len(got) == len(want)
    for entry, truth in zip(got, want, strict=True):
        assert np.abs(entry - truth).max() <= 1e-8 * max(np.abs(truth).max(), floor)


def assert_determinant(result, matrix):
    truth, condition = exact.determinant(matrix), np.linalg.cond(exact.rounded(matrix), 1).real
    # LAPACK's determinant goes through its logarithm.
    slack = 30 * EPS * (condition + abs(np.log(abs(truth))))
    assert abs(result.determinant - truth) <= slack * abs(truth)


def assert_condition(result, matrix):
    truth = np.linalg.cond(exact.rounded(matrix), 1).real
    if truth < 1e9:
        assert 0.1 < result.rcond * truth < 10


def assert_orders(result, want, size):
    errors, forward, backward = want
    got = result.prediction_errors
    is_covariance = result.pacf is not None and got.ndim == 1 and (errors[:-1].real > 0).all()
    if is_covariance and len(errors) == size and -1e-10 < errors[-1].real < 0 == got[-1]:
        # Perfectly predictable lags, but for their rounding.
        errors[-1] = 0
    assert_sequence(got, errors)
    assert_sequence(result.reflection, forward, floor=1)
    if result.reflection_backward is not None:
        assert_sequence(result.reflection_backward, backward, floor=1)
    assert any("stop at order" in warning for warning in result.warnings) == (len(errors) < size)


def solved(call, matrix):
    """None for a matrix that is rightly refused."""
    try:
        return call()
    except SingularMatrixError:
        assert not np.linalg.cond(exact.rounded(matrix), 1).real < 1e14
        return None


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("form", ["auto", "pivoted", "band"])
def test_toeplitz(dtype, rng, trouble, form):
    for column, row in toeplitz_cases(rng, dtype, trouble):
        matrix, rhs = dense(column, row), np.ones(len(column))

        def call(column=column, row=row, rhs=rhs):
            if form == "band":
                return toepsolve.rational(RationalSymbol.from_band(column, row), rhs)
            return toepsolve.levinson(column, rhs, row=row, method=form)

        if result := solved(call, matrix):
            assert_orders(result, exact.orders(column, matrix[0]), len(column))
            assert_determinant(result, matrix)
            assert_condition(result, matrix)


@pytest.mark.parametrize("diagonal", TINY)
@pytest.mark.parametrize(("below", "above"), [(-1j, 2 - 1j), (2, 3 + 2j), (-1, 2), (3, 5)])
def test_a_tiny_diagonal_does_not_spoil_the_condition_number(diagonal, below, above):
    lags, row = np.array([diagonal, below, 0]), np.array([diagonal, above, 1])
    assert_condition(toepsolve.levinson(lags, row=row), dense(lags[:2], row[:2]))


@pytest.mark.parametrize("trouble", TROUBLES)
def test_yule_walker(dtype, rng, trouble):
    for lags, row in toeplitz_cases(rng, dtype, trouble, 50):
        whole = dense(lags, row)
        if result := solved(lambda a=lags, b=row: toepsolve.levinson(a, row=b), whole[:-1, :-1]):
            assert_orders(result, exact.orders(lags, whole[0]), len(lags))
            assert_determinant(result, whole[:-1, :-1])


def test_every_way_in_has_the_same_evidence(variant):
    column = np.array([1e-13, 5, -5, 0.001])
    errors, forward, _ = exact.orders(column, column)
    truth = exact.determinant(dense(column))
    assert toepsolve.factor(column).determinant == pytest.approx(truth, rel=1e-10)
    batch = toepsolve.levinson_batch([column, column], np.ones(4))
    assert_sequence(batch.prediction_errors[1], errors)
    assert_sequence(batch.determinant, [truth, truth])
    _, last, reflection = compat.levinson(column)
    assert_sequence([last, *reflection], [errors[-1], *forward])


def test_the_last_extended_yule_walker_error(variant):
    result = toepsolve.extyw([1, 2.0**-54, 0.5, 0.1], 2, 1)
    want = exact.orders([2.0**-54, 0.5, 0.1], [2.0**-54, 1, 2.0**-54])
    assert_orders(result, want, 3)
    assert result.prediction_errors[-1] == pytest.approx(-0.2)


@pytest.mark.parametrize("trouble", TROUBLES)
def test_blocks(dtype, rng, trouble):
    for _ in range(12):
        count, channels, hermitian = rng.integers(2, 5), rng.integers(1, 4), rng.random() < 0.5
        column, row = troubled(rng, (2, count, channels, channels), dtype, trouble)
        if trouble == "tiny":
            column[0] *= rng.choice(TINY)
        if hermitian:
            column[0] += column[0].T.conj()
        if trouble == "cancelling":
            values = np.linalg.eigvalsh(column[0]) if hermitian else np.linalg.eigvals(column[0])
            column[0] -= values[0].real * np.eye(channels)
        row[0] = column[0]
        row = column.swapaxes(1, 2).conj() if hermitian else row
        lags = range(count)
        whole = np.block([[column[i - j] if i >= j else row[j - i] for j in lags] for i in lags])
        want, given = exact.block_orders(column, row), None if hermitian else row
        for rhs, matrix in ((np.ones(len(whole)), whole), (None, whole[channels:, channels:])):

            def call(column=column, rhs=rhs, given=given):
                return toepsolve.block_levinson(column, rhs, row=given)

            if result := solved(call, matrix):
                assert_orders(result, want, count)
                assert_determinant(result, matrix)


def series(numerator, denominator, count):
    top, bottom, terms = exact.exactly(numerator), exact.exactly(denominator), []
    for i in range(count):
        earlier = sum(a * b for a, b in zip(bottom[1:], terms[::-1], strict=False))
        terms.append(((top[i] if i < len(top) else 0 * top[0]) - earlier) / bottom[0])
    return np.array(terms, object)


@pytest.mark.parametrize("diagonal", [*TINY, 0.0, 0.3])
def test_symbols(dtype, rng, diagonal):
    for size in (2, 4, 6, 7):
        c, gamma = np.round(4 * draw(rng, (2, 3), dtype)) / 5
        d, delta = (np.array([1, pole], dtype) for pole in rng.choice([-0.5, 0.25, 0.9], 2))
        c[0] = gamma[0] = diagonal
        for upper in ((gamma, delta), (c.conj(), d.conj())):
            column, row = series(c, d, size), series(*upper, size)
            column[0] = row[0] = column[0] + row[0]
            matrix, symbol = dense(column, row), RationalSymbol(c, d, *upper)
            if result := solved(lambda s=symbol, n=size: toepsolve.rational(s, np.ones(n)), matrix):
                assert_orders(result, exact.orders(column, row), size)
                assert_determinant(result, matrix)


def dense_cases(rng, dtype, trouble, count=20):
    for _ in range(count):
        size = rng.integers(3, 8)
        matrix = troubled(rng, (size, size), dtype, trouble)
        if trouble == "tiny":
            matrix[np.diag_indices(size)] *= rng.choice([1, *TINY], size)
        if hermitian := rng.random() < 0.5:
            matrix += matrix.T.conj()
        if trouble == "cancelling":
            last = rng.integers(2, size)
            block = matrix[1 : last + 1, 1 : last + 1]
            cancel(rng, lambda block=block: block, matrix, (last, last))
            matrix[last, last] = matrix[last, last].real if hermitian else matrix[last, last]
        yield matrix


@pytest.mark.parametrize("trouble", TROUBLES)
def test_expanded_matrices(dtype, rng, trouble):
    for whole in dense_cases(rng, dtype, trouble):
        if not (result := solved(lambda whole=whole: toepsolve.normal_eq(whole), whole[1:, 1:])):
            continue
        size = len(whole) - 1
        tables = list(exact.eliminated(np.roll(whole, (-1, -1), (0, 1)), size))
        assert_sequence(result.pivots, exact.rounded([t[k, k] for k, t in enumerate(tables)]))
        coefficients = exact.rounded([-t[k, -1] / t[k, k] for k, t in enumerate(tables)])
        floor = np.abs(whole[1:, 0]).max() / np.abs(whole[1:, 1:]).max()
        assert_sequence(result.reflection, coefficients, floor)
        energies = exact.rounded([whole[0, 0], *(table[-1, -1] for table in tables)])
        is_gram = "energy_share" in result.fields
        assert_sequence(result.prediction_errors, energies, 1e-5 * abs(whole[0, 0]) * is_gram)
        assert any("stop at order" in w for w in result.warnings) == (len(tables) < size)
        assert_determinant(result, whole[1:, 1:])


@pytest.mark.parametrize("trouble", TROUBLES)
def test_the_lattice(dtype, rng, trouble):
    for matrix in dense_cases(rng, dtype, trouble, 6):
        size = len(matrix)
        if not (result := solved(lambda m=matrix: toepsolve.normal_eq(m, m[0]), matrix)):
            continue
        for flip in (slice(None), slice(None, None, -1)):
            table, entries = result.lattice[flip, flip], matrix[flip, flip]
            for first in range(size - 1):
                later = np.hstack(
                    (entries[first + 1 :, first + 1 :], entries[first + 1 :, [first]])
                )
                tables = exact.eliminated(later, len(later))
                want = exact.rounded([-t[k, -1] / t[k, k] for k, t in enumerate(tables)])
                assert_sequence(table[first, first + 1 :][: len(want)], want, floor=1)
                assert np.isnan(table[first, first + 1 + len(want) :]).all()


def displaced(generators):
    c, d, gamma, delta = exact.exactly(generators)
    matrix = np.outer(c, delta) + np.outer(d, gamma)
    for i in range(1, len(matrix)):
        matrix[i, 1:] += matrix[i - 1, :-1]
    return matrix


@pytest.mark.parametrize("trouble", TROUBLES)
def test_almost_toeplitz(dtype, rng, trouble):
    for _ in range(15):
        generators = troubled(rng, (4, rng.integers(2, 7)), dtype, trouble)
        if trouble == "tiny":
            generators[:2, 0] *= rng.choice(TINY)
        if trouble == "cancelling":
            c, _, _, delta = generators * rng.choice([1e4, 1e8, 1e15])
            generators = np.array([c, c + generators[1], generators[2] - delta, delta])
        matrix, rhs = displaced(generators), np.ones(generators.shape[1], dtype)
        if result := solved(lambda g=generators, b=rhs: toepsolve.almost_toeplitz(*g, b), matrix):
            want = exact.rounded(exact.solve(matrix, rhs[:, None])[0][:, 0])
            condition = np.linalg.cond(exact.rounded(matrix), 1).real
            assert np.abs(result.solution - want).max() <= 100 * EPS * condition * abs(want).max()
            pivots = [t[k, k] for k, t in enumerate(exact.eliminated(matrix, len(rhs)))]
            ending = [0] if len(pivots) < len(rhs) else []
            assert_sequence(result.prediction_errors, exact.rounded(pivots + ending))
            assert_determinant(result, matrix)


def assert_minor_ratios(errors, matrix, orders):
    """Against LAPACK, whose inverse of a leading block is good to its condition number."""
    for order in orders:
        corner = np.linalg.solve(matrix[: order + 1, : order + 1], np.eye(order + 1)[-1])[-1]
        assert errors[order] == pytest.approx(1 / corner, rel=1e-7)


@pytest.mark.parametrize(("size", "diagonal"), [(3000, 0.3), (1000, 1e-9), (1200, 1e-15)])
def test_a_large_random_matrix_has_every_order(rng, size, diagonal):
    column, row = draw(rng, (2, size))
    column[0] = row[0] = diagonal
    result, matrix = toepsolve.levinson(column, np.ones(size), row=row), dense(column, row)
    assert result.warnings == []
    assert len(result.reflection) == len(result.reflection_backward) == size - 1
    assert_minor_ratios(result.prediction_errors, matrix, (1, 2, 3, 400, size - 1))
    assert result.log_abs_det == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-8)


def test_large_random_matrices_of_the_other_families_have_every_order(rng):
    matrix = draw(rng, (600, 600))
    assert_minor_ratios(toepsolve.normal_eq(matrix, matrix[0]).pivots, matrix, (5, 300, 599))
    column, row = draw(rng, (2, 200, 3, 3))
    row[0] = column[0]
    blocks = toepsolve.block_levinson(column, np.ones(600), row=row)
    assert len(blocks.prediction_errors) == 200
    lags = range(200)
    whole = np.block([[column[i - j] if i >= j else row[j - i] for j in lags] for i in lags])
    want = np.linalg.inv(np.linalg.inv(whole)[-3:, -3:])
    assert_sequence(blocks.prediction_errors[-1:], [want])


def test_a_long_indefinite_band_has_every_order():
    size = 100_000
    result = toepsolve.rational(RationalSymbol.from_band([0.5, 1]), np.ones(size))
    # Its minors are Chebyshev polynomials of the second kind at 1/4.
    sines = np.sin(np.arange(1, size + 2) * np.arccos(0.25))
    clear = np.minimum(abs(sines[1:]), abs(sines[:-1])) > 0.01
    assert len(result.prediction_errors) == size
    np.testing.assert_allclose(
        result.prediction_errors[clear], (sines[1:] / sines[:-1])[clear], 1e-8
    )


def test_an_ill_conditioned_definite_matrix_keeps_eight_digits(dtype):
    lags = np.exp(-((np.arange(9) / 7) ** 2)) * (
        np.exp(0.3j * np.arange(9)) if dtype is complex else 1
    )
    assert np.linalg.cond(dense(lags)) > 1e10
    want = exact.orders(lags, lags.conj())
    assert_orders(toepsolve.levinson(lags), want, 9)
    assert_orders(toepsolve.levinson(lags, lags, method="superfast"), want, 9)
    assert_sequence(toepsolve.normal_eq(dense(lags), lags).pivots, want[0])


def test_what_pairs_cannot_vouch_for_is_left_out_without_more_digits(monkeypatch):
    monkeypatch.setattr(extended.Problem, "decimal_work", 0)
    column = np.array([1e-40, 4, -2, 3])
    result = toepsolve.levinson(column, np.ones(4))
    errors = result.prediction_errors
    assert 0 < len(errors) < 3
    assert_sequence(errors, exact.orders(column, column)[0][: len(errors)])
    assert "zero or nearly so" in result.warnings[0]
    assert_determinant(result, dense(column))


def test_past_the_limit_on_size_the_leading_orders_are_given(monkeypatch, rng):
    monkeypatch.setattr(limits, "MAX_QUADRATIC_FALLBACK", 100)
    monkeypatch.setattr(limits, "LEADING_ORDERS", 50)
    column, row = draw(rng, (2, 120))
    row[0] = column[0]
    result = toepsolve.levinson(column, np.ones(120), row=row, method="dense")
    assert len(result.prediction_errors) == 50
    assert "at this size would take too long" in result.warnings[0]
    assert_minor_ratios(result.prediction_errors, dense(column, row), [49])
    assert result.log_abs_det == pytest.approx(np.linalg.slogdet(dense(column, row))[1])


@pytest.mark.parametrize("name", ["Parter", "resonant"])
def test_a_long_benign_matrix_needs_no_more_digits(monkeypatch, name):
    monkeypatch.delattr(extended, "pass_in_pairs")
    k = np.arange(30_000)
    column, row = 1 / (k + 0.5), 1 / (0.5 - k)
    if name == "resonant":
        column, row = (rate**k * np.cos(0.3 * k) + 0.01 * (k == 0) for rate in (0.99, 0.98))
    errors = toepsolve.levinson(column, np.ones(len(k)), row=row).prediction_errors
    assert len(errors) == len(k)
    assert_minor_ratios(errors, dense(column[:500], row[:500]), (1, 30, 499))


def test_runs_in_more_digits_resume_between_slices(variant, dtype, rng, monkeypatch):
    column, row, rhs = draw(rng, (3, 20), dtype)
    column[0] = row[0] = 1e-3
    blocks, matrix = draw(rng, (7, 2, 2), dtype), draw(rng, (20, 20), dtype)
    symbol = RationalSymbol(column[:3], [1, 0.5], row[:3], [1, -0.25])

    def sequences():
        return [
            toepsolve.levinson(column, rhs, row=row).reflection,
            toepsolve.rational(symbol, rhs).reflection,
            toepsolve.almost_toeplitz(*matrix[:4], rhs).prediction_errors,
            toepsolve.block_levinson(blocks, row=blocks).reflection,
            toepsolve.normal_eq(matrix).prediction_errors,
        ]

    at_once = sequences()
    monkeypatch.setattr(progress, "SLICE_OPERATIONS", 1000)
    for sliced, whole in zip(sequences(), at_once, strict=True):
        assert len(whole) >= 6
        assert_sequence(sliced, whole)
