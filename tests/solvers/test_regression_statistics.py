"""Standard errors, R squared and residuals of a regression."""

from pathlib import Path

import numpy as np
import pytest
from oracles import assert_close, draw

from toepsolve import normal_eq

SAMPLES = Path(__file__).parents[2] / "sample_data"
METHODS = ["auto", "qr", "recursion", "cholesky", "lu"]


def test_longley_has_the_certified_statistics():
    """From NIST's Statistical Reference Datasets."""
    data = np.loadtxt(SAMPLES / "longley.csv", delimiter=",", skiprows=1)
    result = normal_eq(design=data[:, 2:], rhs=data[:, 1], intercept=True)
    certified = [890420.383607373, 84.9149257747669, 0.0334910077722432, 0.488399681651699]
    certified += [0.214274163161675, 0.226073200069370, 455.478499142212]
    np.testing.assert_allclose(result.stderr, certified, 1e-11)
    assert result.r_squared == pytest.approx(0.995479004577296, abs=1e-13)
    assert np.linalg.norm(result.residuals) / 3 == pytest.approx(304.854073561965, rel=1e-11)
    assert list(result.to_dict())[:3] == ["solution", "stderr", "r_squared"]
    assert "residuals" not in result.to_dict()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("prewhiten", [0, 0.3])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("shape", [20, (20, 1), (20, 2)])
def test_statistics_match_the_hat_matrix(dtype, rng, method, prewhiten, intercept, shape):
    table, data = draw(rng, (20, 3), dtype) * [1, 1e3, 1e-3], draw(rng, shape, dtype) + 2
    result = normal_eq(
        design=table, rhs=data, intercept=intercept, method=method, prewhiten=prewhiten
    )
    table = np.column_stack((np.ones(20), table)) if intercept else table
    gram = table.T.conj() @ table
    gain = np.linalg.solve(gram + prewhiten * np.diag(gram.diagonal()), table.T.conj())
    rest = np.eye(20) - table @ gain
    energy = (abs(rest @ data) ** 2).sum(axis=0)
    variances = np.multiply.outer((abs(gain) ** 2).sum(axis=1), energy) / (abs(rest) ** 2).sum()
    total = (abs(data - intercept * data.mean(axis=0)) ** 2).sum(axis=0)
    assert_close(result.residuals, rest @ data)
    np.testing.assert_allclose(result.stderr, np.sqrt(variances), 1e-11)
    np.testing.assert_allclose(result.r_squared, 1 - energy / total, atol=1e-13)
    assert result.stderr.shape == result.solution.shape


def test_a_column_of_ones_is_an_intercept_at_any_scale(rng):
    table, data = draw(rng, (20, 2)), draw(rng, 20) + 9
    plain = normal_eq(design=table, rhs=data, intercept=True)
    own = normal_eq(design=np.column_stack((np.ones(20), table)) * 1e150, rhs=data * 1e200)
    assert own.r_squared == pytest.approx(plain.r_squared)
    assert_close(own.stderr / 1e50, plain.stderr)


def test_statistics_that_do_not_exist_are_none(rng):
    assert normal_eq(design=draw(rng, (3, 3)), rhs=draw(rng, 3)).stderr is None
    assert normal_eq(design=draw(rng, 7), rhs=np.full(7, 0.1), intercept=True).r_squared is None


@pytest.mark.parametrize("method", ["auto", "cholesky"])
def test_statistics_outlive_the_arrays_of_the_caller(rng, method):
    table, data = draw(rng, (9, 2)), draw(rng, 9)
    want = normal_eq(design=table, rhs=data, method=method).to_dict("residuals")
    result = normal_eq(design=table, rhs=data, method=method)
    table[:], data[:], result.solution[:] = 7, 7, 7
    for name in ("stderr", "r_squared", "residuals"):
        np.testing.assert_equal(getattr(result, name), want[name])
