import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import (
    SIZES,
    assert_close,
    assert_determinant,
    assert_toeplitz_result,
    backward_error,
    dense,
    dominant,
    draw,
    exact_orders,
    fractional_noise,
    orders,
)
from scipy.linalg import matmul_toeplitz

import toepsolve
from toepsolve import AccuracyWarning, InputError, SingularMatrixError, extyw, levinson, progress
from toepsolve.algorithms.rational import banded
from toepsolve.algorithms.toeplitz import doubling, superfast
from toepsolve.algorithms.toeplitz import matrix as toeplitz_matrix
from toepsolve.numerics import convolution
from toepsolve.solvers.toeplitz import one_call, plan

METHODS = ("auto", "recursion", "superfast", "pivoted", "dense", "banded")


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_every_field_equals_dense_algebra(variant, dtype, rng, method, hermitian):
    for size in SIZES:
        (column, row), rhs = dominant(rng, size, dtype, hermitian), draw(rng, size, dtype)
        result = levinson(column, rhs, row=row, method=method)
        assert_toeplitz_result(result, dense(column, row), rhs)
        assert result.method == ("recursion" if method == "auto" else method)
        assert (result.reflection_backward is None) == hermitian


def test_split_recursion(variant, rng):
    for size in SIZES:
        column, rhs = dominant(rng, size)[0], draw(rng, size)
        assert_toeplitz_result(levinson(column, rhs, method="split"), dense(column), rhs)
    with pytest.raises(InputError, match="real symmetric"):
        levinson([4, 1j], [1, 2], method="split")


@pytest.mark.parametrize("method", METHODS)
def test_yule_walker(variant, dtype, rng, method):
    for size in SIZES:
        lags = dominant(rng, size + 3, dtype)[0]
        result, matrix = levinson(lags, order=size, method=method), dense(lags[: size + 1])
        errors, forward, _ = orders(matrix)
        solution = np.linalg.solve(matrix[:size, :size], lags[1 : size + 1])
        assert_close(result.solution, solution)
        assert_close(result.error_filter, np.append(1, -solution))
        assert_close(result.reflection, forward, floor=1)
        assert_close(result.pacf, -forward, floor=1)
        assert_close(result.prediction_errors, errors)
        assert_determinant(result, matrix[:size, :size])


def test_order_zero():
    result = levinson([4, 2], order=0)
    assert result.solution.shape == (0,)
    assert (result.prediction_errors.tolist(), result.determinant) == ([4], 1)


@pytest.mark.parametrize(("p", "q"), [(1, 0), (1, 3), (2, 1), (5, 1), (4, 4), (9, 0)])
def test_extended_yule_walker(variant, dtype, rng, p, q):
    lags = draw(rng, p + q + 2, dtype)
    lags[0], lags[q] = 3, 5

    def lag(k):
        return lags[k] if k >= 0 else lags[-k].conjugate()

    matrix = np.array([[lag(q + i - j) for j in range(p + 1)] for i in range(p + 1)])
    result, (errors, forward, backward) = extyw(lags, p, q), orders(matrix)
    assert_close(result.solution, np.linalg.solve(matrix[:p, :p], matrix[1:, 0]))
    assert_close(result.prediction_errors, errors, 1e-11)
    assert_close(result.reflection, forward, 1e-11)
    assert_close(result.reflection_backward, backward, 1e-11)


def test_extyw_takes_a_row_or_the_diagonals(variant, dtype, rng):
    for size in SIZES:
        (column, row), rhs = dominant(rng, size, dtype, False), draw(rng, size, dtype)
        assert_toeplitz_result(extyw(column, row=row, rhs=rhs), dense(column, row), rhs)
        diagonals = np.concatenate((row[:0:-1], column))
        assert_toeplitz_result(extyw(diagonals, rhs=rhs), dense(column, row), rhs)


