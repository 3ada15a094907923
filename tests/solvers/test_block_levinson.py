"""Block Toeplitz systems against dense algebra."""

import pickle

import exact
import mpmath
import numpy as np
import pytest
from oracles import EPS, assert_close, backward_error, draw

from toepsolve import (
    AccuracyWarning,
    InputError,
    SingularMatrixError,
    block_levinson,
    factor,
    levinson,
    limits,
    progress,
)
from toepsolve.solvers.block import plan

quiet = pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")
EITHER = pytest.mark.parametrize("hermitian", [True, False])


def adjoint(blocks):
    return np.conj(blocks).swapaxes(-1, -2)


def dense(column, row=None):
    row, count = adjoint(column) if row is None else row, len(column)
    return np.block(
        [[column[i - j] if i >= j else row[j - i] for j in range(count)] for i in range(count)]
    )


def dominant(rng, count, channels, dtype=float, hermitian=True):
    column, row = draw(rng, (2, count, channels, channels), dtype)
    column, row = (side / (1 + np.arange(count))[:, None, None] for side in (column, row))
    column[0] += adjoint(column[0]) * hermitian
    column[0] += np.eye(channels) * (np.abs(column) + np.abs(row)).sum() / channels * 2
    row[0] = column[0]
    return column, None if hermitian else row


def lags_of(series, count):
    size = len(series)
    return np.array([series[k:].T @ series[: size - k].conj() for k in range(count)]) / size


def orders(column, row, invert=np.linalg.inv):
    """E, and minus the last forward and backward coefficient, from each leading block."""
    channels, found = column.shape[1], []
    for count in range(1, len(column) + 1):
        inverse = invert(dense(column[:count], row if row is None else row[:count]))
        last, first = inverse[-channels:], inverse[:channels]
        error, dual = invert(last[:, -channels:]), invert(first[:, :channels])
        found.append((error, error @ last[:, :channels], dual @ first[:, -channels:]))
    errors, forward, backward = np.array(found).astype(column.dtype).swapaxes(0, 1)
    return errors, forward[1:], backward[1:]


def assert_orders(result, expected, tolerance=1e-12):
    names = "prediction_errors", "reflection", "reflection_backward"
    for name, want in zip(names, expected, strict=True):
        assert_close(getattr(result, name), want, tolerance)


@EITHER
@pytest.mark.parametrize("channels", [*range(1, 10), 33])
def test_every_field(variant, dtype, rng, hermitian, channels):
    for count, method in ((1, "recursion"), (2, "auto"), (7, "recursion")):
        column, row = dominant(rng, count, channels, dtype, hermitian)
        matrix, rhs = dense(column, row), draw(rng, count * channels, dtype)
        result = block_levinson(column, rhs, row=row, method=method)
        assert_close(result.solution, np.linalg.solve(matrix, rhs))
        assert_close([result.det_sign, result.log_abs_det], np.linalg.slogdet(matrix), 1e-14)
        assert_close(result.inverse, np.linalg.inv(matrix))
        assert_orders(result, orders(column, row))
        assert 0.99 < result.rcond * np.linalg.cond(matrix, 1).real < 5
        assert result.warnings == []
        if hermitian:
            assert_close(result.cholesky, np.linalg.cholesky(matrix))


@EITHER
@pytest.mark.parametrize("shape", [(6, 3), (60, 2), (8, 33)])
def test_yule_walker(dtype, rng, hermitian, shape):
    column, row = dominant(rng, *shape, dtype, hermitian)
    order, above = len(column) - 2, adjoint(column) if hermitian else row
    result = block_levinson(column, row=row, order=order)
    for lag in range(1, order + 1):
        shifted = [column[lag - j] if lag >= j else above[j - lag] for j in range(1, order + 1)]
        assert_close((result.solution @ shifted).sum(axis=0), column[lag], floor=1)
    assert_orders(result, orders(column[:-1], row if hermitian else row[:-1]))
    assert_close(result.error_filter, [np.eye(shape[1]), *-result.solution])
    assert_close(result.log_abs_det, np.linalg.slogdet(dense(column[:order], above[:order]))[1])
    assert (result.pacf is not None) == hermitian


