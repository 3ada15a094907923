from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from oracles import assert_close, backward_error, dense, dominant, draw, orders

from toepsolve import (
    AccuracyWarning,
    InputError,
    Result,
    SingularMatrixError,
    levinson,
    levinson_batch,
)
from toepsolve.checking.batch_results import METHOD_NAMES, Members
from toepsolve.solvers import levinson_batch as batch_module
from toepsolve.solvers.levinson_lanes import LANES_UP_TO


def columns_of(rng, count, size, dtype=float):
    return np.array([dominant(rng, size, dtype)[0] for _ in range(count)])


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8, 9, 17])
@pytest.mark.parametrize("size", [2, 3, 9])
@pytest.mark.parametrize("yule_walker", [True, False])
def test_every_member_equals_dense_algebra(variant, dtype, rng, count, size, yule_walker):
    columns = columns_of(rng, count, size, dtype)
    rhs = columns[:, 1:] if yule_walker else draw(rng, (count, size), dtype)
    batch = levinson_batch(columns, None if yule_walker else rhs)
    assert not batch.status.any()
    for index, column in enumerate(columns):
        errors, forward, _ = orders(dense(column))
        matrix = dense(column[: rhs.shape[1]])
        assert_close(batch.solution[index], np.linalg.solve(matrix, rhs[index]))
        assert_close(batch.reflection[index], forward)
        assert_close(batch.prediction_errors[index], errors)
        assert_close(batch.determinant[index], np.linalg.det(matrix))
        assert_close(batch.rcond[index], 1 / np.linalg.cond(matrix, 1).real)
    assert batch.backward_error.max() <= 1e-14
    assert (batch.pacf is not None) == yule_walker


def test_hard_members_do_not_sink_the_rest(variant):
    columns = np.array(
        [[4, 2, 1, 0], [1, 1, 1, 1], [0, 1, 0, 0], [0, 0, 0, 0], [4e200, 2e200, 1e200, 0]]
    )
    rhs = np.arange(1.0, 5)
    with pytest.warns(AccuracyWarning, match=r"Row 2: .*singular"):
        batch = levinson_batch(columns, rhs)
    assert batch.status.tolist() == [0, 3, 0, 3, 0]
    for index in (0, 2, 4):
        matrix = dense(columns[index])
        assert backward_error(matrix, batch.solution[index], rhs) <= 1e-14
        assert_close(batch.log_abs_det[index], np.linalg.slogdet(matrix)[1], floor=1)
        assert_close(batch.rcond[index], 1 / np.linalg.cond(matrix, 1))
    for name in ("solution", "reflection", "log_abs_det", "rcond", "backward_error"):
        assert np.isnan(getattr(batch, name)[[1, 3]]).all()
    assert batch.method.tolist() == ["recursion", "", "dense", "", "recursion"]


@pytest.mark.parametrize("size", [LANES_UP_TO, LANES_UP_TO + 1])
def test_both_sides_of_the_crossover(rng, size):
    columns, rhs = columns_of(rng, 3, size), draw(rng, (3, size), complex)
    batch = levinson_batch(columns, rhs)
    for name in ("solution", "reflection", "log_abs_det", "det_sign"):
        alone = getattr(levinson(columns[2], rhs[2]), name)
        assert_close(getattr(batch, name)[2], alone)
        assert np.iscomplexobj(getattr(batch, name)) == np.iscomplexobj(alone)


def test_threads_order_and_prewhitening(rng):
    columns = np.tile(columns_of(rng, 50, 9), (400, 1)).astype(np.float32)
    one, two = (levinson_batch(columns, order=6, prewhiten=0.01, threads=n) for n in (1, 2))
    assert np.array_equal(one.solution, two.solution)
    assert_close(one.error_filter[-1], levinson(columns[-1], order=6, prewhiten=0.01).error_filter)


def test_a_determinant_in_range_whose_running_product_is_not(variant):
    # An AR(1) process in lag 200: E is 2^6 for 200 orders, and then 2^-6.
    size = 400
    column = 2.0**6 * (np.eye(size)[0] + np.sqrt(1 - 2.0**-12) * np.eye(size)[200])
    batch = levinson_batch([column], np.ones(size))
    assert batch.method[0] == "recursion"
    assert batch.determinant[0] == pytest.approx(np.exp(np.linalg.slogdet(dense(column))[1]), 1e-9)