@pytest.mark.parametrize("hermitian", [True, False])
def test_doubling_with_small_leaves(variant, dtype, rng, hermitian, monkeypatch):
    monkeypatch.setattr(doubling, "LEAF_ORDERS", 128)
    monkeypatch.setattr(doubling, "TWIN_LEAF_ORDERS", 128)
    for size in (129, 130, 131, 140, 200, 257, 258, 300):
        (column, row), rhs = dominant(rng, size, dtype, hermitian), draw(rng, size, dtype)
        result = levinson(column, rhs, row=row, method="superfast")
        reference = levinson(column, rhs, row=row, method="recursion")
        assert backward_error(dense(column, row), result.solution, rhs) <= 1e-14
        # The method's own orders, which the audit could otherwise replace.
        own = superfast.Superfast(toeplitz_matrix.ToeplitzMatrix(column, row)).orders()
        assert_close(own.forward, reference.reflection, floor=1)
        assert_close(own.errors, reference.prediction_errors)


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("size", [128, 129, 130, 131, 136, 137, 259, 272])
def test_sizes_just_past_a_power_of_two(variant, dtype, rng, hermitian, size, monkeypatch):
    monkeypatch.setattr(convolution, "WRAPPING_FROM", 0)
    monkeypatch.setattr(toeplitz_matrix, "DIRECT_PRODUCT_UP_TO", 0)
    (column, row), rhs = dominant(rng, size, dtype, hermitian), draw(rng, (2, size), dtype)
    # Unchecked parts, so that refinement hides nothing.
    matrix, full = toeplitz_matrix.ToeplitzMatrix(column, row), dense(column, row)
    assert (matrix.spectra[0].period < 2 * size - 1) == (size not in (128, 137))
    assert_close(matrix.product(rhs), rhs @ full.T, 1e-14)
    assert_close(superfast.Superfast(matrix).solve(rhs), np.linalg.solve(full, rhs.T).T, 1e-13)


@pytest.mark.parametrize("size", [2, 3, 40, one_call.DOUBLING_FROM + 1, 515])
@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("yule_walker", [True, False])
def test_one_call_gives_the_fields_of_the_full_path(dtype, rng, size, hermitian, yule_walker):
    column, row = dominant(rng, size, dtype, hermitian)
    rhs = None if yule_walker else draw(rng, size, dtype)
    short, full = (
        one_call.solve_in_one_call(column, rhs, row, None),
        levinson(column, rhs, row=row, method="recursion"),
    )
    assert short.fields == full.fields
    for name in set(full.fields) - {"method", "backward_error", "warnings", "cholesky"}:
        got, want = getattr(short, name), getattr(full, name)
        assert type(got) is type(want)
        if want is not None:
            assert_close(got, want, 1e-11)
            assert np.iscomplexobj(got) == np.iscomplexobj(want)


@pytest.mark.parametrize(
    ("size", "method"),
    [
        (toeplitz_matrix.DIRECT_PRODUCT_UP_TO, "recursion"),
        (toeplitz_matrix.DIRECT_PRODUCT_UP_TO + 1, "recursion"),
        (one_call.DOUBLING_FROM - 1, "recursion"),
        (plan.SUPERFAST_FROM, "superfast"),
    ],
)
@pytest.mark.parametrize("hermitian", [True, False])
def test_both_sides_of_the_fast_crossovers(dtype, rng, size, method, hermitian):
    (column, row), rhs = dominant(rng, size, dtype, hermitian), draw(rng, (size, 2), dtype)
    for sides in (rhs, rhs[:, 0]):
        result, matrix = levinson(column, sides, row=row), dense(column, row)
        assert result.method == method
        assert_close(result.solution, np.linalg.solve(matrix, sides))
    assert_determinant(result, matrix)


@pytest.mark.parametrize(
    ("size", "method"),
    [
        (plan.CAUCHY_FROM - 1, "dense"),
        (plan.CAUCHY_FROM, "pivoted"),
        (plan.SUPERFAST_FROM - 1, "pivoted"),
        (plan.SUPERFAST_FROM, "iterative"),
    ],
)
def test_both_sides_of_the_fallback_crossovers(rng, size, method):
    column, row, rhs = draw(rng, (3, size))
    column[0] = row[0] = 0
    result = levinson(column, rhs, row=row)
    assert result.method == method
    assert backward_error(dense(column, row), result.solution, rhs) <= 1e-14


@pytest.mark.parametrize(
    ("size", "band", "is_banded"),
    [
        (plan.BANDED_FROM - 1, 2, False),
        (plan.BANDED_FROM, 2, True),
        (3000, plan.WIDEST_BAND, True),
        (3000, plan.WIDEST_BAND + 1, False),
    ],
)
def test_a_long_narrow_band_takes_the_linear_path(dtype, rng, size, band, is_banded):
    column, row = (
        np.pad(side, (0, size - band - 1)) for side in dominant(rng, band + 1, dtype, False)
    )
    rhs = draw(rng, size, dtype)
    result, reference = (levinson(column, rhs, row=row, method=m) for m in ("auto", "recursion"))
    assert (result.method == "banded") == is_banded
    assert_close(matmul_toeplitz((column, row), result.solution), rhs)
    for name in ("reflection", "reflection_backward", "prediction_errors", "log_abs_det"):
        assert_close(getattr(result, name), getattr(reference, name), floor=1)