def test_one_channel_is_the_scalar_problem(dtype, rng):
    lags = lags_of(draw(rng, (400, 1), dtype), 120)
    block, scalar = block_levinson(lags), levinson(lags.ravel())
    for name in ("solution", "reflection", "pacf", "prediction_errors", "error_filter"):
        assert_close(getattr(block, name).ravel(), getattr(scalar, name))


def test_order_zero_and_the_matrix_alone(rng):
    column = dominant(rng, 3, 2)[0]
    result = block_levinson(column, order=0)
    assert result.solution.shape == result.reflection.shape == (0, 2, 2)
    assert_close(result.prediction_errors, column[:1])
    alone = block_levinson(column, matrix=True)
    assert alone.solution is None
    assert_close(alone.determinant, np.linalg.det(dense(column)))
    with pytest.raises(SingularMatrixError, match="channel 2 depends on channel 1"):
        block_levinson(np.ones((1, 2, 2)))


@EITHER
def test_tables_several_sides_and_prewhitening(rng, hermitian):
    column, row = dominant(rng, 70, 3, float, hermitian)
    matrix, rhs = dense(column, row), draw(rng, (210, 5), complex)
    across = None if hermitian else matrix[:3]
    result = block_levinson(matrix[:, :3], rhs, row=across, prewhiten=0.25)
    raised = matrix + np.diag(matrix.diagonal()) / 4
    assert result.method == "recursion"
    assert_close(result.solution, np.linalg.solve(raised, rhs))


@EITHER
@pytest.mark.parametrize("count", [4, 50])
def test_channels_of_any_scale_keep_their_digits(dtype, rng, hermitian, count):
    column, row = dominant(rng, count, 3, dtype, hermitian)
    scales, rhs = np.array([1e-120, 1, 1e90]), draw(rng, 3 * count, dtype)
    both, tiled = np.outer(scales, scales), np.tile(scales, count)
    wide = {"blocks": column * both, "row": None if hermitian else row * both}
    matrix, result = dense(column, row), block_levinson(rhs=rhs * tiled, **wide)
    assert_close(result.solution * tiled, np.linalg.solve(matrix, rhs))
    assert_close(result.inverse * np.outer(tiled, tiled), np.linalg.inv(matrix))
    assert_close(result.log_abs_det, np.linalg.slogdet(matrix)[1] + 2 * np.log(tiled).sum())
    assert result.rcond > 0.01
    plain, fit = block_levinson(column, row=row), block_levinson(**wide)
    assert_close(fit.prediction_errors / both, plain.prediction_errors)
    for name in ("solution", "reflection", "reflection_backward"):
        assert_close(getattr(fit, name) / scales[:, None] * scales, getattr(plain, name))


@quiet
@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_nearly_dependent_channels_lose_no_more_than_they_must(rng, gap, delay):
    series = np.pad(draw(rng, (50, 3)), ((0, delay), (0, 0)))
    series[:, 2] = np.roll(series[:, 0] + series[:, 1], delay) + gap * series[:, 2]
    lags = lags_of(series @ np.linalg.qr(draw(rng, (3, 3)))[0], 6)
    lags[0] = (lags[0] + lags[0].T) / 2
    matrix, rhs = dense(lags), draw(rng, 18)
    allowed = 10 * EPS * np.linalg.cond(matrix)
    with mpmath.workdps(50):
        exact = orders(lags, None, lambda m: np.array((mpmath.matrix(m.tolist()) ** -1).tolist()))
        log_abs = float(mpmath.log(mpmath.det(mpmath.matrix(matrix.tolist()))))
    result = block_levinson(lags, rhs, method="schur")
    assert backward_error(matrix, result.solution, rhs) <= 1e-14
    assert_orders(result, exact, allowed)
    assert abs(result.log_abs_det - log_abs) < 6 * allowed
    assert_close(result.cholesky @ result.cholesky.T, matrix, 1e-14)
    assert any("Very nearly, channel 3 depends" in w for w in result.warnings) == (gap == 1e-6)


