from pathlib import Path

import numpy as np
import pytest
from oracles import assert_close, dense, draw, fractional_noise
from scipy.linalg import convolution_matrix
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from statsmodels.regression.linear_model import burg, yule_walker
from statsmodels.tsa.innovations.arma_innovations import arma_loglike

from toepsolve import (
    AccuracyWarning,
    InputError,
    RationalSymbol,
    SingularMatrixError,
    acov,
    deconv,
    deconv_batch,
    fit_ar,
    fit_ar_batch,
    loglik,
    shape,
)
from toepsolve.models.signals import DIRECT_LAGS_UP_TO
from toepsolve.solvers.least_squares.plan import BANDED_WAVELET_UP_TO

SUNSPOTS = np.loadtxt(
    Path(__file__).parents[2] / "sample_data/sunspots.csv", delimiter=",", skiprows=1
)[:, 1]
ESTIMATORS = ("yule-walker", "burg", "covariance", "modified-covariance")


def lag_sums(x, count):
    return np.correlate(x, x, "full")[len(x) - 1 :][:count]


@pytest.mark.parametrize("lags", [0, 1, 5, DIRECT_LAGS_UP_TO - 1, DIRECT_LAGS_UP_TO, 1499])
def test_acov(variant, dtype, rng, lags):
    x = draw(rng, 1500, dtype) + 3
    assert_close(acov(x, lags), lag_sums(x - x.mean(), lags + 1) / 1500)
    assert_close(acov(x, lags, keep_mean=True), lag_sums(x, lags + 1) / 1500)


def test_yule_walker_and_burg_equal_statsmodels(variant):
    phi, sigma = yule_walker(SUNSPOTS, 9, method="mle", result_object=False)
    fit = fit_ar(SUNSPOTS)
    assert (fit.order, fit.stable, len(fit.aic)) == (9, True, 25)
    assert_close(fit.solution, phi)
    assert_close(fit.variance, sigma**2)
    assert_close(fit.aic[9], 309 * np.log(sigma**2) + 18)
    assert_close(fit_ar(SUNSPOTS, 9, estimator="burg").solution, burg(SUNSPOTS, 9)[0])


def test_complex_burg_minimises_each_stage(variant, rng):
    x = draw(rng, 700, complex)
    fit = fit_ar(x, 3, estimator="burg", keep_mean=True)
    a = np.ones(1)
    for k in fit.reflection:
        a = np.append(a, 0)
        forward, backward = (np.convolve(x, taps, "valid") for taps in (a, a[::-1].conj()))
        energy = np.vdot(forward, forward) + np.vdot(backward, backward)
        assert_close(k, -2 * np.vdot(backward, forward) / energy)
        a = a + k * a[::-1].conj()
    assert_close(fit.error_filter, a)


def test_burg_on_a_clean_sine_stays_within_one():
    fit = fit_ar(np.sin(0.2 * np.arange(80)), 8, estimator="burg", keep_mean=True)
    assert np.abs(fit.reflection).max() < 1
    assert fit.reflection[7] == pytest.approx(0.9988633577546988, rel=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS[2:])
def test_covariance_estimators_equal_least_squares(dtype, rng, estimator):
    x = lfilter([1], [1, -0.7, 0.4], draw(rng, 90, dtype))

    def reference(order):
        rows = np.lib.stride_tricks.sliding_window_view(x - x.mean(), order + 1)
        rows = (
            rows[:, ::-1] if estimator == "covariance" else np.vstack((rows[:, ::-1], rows.conj()))
        )
        phi = np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0]
        return phi, np.linalg.norm(rows[:, 0] - rows[:, 1:] @ phi) ** 2 / len(rows)

    variances = np.array([reference(order)[1] for order in range(20)])
    for criterion, penalty in (("aic", 2), ("bic", np.log(90))):
        fit = fit_ar(x, estimator=estimator, criterion=criterion)
        scores = 90 * np.log(variances) + penalty * np.arange(20)
        assert fit.order == scores.argmin()
        assert_close(getattr(fit, criterion), scores, floor=100)
        assert_close(fit.solution, reference(fit.order)[0])
    fit = fit_ar(x, 4, estimator=estimator)
    assert_close(fit.prediction_errors, variances[:5])
    assert_close(fit.pacf, [reference(order)[0][-1] for order in range(1, 5)])
    assert_close(fit.variance, variances[4])


