"""The automatic choice: its tests against statsmodels, its search against trying every model."""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.stattools import kpss as peer_kpss

from toepsolve import AccuracyWarning, InputError, fit_arma, progress
from toepsolve.models.arma import automatic, order_search
from toepsolve.models.arma.differences import kpss, seasonal_strength
from toepsolve.models.arma.seasons import season_of

pytestmark = pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")

DATA = Path(__file__).parents[2] / "sample_data"
AIRLINE = np.genfromtxt(DATA / "airline.csv", delimiter=",", skip_header=1)[:, 1]
TIMES = np.arange(60.0)


def noise(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


def wave(size, season):
    return np.sin(2 * np.pi * np.arange(size) / season)


def repeated(fit, series, **options):
    p, diff, q, *seasonal = fit.orders
    has_drift = fit.drift is not None
    return fit_arma(series, p, q, diff=diff, seasonal=seasonal, drift=has_drift, **options)


@pytest.mark.parametrize("size", [20, 100, 1000])
def test_kpss_is_that_of_statsmodels(size):
    series = lfilter([1], [1, -0.8], noise(size))
    with warnings.catch_warnings(action="ignore"):
        expected = peer_kpss(series, nlags=int(3 * size**0.5 / 13))[0]
    assert kpss(series) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("amplitude", [0, 1, 2, 5])
@pytest.mark.parametrize("season", [4, 12])
def test_the_seasonal_strength_is_near_that_of_stl(amplitude, season):
    series = noise(150) + 0.2 * noise(150, 1).cumsum() + amplitude * wave(150, season)
    parts = STL(series, season, seasonal=11, seasonal_deg=0).fit()
    expected = 1 - parts.resid.var() / (parts.resid + parts.seasonal).var()
    assert seasonal_strength(series, season) == pytest.approx(expected, abs=0.05)


def test_the_airline_model_is_found():
    fit = fit_arma(AIRLINE, season=12, log=True)
    assert fit.orders.tolist() == [0, 1, 1, 0, 1, 1, 12]
    assert fit.loglik == pytest.approx(244.696487, abs=1e-6)


@pytest.mark.parametrize("criterion", ["aicc", "aic", "bic"])
def test_each_candidate_has_the_criterion_of_its_own_fit(criterion):
    series = lfilter([1], [1, -0.9, 0.5], noise(300))
    fit = fit_arma(series, criterion=criterion)
    assert (np.diff(fit.candidates[:, -1]) >= 0).all()
    assert fit.candidates[0, :7].tolist() == fit.orders.tolist()
    for p, _, q, *_, listed in fit.candidates[:3]:
        own = fit_arma(series, int(p), int(q))
        unknowns = p + q + 2
        aicc = own.aic + 2 * unknowns * (unknowns + 1) / (300 - unknowns - 1)
        assert listed == pytest.approx(
            {"aicc": aicc, "aic": own.aic, "bic": own.bic}[criterion], abs=0.05
        )


def test_the_steps_end_where_trying_every_model_does():
    series = lfilter([1, 0.6], [1, -0.9, 0.5], noise(800))
    best = min(product(range(4), repeat=2), key=lambda orders: fit_arma(series, *orders).bic)
    assert fit_arma(series, criterion="bic").orders[[0, 2]].tolist() == list(best)


@pytest.mark.parametrize(
    ("series", "options", "diff", "has_drift"),
    [
        (noise(200), {}, 0, False),
        (noise(200, 2).cumsum(), {"criterion": "bic"}, 1, False),
        ((1 + noise(200)).cumsum(), {}, 1, True),
        ((1 + noise(200)).cumsum(), {"keep_mean": True}, 1, False),
        (noise(200).cumsum().cumsum(), {}, 2, False),
        (noise(200).cumsum().cumsum(), {"drift": True}, 1, True),
        (noise(200), {"drift": True}, 1, True),
        (noise(200).cumsum(), {"diff": 0}, 0, False),
        (noise(200), {"diff": 2, "auto": True}, 2, False),
    ],
)
def test_differences_and_drift(series, options, diff, has_drift):
    fit = fit_arma(series, **options)
    assert (fit.orders[1], fit.drift is not None) == (diff, has_drift)


def test_a_root_at_the_circle_is_left_out():
    series = noise(150)
    at_the_circle = fit_arma(series, 0, 1, diff=1)
    assert at_the_circle.ma[0] < -0.99
    fit = fit_arma(series, diff=1, auto=True)
    assert fit.aic > at_the_circle.aic
    assert not any("unit circle" in warning for warning in fit.warnings)


@pytest.mark.parametrize("kind", ["holes", "regressors", "long season", "long series"])
def test_the_chosen_orders_repeat_the_fit(kind, monkeypatch):
    season = 52 if kind == "long season" else 4
    series = lfilter([1], [1, -0.6], noise(260)) + 8 * wave(260, season)
    options = {"forecast": 4}
    if kind == "holes":
        series[[0, 30, 31, 100]] = np.nan
        options["holes"] = "exact"
    if kind == "regressors":
        options["regressors"] = noise(264, 1).cumsum()
        series += 3 * options["regressors"][:260]
    if kind == "long series":
        monkeypatch.setattr(automatic, "_SEARCHED_SAMPLES", 100)
    fit = fit_arma(series, season=season, **options)
    assert fit.orders[[1, 4, 6]].tolist() == [0, 1, season]
    assert ("last 100" in " ".join(fit.choice)) == (kind == "long series")
    again = repeated(fit, series, **options)
    for name in ("solution", "stderr", "loglik", "forecast", "backward_error", "warnings"):
        assert np.array_equal(getattr(fit, name), getattr(again, name)), name


def test_a_regressor_that_holds_the_drift_takes_its_place():
    fit = fit_arma((1 + noise(100)).cumsum(), diff=1, auto=True, regressors=np.arange(100))
    assert fit.drift is None
    assert fit.regression == pytest.approx([1], abs=0.3)


def test_the_work_is_bounded_and_shown(monkeypatch):
    monkeypatch.setattr(order_search, "_MOST_CANDIDATES", 5)
    stages = []
    with progress.listening(lambda stage, _: stages.append(stage)):
        fit = fit_arma(AIRLINE, season=12)
    assert stages.count("Choosing the model") == 5
    assert "bound" in fit.choice[-1]


@pytest.mark.parametrize(
    ("whole", "options"),
    [
        (0 * TIMES, {}),
        (7.3 + 0 * TIMES, {}),
        (7.3 + 0 * TIMES, {"diff": 1, "auto": True}),
        (3 - 0.1 * TIMES, {}),
        (TIMES**2, {}),
        (1.1**TIMES, {"log": True}),
        (np.tile([1, 5, 2.2, 8], 15), {}),
        (np.tile([1, 5, 2.2, 8], 15) + 0.3 * TIMES, {"season": 4}),
        (wave(60, 12), {}),
        (2 + 3 * np.sqrt(TIMES), {"regressors": np.sqrt(TIMES)}),
    ],
)
def test_a_series_without_noise_goes_on_as_it_is(whole, options):
    with pytest.warns(AccuracyWarning) as caught:
        fit = fit_arma(whole[:-5], forecast=5, **options)
    assert any("no noise" in str(each.message) for each in caught)
    assert_allclose(fit.forecast, whole[-5:], rtol=1e-6, atol=1e-6)


def test_a_tone_with_no_whole_period_goes_on_within_its_limits():
    """No model is exact for it, so only the fit's own errors say how near it must come."""
    whole = np.sin(0.7 * TIMES)
    with pytest.warns(AccuracyWarning) as caught:
        fit = fit_arma(whole[:-5], forecast=5)
    assert any("no noise" in str(each.message) for each in caught)
    assert ((fit.forecast_lower < whole[-5:]) & (whole[-5:] < fit.forecast_upper)).all()
    assert fit.forecast_stderr.max() < 1e-3


@pytest.mark.parametrize("size", range(1, 8))
def test_a_very_short_series_gets_a_forecast_and_a_warning(size):
    series = [3, 1, 4, 1, 5, 2, 3][:size]
    with pytest.warns(AccuracyWarning, match="too short"):
        fit = fit_arma(series, forecast=2)
    assert ((min(series) <= fit.forecast) & (fit.forecast <= max(series))).all()
    assert np.isnan(fit.forecast_stderr).all() == (size == 1)


@pytest.mark.parametrize(
    ("frequency", "season"),
    {
        "MS": 12, "ME": 12, "QS": 4, "6MS": 2, "YS": None, "W": 52, "2W": 26, "4W": 13, "D": 7,
        "B": 5, "3D": None, "h": 24, "30min": 48, "min": 60, "s": None,
    }.items(),
)  # fmt: skip
def test_the_season_of_dates(frequency, season):
    assert season_of(pd.date_range("2001-01-01", periods=80, freq=frequency).values) == season


def test_the_season_of_other_times():
    assert season_of((1990 + TIMES / 12).round(2)) == 12
    assert season_of(1990 + TIMES) is None
    assert season_of(TIMES / 4) is None
    with_a_holiday = np.delete(pd.bdate_range("2001-01-01", periods=80).values, 17)
    assert season_of(with_a_holiday) is None


def test_a_week_that_a_holiday_hides_is_warned_of(rng):
    levels = 10 * (np.arange(80) % 5) + rng.standard_normal(80)
    series = pd.Series(levels, pd.bdate_range("2001-01-01", periods=80))
    with pytest.warns(AccuracyWarning, match="The weekdays differ"):
        assert fit_arma(series.drop(series.index[17])).orders[-1] == 0


def test_a_pandas_series_brings_its_season():
    series = pd.Series(AIRLINE, pd.period_range("1949-01", periods=144, freq="M"))
    assert fit_arma(series, log=True).orders[-1] == 12
    assert fit_arma(series, log=True, season=1).orders[-1] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"auto": True, "ar_order": 1}, "`auto` is for choosing"),
        ({"season": 12, "ma_order": 1}, "last number of `seasonal`"),
        ({"criterion": "hqic"}, "criterion"),
        ({"season": 0}, "season"),
        ({"ar_order": 1, "drift": True}, "exactly one difference"),
        ({"diff": 2, "drift": True}, "exactly one difference"),
        ({"level": 0.9}, "percentage"),
    ],
)
def test_options_that_make_no_sense(options, message):
    with pytest.raises(InputError, match=message):
        fit_arma(AIRLINE, **options)