@quiet
@pytest.mark.parametrize("gap", [0, 1e-13, 1e-9, 1e-2])
@pytest.mark.parametrize("count", [5, 60])
def test_a_singular_leading_block(dtype, rng, gap, count):
    column, row = draw(rng, (2, count, 2, 2), dtype)
    column[0] = row[0] = [[1, 2], [2, 4 + gap]]
    matrix, rhs = dense(column, row), draw(rng, 2 * count, dtype)
    result = block_levinson(column, rhs, row=row)
    assert backward_error(matrix, result.solution, rhs) <= 1e-14
    assert_close(result.determinant, np.linalg.det(matrix), 1e-10)
    assert_close(result.inverse, np.linalg.inv(matrix), 1e-10)
    known = len(result.prediction_errors)
    assert (known < count) == any("stop at order" in w for w in result.warnings)
    assert known == (count if gap else 1)
    want = exact.block_orders(column[: min(known, 5)], row[: min(known, 5)])[0]
    for error, truth in zip(result.prediction_errors, want, strict=False):
        assert_close(error, truth, 1e-8)


@quiet
def test_past_dense_sizes_a_singular_leading_block_is_iterated_round(rng, monkeypatch):
    column, row = draw(rng, (2, 150, 2, 2))
    column[0] = row[0] = 0
    matrix, rhs = dense(column, row), draw(rng, 300)
    monkeypatch.setattr(plan, "ITERATION_FROM", 200)
    assert_close(block_levinson(column, rhs, row=row).log_abs_det, np.linalg.slogdet(matrix)[1])
    through_inverse = block_levinson(column, rhs, row=row, method="pivoted")
    monkeypatch.setattr(limits, "MAX_DENSE", 200)
    result = block_levinson(column, rhs, row=row)
    assert (result.method, result.determinant) == ("iterative", None)
    assert "determinant is left out" in result.warnings[0]
    for found in (result, through_inverse):
        assert backward_error(matrix, found.solution, rhs) <= 1e-14
    with pytest.raises(SingularMatrixError, match="at most 200 unknowns"):
        block_levinson(np.eye(150)[1, :, None, None] * np.eye(2), rhs, row=0 * row)


@pytest.mark.parametrize("count", [3, 40, 400])
def test_a_dependent_channel_is_named(rng, count):
    series = draw(rng, (3000, 4))
    series[:, 2] = 3 * series[:, 0] - series[:, 1]
    cause = r"channel 3 \(c\) depends on channel 1 \(a\) and channel 2 \(b\)\. Leave"
    for rhs in (None, np.zeros(4 * count)):
        with pytest.raises(SingularMatrixError, match=cause):
            block_levinson(lags_of(series, count), rhs, names=list("abcd"))
    assert block_levinson(lags_of(series, count), prewhiten=1e-6).warnings == []
    with pytest.raises(SingularMatrixError, match="channel 2 is zero"):
        block_levinson(lags_of(series * [1, 0, 1, 1], count))


def test_a_delayed_copy_is_named_and_is_a_valid_last_error(rng):
    noise = draw(rng, 80)
    lags = lags_of(np.transpose([[*noise, 0, 0], [0, 0, *noise]]), 6)
    with pytest.raises(SingularMatrixError, match="channel 2 depends on the previous 2 samples"):
        block_levinson(lags)
    assert_close(block_levinson(lags, order=2).prediction_errors[2, 1], [0, 0], floor=1)