def test_an_exact_fit_ends_the_search_and_growth_is_unstable():
    with pytest.warns(AccuracyWarning) as caught:
        fit = fit_ar(1.1 ** np.arange(30), estimator="covariance", keep_mean=True)
    assert [str(warning.message) for warning in caught] == fit.warnings
    assert "not stable" in fit.warnings[0]
    assert "exact" in fit.warnings[1]
    assert (fit.order, fit.stable) == (1, False)
    assert fit.variance < 1e-28
    assert_close(fit.solution, [1.1])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_order_zero_short_series_and_scale(estimator, dtype, rng):
    x = draw(rng, 40, dtype)
    empty = fit_ar(x, 0, estimator=estimator, forecast=2, spectrum=3)
    assert_close(empty.variance, x.var())
    assert_close(empty.forecast, [x.mean()] * 2)
    assert empty.to_dict()["solution"].shape == (0,)
    assert fit_ar(x[:3], estimator=estimator).order <= 2
    plain = fit_ar(x, 3, estimator=estimator)
    for scale in (1e100, 1e-200):
        fit = fit_ar(x * scale, 3, estimator=estimator)
        assert_close(fit.solution, plain.solution)
        assert_close(fit.log_abs_det, plain.log_abs_det + 6 * np.log(scale))
        assert_close(fit.aic, plain.aic + 80 * np.log(scale))
    assert_close(
        fit_ar(x * 1e100, 3, estimator=estimator).prediction_errors, plain.prediction_errors * 1e200
    )
    with pytest.raises(SingularMatrixError, match="constant"):
        fit_ar(np.full(20, 0.1), 2, estimator=estimator)


@pytest.mark.parametrize("points", [2, 3, 64])
def test_spectrum_and_forecast(dtype, rng, points):
    x = lfilter([1], [1, -0.7, 0.4], draw(rng, 200, dtype)) + 5
    fit = fit_ar(x, 5, spectrum=points, rate=250, forecast=6)
    response = np.polyval(fit.error_filter[::-1], np.exp(-2j * np.pi * fit.frequencies / 250))
    assert_close(fit.spectrum, fit.variance / 250 / abs(response) ** 2)
    assert dtype is complex or fit.frequencies[[0, -1]].tolist() == [0, 125]
    history = list(x - fit.mean)
    for _ in range(6):
        history.append(fit.solution @ history[:-6:-1])
    assert_close(fit.forecast, np.array(history[-6:]) + fit.mean)
    weights = lfilter([1], fit.error_filter, np.eye(6)[0])
    assert_close(fit.forecast_stderr, np.sqrt(fit.variance * np.cumsum(abs(weights) ** 2)))


@pytest.mark.parametrize("settings", [{"order": 3}, {"max_order": 3}, {"order": 3, "forecast": 2}])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_ar_batch_equals_single_fits(dtype, rng, estimator, settings):
    rows = lfilter([1], [1, -0.7], draw(rng, (4, 60), dtype))
    rows[1], rows[2] = 0.1, rows[2] * 1e150
    batch = fit_ar_batch(rows, estimator=estimator, spectrum=4, **settings)
    assert batch.status.tolist() == [0, 3, 0, 0]
    for index in (0, 2, 3):
        single = fit_ar(rows[index], estimator=estimator, spectrum=4, **settings)
        assert_close(batch.solution[index], np.pad(single.solution, (0, 3 - single.order)))
        for name in ("order", "mean", "variance", "aic", "spectrum", "log_abs_det"):
            assert_close(getattr(batch, name)[index], getattr(single, name))


def test_frames_are_windowed_and_silent_ones_get_a_status(rng):
    signal = draw(rng, 330)
    signal[100:200] = 0
    batch = fit_ar_batch(signal, 4, frame=100, hop=50)
    assert batch.status.tolist() == [0, 0, 3, 0, 0]
    lags = lag_sums((signal[200:300] - signal[200:300].mean()) * np.hamming(100), 5)
    assert_close(batch.solution[4], np.linalg.solve(dense(lags[:4]), lags[1:]))


@pytest.mark.parametrize(
    ("taps", "size"),
    [(1, 1), (3, 2), (3, 40), (9, 4), (BANDED_WAVELET_UP_TO, 300), (BANDED_WAVELET_UP_TO + 1, 300)],
)
def test_least_squares_deconvolution(dtype, rng, taps, size):
    wavelet, traces = draw(rng, taps, dtype), draw(rng, (3, size + taps - 1), dtype)
    traces[1] = 0
    matrix, result = convolution_matrix(wavelet, size), deconv(traces[0], wavelet)
    expected = np.linalg.lstsq(matrix, traces.T)[0].T
    assert_close(result.solution, expected[0])
    assert_close(result.output, matrix @ expected[0])
    assert_close(
        result.misfit,
        1 - abs(np.vdot(traces[0], result.output) / np.vdot(traces[0], traces[0])),
        floor=1,
    )
    assert_close(deconv(traces[0] * 1e200, wavelet * 1e150).solution, expected[0] * 1e50)
    batch = deconv_batch(traces, wavelet)
    assert_close(batch.solution, expected)
    assert batch.status.tolist() == [0, 1, 0]
    assert batch.to_dict()["log_abs_det"].shape == (3,)


