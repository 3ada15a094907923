"""Vector lags and vector autoregressions."""

import mpmath
import numpy as np
import pytest
from oracles import assert_close, draw
from scipy.linalg import solve_sylvester
from scipy.signal import lfilter

from toepsolve import AccuracyWarning, InputError, SingularMatrixError, acov, block_levinson, fit_ar

ESTIMATORS = pytest.mark.parametrize("estimator", ["yule-walker", "burg"])
TRUTH = np.array(
    [[[0.5, 0.3, 0], [-0.2, 0.4, 0.1], [0, 0.3, -0.5]], [[-0.4, 0, 0.1], [0, 0.2, 0], [0.2, 0, 0]]]
)


def simulated(rng, samples, dtype=float):
    series = draw(rng, (samples, 3), dtype) @ np.triu(np.ones((3, 3)))
    for t in range(2, samples):
        series[t] += TRUTH[0] @ series[t - 1] + TRUTH[1] @ series[t - 2]
    return series + np.array([5, -3, 0])


def lagged(series, order):
    """The series padded with zeros, and beside it the same at each lag."""
    return np.hstack([np.pad(series, ((lag, order - lag), (0, 0))) for lag in range(order + 1)])


def nuttall_strand(series, order):
    """The textbook recursion, with nothing normalised."""
    f = b = series.T
    error = dual = f @ f.T.conj() / len(series)
    ahead = behind = np.eye(len(f))[None]
    for _ in range(order):
        f, b, over_error, over_dual = f[:, 1:], b[:, :-1], np.linalg.inv(error), np.linalg.inv(dual)
        gap = solve_sylvester(
            f @ f.T.conj() @ over_error, over_dual @ b @ b.T.conj(), 2 * f @ b.T.conj()
        )
        kf, kb, zero = -gap @ over_dual, -gap.T.conj() @ over_error, 0 * ahead[:1]
        ahead, behind = np.vstack((ahead, zero)), np.vstack((zero, behind))
        ahead, behind, f, b = ahead + kf @ behind, behind + kb @ ahead, f + kf @ b, b + kb @ f
        error, dual = error + kf @ gap.T.conj(), dual + kb @ gap
    return -ahead[1:], error, kb


@pytest.mark.parametrize(("samples", "lags"), [(9, 8), (12000, 3), (400, 300)])
@pytest.mark.parametrize("keep_mean", [False, True])
def test_lags(rng, dtype, samples, lags, keep_mean):
    series, scales = draw(rng, (samples, 3), dtype) + 1, np.array([1e-140, 1, 1e150])
    x = series if keep_mean else series - series.mean(axis=0)
    want = [x[k:].T @ x[: samples - k].conj() / samples for k in range(lags + 1)]
    got = acov(series * scales, lags, keep_mean=keep_mean, vector=True)
    assert_close(got / np.outer(scales, scales), want)


def test_yule_walker_is_least_squares_on_the_padded_series(rng, dtype):
    series = simulated(rng, 300, dtype)
    table = lagged(series - series.mean(axis=0), 3)
    stacked = np.linalg.lstsq(table[:, 3:], table[:, :3])[0]
    errors, fit = table[:, :3] - table[:, 3:] @ stacked, fit_ar(series, 3, vector=True)
    assert_close(fit.solution, stacked.reshape(3, 3, 3).swapaxes(1, 2))
    assert_close(fit.variance, errors.T @ errors.conj() / 300)
    assert_close(fit.residuals, errors[:300])
    assert_close(fit.mean, series.mean(axis=0))
    from_lags = block_levinson(acov(series, 3, vector=True))
    for name in ("reflection", "reflection_backward", "pacf", "prediction_errors", "determinant"):
        assert_close(getattr(fit, name), getattr(from_lags, name))
    misfit = 300 * np.linalg.slogdet(fit.prediction_errors)[1]
    assert_close(fit.aic, misfit + 18 * np.arange(4))
    assert_close(fit.bic, misfit + 9 * np.log(300) * np.arange(4))


