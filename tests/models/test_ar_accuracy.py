"""AR variances and forecasts on series that are nearly predictable. All data are synthetic."""

import mpmath
import numpy as np
import pytest
from oracles import assert_close, draw
from scipy.linalg import convolution_matrix

from toepsolve import AccuracyWarning, SingularMatrixError, fit_ar, fit_ar_batch
from toepsolve.models.ar.forms import FilterForm, LatticeForm

pytestmark = pytest.mark.filterwarnings("ignore:(Row 1. )?The fit is")
LEAST_SQUARES = ("covariance", "modified-covariance")


def tones(count, dtype=float):
    phases = np.outer(np.arange(count), [0.3, 0.37, 0.45]) + np.array([0.5, 1, 2])
    return (np.exp(1j * phases) if dtype is complex else np.sin(phases)) @ [3, 2, 1.5]


def least_squares(x, order, estimator, prewhiten=0):
    rows = np.lib.stride_tricks.sliding_window_view(x, order + 1)
    rows = rows[:, ::-1] if estimator == "covariance" else np.vstack((rows[:, ::-1], rows.conj()))
    ridge = np.diag(np.sqrt(prewhiten) * np.linalg.norm(rows[:, 1:], axis=0))
    phi = np.linalg.lstsq(np.vstack((rows[:, 1:], ridge)), np.pad(rows[:, 0], (0, order)), 0)[0]
    return phi, np.linalg.norm(rows[:, 0] - rows[:, 1:] @ phi) ** 2 / len(rows)


@pytest.mark.filterwarnings("ignore:The matrix is ill conditioned")
@pytest.mark.parametrize("prewhiten", [0, 1e-15, 1e-3])
@pytest.mark.parametrize("estimator", LEAST_SQUARES)
def test_variances_under_a_steep_trend(dtype, rng, estimator, prewhiten):
    x = 1e5 * np.arange(600) + draw(rng, 600, dtype)
    variances = [least_squares(x - x.mean(), p, estimator, prewhiten)[1] for p in range(7)]
    fit = fit_ar(x, max_order=6, estimator=estimator, prewhiten=prewhiten, forecast=1)
    scores = 600 * np.log(variances) + 2 * np.arange(7)
    assert fit.order == scores.argmin()
    assert_close(fit.aic, scores, 1e-6, floor=600)
    assert_close(fit.variance, variances[fit.order], 1e-7)
    assert_close(fit.forecast_stderr, np.sqrt([variances[fit.order]]), 1e-7)
    assert_close(
        fit.solution, least_squares(x - x.mean(), fit.order, estimator, prewhiten)[0], 1e-6
    )


def test_burg_under_a_huge_mean(dtype, rng):
    x = 2e8 + draw(rng, 100, dtype)
    with mpmath.workdps(50):
        forward = backward = np.array([mpmath.mpmathify(value) for value in x.tolist()])
        errors = [sum(abs(forward) ** 2) / 100]
        for _ in range(3):
            forward, backward = forward[1:], backward[:-1]
            k = -2 * np.vdot(backward, forward) / sum(abs(forward) ** 2 + abs(backward) ** 2)
            forward, backward = forward + backward * k, backward + forward * k.conjugate()
            errors.append(errors[-1] * (1 - abs(k) ** 2))
    for order in (1, 3):
        fit = fit_ar(x, order, estimator="burg", keep_mean=True)
        assert_close(fit.variance, float(errors[order]), 1e-6)
    batch = fit_ar_batch([x], 3, estimator="burg", keep_mean=True)
    assert_close(batch.prediction_errors[0] / np.array(errors, float), np.ones(4), 1e-6)


@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize("estimator", LEAST_SQUARES)
def test_least_squares_continues_clean_tones(dtype, estimator, fixed):
    x, needed = tones(500, dtype), 4 if dtype is complex else 7
    fit = fit_ar(x[:200], needed if fixed else None, estimator=estimator, forecast=300)
    assert_close(fit.forecast, x[200:], 1e-6)
    assert fit.order == needed
    assert np.isfinite(fit.aic).all()
    with pytest.raises(SingularMatrixError, match="lower order"):
        fit_ar(np.tile([1.0, 2, -3], 20), 5, estimator=estimator)


