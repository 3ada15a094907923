"""The oracles that work in doubles, against mpmath."""

import mpmath
import numpy as np
import pytest
from oracles import backward_error, dense, draw, fractional_noise
from scipy.linalg import toeplitz


@pytest.mark.parametrize(("of_matrix", "of_rhs"), [(1, 1), (1e307, 1e307), (1e-20, 1e-310)])
def test_the_backward_error_sees_below_rounding(rng, dtype, of_matrix, of_rhs):
    matrix, rhs = draw(rng, (20, 20), dtype), draw(rng, 20, dtype)
    solution = np.linalg.solve(matrix, rhs) * (of_rhs / of_matrix)
    matrix, rhs = matrix * of_matrix, rhs * of_rhs
    with mpmath.workdps(60):
        a, x, b = (mpmath.matrix(v.tolist()) for v in (matrix, solution, rhs))
        norm = [mpmath.mnorm(v, "inf") for v in (b - a * x, a, x, b)]
        expected = float(norm[0] / (norm[1] * norm[2] + norm[3]))
    assert backward_error(matrix, solution, rhs) == pytest.approx(expected, rel=1e-4, abs=0)
    assert backward_error(matrix, 0 * solution, rhs) == 1


def test_fractional_noise_keeps_its_digits_at_long_lags():
    lags, power = [0, 1, 2, 1599], mpmath.mpf(1.6)
    with mpmath.workdps(60):
        expected = [(k + 1) ** power - 2 * k**power + abs(k - 1) ** power for k in lags]
    np.testing.assert_allclose(2 * fractional_noise(1600)[lags], np.array(expected, float), 1e-11)


def test_dense_is_scipys_toeplitz(rng, dtype):
    column, row = draw(rng, 5, dtype), draw(rng, 3, dtype)
    np.testing.assert_array_equal(dense(column, row), toeplitz(column, row))
    np.testing.assert_array_equal(dense(column), toeplitz(column))
