"""Draws must be white once the dense Cholesky factor is taken out of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_triangular, toeplitz
from scipy.stats import kstest

import toepsolve
from toepsolve import InputError, RationalSymbol, SingularMatrixError, factor, rational

sample = toepsolve.sample
K = np.arange(12)
COUNT = 20_000
UNEMBEDDABLE = 0.98**K * np.cos(0.5 * K)


def assert_white(rows):
    """Each entry of a sample covariance of white rows has a deviation of about 1/sqrt(count)."""
    count, size = rows.shape
    assert np.abs(rows.T @ rows.conj() / count - np.eye(size)).max() < 5.5 / count**0.5
    assert np.abs(rows[1:].T @ rows[:-1].conj() / count).max() < 5 / count**0.5
    if np.iscomplexobj(rows):
        assert np.abs(rows.T @ rows / count).max() < 5 / count**0.5
        rows = rows.real * 2**0.5
    assert kstest(rows.ravel(), "norm").pvalue > 1e-4


def whitened(draws, lags):
    return solve_triangular(np.linalg.cholesky(toeplitz(lags)), draws.T, lower=True).T


def test_the_hard_case_has_a_negative_embedding():
    assert np.fft.hfft(UNEMBEDDABLE).min() < -0.1


@pytest.mark.parametrize(
    "lags",
    [
        np.array([3.0]),
        np.array([3.0, -2.0]),
        2 * 0.8**K,
        1e-300 * 0.8**K,
        UNEMBEDDABLE,
        np.array([2.0 + 0j]),
        (0.5 * np.exp(0.7j)) ** K,
        (0.98 * np.exp(0.7j)) ** K,
    ],
)
def test_draws_from_lags_whiten(lags):
    assert_white(whitened(sample(lags, len(lags), count=COUNT, seed=1), lags))


@pytest.mark.parametrize(
    "symbol",
    [
        RationalSymbol.from_arma([0.5, -0.25], [0.5], 2),
        RationalSymbol.from_arma([1.6, -0.8]),
        RationalSymbol.from_arma([1.7, -0.995]),
        RationalSymbol.from_arma([0.9j], [0.3]),
        RationalSymbol.from_band([2, -1]),
        RationalSymbol.from_band([1, 0.51]),
    ],
    ids=repr,
)
def test_draws_from_symbols_whiten(symbol):
    assert_white(whitened(sample(symbol, 12, count=COUNT, seed=2), rational(symbol, size=12).lags))


def test_a_long_draw_whitens():
    lags = (1 + np.arange(30_000)) ** -0.4
    assert_white(factor(lags).whiten(sample(lags, len(lags), seed=3)).reshape(-1, 5))


@pytest.mark.parametrize(
    ("lags", "rank"),
    [(np.ones(12), 1), (np.cos(0.7 * K) + 2 * np.cos(1.9 * K), 4), (np.exp(0.7j * K) + 1, 2)],
)
def test_a_semidefinite_covariance_gives_draws_in_its_range(lags, rank):
    draws = sample(lags, 12, count=COUNT, seed=4)
    variances, axes = np.linalg.eigh(toeplitz(lags))
    parts = draws @ axes.conj()
    assert np.abs(parts[:, :-rank]).max() < 1e-6
    assert_white(parts[:, -rank:] / np.sqrt(variances[-rank:]))


@pytest.mark.parametrize("length", [5, 100, 2000])
def test_a_kernel_that_is_singular_to_rounding(length):
    lags = np.exp(-((np.arange(300) / length) ** 2))
    variances, axes = np.linalg.eigh(toeplitz(lags))
    kept = variances > 1e-8
    parts = sample(lags, 300, count=3000, seed=5) @ axes[:, kept]
    assert_white((parts / np.sqrt(variances[kept]))[:, :12])


def test_a_seed_repeats_the_draws():
    lags = 0.8**K
    one = sample(lags, 12, seed=7)
    assert one.shape == (12,)
    assert_array_equal(one, sample(lags, 12, seed=np.random.default_rng(7)))
    assert_allclose(one, sample(lags, 12, count=3, seed=7)[0], atol=1e-14)
    assert not np.allclose(one, sample(lags, 12, seed=8))
    assert not np.allclose(sample(lags, 12), sample(lags, 12))
    assert not sample(np.zeros(4), 4).any()


@pytest.mark.parametrize(
    "covariance",
    [
        [1, 0.9, 0.1],
        [1, 1 + 1e-9, 1],
        [1, 1, 0],
        [0, 1, 0],
        [-1, 0, 0],
        RationalSymbol.from_band([1, 0.8]),
        RationalSymbol.from_band([2, 1], [2, 0.5]),
    ],
    ids=repr,
)
def test_what_is_no_covariance_is_refused(covariance):
    with pytest.raises(SingularMatrixError, match="not positive definite"):
        sample(covariance, 3)


@pytest.mark.parametrize(
    ("lags", "options", "words"),
    [
        ([2, 1], {"size": 3}, "needs the lags"),
        ([2, 1], {"size": 0}, "`size`"),
        ([2, 1], {"size": 2, "count": 0}, "`count`"),
        ([2, 1], {"size": 2, "seed": -1}, "`seed`"),
        ([2, 1], {"size": 2, "count": 10**14}, "memory"),
        ([2 + 1j, 1], {"size": 2}, "r0"),
    ],
)
def test_bad_arguments_are_refused(lags, options, words):
    with pytest.raises(InputError, match=words):
        sample(lags, **options)
