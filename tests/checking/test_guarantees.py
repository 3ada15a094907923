"""The guarantees: a small backward error, trustworthy other fields, and an honest verdict."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    EPS,
    assert_close,
    assert_rcond,
    backward_error,
    dense,
    draw,
    exact_determinant,
    exact_orders,
    hard_matrices,
)

from toepsolve import (
    AccuracyWarning,
    GrowingSystem,
    RationalSymbol,
    SingularMatrixError,
    almost_toeplitz,
    block_levinson,
    factor,
    levinson,
    levinson_batch,
    limits,
    normal_eq,
    rational,
)
from toepsolve.solvers.toeplitz import plan

pytestmark = pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")

# LAPACK's test programs pass a ratio below 30.
THRESHOLD = 30


def as_levinson(method):
    return lambda column, row, rhs: levinson(column, rhs, row=row, method=method)


def as_rational(method):
    return lambda column, row, rhs: rational(
        RationalSymbol.from_band(column, row), rhs, method=method
    )


def as_normal_eq(method):
    return lambda column, row, rhs: normal_eq(dense(column, row), rhs, method=method)


def as_almost_toeplitz(column, row, rhs):
    unit, above = np.eye(1, len(column))[0], np.conj(column) if row is None else row
    return almost_toeplitz(column, unit, np.append(0, above[1:]), unit, rhs)


def as_blocks(method):
    def solve(column, row, rhs):
        matrix, size = dense(column, row), len(column)
        channels = next(k for k in (7, 5, 3, 2, 1) if size % k == 0 and (k < size or k == 1))
        across = None if row is None else matrix[:channels]
        return block_levinson(matrix[:, :channels], rhs, row=across, method=method)

    return solve


def as_hankel(column, row, rhs):
    matrix = dense(column, row)[:, ::-1]
    found = levinson(matrix[:, 0], rhs, row=matrix[-1], hankel=True).to_dict()
    swaps = len(column) // 2
    unreversed = {
        "solution": found["solution"][::-1],
        "det_sign": found["det_sign"] * (-1) ** swaps,
    }
    return SimpleNamespace(**found | unreversed)


def as_factorization(column, row, rhs):
    with warnings.catch_warnings(record=True, action="always") as caught:
        factored = factor(column, row)
    solution = factored.solve(rhs)
    return SimpleNamespace(
        solution=solution,
        backward_error=backward_error(dense(column, row), solution, rhs),
        warnings=[str(each.message) for each in caught],
        **{name: getattr(factored, name) for name in ("det_sign", "log_abs_det", "rcond")},
    )


def as_growing(column, row, rhs):
    matrix = dense(column, row)
    return GrowingSystem(matrix[:-1, :-1], rhs[:-1]).append(matrix[:, -1], rhs[-1], matrix[-1])


def as_batch(column, row, rhs):
    found = levinson_batch([column, column], [rhs, rhs]).to_dict()
    first = {name: value[0] for name, value in found.items() if name != "warnings"}
    return SimpleNamespace(**first, warnings=found["warnings"])


EVERY, DEFINITE = ("definite", "indefinite", "nonsymmetric"), ("definite",)
TABLE = {
    "levinson auto": (as_levinson("auto"), EVERY),
    "levinson recursion": (as_levinson("recursion"), DEFINITE),
    "levinson superfast": (as_levinson("superfast"), DEFINITE),
    "levinson pivoted": (as_levinson("pivoted"), EVERY),
    "levinson dense": (as_levinson("dense"), EVERY),
    "rational auto": (as_rational("auto"), EVERY),
    "rational recursion": (as_rational("recursion"), DEFINITE),
    "rational pivoted": (as_rational("pivoted"), EVERY),
    "normal-eq auto": (as_normal_eq("auto"), EVERY),
    "normal-eq recursion": (as_normal_eq("recursion"), DEFINITE),
    "normal-eq cholesky": (as_normal_eq("cholesky"), DEFINITE),
    "normal-eq lu": (as_normal_eq("lu"), EVERY),
    "almost-Toeplitz": (as_almost_toeplitz, EVERY),
    "block auto": (as_blocks("auto"), EVERY),
    "block recursion": (as_blocks("recursion"), DEFINITE),
    "block schur": (as_blocks("schur"), DEFINITE),
    "block pivoted": (as_blocks("pivoted"), EVERY),
    "levinson banded": (as_levinson("banded"), EVERY),
    "Hankel": (as_hankel, EVERY),
    "factor": (as_factorization, EVERY),
    "growing": (as_growing, DEFINITE),
    "batch": (as_batch, ("definite", "indefinite")),
}
SOLVERS = [solve for name, (solve, _) in TABLE.items() if "auto" in name] + [as_almost_toeplitz]
SCALAR_SOLVERS = [solve for solve in SOLVERS if solve is not TABLE["block auto"][0]]


def conditioned(rng, size, dtype, structure, condition):
    """A Toeplitz matrix, shifted so that one eigenvalue is about 1/condition of the largest."""
    column, row = draw(rng, (2, size), dtype)
    column[0] = row[0] = 0
    if structure == "nonsymmetric":
        if dtype is float:
            # A positive matrix has a real eigenvalue.
            column, row = np.abs(column), np.abs(row)
        values = np.linalg.eigvals(dense(column, row))
        chosen = values[np.abs(values).argmax()]
        column[0] = row[0] = -(chosen.real if dtype is float else chosen) * (1 + 1 / condition)
        return column, row
    values = np.linalg.eigvalsh(dense(column))
    column[0] = -values[0 if structure == "definite" else size // 2] + np.ptp(values) / condition
    return column, None


@pytest.mark.parametrize(
    ("name", "structure"), [(name, kind) for name, (_, kinds) in TABLE.items() for kind in kinds]
)
def test_method_by_structure(name, structure, dtype, rng):
    for size in (2, 5, 17, 70):
        for condition in (3, 1e4, 1e8, 1e12):
            column, row = conditioned(rng, size, dtype, structure, condition)
            matrix, truth = dense(column, row), draw(rng, size, dtype)
            rhs, kappa = matrix @ truth, np.linalg.cond(matrix, 1).real
            sign, log_abs = np.linalg.slogdet(matrix)
            for scale in (1, 1e200, 1e-200):
                result = TABLE[name][0](
                    scale * column, row if row is None else scale * row, scale * rhs
                )
                shifted = result.log_abs_det - size * np.log(scale)
                slack = size * abs(np.log(scale))
                ratios = {
                    "residual": backward_error(matrix, result.solution, rhs) / EPS / 1.5,
                    "error": abs(result.solution - truth).max() / abs(truth).max() / kappa / EPS,
                    "determinant": abs(shifted - log_abs) / (size * kappa + slack) / EPS,
                    "sign": abs(result.det_sign - sign) / (size * kappa) / EPS,
                }
                assert max(ratios.values()) < THRESHOLD, (size, condition, scale, ratios)
                assert result.backward_error <= 1e-14
                assert result.solution.dtype == dtype
                assert_rcond(result, matrix)
                if not 1e9 < kappa < 1e11:
                    assert any("ill conditioned" in w for w in result.warnings) == (kappa > 1e10)


@pytest.mark.parametrize("name", hard_matrices(8))
@pytest.mark.parametrize("size", [14, 120, 520, 1540])
def test_gallery(name, size, rng):
    column, row = hard_matrices(size)[name]
    matrix, rhs = dense(column, row), draw(rng, size)
    result, kappa = levinson(column, rhs, row=row), np.linalg.cond(matrix, 1).real
    assert backward_error(matrix, result.solution, rhs) <= 1e-14
    assert 0.1 < result.rcond * kappa < 10
    sign, log_abs = exact_determinant(matrix) if size < 20 else np.linalg.slogdet(matrix)
    tolerance = THRESHOLD * EPS * size * (kappa + abs(log_abs))
    assert abs(result.log_abs_det - log_abs) + abs(result.det_sign - sign) < tolerance


@pytest.mark.parametrize("name", hard_matrices(8))
@pytest.mark.parametrize("size", [120, 1022])
def test_gallery_as_blocks(name, size, rng):
    column, row = hard_matrices(size)[name]
    matrix, rhs = dense(column, row), draw(rng, size)
    result, kappa = as_blocks("auto")(column, row, rhs), np.linalg.cond(matrix, 1).real
    assert backward_error(matrix, result.solution, rhs) <= 1e-14
    assert 0.1 < result.rcond * kappa < 10
    sign, log_abs = np.linalg.slogdet(matrix)
    tolerance = THRESHOLD * EPS * size * (kappa + abs(log_abs))
    assert abs(result.log_abs_det - log_abs) + abs(result.det_sign - sign) < tolerance


@pytest.mark.parametrize("name", hard_matrices(8))
def test_gallery_pivoted_on_every_variant(variant, name, rng):
    column, row = hard_matrices(45)[name]
    rhs = draw(rng, 45)
    result = levinson(column, rhs, row=row, method="pivoted")
    assert backward_error(dense(column, row), result.solution, rhs) <= 1e-14


def test_a_matrix_on_which_row_pivoting_grows(rng):
    size, rhs = 90, draw(rng, 90)
    column, row = np.append(1, -np.ones(size - 1)), np.eye(size)[0] + np.eye(size)[-1]
    for solve, _ in (TABLE[f"{name} auto"] for name in ("levinson", "normal-eq", "block")):
        assert backward_error(dense(column, row), solve(column, row, rhs).solution, rhs) <= 1e-14


@pytest.mark.parametrize("solve", SCALAR_SOLVERS)
@pytest.mark.parametrize("gap", [0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3])
def test_other_fields_survive_a_nearly_singular_minor(variant, solve, gap):
    column, row = np.array([0.3, 0.9 + gap, 0.2, 0.5]), np.array([0.3, 0.1, 0.7, -0.4])
    matrix, result = dense(column, row), solve(column, row, np.arange(1.0, 5))
    assert_close(result.solution, np.linalg.solve(matrix, np.arange(1.0, 5)), 1e-14)
    assert_close(result.determinant, np.linalg.det(matrix), 1e-12)
    errors = result.pivots if result.prediction_errors is None else result.prediction_errors
    np.testing.assert_allclose(errors, exact_orders(matrix, 4)[0], 1e-8)
    assert result.warnings == []


@pytest.mark.parametrize("seed", range(12))
def test_reported_coefficients_are_right(seed):
    rng = np.random.default_rng(seed)
    column, row = draw(rng, (2, 9))
    row[0] = column[0]
    # Bring the minor of size 4 close to zero.
    low = np.linalg.det(dense(column[:4], row[:4]))
    high = np.linalg.det(dense(column[:4] + np.eye(4)[3], row[:4]))
    column[3] -= low / (high - low) * (1 + 10.0**-seed)
    result = levinson(column, np.ones(9), row=row)
    errors, forward = exact_orders(dense(column, row), 9)
    np.testing.assert_allclose(result.prediction_errors, errors, 1e-8)
    np.testing.assert_allclose(result.reflection, forward, 1e-8, 1e-8)


def test_a_shortened_field_warns_when_it_is_read():
    result = levinson([0, 1, 0, 0], [1, 2, 3, 4])
    with pytest.warns(AccuracyWarning, match="stop at order 0"):
        assert len(result.reflection) == 0


@pytest.mark.parametrize("name", [name for name in TABLE if "recursion" in name])
def test_a_forced_method_that_fails_suggests_auto(name):
    with pytest.raises(SingularMatrixError, match="method='auto'"):
        TABLE[name][0](np.array([0.0, 0, 1, 0]), None, np.arange(4.0))


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("size", [3, 21, 501])
def test_singular_matrices_are_refused_whatever_the_right_side(solve, size, rng):
    k = np.arange(size)
    circulant = rng.integers(1, 4, size).astype(float)
    circulant[-1] -= circulant.sum()
    for column, row in [
        (np.zeros(size), None),
        (np.ones(size), None),
        (np.cos(0.7 * k), None),
        (1.0 + k, 1.0 - k),
        (np.eye(size)[1], None),
        (circulant, np.roll(circulant[::-1], 1)),
    ]:
        for rhs in (draw(rng, size), np.zeros(size), column):
            with pytest.raises(SingularMatrixError, match="singular"):
                solve(column, row, rhs)


def test_the_warning_says_how_many_digits_are_left():
    with pytest.warns(AccuracyWarning, match="as few as 3 digits"):
        levinson([1, 1 - 1e-12], [1, 2])


@pytest.mark.parametrize("solve", SOLVERS)
def test_the_ends_of_the_range(solve):
    column, rhs, truth = np.array([4.0, 2, 1]), np.array([1.0, 2, 3]), np.array([0, 1, 4]) / 6
    for scale in (2.0**1020, 2.0**-1060):
        assert_close(solve(column * scale, None, rhs * scale).solution, truth)
    for scale in (1e200, 1e-200):
        with pytest.raises(SingularMatrixError, match="outside the range"):
            solve(column * scale, None, rhs / scale)


def test_a_fallback_that_would_take_hours_is_refused(monkeypatch, rng):
    monkeypatch.setattr(limits, "MAX_QUADRATIC_FALLBACK", 100)
    column, rhs = (
        np.eye(plan.CAUCHY_FROM + 2)[1],
        draw(rng, plan.CAUCHY_FROM + 2),
    )
    with pytest.raises(SingularMatrixError, match=r"hours.*method='pivoted'"):
        levinson(column, rhs)
    assert_close(dense(column) @ levinson(column, rhs, method="pivoted").solution, rhs)


def test_iteration_spares_a_large_indefinite_system_the_fallback(rng):
    column, rhs = np.arange(5000.0), draw(rng, 5000)
    result = levinson(column, rhs)
    assert result.method == "iterative"
    assert backward_error(dense(column), result.solution, rhs) <= 1e-14


@settings(max_examples=150)
@given(
    st.lists(st.integers(-2, 2), min_size=1, max_size=15).filter(lambda v: len(v) % 2),
    st.sampled_from(SOLVERS),
)
def test_small_integer_matrices_are_solved_exactly_when_nonsingular(diagonals, solve):
    middle, values = len(diagonals) // 2, np.array(diagonals, float)
    column, row = values[middle:], values[middle::-1]
    matrix, rhs = dense(column, row), np.arange(1.0, middle + 2)
    determinant = round(np.linalg.det(matrix))
    if determinant == 0:
        with pytest.raises(SingularMatrixError):
            solve(column, row, rhs)
    else:
        result = solve(column, row, rhs)
        assert backward_error(matrix, result.solution, rhs) <= 1e-14
        assert result.determinant == pytest.approx(determinant, rel=1e-10)


@settings(max_examples=150)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=18),
    st.sampled_from(SOLVERS),
)
def test_any_finite_input_is_solved_accurately_or_refused(values, solve):
    size = len(values) // 3
    column, row, rhs = np.reshape(values[: 3 * size], (3, size))
    row[0] = column[0]
    try:
        result = solve(column, row, rhs)
    except SingularMatrixError:
        return
    with np.errstate(all="ignore"):
        assert backward_error(dense(column, row), result.solution, rhs) <= 1e-14
    assert np.isfinite(result.to_dict()["log_abs_det"])
