"""Bands with many right-hand sides, and bands that are not definite."""

import numpy as np
import pytest
from oracles import assert_close, assert_rcond, backward_error, dense, dominant, draw

from toepsolve import AccuracyWarning, RationalSymbol, SingularMatrixError, rational
from toepsolve.algorithms.rational.matrix import RationalMatrix
from toepsolve.algorithms.rational.tridiagonal import tridiagonal_inverse_bound
from toepsolve.numerics.layout import transposed
from toepsolve.numerics.power_series import Series, padded
from toepsolve.solvers.rational.solver import symbol_system


def band_matrix(column, size, row=None):
    row = None if row is None else padded(np.array(row), size)
    return dense(padded(np.array(column), size), row)


@pytest.mark.parametrize(("below", "above"), [(2, 2), (3, 2), (1, 4), (9, 9), (12, 3)])
@pytest.mark.parametrize("method", ["auto", "recursion"])
def test_right_sides_that_share_a_register(variant, dtype, rng, below, above, method):
    column, row = dominant(rng, 12, dtype, hermitian=False)
    column, row = column[:below], row[:above]
    rhs = draw(rng, (50, 11), dtype) * np.geomspace(1e-20, 1e20, 11)
    result = rational(RationalSymbol.from_band(column, row), rhs, method=method)
    expected = np.linalg.solve(band_matrix(column, 50, row), rhs)
    for got, want in zip(result.solution.T, expected.T, strict=True):
        assert_close(got, want)


def test_right_sides_in_several_groups(dtype, rng):
    rhs = draw(rng, (301, 1003), dtype)
    solution = rational(RationalSymbol.from_band([4, -1]), rhs).solution
    assert solution.flags.c_contiguous
    assert_close(band_matrix([4.0, -1], 301) @ solution, rhs)


@pytest.mark.parametrize("shape", [(9, 70_001), (70_001, 9), (1001, 603), (3, 4)])
def test_transposing(variant, dtype, rng, shape):
    table = draw(rng, shape, dtype)
    for given in (table, table.T, table[::2]):
        assert transposed(given).flags.c_contiguous
        assert np.array_equal(transposed(given), given.T)


@pytest.mark.parametrize("flaw", [1e-9, np.inf, np.nan])
def test_the_check_sees_a_flaw_in_any_equation(variant, rng, flaw):
    one, size = np.ones(1), 75
    lower, upper = Series(np.array([2, -1, 0.5]), one), Series(np.array([2, 0.25]), one)
    matrix, whole = RationalMatrix(lower, upper, size), band_matrix([4, -1, 0.5], size, [4, 0.25])
    solution = draw(rng, size)
    rhs = whole @ solution
    assert matrix.quick_error(solution[None], rhs[None]) < 1e-15
    for place in range(size):
        spoiled = solution.copy()
        spoiled[place] += flaw
        want = backward_error(whole, spoiled, rhs) if np.isfinite(flaw) else np.inf
        assert matrix.quick_error(spoiled[None], rhs[None]) == pytest.approx(want, rel=1e-4, abs=0)


@pytest.mark.parametrize("size", [2, 3, 10, 61, 200])
@pytest.mark.parametrize("diagonal", [0, 0.5, 1, 1.3, 1.999, 2, 3])
def test_the_bound_on_a_tridiagonal_inverse(size, diagonal):
    matrix = band_matrix([diagonal, 1.0], size)
    bound = tridiagonal_inverse_bound(diagonal, 1.0, size)
    if np.linalg.matrix_rank(matrix) < size:
        assert bound == np.inf
    else:
        norm = np.linalg.norm(np.linalg.inv(matrix), 1)
        assert norm * (1 - 1e-10) <= bound <= 3 * norm


@pytest.mark.parametrize("hermitian", [True, False])
def test_the_bound_on_a_wider_band_that_is_not_definite(dtype, rng, hermitian):
    column = np.array([0.5, 0.3, 1]) * np.exp(0.4j * np.arange(3) if dtype is complex else 0)
    row = None if hermitian else column.conj() * 0.99 ** np.arange(3)
    symbol, matrix = RationalSymbol.from_band(column, row), band_matrix(column, 150, row)
    system = symbol_system(symbol, 150, "auto", 0.0)
    assert np.linalg.norm(np.linalg.inv(matrix), 1) <= system.inverse_bound() < 1e9
    assert_rcond(rational(symbol, draw(rng, 150)), matrix)


@pytest.mark.parametrize("band", [[0, 1.0], [0, 0.3, 1.0]])
@pytest.mark.parametrize("place", [40, 41])
def test_a_band_shifted_onto_an_inner_eigenvalue_is_judged(rng, band, place):
    """Neighbouring eigenvectors are symmetric and antisymmetric in turn."""
    eigenvalue = np.linalg.eigvalsh(band_matrix(band, 120))[place]

    def solve(gap):
        return rational(RationalSymbol.from_band([gap - eigenvalue, *band[1:]]), draw(rng, 120))

    assert solve(1e-6).warnings == []
    with pytest.warns(AccuracyWarning, match="ill conditioned"):
        solve(1e-11)


def test_a_singular_tridiagonal_matrix_is_refused():
    with pytest.raises(SingularMatrixError):
        rational(RationalSymbol.from_band([1, 1]), np.ones(2000))
