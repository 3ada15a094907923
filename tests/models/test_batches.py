"""Members that kernels fit together equal the careful fit of each. All data are synthetic."""

import numpy as np
import pytest
from oracles import assert_close, draw
from scipy.linalg import convolution_matrix
from scipy.signal import lfilter

from toepsolve import InputError, deconv, deconv_batch, fit_ar, fit_ar_batch
from toepsolve.checking.batch_driver import Batch
from toepsolve.errors import collecting_warnings
from toepsolve.models.ar import lanes as ar_lanes
from toepsolve.models.ar.estimators import covariance
from toepsolve.models.ar.estimators.table import ESTIMATORS
from toepsolve.models.filters import predictive
from toepsolve.threads import thread_limit

pytestmark = pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")
CHECKS = ("method", "backward_error", "warnings")


def vowel(rng, count, dtype=float):
    """A pulse train through four sharp resonances."""
    signal = (np.arange(count) % 131 == 0) + 0.01 * draw(rng, count, dtype)
    for hertz in (700, 1200, 2500, 3400):
        signal = lfilter([1], [1, -1.96 * np.cos(np.pi * hertz / 8000), 0.98**2], signal)
    return lfilter([1], [1, -0.95], signal)


def mixed_rows(rng, dtype):
    t, noise = np.arange(120), draw(rng, (9, 120), dtype)
    hard = [vowel(rng, 400, dtype)[-120:], 1.05**t + noise[0], np.sin(0.4 * t) + 1e-5 * noise[1]]
    odd = [0 * t, 0 * t + 0.1, noise[2] * 1e140, noise[3] * 1e-140, noise[4] * (t > 110)]
    return np.array([*hard, *odd, *lfilter([1], [1, -0.7, 0.4], noise[5:8]) + 5, noise[8]])


def one_by_one(monkeypatch):
    monkeypatch.setattr(covariance, "_LITTLE_WORK", -1)
    monkeypatch.setattr(Batch, "run_lanes", lambda *_: None)


