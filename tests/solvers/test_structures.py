"""Hankel, circulant and triangular matrices."""

import numpy as np
import pytest
import scipy.linalg
from oracles import assert_close, assert_determinant, assert_rcond, backward_error, dense, draw

from toepsolve import InputError, SingularMatrixError, factor, levinson
from toepsolve.solvers.toeplitz import plan


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 6, 40])
def test_hankel(dtype, rng, size):
    values, rhs = draw(rng, 2 * size - 1, dtype), draw(rng, (size, 2), dtype)
    # A zero on the antidiagonal stops the recursion on the reversed matrix.
    values[size - 1] *= size % 2
    column, row = values[:size], values[size - 1 :]
    matrix, result = scipy.linalg.hankel(column, row), levinson(column, rhs, row=row, hankel=True)
    assert_close(result.solution, np.linalg.solve(matrix, rhs), 1e-11)
    assert_close(result.inverse, np.linalg.inv(matrix), 1e-11)
    assert_determinant(result, matrix, 1e-11)
    assert_rcond(result, matrix)
    assert (result.warnings, result.reflection) == ([], None)
    if size > 1:
        assert_determinant(levinson(matrix, hankel=True, matrix=True), matrix, 1e-11)


def test_the_hilbert_matrix():
    values = 1 / np.arange(1, 10)
    result = levinson(values[:5], np.eye(5)[0], row=values[4:], hankel=True)
    assert_close(result.solution, [25, -300, 1050, -1400, 630], 1e-10)
    assert result.determinant == pytest.approx(1 / 266716800000, 1e-9)


@pytest.mark.parametrize(
    ("column", "keywords", "message"),
    [
        ([1, 2], {"rhs": [1, 2]}, "last row too"),
        ([1, 2], {"rhs": [1, 2], "row": [1, 3]}, "bottom left corner"),
        ([1, 2], {"rhs": [1, 2], "row": [2]}, "same length"),
        ([1, 2], {"row": [2, 3]}, "goes with `rhs`"),
        ([[1, 2], [3, 1]], {"rhs": [1, 2]}, "not Hankel"),
    ],
)
def test_a_bad_hankel_matrix_is_named(column, keywords, message):
    with pytest.raises(InputError, match=message):
        levinson(column, hankel=True, **keywords)


def structured(rng, kind, size, dtype):
    column = draw(rng, size, dtype) / (1 + np.arange(size)) ** 1.5
    column[0] = -3
    if kind == "Hermitian circulant":
        return column + np.roll(column[::-1], 1).conj(), None
    if kind == "circulant":
        return column, np.roll(column[::-1], 1)
    corner = np.eye(1, size)[0] * column[0]
    return (column, corner) if kind == "lower triangular" else (corner, column)


KINDS = ("circulant", "Hermitian circulant", "lower triangular", "upper triangular")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [256, 301])
def test_a_structure_is_recognised(dtype, rng, kind, size, monkeypatch):
    monkeypatch.setattr(plan, "BANDED_FROM", 256)
    (column, row), rhs = structured(rng, kind, size, dtype), draw(rng, (size, 9), complex)
    matrix, result = (
        dense(column, row),
        levinson(column * 1e90, rhs, row=row if row is None else row * 1e90),
    )
    assert result.method == kind.split()[-1]
    assert_close(result.solution * 1e90, np.linalg.solve(matrix, rhs))
    assert_determinant(result, matrix * 1e90)
    assert_rcond(result, matrix)
    general = levinson(column, rhs, row=row, method="recursion")
    assert_close(result.reflection, general.reflection, floor=1)
    assert_close(result.prediction_errors / 1e90, general.prediction_errors)
    assert_close(factor(column, row).inverse(), np.linalg.inv(matrix))


def test_a_cyclic_shift_too_large_for_pivoting(rng):
    size = 600_000
    rhs, column = draw(rng, size), np.eye(1, size, 1)[0]
    result = levinson(column, rhs, row=np.roll(column[::-1], 1))
    assert_close(result.solution, np.roll(rhs, -1))
    assert result.determinant == pytest.approx(-1)


@pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")
@pytest.mark.parametrize("power", [0, 0.5, 1, 1.5])
def test_an_ill_conditioned_triangle(rng, power):
    size = plan.BANDED_FROM
    column, rhs = np.arange(1.0, size + 1) ** power, draw(rng, size)
    result = levinson(column, rhs, row=np.eye(1, size)[0])
    assert backward_error(np.tril(dense(column)), result.solution, rhs) <= 1e-14
    assert result.determinant == pytest.approx(1, 1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_large_singular_structure_is_refused(rng, kind):
    column, row = structured(rng, kind, 200_000, float)
    column[0] -= column.sum() if "circulant" in kind else column[0]
    if row is not None:
        row[0] = column[0]
    with pytest.raises(SingularMatrixError, match="singular"):
        levinson(column, np.ones(len(column)), row=row)