def test_bad_input_is_named(variant):
    with pytest.raises(InputError, match="row 2, column 3"):
        levinson_batch([[4, 2, 1], [4, 2, np.nan]])
    with pytest.raises(InputError, match="`rhs` has inf at row 1"):
        levinson_batch([[4, 2]], [[1, np.inf]])
    with pytest.raises(InputError, match=r"Row 1: .*not real"):
        levinson_batch([[4 + 1j, 2]])
    with pytest.raises(InputError, match="one right-hand side a row"):
        levinson_batch(np.ones((3, 2)), np.ones((2, 2)))


@pytest.mark.parametrize(
    ("dtype", "size"), list(product((float, complex), (1e-310, 1e-200, 1e-160, 1e160)))
)
def test_a_right_hand_side_of_any_size_is_solved_and_checked(variant, dtype, rng, size):
    columns = columns_of(rng, 3, 6, dtype) * 1e-20
    rhs = draw(rng, (3, 6), dtype) * [[size], [0], [1]]
    batch = levinson_batch(columns, rhs)
    for column, side, solution, scale in zip(
        columns, rhs, batch.solution, (size, 1, 1), strict=True
    ):
        unit_side = (side.view(float) / scale).view(dtype)
        assert_close(solution / (1e20 * scale), np.linalg.solve(dense(column) * 1e20, unit_side))
    assert batch.backward_error[0] == levinson(columns[0], rhs[0]).backward_error


@pytest.mark.parametrize("lag", [1e-310, 1e-200j])
def test_tiny_lags_are_not_taken_for_zeros(variant, lag):
    batch = levinson_batch([[1e-20, lag, 0]])
    assert_close(batch.solution[0, 0], lag * 1e20)


def test_the_last_prediction_error_is_not_kept_if_it_has_cancelled(variant):
    columns = np.array([[3, 3 - 3e-13], [3, 1]])
    got = levinson_batch(columns).prediction_errors
    assert got[0].tolist() == levinson(columns[0]).prediction_errors.tolist()
    assert_close(got[1], [3, 8 / 3])


def test_a_long_name_of_a_method_is_kept_whole():
    name = "a method with a very long name"
    members = Members({"method": np.full(2, "recursion", METHOD_NAMES)}, 2)
    members.solve(0, lambda: Result({"method": name}))
    assert members.finish()["method"].tolist() == [name, "recursion"]


def exact_orders(column):
    """The reflection coefficients and prediction errors, in fractions."""
    lags = [Fraction(lag) for lag in column]
    taps, reflection, errors = [Fraction(1)], [], [lags[0]]
    for order in range(1, len(lags)):
        k = -sum(tap * lags[order - j] for j, tap in enumerate(taps)) / errors[-1]
        taps = [a + k * b for a, b in zip([*taps, 0], [0, *taps[::-1]], strict=True)]
        reflection.append(k)
        errors.append(errors[-1] * (1 - k * k))
    return np.array(reflection, float), np.array(errors, float)


@pytest.mark.parametrize("yule_walker", [True, False])
@pytest.mark.parametrize("size", [2, 3, 5, 12])
def test_the_lanes_keep_only_sequences_with_eight_digits(
    variant, rng, monkeypatch, size, yule_walker
):
    # Lags of two tones, with noise from none to much, and of either sign.
    tones = np.cos(rng.uniform(0, 3, (60, 2, 1)) * np.arange(size)).sum(axis=1)
    tones[:20] = 2 * np.cos(np.logspace(-7, 0, 20)[:, None] * np.arange(size))
    tones[:, 0] += rng.choice([1, 1, 1, -1], 60) * 10 ** rng.uniform(-14, 0, 60)

    def no_answer(*_):
        raise SingularMatrixError("Left to the single solver.")

    monkeypatch.setattr(batch_module, "levinson", no_answer)
    with pytest.warns(AccuracyWarning, match="single solver"):
        batch = levinson_batch(tones, None if yule_walker else np.ones(size))
    kept = np.flatnonzero(batch.status == 0)
    assert len(kept) >= 10
    for index in kept:
        reflection, errors = exact_orders(tones[index])
        assert errors.min() > 0
        np.testing.assert_allclose(batch.reflection[index], reflection, 0, 1e-8)
        np.testing.assert_allclose(batch.prediction_errors[index], errors, 1e-8)
        pivots = errors[:-1] if yule_walker else errors
        np.testing.assert_allclose(batch.determinant[index], pivots.prod(), 1e-8)
