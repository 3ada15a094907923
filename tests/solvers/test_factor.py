import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import (
    EPS,
    SIZES,
    assert_close,
    assert_determinant,
    backward_error,
    dense,
    dominant,
    draw,
    hard_matrices,
)

from toepsolve import SingularMatrixError, factor
from toepsolve.algorithms.toeplitz import innovations, schur_cholesky
from toepsolve.solvers.toeplitz import whitening


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("scale", [1, 1e-200])
def test_every_operation_equals_dense_algebra(variant, dtype, rng, hermitian, scale):
    for size in (*SIZES, 300):
        column, row = dominant(rng, size, dtype, hermitian)
        matrix, vectors = dense(column, row), draw(rng, (size, 2), complex)
        factored, inverse = (
            factor(column * scale, row if hermitian else row * scale),
            np.linalg.inv(matrix),
        )
        assert_close(factored.solve(vectors) * scale, inverse @ vectors)
        assert_close(factored @ vectors[:, 0] / scale, matrix @ vectors[:, 0])
        assert_close(factored.inverse() * scale, inverse)
        assert_close(factored.inverse_diagonal() * scale, inverse.diagonal())
        assert_determinant(factored, matrix * scale)
        if hermitian:
            lower = np.linalg.cholesky(matrix) * np.sqrt(scale)
            assert_close(factored.cholesky(), lower)
            assert_close(factored.colour(vectors), lower @ vectors)
            assert_close(factored.whiten(vectors[:, 0]), np.linalg.solve(lower, vectors[:, 0]))


@pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")
@pytest.mark.parametrize("name", hard_matrices(8))
@pytest.mark.parametrize("size", [8, 510])
def test_hard_matrices(name, size, rng):
    column, row = hard_matrices(size)[name]
    matrix, rhs, factored = dense(column, row), draw(rng, (size, 3)), factor(column, row)
    inverse, tolerance = np.linalg.inv(matrix), 100 * EPS * np.linalg.cond(matrix, 1).real
    assert backward_error(matrix, factored.solve(rhs), rhs) <= 1e-14
    assert_close(factored.inverse(), inverse, tolerance)
    assert_close(factored.inverse_diagonal(), inverse.diagonal(), tolerance, abs(inverse).max())


@pytest.mark.parametrize("kind", ["full", "banded", "zero diagonal"])
def test_pickles_small_and_serves_threads(kind, rng):
    size = 2500
    column = dominant(rng, size)[0]
    column[3 if kind == "banded" else size :] = 0
    column[0] *= kind != "zero diagonal"
    factored, sides = factor(column), draw(rng, (6, size))
    expected = [factored.solve(side) for side in sides]
    stored = pickle.dumps(factored)
    assert len(stored) < 100 * 8 * size
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(list(pool.map(pickle.loads(stored).solve, sides)), expected)


def test_immutable():
    column = np.array([4.0, 2, 1])
    factored = factor(column)
    column[:] = 0
    factored.inverse()[:] = 0
    assert_close(factored.inverse()[0], [1 / 3, -1 / 6, 0])
    for name in ("size", "log_abs_det", "anything"):
        with pytest.raises(AttributeError):
            setattr(factored, name, 1)


def test_refusals():
    with pytest.raises(SingularMatrixError, match="singular"):
        factor([1, 1, 1])
    indefinite = factor([2, 1.6, 0.4])
    for call in (
        indefinite.cholesky,
        lambda: indefinite.whiten([1, 2, 3]),
        lambda: indefinite.colour([1, 2, 3]),
    ):
        with pytest.raises(SingularMatrixError, match="order 2"):
            call()
    with pytest.raises(SingularMatrixError, match="not Hermitian from order 1"):
        factor([4, 1], [4, 2]).cholesky()


@pytest.mark.parametrize("size", [192, 257, 300, 700])
@pytest.mark.parametrize("jitter", [1, 1e-7])
def test_whitening_by_doubling_equals_dense_cholesky(
    variant, dtype, rng, size, jitter, monkeypatch
):
    monkeypatch.setattr(innovations, "LEAF_ORDERS", 128)
    monkeypatch.delattr(schur_cholesky, "panels")
    lag = np.arange(size)
    lags = np.exp(-((lag / 9) ** 2)) * (np.exp(0.2j * lag) if dtype is complex else 1) + jitter * (
        lag == 0
    )
    lower, white = np.linalg.cholesky(dense(lags)), draw(rng, (size, 3), complex) * [1, 1e200, 0]
    got = factor(lags * 1e-100).whiten(lower @ white * 1e-50)
    for column, want in zip(got.T, white.T, strict=True):
        assert_close(column, want, 2e-13 / jitter)


def test_whitening_from_wrong_orders_is_caught(rng):
    lags, series = 0.5 ** np.arange(100), draw(rng, 100)
    factored = factor(lags)
    factored._fields.audit.trusted.forward[0] *= 1 + 1e-9
    assert_close(factored.whiten(series), np.linalg.solve(np.linalg.cholesky(dense(lags)), series))


@pytest.mark.parametrize("size", [2, 129, 130, 257, 300, 700])
@pytest.mark.parametrize("jitter", [1, 1e-7])
def test_colouring_by_doubling_equals_dense_cholesky(
    variant, dtype, rng, size, jitter, monkeypatch
):
    monkeypatch.setattr(innovations, "LEAF_ORDERS", 128)
    monkeypatch.setattr(whitening, "_COLOUR_BY_LATTICE_FROM", 0)
    monkeypatch.setattr(whitening, "_FEW_TO_COLOUR", 2)
    monkeypatch.delattr(schur_cholesky, "panels")
    lag = np.arange(size)
    turn = np.exp(0.2j * lag) if dtype is complex else 1
    lags = np.exp(-((lag / 9) ** 2)) * turn + jitter * (lag == 0)
    white = draw(rng, (size, 3), complex) * [1, 1e200, 0]
    expected = np.linalg.cholesky(dense(lags)) @ white
    got = factor(lags * 1e-100).colour(white * 1e50)
    for column, want in zip(got.T, expected.T, strict=True):
        assert_close(column, want, 2e-13 / jitter**0.5)


@pytest.mark.parametrize("wrong", [False, True])
def test_colouring_a_long_series_is_its_autoregression(rng, wrong, monkeypatch):
    white = draw(rng, 3000)
    factored = factor(0.5 ** np.arange(3000) / 0.75)
    if wrong:
        factored._fields.audit.trusted.forward[0] *= 1 + 1e-9
    else:
        monkeypatch.delattr(schur_cholesky, "panels")
    series = factored.colour(white)
    assert_close(series[0], white[0] / np.sqrt(0.75))
    assert_close(series[1:] - 0.5 * series[:-1], white[1:])