@pytest.mark.parametrize("order", [1, 2])
def test_lags_that_are_not_positive_definite_are_solved_with_a_warning(order):
    lags = np.array([np.eye(2), [[0.1, 2], [0, 0.1]], np.zeros((2, 2))])
    with pytest.warns(AccuracyWarning, match="prediction error of order 1 is not"):
        result = block_levinson(lags, order=order)
    assert_orders(result, orders(lags[: order + 1], None))


@EITHER
@pytest.mark.parametrize("spread", [1, 1e40])
def test_a_factorization_and_its_pickle(dtype, rng, hermitian, spread):
    column, row = dominant(rng, 12, 3, dtype, hermitian)
    matrix, x = dense(column, row), draw(rng, (36, 2), complex)
    scales = np.array([spread, 1, 1 / spread])
    both, tiled = np.outer(scales, scales), np.tile(scales, 12)[:, None]
    first = factor(column * both, None if hermitian else row * both)
    for factored in (first, pickle.loads(pickle.dumps(first))):
        assert factored.size == 36
        assert_close(factored.solve(x * tiled) * tiled, np.linalg.solve(matrix, x))
        assert_close(factored @ (x / tiled) / tiled, matrix @ x)
        assert_close(factored.determinant, np.linalg.det(matrix))
        inverse = np.linalg.inv(matrix)
        assert_close(factored.inverse() * tiled * tiled.T, inverse)
        assert_close(factored.inverse_diagonal() * tiled[:, 0] ** 2, inverse.diagonal())
        if hermitian:
            lower = np.linalg.cholesky(matrix)
            assert_close(factored.cholesky() / tiled, lower)
            assert_close(factored.colour(x) / tiled, lower @ x)
            assert_close(factored.whiten(lower @ x * tiled), x)
        else:
            with pytest.raises(SingularMatrixError, match="not Hermitian"):
                factored.whiten(x)


def test_an_indefinite_matrix_has_no_cholesky_factor():
    factored = factor([np.eye(2), 2 * np.eye(2)])
    with pytest.raises(SingularMatrixError, match="order 1 is not positive"):
        factored.cholesky()


def test_a_long_recursion_reports_progress_and_can_be_interrupted(rng):
    def interrupt(stage, fraction):
        raise KeyboardInterrupt(stage)

    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt, match="Whittle"):
        block_levinson(dominant(rng, 1100, 8)[0], np.ones(8800))


GOOD = np.array([2 * np.eye(2), np.ones((2, 2)) / 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"blocks": np.ones((3, 2))}, "nK rows of K"),
        ({"blocks": np.ones((3, 2, 4))}, "square blocks"),
        ({"blocks": np.ones(4)}, "square blocks"),
        ({"blocks": np.ones((0, 2, 2))}, "square blocks"),
        ({"blocks": [[1, 2], [3, 4]]}, "not Hermitian: row 1, column 2"),
        ({"blocks": [*GOOD, [[1, 1], [np.nan, 1]]]}, "nan at row 6, column 1"),
        ({"row": GOOD[:1]}, "same shape"),
        ({"row": GOOD.reshape(4, 2)}, "K rows of nK"),
        ({"row": 2 * GOOD}, "top left corner"),
        ({"rhs": np.ones(3)}, "4 equations"),
        ({"rhs": np.ones(4), "order": 1}, "Drop one"),
        ({"rhs": np.ones(4), "matrix": True}, "Drop one"),
        ({"order": 2}, "at most 1"),
        ({"method": "superfast"}, "Choose from"),
        ({"prewhiten": -1}, "0 or more"),
        ({"names": ["a"]}, "for 2 channels"),
        ({"blocks": np.broadcast_to(1.0, (10**6, 2, 2))}, "limit of 500,000"),
        ({"blocks": np.broadcast_to(1.0, (4000, 128, 128))}, "limit of 3,088"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        block_levinson(**{"blocks": GOOD} | arguments)