def test_a_high_order_burg_fit_of_clean_tones_runs_as_a_lattice():
    x = tones(200)
    with pytest.warns(AccuracyWarning, match="polynomial coefficients"):
        fit = fit_ar(x, 100, estimator="burg", keep_mean=True, forecast=300, spectrum=50)
    assert fit.stable
    with mpmath.workdps(60):
        a = np.array([mpmath.mpf(1)])
        for k in fit.reflection.tolist():
            a = np.append(a, 0)
            a = a + a[::-1] * k
        history = x.tolist()
        for _ in range(300):
            history.append(-mpmath.fdot(a[1:], history[:-101:-1]))
        delays = (mpmath.expjpi(-2 * f) for f in fit.frequencies.tolist())
        response = [float(abs(np.polyval(a[::-1], z))) for z in delays]
    exact = np.array(history[200:], float)
    assert abs(fit.forecast - exact).max() < 1e-10
    assert_close(fit.spectrum * np.square(response) / fit.variance, np.ones(50), 1e-6)


@pytest.mark.parametrize("order", [1, 2, 7])
def test_a_lattice_equals_its_polynomial(dtype, rng, order):
    x = draw(rng, 30, dtype)
    fit = fit_ar(x, order, estimator="burg")
    lattice, polynomial = LatticeForm(fit.reflection), FilterForm(fit.error_filter)
    assert_close(lattice.continuation(x, 12), polynomial.continuation(x, 12))
    assert_close(lattice.density(2, 9, 5), polynomial.density(2, 9, 5))
    for steps in (1, 12):
        assert_close(lattice.impulse_response(steps), polynomial.impulse_response(steps))


@pytest.mark.filterwarnings("ignore:.*ill conditioned", "ignore:Row 1")
@pytest.mark.parametrize("order", [3, 5, 9])
def test_yule_walker_of_a_smooth_pulse(dtype, order):
    t = np.arange(-100, 101)
    x = np.exp(-((t / 16) ** 2)) * (np.exp(0.7j * t) if dtype is complex else 1)
    triangle = np.linalg.qr(convolution_matrix(x, order + 1), mode="r")
    variances = abs(triangle.diagonal()) ** 2 / len(x)
    fit, batch = fit_ar(x, order, keep_mean=True), fit_ar_batch([x], order, keep_mean=True)
    assert_close(fit.prediction_errors / variances, np.ones(order + 1), 1e-6)
    assert_close(fit.aic, len(x) * np.log(variances) + 2 * np.arange(order + 1), 1e-7)
    assert_close(batch.variance, variances[-1:], 1e-6)
    assert fit.stable


def test_an_unstable_member_is_named():
    rows = [np.cos(np.arange(30.0) ** 2), 1.2 ** np.arange(30) + np.cos(np.arange(30))]
    with pytest.warns(AccuracyWarning, match="Row 2: The fit is not stable"):
        batch = fit_ar_batch(rows, 1, estimator="covariance", keep_mean=True)
    assert batch.stable.tolist() == [True, False]


@pytest.mark.parametrize("estimator", LEAST_SQUARES)
def test_a_long_series_is_fitted_from_its_lag_products(dtype, rng, estimator):
    x = np.convolve(draw(rng, 5000, dtype), [1, 0.6, 0.3])
    fits = [least_squares(x, order, estimator) for order in range(10)]
    fit = fit_ar(x, 9, estimator=estimator, keep_mean=True)
    assert fit.method == "cholesky"
    assert_close(fit.solution, fits[-1][0])
    assert_close(fit.prediction_errors, [variance for _, variance in fits])
    assert_close(fit.pacf, [phi[-1] for phi, _ in fits[1:]])


def test_a_spike_does_not_swamp_the_columns_without_it(rng):
    x = np.append(1e12, draw(rng, 600))
    rows = np.lib.stride_tricks.sliding_window_view(x, 141)[:, ::-1]
    lengths = np.linalg.norm(rows[:, 1:], axis=0)
    expected = np.linalg.lstsq(rows[:, 1:] / lengths, rows[:, 0])[0] / lengths
    assert_close(fit_ar(x, 140, estimator="covariance", keep_mean=True).solution, expected)


@pytest.mark.filterwarnings("ignore:The matrix is ill conditioned")
def test_a_search_stays_within_reach_of_a_named_method(rng):
    x = np.sin(0.4 * np.arange(70)) + 1e-11 * draw(rng, 70)
    fit = fit_ar(x, estimator="covariance", keep_mean=True, method="lu")
    assert fit.method == "lu"
    assert_close(fit.solution, [2 * np.cos(0.4), -1], 1e-9)


def test_a_frame_that_its_window_silences_is_not_a_silent_pick():
    with pytest.warns(AccuracyWarning, match="Row 1: The fit is exact"):
        batch = fit_ar_batch([[1, 0, 0, 0, -1]], window="hann", estimator="burg", forecast=1)
    assert (batch.order[0], batch.variance[0], batch.forecast[0, 0]) == (0, 0, 0)
