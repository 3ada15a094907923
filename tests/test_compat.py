import numpy as np
import pytest
import scipy.linalg
from oracles import assert_close, dense, draw

from toepsolve import compat


@pytest.mark.parametrize(
    ("column", "row", "rhs"),
    [
        ((4,), None, (4,)),
        ((4,), (4,), (4, 1)),
        ((2, 4), None, (4,)),
        ((2, 4), (4,), (4, 3)),
        ((4,), (5, 1, 4), (2, 4, 3)),
        ((4,), None, (4, 0)),
        ((0,), None, (0,)),
    ],
)
@pytest.mark.parametrize("kind", [np.float32, np.int64, complex])
def test_shapes_and_values_equal_scipys(rng, column, row, rhs, kind):
    def make(shape):
        return (3 * draw(rng, shape, kind)).astype(kind)

    c, b = make(column), make(rhs)
    c[..., :1] += 40
    matrix = c if row is None else (c, make(row))
    got, want = compat.solve_toeplitz(matrix, b), scipy.linalg.solve_toeplitz(matrix, b)
    assert got.dtype == want.dtype
    assert_close(got, want)


def test_the_example_in_scipys_documentation():
    solution = compat.solve_toeplitz(([1, 3, 6, 10], [1, -1, -2, -3]), [1, 2, 2, 5])
    assert_close(solution, [1.66666667, -1, -2.66666667, 2.33333333], 1e-8)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (([4, 1], [1, 2, 3]), ValueError),
        ((([4, 1], [4]), [1, 2]), ValueError),
        (([4, np.nan], [1, 2]), ValueError),
        ((([4, 1], [np.nan, 1]), [1, 2]), ValueError),
        (((4, 2, 1), [1, 2, 3]), ValueError),
        ((np.ones((2, 3)), np.ones((3, 3, 1))), ValueError),
        (([1, 1], [1, 2]), np.linalg.LinAlgError),
    ],
)
def test_exception_types_equal_scipys(arguments, error):
    for solve in (scipy.linalg.solve_toeplitz, compat.solve_toeplitz):
        with pytest.raises(error):
            solve(*arguments)


def test_unchecked_nan_gives_nan():
    assert np.isnan(compat.solve_toeplitz([4, np.nan], [1, 2], check_finite=False)).all()


def test_unchecked_nan_spoils_only_its_own_column():
    sides = np.array([[1, np.nan, 3], [2, 1, -1], [3, 1, 2]])
    got, want = (
        s([4, 2, 1], sides, False) for s in (compat.solve_toeplitz, scipy.linalg.solve_toeplitz)
    )
    np.testing.assert_allclose(got, want, atol=1e-15)


@pytest.mark.parametrize("check_finite", [True, False])
@pytest.mark.parametrize(("matrix", "side"), [(1, 1e-310), (1e200, 1e-112), (1e300, 1e-300)])
def test_a_subnormal_solution_equals_scipys(check_finite, matrix, side):
    arguments = matrix * np.array([4.0, 2, 1]), np.outer([3, 2, 4], [side, 1]), check_finite
    want = scipy.linalg.solve_toeplitz(*arguments)
    np.testing.assert_allclose(compat.solve_toeplitz(*arguments), want, 1e-14, 2e-323)


def test_solves_what_scipy_cannot():
    assert_close(compat.solve_toeplitz([0, 1, 0, 0], [1, 2, 3, 4]), [-2, 1, 4, 2])


def test_matlabs_levinson():
    r = np.array([4, 2 + 1j, 0.5 + 1j, 0.1])
    a, e, k = compat.levinson(r, 2)
    # MATLAB documents toeplitz(r(1:n)) a(2:end) = -r(2:n+1), with the conjugates above.
    assert_close(dense(r[:3]) @ a, [e, 0, 0])
    assert_close(k, [-r[1] / r[0], a[-1]])
    filters, errors, reflections = compat.levinson(np.column_stack((r, 2 * r)))
    assert (filters.shape, errors.shape, reflections.shape) == ((2, 4), (2,), (3, 2))
    assert errors[1] == pytest.approx(2 * errors[0])