@pytest.mark.parametrize("smooth", [False, True])
def test_burg_is_nuttall_and_strands_recursion(rng, dtype, smooth):
    series = lfilter([1], [1, -0.999], draw(rng, (3000, 3), dtype), axis=0)
    series = series if smooth else simulated(rng, 300, dtype)
    fit = fit_ar(series, 4, estimator="burg", vector=True)
    solution, variance, backward = nuttall_strand(series - series.mean(axis=0), 4)
    assert_close(fit.solution, solution, 1e-9)
    assert_close(fit.variance, variance, 1e-9)
    assert_close(fit.reflection[-1], -solution[-1], 1e-9)
    assert_close(fit.reflection_backward[-1], backward, 1e-9)
    assert_close(fit.log_abs_det, np.linalg.slogdet(fit.prediction_errors[:-1])[1].sum(), 1e-9)


@ESTIMATORS
@pytest.mark.parametrize("order", [0, 3, None])
def test_one_channel_is_the_scalar_fit(rng, dtype, estimator, order):
    series = simulated(rng, 200, dtype)[:, 0]
    options = {"estimator": estimator, "spectrum": 7, "rate": 4, "forecast": 5}
    scalar, vector = (fit_ar(series, order, vector=v, **options).to_dict("poles") for v in (0, 1))
    for name in scalar.keys() - {"method", "warnings", "rcond", "backward_error", "stable"}:
        assert_close(np.ravel(vector[name]), np.ravel(scalar[name]), 1e-11)


@ESTIMATORS
def test_order_choice_spectrum_forecast_and_poles(rng, dtype, estimator):
    series = simulated(rng, 3000, dtype)
    options = {"criterion": "bic", "spectrum": 257, "rate": 2, "forecast": 3}
    fit = fit_ar(series, estimator=estimator, vector=True, **options)
    assert (fit.order, fit.stable, fit.warnings, len(fit.aic)) == (2, True, [], 35)
    assert_close(fit.solution, TRUTH, 0.25)
    (first, second), x = fit.solution, list(series[-2:] - fit.mean)
    for _ in range(3):
        x.append(first @ x[-1] + second @ x[-2])
    assert_close(fit.forecast, x[2:] + fit.mean)
    responses = np.array([np.eye(3), first, first @ first + second])
    shares = np.einsum("sij,jk,sik->si", responses, fit.variance, responses.conj()).real
    assert_close(fit.forecast_stderr, np.sqrt(shares.cumsum(axis=0)))
    assert fit.poles.shape == (6,)
    for pole in fit.poles:
        assert abs(np.linalg.det(pole**2 * np.eye(3) - pole * first - second)) < 1e-13
    # The spectral matrix transforms back to the model's lags.
    turned = fit.spectrum * np.exp(1j * np.pi * fit.frequencies)[:, None, None]
    lag = 2 * (turned.mean(axis=0) if dtype is complex else np.trapezoid(turned.real, axis=0) / 256)
    assert_close(lag, acov(series, 1, vector=True)[1], 1e-11 if estimator != "burg" else 1e-2)


@ESTIMATORS
def test_the_scale_of_a_channel_changes_only_its_scale(rng, estimator):
    series, scales = simulated(rng, 200), np.array([1e-130, 1, 1e110])
    options = {"estimator": estimator, "vector": True, "spectrum": 4, "forecast": 2}
    plain, wide = fit_ar(series, **options), fit_ar(series * scales, **options)
    assert_close(wide.solution / scales[:, None] * scales, plain.solution)
    assert_close(wide.aic - 400 * np.log(scales).sum(), plain.aic, 1e-11)
    for name in ("variance", "spectrum"):
        assert_close(getattr(wide, name) / np.outer(scales, scales), getattr(plain, name))
    for name in ("forecast", "forecast_stderr", "residuals", "mean"):
        assert_close(getattr(wide, name) / scales, getattr(plain, name))


@pytest.mark.filterwarnings("ignore:The fit is stable, but")
@pytest.mark.parametrize("kind", ["collinear", "delayed", "smooth"])
def test_yule_walker_keeps_the_digits_that_the_lags_lose(rng, kind):
    series = draw(rng, (80, 3))
    if kind == "smooth":
        pulses = np.exp(-(((np.arange(80)[:, None] - [36, 40, 44]) / [5, 6, 7]) ** 2))
        series = pulses + 1e-8 * series
    else:
        series[-1] = 0
        series[:, 2] = np.roll(series[:, 0] - series[:, 1], kind == "delayed") + 1e-8 * series[:, 2]
    order = 5 if kind == "smooth" else 2
    fit, table = fit_ar(series, order, keep_mean=True, vector=True), lagged(series, order)
    with mpmath.workdps(60):
        data = mpmath.matrix(table.tolist())
        inverse = (data.T * data) ** -1
        variance = inverse[:3, :3] ** -1
        taps = np.array((variance * inverse[:3, :]).tolist(), float)
        misfit = 80 * float(mpmath.log(mpmath.det(variance / 80)))
    assert fit.method == "lattice"
    assert_close(np.hstack(fit.error_filter), taps, 1e-6)
    assert_close(fit.variance, np.array(variance.tolist(), float) / 80, 1e-6)
    assert abs(fit.aic[-1] - 18 * order - misfit) < 80e-6


