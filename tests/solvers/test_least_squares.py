"""Least squares on convolutions keeps the digits of dense QR. All data are synthetic."""

import mpmath
import numpy as np
import pytest
from oracles import assert_close, draw
from scipy.linalg import convolution_matrix

from toepsolve import AccuracyWarning, SingularMatrixError, deconv, deconv_batch, shape
from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows, Window
from toepsolve.algorithms.least_squares.streamed_qr import StreamedQR, dense_triangle
from toepsolve.solvers.least_squares import plan as toeplitz_least_squares

EPSILON = np.finfo(float).eps


def gaussian(width, half, dtype=float):
    t = np.arange(-half, half + 1)
    return np.exp(-((t / width) ** 2) / 2) * (np.exp(0.7j * t) if dtype is complex else 1)


def ricker(half, width):
    t = np.arange(-half, half + 1) / width
    return (1 - 2 * t**2) * np.exp(-(t**2))


def damped(matrix, prewhiten):
    return np.vstack((matrix, np.diag(np.sqrt(prewhiten) * np.linalg.norm(matrix, axis=0))))


@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize(
    ("size", "windows"),
    [
        (1, [(1, 0, 1)]),
        (150, [(1, 0, 150)]),
        (97, [(5, 0, 101)]),
        (130, [(60, 0, 189)]),
        (110, [(7, 3, 114)]),
        (100, [(3, 0, 100)]),
        (20, [(4000, 19, 3990), (300, 0, 319)]),
        (140, [(400, 139, 400), (4, 100, 143)]),
    ],
)
def test_any_rows_of_a_convolution_equal_the_dense_matrix(dtype, rng, size, windows, ridge):
    windows = [Window(draw(rng, taps, dtype), start, stop) for taps, start, stop in windows]
    for window in windows:
        window.taps[window.start * (len(window.taps) == 7)] += 9
    blocks = [convolution_matrix(taps, size)[start:stop] for taps, start, stop, _ in windows]
    full = np.vstack((*blocks, np.sqrt(ridge) * np.eye(size)[: size if ridge else 0]))
    matrix, sides = ConvolutionRows(windows, size, ridge), draw(rng, (2, len(full)), dtype)
    assert_close(matrix.dense(), full)
    assert_close(matrix.adjoint_product(sides), sides @ full.conj())
    triangle, solution = dense_triangle(matrix), StreamedQR(matrix).solve(sides)
    assert_close(triangle.T.conj() @ triangle, full.T.conj() @ full)
    assert_close(solution, np.linalg.lstsq(full, sides.T)[0].T)
    assert matrix.residual(solution, sides)[1] < 1e-15
    assert matrix.residual(solution * (1 + 1e-8), sides)[1] > 1e-13


@pytest.mark.parametrize("prewhiten", [0, 1e-13])
@pytest.mark.parametrize(
    ("width", "half", "size"),
    [(0.7, 4, 200), (1.2, 8, 200), (1.5, 12, 600), (3, 15, 200), (5, 25, 200), (1.9, 150, 280)],
)
def test_a_blur_is_undone_as_well_as_by_dense_qr(dtype, rng, width, half, size, prewhiten):
    wavelet, signals = gaussian(width, half, dtype), draw(rng, (2, size), dtype)
    matrix = convolution_matrix(wavelet, size)
    traces, whole = signals @ matrix.T, damped(matrix, prewhiten)
    expected, _, _, singular = np.linalg.lstsq(whole, np.pad(traces, ((0, 0), (0, size))).T, 0)
    tolerance = 20 * EPSILON * singular[0] / singular[-1]
    assert_close(deconv(traces[0], wavelet, prewhiten=prewhiten).solution, expected.T[0], tolerance)
    assert_close(deconv_batch(traces, wavelet, prewhiten=prewhiten).solution, expected.T, tolerance)


def test_a_real_blur_of_a_complex_signal(rng):
    wavelet, signal = gaussian(3, 15), draw(rng, 200, complex)
    assert_close(deconv(np.convolve(wavelet, signal), wavelet).solution, signal, 1e-7)


def test_the_fields_of_a_hard_problem_are_those_of_its_exact_normal_equations(dtype):
    wavelet, size = gaussian(4, 22, dtype), 14
    result = deconv(np.convolve(wavelet, np.ones(size)), wavelet)
    with mpmath.workdps(50):
        matrix = mpmath.matrix(convolution_matrix(wavelet, size).tolist())
        gram = matrix.H * matrix
        columns = [(gram[:n, :n] ** -1)[:, 0] for n in range(1, size + 1)]
        errors = [float((1 / column[0]).real) for column in columns]
        reflection = [complex(column[len(column) - 1] / column[0]) for column in columns[1:]]
        rcond = float(1 / (mpmath.mnorm(gram, 1) * mpmath.mnorm(gram**-1, 1)))
    assert (result.method, result.warnings) == ("qr", [])
    assert_close(result.prediction_errors / errors, np.ones(size), 1e-7)
    assert_close(result.reflection, reflection, 1e-7)
    assert_close(result.log_abs_det, np.log(errors).sum(), 1e-8)
    assert_close(result.rcond, rcond, 1e-5)