@pytest.mark.parametrize("gap", [1, 4])
def test_predictive_deconvolution(dtype, rng, gap):
    traces = draw(rng, (3, 80), dtype) + 1
    traces[1] = 0
    lags = lag_sums(traces[0], gap + 5)
    taps = np.linalg.solve(dense(lags[:5]) * (1 + 0.001 * np.eye(5)), lags[gap:])
    error_filter = np.concatenate(([1], np.zeros(gap - 1), -taps))
    result, batch = deconv(traces[0], length=5, gap=gap), deconv_batch(traces, length=5, gap=gap)
    assert_close(result.error_filter, error_filter)
    assert_close(result.output, lfilter(error_filter, [1], traces[0]))
    assert_close(batch.output[0], result.output)
    assert batch.status.tolist() == [0, 1, 0]
    assert not batch.output[1].any()
    with pytest.raises(SingularMatrixError, match="dead"):
        deconv(traces[1], length=5)


@pytest.mark.parametrize("prewhiten", [0, 0.3])
def test_shaping(dtype, rng, prewhiten):
    wavelet, desired = draw(rng, 5, dtype), draw(rng, 14, dtype)
    matrix = convolution_matrix(wavelet, 7)
    solver = np.linalg.solve(
        matrix.T.conj() @ matrix * (1 + prewhiten * np.eye(7)), matrix.T.conj()
    )
    misfits = np.linalg.norm(matrix @ solver - np.eye(11), axis=0) ** 2
    best = shape(wavelet, 7, prewhiten=prewhiten)
    assert best.delay == misfits.argmin()
    assert_close(best.misfit, misfits.min())
    assert_close(shape(wavelet, 7, delay=2, prewhiten=prewhiten).solution, solver[:, 2])
    aimed = shape(wavelet, 7, desired=desired, prewhiten=prewhiten)
    assert_close(aimed.output, matrix @ solver @ desired[:11])
    miss = np.pad(aimed.output, (0, 3)) - desired
    assert_close(aimed.misfit, (np.linalg.norm(miss) / np.linalg.norm(desired)) ** 2)


@pytest.mark.parametrize(("odd", "scale"), [(1e-200, 1e200), (1e200, 1e-200)])
def test_one_trace_whose_solution_is_out_of_range_fails_alone(odd, scale):
    traces, wavelet = np.outer([1, odd, 0], [2, 5, 2]), np.array([2, 1]) * scale
    with pytest.warns(AccuracyWarning, match="Row 2: The solution is outside the range"):
        batch = deconv_batch(traces, wavelet)
    assert batch.status.tolist() == [0, 3, 1]
    assert len(batch.warnings) == 1
    assert_close(batch.solution[0] * scale, [1, 2])
    assert np.isnan([*batch.solution[1], *batch.output[1], batch.misfit[1]]).all()
    with pytest.raises(SingularMatrixError, match="outside the range"):
        deconv(traces[1], wavelet)


def test_likelihood(rng):
    x = draw(rng, 1550)
    arma = RationalSymbol.from_arma([0.5, -0.25], [0.5], 2)
    assert_close(loglik(x, arma).loglik, arma_loglike(x, [0.5, -0.25], [0.5], 2.0))
    lags = fractional_noise(1600)
    result = loglik(x, lags)
    assert result.method == "superfast"
    assert_close(result.loglik, multivariate_normal(cov=dense(lags[:1550])).logpdf(x))


def test_complex_likelihood_is_that_of_the_real_and_imaginary_parts(rng):
    z, lags = draw(rng, 3, complex), np.array([4, 2 + 1j, 0.5 + 1j])
    matrix = dense(lags)
    joint = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]) / 2
    assert_close(loglik(z, lags).loglik, multivariate_normal(cov=joint).logpdf([*z.real, *z.imag]))


@pytest.mark.parametrize(
    "covariance",
    [
        [2, 1.6, 0.4],
        [-4, 1, 0],
        RationalSymbol.from_band([1, 2]),
        RationalSymbol.from_band([4, 1], [4, 2]),
    ],
)
def test_likelihood_needs_a_positive_definite_covariance(covariance):
    with pytest.raises(SingularMatrixError, match="not positive definite"):
        loglik([1, 2, 3], covariance)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: acov([1, 2], 2), "at most 1"),
        (lambda: acov([1e200, -1e200], 0), "outside the range"),
        (lambda: fit_ar([1, np.nan, 2]), "entry 2"),
        (lambda: fit_ar([1]), "at least two"),
        (lambda: fit_ar([1, 2, 4, 3], 3, estimator="covariance"), "at most 2"),
        (lambda: fit_ar([1, 2, 4], 1, max_order=2), "Give one"),
        (lambda: fit_ar([1, 2, 4], estimator="mle"), "Choose from"),
        (lambda: fit_ar([1, 2, 4], estimator="burg", prewhiten=0.1), "solves no system"),
        (lambda: fit_ar_batch([1, 2, 4], 1, frame=5), "longer than the signal"),
        (lambda: deconv([1, 2]), "`wavelet`"),
        (lambda: deconv([1, 2], [1, 2, 3]), "check their order"),
        (lambda: deconv([1, 2, 3], length=3), "reaches back"),
        (lambda: shape([1, 2], 2, delay=3), "at most 2"),
        (lambda: shape([1, 2], 2, delay=1, desired=[1]), "zeros in front"),
        (lambda: loglik([1, 2, 3], [4, 1]), "needs the lags"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
