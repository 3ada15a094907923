"""Rectangular Toeplitz least squares, and traces that hold part of a convolution."""

import numpy as np
import pytest
from oracles import assert_close, draw
from scipy.linalg import convolution_matrix, toeplitz

from toepsolve import InputError, SingularMatrixError, deconv, deconv_batch, levinson
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.algorithms.least_squares.conjugate_gradients import Budget, ConjugateGradients
from toepsolve.algorithms.least_squares.dense_cholesky import DenseCholesky
from toepsolve.algorithms.least_squares.edge_corrected import EdgeCorrected
from toepsolve.algorithms.least_squares.window_gram import WindowGram

EPSILON = np.finfo(float).eps


def damped_solution(matrix, sides, ridge):
    size = matrix.shape[1]
    whole = np.vstack((matrix, np.sqrt(ridge) * np.eye(size)))
    return np.linalg.lstsq(whole, np.pad(sides, ((0, size), (0, 0))), 0)[0]


@pytest.mark.parametrize(
    ("rows", "size", "ridge"),
    [
        *[(*shape, r) for shape in [(1, 1), (7, 1), (9, 4), (8, 8), (320, 300)] for r in (0, 0.5)],
        *[(1, 5, 2), (4, 9, 0.1), (30, 400, 0.1), (280, 300, 1), (1400, 270, 0)],
    ],
)
def test_any_shape(dtype, rng, rows, size, ridge):
    column, row, sides = (draw(rng, shape, dtype) for shape in (rows, size, (rows, 3)))
    row[0] = column[0]
    matrix, options = toeplitz(column, row), {"row": row, "least_squares": True, "ridge": ridge}
    expected, result = damped_solution(matrix, sides, ridge), levinson(column, sides, **options)
    assert_close(result.solution, expected, 1e-11)
    assert_close(result.output, matrix @ expected, 1e-11)
    misfit = np.linalg.norm(sides - matrix @ expected, axis=0) / np.linalg.norm(sides, axis=0)
    assert_close(result.misfit, misfit**2, 1e-11, floor=1)
    gram = matrix.T.conj() @ matrix + ridge * np.eye(size)
    assert 0.01 < result.rcond * np.linalg.cond(gram, 1) < 100
    assert_close(
        levinson(column, sides[:, 0], **options, threads=1).solution, expected[:, 0], 1e-11
    )


def test_without_a_row_the_matrix_is_hermitian(dtype, rng):
    column, rhs = draw(rng, (2, 6), dtype)
    column[0] = 1
    expected = damped_solution(toeplitz(column), rhs[:, None], 2)[:, 0]
    assert_close(levinson(column, rhs, least_squares=True, ridge=2).solution, expected)


def test_the_whole_matrix_may_stand_in(rng):
    matrix, rhs = toeplitz(draw(rng, 7), draw(rng, 3)), draw(rng, 7)
    assert_close(levinson(matrix, rhs, least_squares=True).solution, np.linalg.pinv(matrix) @ rhs)
    matrix[5, 2] += 1e-9
    with pytest.raises(InputError, match="not Toeplitz"):
        levinson(matrix, rhs, least_squares=True)


def test_an_ill_conditioned_matrix_keeps_the_digits_of_qr(rng):
    diagonals, x = np.exp(-((np.arange(-59, 100) / 2.7) ** 2)), draw(rng, 60)
    column, row = diagonals[59:], diagonals[59::-1]
    matrix = toeplitz(column, row)
    result = levinson(column, matrix @ x, row=row, least_squares=True)
    assert_close(result.solution, x, 10 * EPSILON * np.linalg.cond(matrix))
    assert result.method == "qr"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row": [1, 2, 3, 4]}, "3 equations cannot determine 4.*`ridge`"),
        ({"row": [2, 1]}, "corner"),
        ({"rhs": [1, 2]}, "3 equations"),
        ({"rhs": None}, "Give `rhs`"),
        ({"ridge": -1}, "`ridge` is -1"),
        ({"ridge": 1, "least_squares": False}, "goes with `least_squares`"),
        ({"prewhiten": 0.1}, "Use `ridge`"),
        ({"hankel": True}, "`hankel` does not go"),
        ({"method": "dense"}, "`method` does not go"),
    ],
)
def test_bad_systems(options, message):
    with pytest.raises(InputError, match=message):
        levinson([1, 5, 2], **{"rhs": [1, 2, 3], "row": [1, 4], "least_squares": True} | options)


@pytest.mark.parametrize("size", [3, 5])
def test_dependent_columns_are_refused(size):
    with pytest.raises(SingularMatrixError, match=r"singular.*`ridge="):
        levinson(np.ones(5), np.arange(5), row=np.ones(size), least_squares=True)


def part_of_convolution(wavelet, size, mode):
    whole, first = convolution_matrix(wavelet, size), (len(wavelet) - 1) // 2 * (mode == "same")
    return whole if mode == "full" else whole[first : first + size]