def test_warnings_follow_the_condition_of_the_data_and_the_residual(rng):
    wavelet = gaussian(3, 15)
    trace = np.convolve(wavelet, draw(rng, 200))
    with (
        pytest.warns(AccuracyWarning, match="amplifies the noise"),
        pytest.warns(AccuracyWarning, match="ill conditioned"),
    ):
        deconv(trace + np.linalg.svd(convolution_matrix(wavelet, 200))[0][:, -1], wavelet)
    with pytest.warns(AccuracyWarning, match="ill conditioned"):
        deconv(np.convolve(gaussian(2.3, 30), draw(rng, 200)), gaussian(2.3, 30))
    with pytest.raises(SingularMatrixError, match="singular to working precision"):
        deconv(np.convolve(gaussian(5, 60), draw(rng, 200)), gaussian(5, 60))


def test_without_qr_the_normal_equations_warn_or_refuse(rng, monkeypatch):
    signal, mild, severe = draw(rng, 200), gaussian(1.7, 14), gaussian(2.3, 30)
    with pytest.warns(AccuracyWarning, match="ill conditioned"):
        result = deconv(np.convolve(mild, signal), mild, method="dense")
    assert result.method == "dense"
    assert_close(result.solution, signal, 1e-8)
    with pytest.raises(SingularMatrixError, match="method='auto'"):
        deconv(np.convolve(severe, signal), severe, method="recursion")
    monkeypatch.setattr(toeplitz_least_squares, "MOST_QR_WORK", 1000)
    with pytest.raises(SingularMatrixError, match="too long"):
        deconv(np.convolve(severe, signal), severe)


@pytest.mark.filterwarnings("ignore:The matrix is ill conditioned")
@pytest.mark.parametrize("prewhiten", [0, 1e-12, 1e-4, 0.1])
@pytest.mark.parametrize("length", [1, 8, 31, 120])
@pytest.mark.parametrize(
    "wavelet", [ricker(20, 4), ricker(12, 3.3), gaussian(3, 15, complex), np.array([1.0, -2, 1])]
)
def test_a_symmetric_wavelet_takes_the_earlier_of_its_best_delays(wavelet, length, prewhiten):
    matrix = convolution_matrix(wavelet, length)
    basis = np.linalg.qr(damped(matrix, prewhiten))[0][: len(matrix)]
    misfits = np.linalg.norm(basis @ basis.T.conj() - np.eye(len(matrix)), axis=0) ** 2
    result = shape(wavelet, length, prewhiten=prewhiten)
    assert result.delay <= (len(matrix) - 1) / 2
    assert_close(result.misfit, misfits.min(), 1e-7, floor=1)


def test_the_best_delay_of_a_long_filter():
    result = shape([1, -2], 20_000)
    # The misfit falls fourfold with each delay, until it is lost in rounding.
    assert 20 < result.delay < 30
    assert result.misfit < 1e-13
    # Here every delay has the same misfit.
    result = shape([1, 1], 5000)
    assert result.delay == 0
    assert_close(result.misfit, 1 / 5001, 1e-9)


@pytest.mark.filterwarnings("ignore:The matrix is ill conditioned")
@pytest.mark.parametrize(
    "wavelet", [ricker(20, 4), np.convolve(gaussian(3, 15, complex), [1, 0.5j, 2]), [1, 3, 3, 1, 0]]
)
def test_the_best_delay_of_an_ill_conditioned_wavelet(wavelet):
    basis = np.linalg.qr(convolution_matrix(wavelet, 400))[0]
    assert_close(shape(wavelet, 400).misfit, 1 - np.linalg.norm(basis, axis=1).max() ** 2, 1e-4)


def test_shaping_a_blur_into_a_wider_one(dtype):
    wavelet, taps = gaussian(3, 15, dtype), np.hanning(90)
    assert_close(shape(wavelet, 90, desired=np.convolve(wavelet, taps)).solution, taps, 1e-7)


@pytest.mark.filterwarnings("ignore:The matrix is ill conditioned")
@pytest.mark.parametrize("gap", [1, 3])
def test_predictive_deconvolution_of_a_smooth_pulse(dtype, gap):
    trace = gaussian(8, 70, dtype)
    matrix = convolution_matrix(trace, 9)
    expected = np.linalg.lstsq(matrix, np.pad(trace[gap:], (0, gap + 8)), 0)[0]
    result = deconv(trace, length=9, gap=gap, prewhiten=0)
    assert_close(result.solution, expected, 1e-7)
    assert len(result.prediction_errors) == 9 + (gap == 1)