def test_a_large_system_is_the_same_on_any_number_of_threads(rng):
    size = convolution.THREADED_PERIOD + 77
    column, rhs = fractional_noise(size), draw(rng, size)
    one, two = (levinson(column, rhs, threads=count) for count in (1, 3))
    assert np.array_equal(one.solution, two.solution)
    assert_close(matmul_toeplitz(column, one.solution), rhs)
    # Hosking's closed form is for fractional differencing, whose lags these approach.
    assert one.reflection[-1] == pytest.approx(-0.3 / size, rel=0.01)


def test_many_right_hand_sides(dtype, rng):
    column, rhs = fractional_noise(300), draw(rng, (300, 200), dtype)
    rhs[:, 7] *= 1e200
    rhs[:, 8] = 0
    one, two = (levinson(column, rhs, threads=count).solution for count in (1, 2))
    assert np.array_equal(one, two)
    assert backward_error(dense(column), one, rhs) <= 1e-14


def test_calls_from_several_threads(rng):
    problems = [
        (*dominant(rng, size, float, False), draw(rng, size)) for size in (9, 300, 2500) * 4
    ]

    def solve(problem):
        return levinson(problem[0], problem[2], row=problem[1]).solution

    with ThreadPoolExecutor(4) as pool:
        for together, problem in zip(pool.map(solve, problems), problems, strict=True):
            assert np.array_equal(together, solve(problem))


@pytest.mark.parametrize("method", ["recursion", "split", "pivoted"])
def test_kernels_resume_between_slices(variant, rng, method, monkeypatch):
    monkeypatch.setattr(progress, "SLICE_OPERATIONS", 200)
    column, rhs, fractions = dominant(rng, 40)[0], draw(rng, 40), []
    with progress.listening(lambda stage, fraction: fractions.append(fraction)):
        assert_toeplitz_result(levinson(column, rhs, method=method), dense(column), rhs)
    assert any(0 < fraction < 1 for fraction in fractions)


@pytest.mark.parametrize("band", [[2, -1], [6, -4, 1], [20, -15, 6, -1]])
def test_the_banded_recursion_resumes(variant, band, monkeypatch):
    """Powers of the second difference never settle, and their factors come in several runs."""
    monkeypatch.setattr(banded, "AT_ONCE", 200)
    column, stages = np.pad(np.array(band, float), (0, 800 - len(band))), []
    column[0] += 1e-6
    with progress.listening(lambda stage, fraction: stages.append(stage)):
        result = levinson(column, np.ones(800), method="banded")
    assert stages.count("Recursion") >= 2
    assert result.method == "banded"
    assert_close(result.log_abs_det, np.linalg.slogdet(dense(column))[1], 1e-7, floor=1)


@pytest.mark.parametrize("method", ["auto", "recursion"])
def test_inputs_are_neither_changed_nor_kept(method):
    column, rhs = np.array([4.0, 2, 1]), np.array([1.0, 2, 3])
    result = levinson(column, rhs, method=method)
    assert (column.tolist(), rhs.tolist()) == ([4, 2, 1], [1, 2, 3])
    column[:] = rhs[:] = 0
    assert result.determinant == pytest.approx(36)


@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.float16, np.float32, ">f8", object])
def test_any_numeric_type_is_computed_in_double(kind):
    result = levinson(np.array([120, 100, 90], kind), np.array([127, 1, 127], kind))
    assert_close(result.solution, np.linalg.solve(dense([120.0, 100, 90]), [127, 1, 127]))


def test_prewhitening_scales_the_diagonal():
    assert_close(levinson([2, 2], [1, 0], prewhiten=0.5).solution, [0.6, -0.4])


def test_a_result_pickles_and_is_read_only():
    result = levinson([4, 2, 1], [1, 2, 3])
    copy = pickle.loads(pickle.dumps(result))
    assert copy.determinant == pytest.approx(36)
    assert "inverse" not in copy.to_dict()
    with pytest.raises(AttributeError):
        result.solution = None


def test_lags_that_are_not_positive_definite_are_solved_with_a_warning():
    with pytest.warns(AccuracyWarning, match="not positive definite.*order 2") as caught:
        result = levinson([2, 1.6, 0.4])
    assert caught[0].filename == __file__
    assert_close(result.solution, np.linalg.solve(dense([2, 1.6]), [1.6, 0.4]))