@pytest.mark.filterwarnings("ignore:The fit is stable, but")
@ESTIMATORS
def test_mixing_the_channels_nearly_into_one_moves_no_pole_and_no_forecast(rng, estimator):
    series, mixing = simulated(rng, 100), np.array([[1, 0, 1], [0, 1, -1], [0, 0, 1e-9]])
    options = {"estimator": estimator, "vector": True, "forecast": 9}
    plain = fit_ar(series, 3, **options)
    with pytest.warns(AccuracyWarning, match=r"nearly, channel 3 depends on .* channel 2\. So"):
        mixed = fit_ar(series @ mixing, 3, **options)
    assert mixed.stable
    assert_close(mixed.poles, plain.poles, 1e-5)
    assert_close(mixed.forecast, plain.forecast @ mixing, 1e-5)
    assert_close(mixed.forecast_stderr[:, :2], plain.forecast_stderr[:, :2], 1e-5)


@ESTIMATORS
@pytest.mark.parametrize("order", [0, 2, None])
def test_collinear_and_constant_channels_are_named(rng, estimator, order):
    series = draw(rng, (100, 4)) + 1e6
    series[:, 2] = 0.3 * series[:, 0] + series[:, 1]
    options = {"estimator": estimator, "vector": True, "names": ["a", "b", "c", "d"]}
    cause = r"channel 3 \(c\) depends on channel 1 \(a\) and channel 2 \(b\)\. Leave"
    with pytest.raises(SingularMatrixError, match=cause):
        fit_ar(series, order, **options)
    assert fit_ar(series, order, vector=True, prewhiten=1e-6).stable
    series[:, 1] = 0.1
    with pytest.raises(SingularMatrixError, match=r"channel 2 \(b\), which is constant"):
        fit_ar(series, order, **options)


def test_an_exact_fit_warns_and_ends_the_search(rng):
    noise = draw(rng, 60)
    series = np.transpose([[*noise, 0], [0, *noise]])
    with pytest.warns(AccuracyWarning, match="exact.*channel 2 depends on the previous sample"):
        fit = fit_ar(series, keep_mean=True, vector=True)
    assert_close(fit.solution[:, 1], [[1, 0]])
    with pytest.raises(SingularMatrixError, match=r"channel 2 depends.*`order=1`"):
        fit_ar(series, 3, keep_mean=True, vector=True)


def test_burg_on_a_pure_rotation_is_exact_and_not_stable():
    angles = 2 * np.pi / 16 * np.arange(64)
    with pytest.warns(AccuracyWarning) as caught:
        fit = fit_ar(np.transpose([np.cos(angles), np.sin(angles)]), estimator="burg", vector=True)
    assert (fit.order, fit.stable, len(caught)) == (1, False, 2)
    assert_close(fit.poles, np.exp([-1j * angles[1], 1j * angles[1]]))


@ESTIMATORS
def test_a_short_series_is_not_fitted_to_its_last_sample(rng, estimator):
    assert fit_ar(draw(rng, (40, 4)), estimator=estimator, criterion="bic", vector=True).order == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "covariance"}, "for one channel"),
        ({"estimator": "covariance", "intercept": True}, "for one channel"),
        ({"intercept": True}, "for one channel"),
        ({"estimator": "burg", "prewhiten": 0.1}, "solves no system"),
        ({"method": "split"}, "Choose from"),
        ({"order": 9}, "at most 8"),
        ({"series": np.eye(3, 20)}, "one channel a column"),
        ({"series": np.ones((4, 2, 2))}, "table"),
        ({"series": [[1, 2], [3, np.nan], [0, 1]]}, "row 2, column 2"),
        ({"names": ["a"]}, "for 3 channels"),
        ({"names": ["a"], "vector": False}, "`vector`"),
    ],
)
def test_bad_input(rng, options, message):
    with pytest.raises(InputError, match=message):
        fit_ar(**{"series": draw(rng, (20, 3)), "vector": True} | options)
