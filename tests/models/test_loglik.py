"""The likelihood with a mean, regressors and holes, and its gradient, against dense algebra."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from toepsolve import AccuracyWarning, InputError, RationalSymbol, loglik, rational
from toepsolve.models.loglik import mean_note


def noise(rng, dtype, *shape):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if dtype is complex else values


def slow_lags(size, dtype=float):
    k = np.arange(size)
    return 3 * (1 + k) ** -0.7 * (np.exp(0.4j * k) if dtype is complex else 1)


def dense_fields(series, lags, mean=0.0, design=None):
    seen, whole = ~np.isnan(series), toeplitz(lags)
    design = np.empty((len(series), 0)) if design is None else design
    inverse, x = np.linalg.inv(whole[np.ix_(seen, seen)]), design[seen]
    spread = np.linalg.inv(x.conj().T @ inverse @ x)
    regression = spread @ x.conj().T @ inverse @ (series[seen] - mean)
    left = series[seen] - mean - x @ regression
    solved = inverse @ left
    weight = 1 if np.iscomplexobj(solved) else 0.5
    total = seen.sum() * np.log(np.pi / weight) - np.linalg.slogdet(inverse)[1]
    solution, slopes = np.zeros(len(series), solved.dtype), np.zeros(whole.shape, solved.dtype)
    solution[seen], slopes[np.ix_(seen, seen)] = solved, np.outer(solved, solved.conj()) - inverse
    explained = (whole[:, seen] @ inverse * whole[:, seen].conj()).sum(axis=1)
    fields = {
        "loglik": -weight * (total + np.vdot(left, solved).real),
        "solution": solution,
        "filled": mean + design @ regression + whole @ solution,
        "filled_stderr": np.sqrt(np.abs(lags[0] - explained)) * ~seen,
        "gradient": [weight * (1 + (k > 0)) * slopes.trace(-k) for k in range(len(series))],
    }
    if design.size:
        fields |= {"regression": regression, "stderr": np.sqrt(spread.diagonal().real)}
    return fields


def assert_fields(result, expected, tolerance=1e-10):
    for name, want in expected.items():
        assert (
            np.abs(getattr(result, name) - np.array(want)).max() <= tolerance * np.abs(want).max()
        )


HOLES = {
    "none": [],
    "scattered": [0, 1, 7, 30, 31, 32, 59],
    "most": [i for i in range(60) if i % 12],
}


@pytest.mark.parametrize("holes", HOLES)
@pytest.mark.parametrize("columns", [0, 3])
@pytest.mark.parametrize("lag_type", [float, complex])
def test_every_field_matches_dense_algebra(rng, dtype, lag_type, columns, holes):
    series, lags = 5 + noise(rng, dtype, 60), slow_lags(60, lag_type)
    design = noise(rng, dtype, 60, columns) if columns else None
    series[HOLES[holes]] = np.nan
    result = loglik(series, lags, mean=5, regressors=design, holes="exact")
    assert_fields(result, dense_fields(series, lags, 5, design))


@pytest.mark.parametrize("holes", [[], [3, 400, 401, 690]])
@pytest.mark.parametrize("method", ["symbol", "superfast"])
def test_each_solver_serves(rng, variant, method, holes):
    symbol, series = RationalSymbol.from_arma([0.9, -0.3], [0.6], 2), rng.standard_normal(700)
    lags, series[holes] = rational(symbol, size=700).lags, np.nan
    options = (
        {"covariance": symbol} if method == "symbol" else {"covariance": lags, "method": method}
    )
    assert_fields(loglik(series, holes="exact", **options), dense_fields(series, lags))


def test_the_gradient_is_the_slope_by_the_lags_as_given(rng, dtype):
    series, lags, move = noise(rng, dtype, 40), slow_lags(40, dtype), 1e-6 * noise(rng, dtype, 40)
    series[[4, 5, 20]], move[0] = np.nan, move[0].real
    options = {"regressors": np.arange(40), "holes": "exact", "prewhiten": 0.3}
    rise = (
        loglik(series, lags + move, **options).loglik
        - loglik(series, lags - move, **options).loglik
    )
    assert_allclose(np.vdot(loglik(series, lags, **options).gradient, move).real, rise / 2, 1e-6)


def test_the_gradient_is_on_request_and_can_be_stored():
    result = loglik([1, 3, 2], [4, 2, 1])
    assert "gradient" not in result.to_dict()
    wanted = result.to_dict("gradient")["gradient"]
    assert_allclose(pickle.loads(pickle.dumps(result)).gradient, wanted)


def test_a_long_gap_under_a_smooth_kernel_loses_only_what_the_conditioning_takes(rng):
    lags = np.exp(-((np.arange(200) / 8) ** 2)) + 1e-8 * (np.arange(200) == 0)
    series = np.linalg.cholesky(toeplitz(lags)) @ rng.standard_normal(200)
    series[80:120] = np.nan
    expected = dense_fields(series, lags)
    result = loglik(series, lags, holes="exact")
    assert_fields(result, {name: expected[name] for name in ("loglik", "filled")}, 1e-5)


def test_a_masked_entry_is_a_hole(rng):
    series, mask = rng.standard_normal(20), np.arange(20) % 6 == 2
    result = loglik(np.ma.array(series, mask=mask), slow_lags(20), holes="exact")
    assert_fields(result, dense_fields(np.where(mask, np.nan, series), slow_lags(20)))


def test_the_scales_of_the_regressors_do_not_matter(rng):
    series, design = rng.standard_normal(50), rng.standard_normal((50, 2))
    expected, scales = dense_fields(series, slow_lags(50), 0, design), np.array([1e-170, 1e170])
    result = loglik(series, slow_lags(50), regressors=design * scales)
    assert_allclose(result.regression * scales, expected["regression"], 1e-11)
    assert_allclose(result.stderr * scales, expected["stderr"], 1e-11)


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        ([1, np.nan, 2], {}, "entry 2.*holes='exact'"),
        (np.ma.array([1, 2, 3], mask=[0, 0, 1]), {}, "masked.*entry 3"),
        ([1, np.inf, np.nan], {"holes": "exact"}, "inf at entry 2"),
        ([np.nan] * 3, {"holes": "exact"}, "Every value"),
        ([1, 2, 3], {"holes": "drop"}, "`holes`"),
        ([1, 2, 3], {"mean": [1, 2]}, "`mean`"),
        ([1, 2, 3], {"mean": np.nan}, "`mean`"),
        ([1, 2, 3], {"regressors": [1, 2]}, "2 rows"),
        ([1, 2, 3], {"regressors": np.ones((3, 4))}, "too few"),
        ([1, 2, 3], {"regressors": np.ones((3, 2)), "names": ["a", "b"]}, "'b' is zero or a comb"),
        ([1, 2, 3], {"regressors": np.ones((3, 2)), "names": ["a"]}, "`names`"),
        ([1, np.nan, 3], {"regressors": [0, 1, 0], "holes": "exact"}, "where the series is obs"),
        ([1] + [np.nan] * 20_001, {"holes": "exact"}, "limit of 20,000"),
    ],
)
def test_refusals(series, options, words):
    with pytest.raises(InputError, match=words):
        loglik(series, slow_lags(3), **options)


def test_nearly_dependent_regressors_are_a_warning(rng):
    design = 1 + np.outer(rng.standard_normal(30), [0, 1e-12])
    with pytest.warns(AccuracyWarning, match="Regressor 2 is nearly"):
        loglik(rng.standard_normal(30), slow_lags(30), regressors=design)


def test_only_an_evident_mean_gets_a_note(rng):
    series, lags = rng.standard_normal(80), 0.3 ** np.arange(80)
    assert mean_note(series, lags) == ""
    level = dense_fields(series + 9, lags, 0, np.ones((80, 1)))["regression"][0]
    assert f"`mean={level:.6g}`" in mean_note(series + 9, lags)
    assert mean_note(series + 9, lags, regressors=np.ones(80)) == ""
    assert mean_note(series + 9, lags + 100) == ""
