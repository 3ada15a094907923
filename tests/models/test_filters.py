"""The ridge of shape, and the residuals and noise of deconv. All data are synthetic."""

import re

import numpy as np
import pytest
from oracles import assert_close, draw
from scipy.linalg import convolution_matrix

from toepsolve import AccuracyWarning, InputError, deconv, deconv_batch, shape

MODES = ("full", "causal", "same")


def damped_solution(matrix, sides, ridge):
    adjoint = matrix.T.conj()
    return np.linalg.solve(adjoint @ matrix + ridge * np.eye(len(adjoint)), adjoint @ sides)


@pytest.mark.parametrize("scale", [1, 1e100])
@pytest.mark.parametrize("prewhiten", [0, 0.1])
def test_shape_with_a_ridge(dtype, rng, scale, prewhiten):
    wavelet, desired = draw(rng, 6, dtype), draw(rng, 14, dtype)
    matrix = convolution_matrix(wavelet, 9)
    ridge = 0.7 + prewhiten * np.vdot(wavelet, wavelet).real
    options = {"ridge": 0.7 * scale**2, "prewhiten": prewhiten}
    result = shape(wavelet * scale, 9, desired=desired, **options)
    assert_close(result.solution * scale, damped_solution(matrix, desired, ridge))
    spiking = damped_solution(matrix, np.eye(14), ridge)
    best = np.linalg.norm(matrix @ spiking - np.eye(14), axis=0).argmin()
    result = shape(wavelet * scale, 9, **options)
    assert result.delay == best
    assert_close(result.solution * scale, spiking[:, best])


@pytest.mark.parametrize("ridge", [-1, np.nan, "0.1", 1e300])
def test_shape_refuses_a_bad_ridge(ridge):
    with pytest.raises(InputError, match="`ridge` is"):
        shape([1, 0.5], 3, ridge=ridge)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scale", [1, 1e200])
def test_residuals_are_the_trace_less_the_output(dtype, rng, mode, scale):
    traces = draw(rng, (3, 40), dtype) * scale
    single = deconv(traces[1], [1, 0.5, 0.2], mode=mode, ridge=0.1)
    batch = deconv_batch(traces, [1, 0.5, 0.2], mode=mode, ridge=0.1)
    expected = traces - batch.output
    traces[:] = batch.output[:] = single.output[:] = 0
    assert "residuals" not in single.to_dict() | batch.to_dict()
    assert_close(batch.residuals, expected)
    assert_close(single.residuals, expected[1])


def test_the_residuals_of_a_prediction_are_its_errors(rng):
    traces = draw(rng, (2, 40))
    single = deconv(traces[1], length=3, gap=2)
    errors = np.convolve(single.error_filter, traces[1])[:40]
    assert_close(single.residuals, errors)
    assert_close(deconv_batch(traces, length=3, gap=2).output[1], errors)


def ricker():
    t = np.arange(-8, 9) / 2.2
    return (1 - t**2) * np.exp(-(t**2) / 2)


@pytest.mark.parametrize(
    ("wavelet", "mode", "rows"),
    [(ricker(), "full", 0), (ricker(), "same", 8), (np.array([1, 1.1]), "causal", 0)],
)
def test_amplified_noise_is_warned_of_and_the_advice_helps(rng, wavelet, mode, rows):
    truth = draw(rng, 120)
    matrix = convolution_matrix(wavelet, 120)
    if mode != "full":
        matrix = matrix[rows : rows + 120]
    trace = matrix @ truth + 0.05 * draw(rng, len(matrix))
    with pytest.warns(AccuracyWarning, match="amplifies the noise") as caught:
        result = deconv(trace, wavelet, mode=mode)
    assert result.warnings == [str(warning.message) for warning in caught]
    gain, ridge = map(float, re.findall(r"\de[+-]\d+", result.warnings[-1]))
    true_gain = np.linalg.norm(wavelet) * np.linalg.norm(np.linalg.pinv(matrix)) / 120**0.5
    assert true_gain / 10 < gain < 10 * true_gain
    damped = deconv(trace, wavelet, mode=mode, ridge=ridge)
    assert damped.warnings == []
    assert np.linalg.norm(damped.solution - truth) < np.linalg.norm(result.solution - truth) / 3
    with pytest.warns(AccuracyWarning, match="amplifies the noise"):
        assert deconv_batch([0 * trace, trace], wavelet, mode=mode).warnings == result.warnings


def test_exact_data_and_mild_wavelets_draw_no_warning(rng):
    truth = draw(rng, 300)
    assert deconv(np.convolve(ricker(), truth), ricker()).warnings == []
    for wavelet in ([1], [1, 1], [1, -0.9], draw(rng, 30)):
        assert deconv(truth, wavelet).warnings == []


@pytest.mark.parametrize(
    "options", [{"length": 2}, {"wavelet": [1, 0.5]}, {"wavelet": [1, 0.5], "mode": "same"}]
)
def test_an_empty_gather_has_the_fields_of_any_other(dtype, rng, options):
    traces = draw(rng, (2, 9), dtype)
    empty, full = (
        deconv_batch(rows, **options).to_dict("residuals") for rows in (traces[:0], traces)
    )
    assert empty.pop("warnings") == full.pop("warnings") == []
    assert {name: (value.shape, value.dtype) for name, value in empty.items()} == {
        name: (value[:0].shape, value.dtype) for name, value in full.items()
    }


def test_a_wavelet_with_a_flat_spectrum_can_amplify_noise_once_it_is_cut_short(rng):
    wavelet = [1, 1.5]
    trace = np.convolve(wavelet, draw(rng, 25))[:25] + 1e-4 * draw(rng, 25)
    with pytest.warns(AccuracyWarning, match="amplifies the noise"):
        deconv(trace, wavelet, mode="causal")