@pytest.mark.parametrize("mode", ["full", "causal", "same"])
@pytest.mark.parametrize("ridge", [0, 0.1])
@pytest.mark.parametrize(
    ("taps", "size"), [(1, 5), (3, 12), (4, 12), (12, 12), (9, 4), (6, 300), (290, 300)]
)
def test_each_mode_of_deconvolution(dtype, rng, mode, ridge, taps, size):
    wavelet = draw(rng, taps, dtype)
    wavelet[(taps - 1) // 2 * (mode == "same")] += 3 * np.sqrt(taps) + 3
    matrix = part_of_convolution(wavelet, size, mode)
    traces = draw(rng, (3, len(matrix)), dtype) * [[1], [0], [1e200]]
    expected = damped_solution(matrix, (traces / [[1], [1], [1e200]]).T, ridge).T
    result = deconv(traces[0], wavelet, mode=mode, ridge=ridge)
    assert_close(result.solution, expected[0])
    assert_close(result.output, matrix @ expected[0])
    batch = deconv_batch(traces, wavelet, mode=mode, ridge=ridge)
    assert_close(batch.solution / [[1], [1], [1e200]], expected)
    assert_close(batch.misfit[0], result.misfit, floor=1)
    assert (batch.status.tolist(), batch.rcond.shape) == ([0, 1, 0], (3,))


@pytest.mark.parametrize("size", [50, 51])
@pytest.mark.parametrize("mode", ["full", "same"])
def test_prewhitening_adds_to_the_ridge(rng, mode, size):
    wavelet = np.array([1.0, -2, 3, 1])
    matrix = convolution_matrix(wavelet, size, mode)
    trace = draw(rng, len(matrix))
    expected = damped_solution(matrix, trace[:, None], 0.5 + 0.1 * 15)[:, 0]
    assert_close(deconv(trace, wavelet, mode=mode, ridge=0.5, prewhiten=0.1).solution, expected)
    faint = deconv(trace, wavelet * 1e-200, mode=mode, ridge=1)
    assert_close(faint.solution * 1e200, trace @ matrix)


@pytest.mark.parametrize("ridge", [1e-2, 1e-8, 1e-13])
def test_a_wavelet_with_no_causal_inverse_needs_a_ridge(rng, ridge):
    wavelet = np.array([1, -2.5, 1])
    matrix = part_of_convolution(wavelet, 400, "causal")
    trace = matrix @ draw(rng, 400)
    with pytest.raises(SingularMatrixError, match="`ridge="):
        deconv(trace, wavelet, mode="causal")
    expected = damped_solution(matrix, trace[:, None], ridge)[:, 0]
    result = deconv(trace, wavelet, mode="causal", ridge=ridge)
    assert_close(result.solution, expected, 1e-13 / np.sqrt(ridge))


@pytest.mark.parametrize("mode", ["causal", "same"])
@pytest.mark.parametrize("ridge", [1, 1e-5, 1e-9])
def test_a_wavelet_as_long_as_the_trace(dtype, rng, mode, ridge):
    wavelet, source = draw(rng, (2, 330), dtype)
    matrix = part_of_convolution(wavelet, 330, mode)
    result = deconv(matrix @ source, wavelet, mode=mode, ridge=ridge)
    expected = damped_solution(matrix, matrix @ source[:, None], ridge)[:, 0]
    assert_close(result.solution, expected, 1e-12 / np.sqrt(ridge))
    assert result.method == "recursion" or ridge < 1e-5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wavelet": [1, 2], "mode": "valid"}, "full, causal, same"),
        ({"wavelet": [1, 2], "ridge": np.nan}, "`ridge`"),
        ({"wavelet": [1, 2], "mode": "same", "method": "dense"}, "Drop it"),
        ({"length": 2, "mode": "same"}, "known `wavelet`"),
        ({"length": 2, "ridge": 1}, "`prewhiten`"),
    ],
)
def test_bad_deconvolutions(options, message):
    for solve, trace in ((deconv, [1, 2, 3, 4]), (deconv_batch, [[1, 2, 3, 4]])):
        with pytest.raises(InputError, match=message):
            solve(trace, **options)


@pytest.mark.parametrize(
    ("channels", "samples", "length", "rows"),
    [
        (1, 7, 40, range(3, 43)),
        (1, 7, 40, range(40)),
        (1, 300, 20, range(19, 300)),
        (1, 300, 20, range(19, 319)),
        (3, 200, 9, range(5, 203)),
    ],
)
def test_each_method_for_the_normal_equations(dtype, rng, channels, samples, length, rows):
    signals, ridge = draw(rng, (channels, samples), dtype), np.full(channels, 0.3)
    whole = np.stack([convolution_matrix(own, length) for own in signals], 2)
    whole = whole.reshape(len(whole), -1)
    run, damping = whole[rows.start : rows.stop], 0.3 * np.eye(channels * length)
    expected, toeplitz_part = (
        run.T.conj() @ run + damping,
        DenseMatrix(whole.T.conj() @ whole + damping),
    )
    matrix, helper = WindowGram(signals, rows, ridge, toeplitz_part), DenseCholesky(toeplitz_part)
    sides, dense = draw(rng, (3, matrix.size), dtype), DenseCholesky(matrix)
    sides[1] = 0
    assert_close(matrix.product(sides), sides @ expected.T)
    iterations = [
        ConjugateGradients(matrix, preconditioner, Budget(total, 1), dense)
        for preconditioner, total in ((helper, np.inf), (None, np.inf), (helper, 5))
    ]
    for method in (dense, EdgeCorrected(matrix, helper), *iterations):
        assert_close(method.solve(sides), np.linalg.solve(expected, sides.T).T, 1e-11)
        assert method.inverse_bound() * np.linalg.eigvalsh(expected)[0] >= 1
    assert [method.at_work.name for method in iterations] == ["iterative", "iterative", "dense"]
