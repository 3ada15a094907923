"""A member of a batch gets the fit that it would get alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from toepsolve import InputError, fit_arma, fit_arma_batch
from toepsolve.models.arma import batch, lanes
from toepsolve.threads import thread_limit

pytestmark = pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")

COMPARED = (
    *("ar", "ma", "mean", "drift", "orders", "variance", "loglik", "aic", "bic", "converged"),
    *("ljung_box", "forecast", "forecast_stderr", "forecast_lower", "forecast_upper", "spectrum"),
    *("solution", "stderr", "fractional", "seasonal_ar", "seasonal_ma"),
)


def table(count, size=60):
    noise = np.random.default_rng(size).standard_normal((count, size))
    return 30 + lfilter([1, 0.4], [1, -0.6], noise)


def assert_as_alone(fits, rows, **options):
    for i, row in enumerate(rows):
        alone = fit_arma(row[np.isnan(row).argmin() :], **options)
        for name in COMPARED:
            if (expected := getattr(alone, name)) is not None:
                found = np.atleast_1d(getattr(fits, name)[i])[: np.size(expected)]
                assert_allclose(found, expected, rtol=1e-6, atol=1e-7, err_msg=name)
        for name in ("residuals", "fitted"):
            expected = getattr(alone, name)
            padding, found = np.split(getattr(fits, name)[i], [-len(expected)])
            assert np.isnan(padding).all()
            assert_allclose(found, expected, rtol=1e-6, atol=1e-7, err_msg=name)
        own = [text.split(": ", 1)[1] for text in fits.warnings if text.startswith(f"Row {i + 1}:")]
        assert own == alone.warnings
        assert (fits.method[i], fits.status[i]) == (alone.method, 0)
        assert fits.backward_error[i] < 1e-13


@pytest.mark.parametrize(
    "options",
    [
        {"ar_order": 0},
        {"diff": 1},
        {"ar_order": 2, "keep_mean": True},
        {"ar_order": 1, "ma_order": 1, "spectrum": 4, "level": 80},
        {"ar_order": 2, "ma_order": 2},
        {"ma_order": 2, "diff": 1, "drift": True, "log": True},
        {"ar_order": 1, "seasonal": (0, 1, 1, 4), "drift": True},
        {"fractional": True},
        {"season": 4},
    ],
    ids=str,
)
def test_each_member_is_fitted_as_it_is_alone(options):
    rows = table(8)
    rows[[1, 2], :9] = np.nan
    rows[3, :20] = np.nan
    rows[4, 33] = np.nan
    options = options | {"forecast": 3, "holes": "exact"}
    assert_as_alone(fit_arma_batch(rows, **options), rows, **options)


def test_plain_members_stay_in_the_lanes(monkeypatch):
    monkeypatch.delattr(batch, "fields_of")
    assert not fit_arma_batch(table(40), 1, 1).status.any()


def test_a_member_that_fails_the_check_is_fitted_alone(monkeypatch):
    solve = lanes.checked_solve
    monkeypatch.setattr(lanes, "checked_solve", lambda *given: solve(*given)._replace(log_det=9.0))
    rows = table(3)
    assert_as_alone(fit_arma_batch(rows, 1, 1), rows, ar_order=1, ma_order=1)


def test_bad_members_do_not_affect_the_others():
    rows = table(10)
    expected = fit_arma_batch(rows, 1, 1, log=True, forecast=2)
    rows[0] = 4
    rows[1] = np.nan
    rows[2, 5] = np.inf
    rows[3, 5] = -1
    rows[4, :-3] = np.nan
    rows[5, 30] = np.nan
    fits = fit_arma_batch(rows, 1, 1, log=True, forecast=2)
    assert fits.status.tolist() == [3] * 6 + [0] * 4
    assert np.isnan(fits.forecast[:6]).all()
    assert np.array_equal(fits.forecast[6:], expected.forecast[6:])
    causes = ["is a hole", "inf", "positive", "too few", "holes='exact'"]
    for row, (warning, cause) in enumerate(zip(fits.warnings, causes, strict=False), 2):
        assert warning.startswith(f"Row {row}:")
        assert cause in warning


def test_a_constant_member_has_a_forecast_if_models_are_chosen():
    rows = table(2)
    rows[0] = 4
    fits = fit_arma_batch(rows, forecast=2)
    assert (fits.status.tolist(), fits.forecast[0].tolist()) == ([0, 0], [4, 4])


def test_threads_and_runs_change_nothing(monkeypatch):
    rows = table(30)
    with thread_limit(1):
        expected = fit_arma_batch(rows, 1, 1)
    monkeypatch.setattr(batch, "_VALUES_A_RUN", 400)
    with thread_limit(3):
        fits = fit_arma_batch(rows, 1, 1)
    assert_allclose(fits.solution, expected.solution, rtol=1e-9)
    assert fits.warnings == expected.warnings


def test_masked_values_are_holes():
    rows = table(3)
    mask = np.arange(60) < np.array([[0], [5], [5]])
    expected = fit_arma_batch(np.where(mask, np.nan, rows), 1)
    assert np.array_equal(fit_arma_batch(np.ma.array(rows, mask=mask), 1).loglik, expected.loglik)


@pytest.mark.parametrize(
    ("rows", "options"),
    [(table(2) * 1j, {}), (table(2, 4), {"ar_order": 3}), (table(2), {"holes": "drop"})],
)
def test_a_fault_of_the_whole_batch_is_an_error(rows, options):
    with pytest.raises(InputError):
        fit_arma_batch(rows, **options)
