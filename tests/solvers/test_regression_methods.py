"""Cholesky's method on a well-conditioned design keeps the digits of QR."""

import mpmath
import numpy as np
import pytest
from oracles import EPS, assert_close, draw

from toepsolve import normal_eq


def design_of_condition(rng, condition, dtype=float, shape=(40, 4)):
    left, _, right = np.linalg.svd(draw(rng, shape, dtype), full_matrices=False)
    return left * np.geomspace(1, 1 / condition, shape[1]) @ right


def exact_fields(table, data):
    size = table.shape[1]
    with mpmath.workdps(50):
        whole = mpmath.matrix(np.column_stack((table, data)).tolist())
        gram = whole.H * whole
        lower = mpmath.cholesky(gram)
        inverse = gram[:size, :size] ** -1
        solution = inverse * gram[:size, size]
    lower, inverse, solution = (np.array(m.tolist(), complex) for m in (lower, inverse, solution))
    pivots = abs(lower.diagonal()) ** 2
    return {
        "solution": solution[:, 0],
        "pivots": pivots[:-1],
        "determinant": pivots[:-1].prod(),
        "reflection": -lower[-1, :-1].conj() / lower.diagonal()[:-1],
        "prediction_errors": np.cumsum(abs(lower[-1, ::-1]) ** 2)[::-1],
        "stderr": np.sqrt(inverse.diagonal().real * pivots[-1] / (len(data) - size)),
        "inverse": inverse,
        "cholesky": lower[:-1, :-1],
    }


@pytest.mark.parametrize(
    ("condition", "method"), [(1.5, "cholesky"), (30, "cholesky"), (2e3, "cholesky"), (1e5, "qr")]
)
def test_no_field_loses_the_square_of_the_condition_number(dtype, rng, condition, method):
    table = design_of_condition(rng, condition, dtype)
    # With a residual this small, the problem itself loses only the condition number.
    data = table @ draw(rng, 4, dtype) + 0.1 * draw(rng, 40, dtype) / condition
    result = normal_eq(design=table, rhs=data)
    assert result.method == method
    tolerance = 20 * EPS * condition
    for name, want in exact_fields(table, data).items():
        if name in ("pivots", "prediction_errors", "stderr"):
            np.testing.assert_allclose(getattr(result, name), want, tolerance, err_msg=name)
        else:
            assert_close(getattr(result, name), want, tolerance)


@pytest.mark.parametrize("scale", [1, 1e-170, 1e170])
def test_rcond_is_that_of_r_with_unit_columns(dtype, rng, scale):
    table = design_of_condition(rng, 100, dtype)
    table *= 0.75 / np.linalg.norm(table, axis=0)
    scales = 2.0 ** np.array([0, 20, round(np.log2(scale)), -7])
    result = normal_eq(design=table * scales, rhs=draw(rng, 40))
    assert result.method == "cholesky"
    assert_close(1 / result.rcond, np.linalg.cond(np.linalg.qr(table, "r"), 1).real)


def test_wampler_keeps_nine_digits():
    """NIST's first polynomial of Wampler, whose certified coefficients are all 1."""
    table = np.arange(21.0)[:, None] ** np.arange(6)
    assert_close(normal_eq(design=table, rhs=table.sum(axis=1)).solution, np.ones(6), 1e-9)


def test_qr_can_be_asked_for(rng):
    assert normal_eq(design=draw(rng, (9, 2)), rhs=draw(rng, 9), method="qr").method == "qr"


def test_data_that_the_design_cannot_explain(dtype, rng):
    table, data = draw(rng, (30, 3), dtype), draw(rng, 30, dtype)
    data -= table @ np.linalg.lstsq(table, data)[0]
    result = normal_eq(design=table, rhs=np.column_stack((data, 0 * data)))
    assert abs(result.solution).max() < 1e-15
    assert_close(result.prediction_errors[-1], [np.vdot(data, data).real, 0])


@pytest.mark.parametrize("shape", [(20_001, 5), (300, 140)])
@pytest.mark.parametrize("sides", [1, 2, 3])
def test_a_large_table_in_any_layout(variant, dtype, rng, shape, sides):
    table, data = draw(rng, shape, dtype) + 0.5, draw(rng, (shape[0], sides), dtype)
    want = np.linalg.lstsq(table, data)[0]
    for given in (table, np.asfortranarray(table)):
        result = normal_eq(design=given, rhs=data)
        assert result.method == "cholesky"
        assert_close(result.solution, want)


@pytest.mark.parametrize("condition", [3e4, 1e7])
def test_a_wide_table_that_is_ill_conditioned_goes_to_qr(rng, condition):
    table = design_of_condition(rng, condition, shape=(200, 140))
    result = normal_eq(design=table, rhs=table.sum(axis=1))
    assert result.method == "qr"
    assert_close(result.solution, np.ones(140), 20 * EPS * condition)


@pytest.mark.parametrize("method", ["auto", "qr"])
@pytest.mark.parametrize("sides", [1, 3])
def test_long_sorted_data_is_summed_without_drift(variant, method, sides):
    """Two groups with the same mean, whose residuals keep one sign for thousands of rows."""
    index = np.arange(200_000)
    table = np.column_stack((np.ones(len(index)), index % 8 < 4))
    data = np.outer(np.where(index < 60_000, 1.1, 0.2), np.arange(1, sides + 1))
    result = normal_eq(design=table, rhs=data, method=method)
    assert_close(result.solution, np.outer([0.47, 0], np.arange(1, sides + 1)), 2e-14)
