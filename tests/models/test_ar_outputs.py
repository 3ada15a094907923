"""Residuals, poles, line spectral frequencies and the intercept of AR fits."""

import numpy as np
import pytest
from oracles import assert_close, draw
from scipy.signal import lfilter

from toepsolve import AccuracyWarning, InputError, fit_ar, fit_ar_batch
from toepsolve.checking.batch_results import count_unanswered
from toepsolve.models.ar.estimators.table import ESTIMATORS
from toepsolve.models.ar.forms import FilterForm, LatticeForm
from toepsolve.models.ar.outputs import ARModel

ON_REQUEST = ("residuals", "poles", "lsf")


def series(rng, shape, dtype=float):
    return lfilter([1], [1, -0.7, 0.4], draw(rng, shape, dtype)) + 5


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("order", [0, 1, 4, 5])
def test_residuals_poles_and_frequencies(dtype, rng, estimator, order):
    x = series(rng, 90, dtype) * 1e120
    fit = fit_ar(x, order, estimator=estimator)
    assert not set(ON_REQUEST) & set(fit.to_dict())
    assert_close(fit.residuals, lfilter(fit.error_filter, 1, x - x.mean()))
    assert_close(np.atleast_1d(np.poly(fit.poles)), fit.error_filter)
    keys = [(np.angle(pole), abs(pole)) for pole in fit.poles]
    assert keys == sorted(keys)
    assert all(angle > -np.pi for angle, _ in keys)
    if dtype is complex:
        assert fit.lsf is None
        return
    assert len(fit.lsf) == order
    assert (np.diff([0, *fit.lsf, np.pi]) > 0).all()
    # The phase of the filter, advanced by half its length, passes a right angle at each.
    turned = np.polyval(fit.error_filter[::-1], np.exp(-1j * fit.lsf))
    turned *= np.exp(0.5j * (order + 1) * fit.lsf)
    np.testing.assert_allclose(turned.real[::2], 0, atol=1e-12)
    np.testing.assert_allclose(turned.imag[1::2], 0, atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 7])
def test_a_lattice_gives_what_its_polynomial_does(dtype, rng, order):
    x = series(rng, 50, dtype)
    fit = fit_ar(x, order)
    lattice = ARModel(LatticeForm(fit.reflection), 0, None, 1, True)
    polynomial = lattice._replace(form=FilterForm(fit.error_filter))
    assert_close(lattice.residuals(x), polynomial.residuals(x))
    assert_close(lattice.poles(), polynomial.poles())
    if dtype is float:
        assert_close(lattice.lsf(), polynomial.lsf())


def test_an_unstable_fit_has_no_line_spectrum(rng):
    with pytest.warns(AccuracyWarning, match="not stable"):
        fit = fit_ar(1.2 ** np.arange(30) + draw(rng, 30), 1, estimator="covariance")
    with pytest.warns(AccuracyWarning, match="no line spectral"):
        assert np.isnan(fit.lsf).all()


def regression(x, order, both):
    rows = np.lib.stride_tricks.sliding_window_view(x, order + 1)[:, ::-1]
    rows = np.vstack((rows, rows[:, ::-1])) if both else rows
    table = np.column_stack((np.ones(len(rows)), rows[:, 1:]))
    solution = np.linalg.lstsq(table, rows[:, 0])[0]
    return solution[0], solution[1:], np.mean(abs(rows[:, 0] - table @ solution) ** 2)


@pytest.mark.parametrize(
    ("estimator", "kind"),
    [("covariance", float), ("covariance", complex), ("modified-covariance", float)],
)
@pytest.mark.parametrize("order", [0, 1, 5, None])
def test_the_intercept_is_that_of_a_regression(rng, estimator, kind, order):
    x, both = series(rng, 70, kind), estimator != "covariance"
    fit = fit_ar(x, order, estimator=estimator, intercept=True, forecast=4)
    constant, solution, variance = regression(x, fit.order, both)
    assert_close(fit.solution, solution)
    assert_close([fit.mean, fit.variance], [constant / (1 - solution.sum()), variance])
    assert_close(fit.prediction_errors, [regression(x, p, both)[2] for p in range(fit.order + 1)])
    assert_close(fit.residuals, lfilter(fit.error_filter, 1, x - fit.mean))
    past = list(x)
    for _ in range(4):
        past.append(constant + solution @ past[::-1][: fit.order])
    assert_close(fit.forecast, past[70:])