def assert_same_rows(got, want, tolerance):
    assert got.keys() == want.keys()
    assert got["warnings"] == want["warnings"]
    assert not (got["backward_error"] > 1e-14).any()
    for name in got.keys() - {*CHECKS, "rcond"}:
        own, other = (np.atleast_2d(np.transpose(fields[name])).T * 1.0 for fields in (got, want))
        scales = np.abs(other).max(axis=1, keepdims=True, initial=1e-300, where=np.isfinite(other))
        own, other = own * (1 / scales), other * (1 / scales)
        np.testing.assert_allclose(own, other, 0, tolerance, err_msg=name)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "settings",
    [
        {"order": 0},
        {"order": 1, "keep_mean": True},
        {"order": 10, "window": "hann"},
        {"order": 7, "prewhiten": 1e-4},
        {"max_order": 9, "criterion": "bic"},
        {"order": 6, "intercept": True},
    ],
    ids=str,
)
def test_fits_together_equal_careful_ones(dtype, rng, monkeypatch, estimator, settings):
    rows, settings = mixed_rows(rng, dtype), settings | {"spectrum": 6, "forecast": 5}
    if estimator == "burg":
        settings.pop("prewhiten", None)
    if "covariance" not in estimator or (dtype is complex and estimator != "covariance"):
        settings.pop("intercept", None)
    got = fit_ar_batch(rows, estimator=estimator, **settings).to_dict("residuals", "poles", "lsf")
    one_by_one(monkeypatch)
    want = fit_ar_batch(rows, estimator=estimator, **settings).to_dict("residuals", "poles", "lsf")
    assert_same_rows(got, want, 1e-6)
    # The careful path may only estimate it.
    np.testing.assert_allclose(got["rcond"][8:], want["rcond"][8:], 0.5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("window", ["hann", None])
def test_speech_and_silence_need_no_careful_fit(variant, rng, monkeypatch, estimator, window):
    monkeypatch.setattr(ar_lanes, "fit", None)
    signal = np.append(vowel(rng, 2000), np.zeros(400))
    batch = fit_ar_batch(signal, 16, frame=400, hop=400, estimator=estimator, window=window)
    assert batch.status.tolist() == [0, 0, 0, 0, 0, 3]


def test_frames_whose_lags_lose_digits_are_fitted_from_their_samples(rng):
    rows = np.sin(0.3 * np.arange(400)) + 1e-6 * draw(rng, (3, 400))
    batch = fit_ar_batch(rows, 8, window="hann", keep_mean=True)
    assert set(batch.method) == {"qr"}
    for row, errors in zip(rows * np.hanning(400), batch.prediction_errors, strict=True):
        exact = np.linalg.qr(convolution_matrix(row, 9), mode="r").diagonal() ** 2 / 400
        np.testing.assert_allclose(errors, exact, 1e-9)


@pytest.mark.parametrize("estimator", ["covariance", "modified-covariance"])
def test_a_small_fit_in_one_call_equals_the_careful_one(dtype, rng, monkeypatch, estimator):
    x = vowel(rng, 300, dtype)
    got = fit_ar(x, 5, estimator=estimator).to_dict()
    one_by_one(monkeypatch)
    want = fit_ar(x, 5, estimator=estimator).to_dict()
    assert [(n, type(v)) for n, v in got.items()] == [(n, type(v)) for n, v in want.items()]
    for name in got.keys() - CHECKS:
        np.testing.assert_allclose(got[name], want[name], 1e-8, err_msg=name)


@pytest.mark.parametrize(("length", "gap"), [(1, 1), (1, 5), (12, 1), (40, 30)])
@pytest.mark.parametrize("prewhiten", [None, 0])
def test_a_gather_equals_its_traces(dtype, rng, monkeypatch, length, gap, prewhiten):
    traces = np.vstack((mixed_rows(rng, dtype), np.exp(-(((np.arange(120) - 60) / 5) ** 2))))
    got = deconv_batch(traces, length=length, gap=gap, prewhiten=prewhiten).to_dict()
    one_by_one(monkeypatch)
    want = deconv_batch(traces, length=length, gap=gap, prewhiten=prewhiten).to_dict()
    assert_same_rows(got, want, 1e-6)
    np.testing.assert_allclose(got["rcond"], want["rcond"], 1e-5)


def test_runs_and_threads_do_not_change_the_answers(rng, monkeypatch):
    table = (100 * draw(rng, (37, 60))).astype(np.int16)
    calls = (
        lambda: fit_ar_batch(table, 3, estimator="burg"),
        lambda: fit_ar_batch(table.ravel(), frame=50, hop=70, max_order=4),
        lambda: deconv_batch(table, length=5),
    )
    with thread_limit(1):
        whole = [call().to_dict("residuals") for call in calls]
    for module in (ar_lanes, predictive):
        monkeypatch.setattr(module, "_RUN_ENTRIES", 400)
    with thread_limit(3):
        for call, want in zip(calls, whole, strict=True):
            assert_same_rows(call().to_dict("residuals"), want, 1e-14)
    assert_close(whole[2]["output"][36], deconv(table[36], length=5).output)


@pytest.mark.parametrize("flaw", [np.nan, np.inf])
def test_the_first_value_that_is_not_finite_is_named(rng, flaw):
    table = draw(rng, (5, 30))
    table[2], table[4, 7] = flaw, flaw
    for call in (lambda: fit_ar_batch(table, 2), lambda: deconv_batch(table, length=2)):
        with pytest.raises(InputError, match="row 3, column 1"):
            call()


def test_later_fields_do_not_warn_again():
    rows = [np.cos(np.arange(30.0) ** 2), 1.2 ** np.arange(30) + np.cos(np.arange(30))]
    batch = fit_ar_batch(rows, 1, estimator="covariance", keep_mean=True)
    with collecting_warnings() as messages:
        assert np.isnan(batch.lsf[:, 0]).tolist() == [False, True]
    assert not messages


@pytest.mark.parametrize("estimator", ["yule-walker", "covariance"])
def test_ill_conditioned_frames_keep_seven_digits(rng, estimator):
    rows = vowel(rng, 2400).reshape(6, 400)
    rows += np.logspace(-7, -2, 6)[:, None] * abs(rows).max() * draw(rng, (6, 400))
    batch = fit_ar_batch(rows, 16, window="hann", keep_mean=True, estimator=estimator)
    for row, solution in zip(rows * np.hanning(400), batch.solution, strict=True):
        table = convolution_matrix(row, 17, "full" if estimator == "yule-walker" else "valid")
        assert_close(solution, np.linalg.lstsq(table[:, 1:], table[:, 0])[0], 1e-7)