@pytest.mark.parametrize("angle", np.linspace(0.1, 3, 12))
def test_a_perfectly_predictable_signal_is_a_valid_answer(angle):
    result = levinson(np.cos(angle * np.arange(3)))
    assert_close(result.solution, [2 * np.cos(angle), -1])
    assert 0 <= result.prediction_errors[-1] < 1e-14
    assert result.warnings == []
    with pytest.raises(SingularMatrixError, match="lower order"):
        levinson(np.cos(angle * np.arange(5)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: levinson([]), "empty"),
        (lambda: levinson([4, np.nan]), "nan at entry 2"),
        (lambda: levinson([4, 1, np.nan], order=1), "nan at entry 3"),
        (lambda: levinson([4, 1], [1, np.inf]), "inf at entry 2"),
        (lambda: levinson([4, 1], [1, 2], row=[4, np.nan]), "nan at entry 2"),
        (lambda: levinson([4, 1], [1, 2, 3]), "3 values, but the system has 2"),
        (lambda: levinson([4, 1], [1, 2], row=[5, 1]), "corner"),
        (lambda: levinson([4, 1], [1, 2], row=[4]), "same length"),
        (lambda: levinson([4j, 1], [1, 2]), "not real"),
        (lambda: levinson([4, 1], order=2), "needs the 3 lags"),
        (lambda: levinson([4, 1], order=0.5), "whole number"),
        (lambda: levinson([4, 1], [1, 2], order=1), "Drop one"),
        (lambda: levinson([4, 1], method="fast"), "Choose from"),
        (lambda: levinson([4, 1], prewhiten=-1), "0 or more"),
        (lambda: levinson([4, 1], threads=0), "1 or more"),
        (lambda: levinson(["4", "1"]), "other than numbers"),
        (lambda: levinson(np.ones((2, 3))), "single row or column"),
        (lambda: levinson([[4, 1], [1]]), "ragged"),
        (lambda: levinson(np.ma.array([4, 1], mask=[0, 1])), "masked"),
        (lambda: extyw([4, 1, 2], 2, 1), "needs the 4 lags"),
        (lambda: extyw([4, 1], rhs=[1]), "odd number"),
        (lambda: extyw([4, 1], 1), "`ar_order` and `ma_order`"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_exception_types():
    assert issubclass(InputError, ValueError)
    assert issubclass(SingularMatrixError, np.linalg.LinAlgError)
    assert all(hasattr(toepsolve, name) for name in toepsolve.__all__)


@pytest.mark.parametrize("hermitian", [True, False])
def test_a_whole_matrix_and_its_fields_without_a_solution(dtype, rng, hermitian):
    matrix, rhs = dense(*dominant(rng, 6, dtype, hermitian)), draw(rng, 6, dtype)
    assert_toeplitz_result(levinson(matrix, rhs), matrix, rhs)
    alone = levinson(matrix, matrix=True)
    assert_toeplitz_result(alone, matrix, None)
    assert_close(alone.inverse, np.linalg.inv(matrix))
    assert (alone.solution, alone.reflection_backward is None) == (None, hermitian)
    with pytest.raises(InputError, match="solves nothing"):
        levinson(matrix, rhs, matrix=True)
    matrix[4, 2] *= 1 + 1e-12
    with pytest.raises(InputError, match=r"row 5, column 3.*normal-eq"):
        levinson(matrix, rhs)


@pytest.mark.parametrize("shape", [(9,), (9, 1), (9, 3)])
@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("side_type", [float, complex])
def test_one_call_takes_a_few_sides_of_either_type_and_prewhitens(
    dtype, rng, shape, hermitian, side_type
):
    (column, row), rhs = dominant(rng, 9, dtype, hermitian), draw(rng, shape, side_type)
    result = one_call.solve_in_one_call(column, rhs, row, None, 0.25)
    assert_toeplitz_result(result, dense(column, row) + column[0] / 4 * np.eye(9), rhs)


def test_one_call_takes_the_sequences_of_an_ill_conditioned_matrix_from_schur(variant, dtype):
    lag = np.arange(16)
    lags = np.exp(-((lag / 6) ** 2)) * (np.exp(0.4j * lag) if dtype is complex else 1) + 1e-8 * (
        lag == 0
    )
    result = one_call.solve_in_one_call(lags, (-1.0) ** lag, None, None)
    errors, forward = exact_orders(dense(lags), 16)
    np.testing.assert_allclose(result.prediction_errors, errors, 1e-7)
    assert_close(result.reflection, forward, 1e-7)
    assert result.rcond == pytest.approx(1 / np.linalg.cond(dense(lags), 1).real, 1e-5)


@pytest.mark.parametrize("size", [40, one_call.DOUBLING_FROM + 30])
def test_one_call_refines_what_a_random_matrix_loses(variant, dtype, rng, size):
    column, row, rhs = draw(rng, (3, size), dtype)
    row[0] = column[0]
    result = one_call.solve_in_one_call(column, rhs, row, None)
    assert backward_error(dense(column, row), result.solution, rhs) <= 1e-15