@pytest.mark.filterwarnings("ignore:The fit is not stable")
def test_the_intercept_keeps_the_digits_of_qr(rng):
    t = np.arange(200)
    x = 3 + np.sin(0.03 * t) + np.sin(0.2 * t) + 1e-7 * draw(rng, 200)
    fit = fit_ar(x, 6, estimator="modified-covariance", intercept=True)
    assert fit.method == "qr"
    assert_close(fit.solution, regression(x, 6, True)[1], 1e-6)
    assert fit.prediction_errors[-1] == pytest.approx(regression(x, 6, True)[2], rel=1e-6)


def test_a_trend_has_a_forecast_but_no_mean():
    with pytest.warns(AccuracyWarning) as caught:
        fit = fit_ar(np.arange(20.0), 1, estimator="covariance", intercept=True, forecast=2)
    assert any("no mean" in str(warning.message) for warning in caught)
    assert np.isnan(fit.mean)
    assert_close(fit.forecast, [20, 21])


@pytest.mark.parametrize(
    ("scale", "settings", "message"),
    [
        (1, {"estimator": "burg"}, "least-squares"),
        (1, {"estimator": "covariance", "keep_mean": True}, "Give one"),
        (1, {"estimator": "covariance", "window": "hann"}, "no longer constant"),
        (1, {"estimator": "covariance", "order": 5}, "at most 4"),
        (1j, {"estimator": "modified-covariance"}, "complex"),
    ],
)
def test_an_intercept_that_makes_no_sense_is_refused(rng, scale, settings, message):
    with pytest.raises(InputError, match=message):
        fit_ar_batch(scale * draw(rng, (2, 10)), intercept=True, **settings)


@pytest.mark.parametrize(
    "settings",
    [{"estimator": name} for name in ESTIMATORS] + [{"estimator": "covariance", "intercept": True}],
)
@pytest.mark.parametrize("orders", [{"order": 3}, {"max_order": 3}])
def test_each_member_has_the_outputs_of_its_own_fit(rng, settings, orders):
    rows = series(rng, (5, 60))
    rows[1] = 0
    batch = fit_ar_batch(rows, **settings, **orders)
    assert not set(ON_REQUEST) & set(batch.to_dict())
    for name in ON_REQUEST:
        assert np.isnan(getattr(batch, name)[1]).all()
        for index in (0, 2, 3, 4):
            want = getattr(fit_ar(rows[index], **settings, **orders), name)
            assert_close(getattr(batch, name)[index, : len(want)], want)
            assert np.isnan(getattr(batch, name)[index, len(want) :]).all()


def test_the_residuals_of_a_frame_are_not_windowed(rng):
    x = series(rng, 100)
    batch = fit_ar_batch(x, 2, frame=40)
    want = lfilter(batch.error_filter[1], 1, x[20:60] - x[20:60].mean())
    x[:] = 0
    assert_close(batch.residuals[1], want)


def test_silence_is_told_from_failure(rng):
    rows = np.array([np.zeros(12), draw(rng, 12), np.full(12, 3), (-1) ** np.arange(12)])
    with pytest.warns(AccuracyWarning, match="^Row 4: Order 1 already"):
        batch = fit_ar_batch(rows, 2, estimator="burg")
    assert (batch.status.tolist(), len(batch.warnings)) == ([3, 0, 3, 3], 1)
    assert count_unanswered(batch) == (2, 1)


@pytest.mark.parametrize("method", ["auto", "recursion"], ids=["lanes", "alone"])
@pytest.mark.parametrize("window", ["hamming", "hann"])
def test_a_window_shrinks_the_variance_but_not_the_spectrum_or_forecast(rng, window, method):
    signal = lfilter([1], [1, -0.6], 2 * draw(rng, 40_000))
    batch = fit_ar_batch(
        signal, 1, frame=4000, window=window, spectrum=3, forecast=2, method=method
    )
    power = np.mean({"hamming": np.hamming, "hann": np.hanning}[window](4000) ** 2)
    np.testing.assert_allclose(batch.variance.mean(), 4 * power, 0.03)
    np.testing.assert_allclose(batch.forecast_stderr.mean(axis=0), [2, 2 * 1.36**0.5], 0.02)
    np.testing.assert_allclose(batch.spectrum.mean(axis=0), [4 / 0.16, 4 / 1.36, 4 / 2.56], 0.05)
    assert_close(batch.forecast_stderr[:, 0] ** 2, batch.variance / power)
