import pickle

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.sparse.linalg import aslinearoperator, eigsh, lsqr

import toepsolve
from toepsolve import InputError, Toeplitz

SHAPES = [(1, 1), (1, 70), (70, 1), (5, 64), (5, 65), (200, 57), (64, 65), (256, 256), (257, 257)]


def noise(rng, dtype, *shape):
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if dtype is complex else real


@pytest.mark.parametrize(("height", "width"), [*SHAPES, (300, 900)])
@pytest.mark.parametrize("of_vectors", [float, complex])
def test_products_match_the_dense_matrix(rng, dtype, of_vectors, height, width):
    column = noise(rng, dtype, height)
    row = np.append(column[0], noise(rng, dtype, width - 1))
    dense = toeplitz(column, row)
    matrix = pickle.loads(pickle.dumps(Toeplitz(column, row)))
    assert (matrix.shape, matrix.dtype) == (dense.shape, dense.dtype)
    np.testing.assert_array_equal(matrix.toarray(), dense)
    for more in ((), (1,), (3,)):
        x = noise(rng, of_vectors, width, *more)
        y = noise(rng, of_vectors, height, *more)
        pairs = [
            (matrix @ x, dense @ x),
            (matrix.T @ y, dense.T @ y),
            (matrix.H @ y, dense.T.conj() @ y),
            (matrix.rmatvec(y), dense.T.conj() @ y),
            (y.T @ matrix, y.T @ dense),
        ]
        for found, expected in pairs:
            np.testing.assert_allclose(found, expected, atol=1e-11, strict=True)


def test_a_singular_matrix_multiplies_but_does_not_factor():
    ones = Toeplitz([1, 1, 1])
    assert (ones @ [1, 2, 3]).tolist() == [6, 6, 6]
    assert not (Toeplitz(np.zeros(300), np.zeros(400)) @ np.ones(400)).any()
    with pytest.raises(toepsolve.SingularMatrixError):
        ones.factor()
    with pytest.raises(InputError, match="square"):
        Toeplitz([1, 2], [1, 2, 3]).factor()


def test_it_keeps_its_own_copy_and_any_scale():
    column = np.full(300, 1e-200)
    matrix = Toeplitz(column, column[:100])
    column[:] = 0
    np.testing.assert_allclose(matrix @ np.full(100, 1e300), 1e102)
    with pytest.raises(toepsolve.SingularMatrixError, match="range"):
        Toeplitz([1e200, 1e200]) @ [1e200, 1e200]


@pytest.mark.parametrize(
    "call",
    [
        lambda: Toeplitz([]),
        lambda: Toeplitz([1, np.nan]),
        lambda: Toeplitz([1, 2], [3, 4]),
        lambda: Toeplitz([[1, 2], [3, 4]]),
        lambda: Toeplitz([1, 2]) @ [1, 2, 3],
        lambda: Toeplitz([1, 2]) @ Toeplitz([1, 2]),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()


def test_scipy_takes_it(rng):
    column = 0.6 ** np.arange(80)
    largest = eigsh(Toeplitz(column), 3, v0=rng.standard_normal(80), return_eigenvectors=False)
    np.testing.assert_allclose(np.sort(largest), np.linalg.eigvalsh(toeplitz(column))[-3:])
    tall = Toeplitz(column, column[:10])
    y = rng.standard_normal(80)
    found = lsqr(tall, y, atol=1e-13, btol=1e-13)[0]
    np.testing.assert_allclose(found, np.linalg.lstsq(tall.toarray(), y)[0], atol=1e-9)


@pytest.mark.parametrize("block", [(), (2, 2)], ids=["scalar", "blocks"])
@pytest.mark.parametrize("grading", [1, 1e40])
def test_a_factorization_is_the_product_to_scipy(rng, dtype, block, grading):
    column, row = grading * noise(rng, dtype, 2, 6, *block)
    row[0] = column[0]
    dense = np.block(
        [[column[i - j] if i >= j else row[j - i] for j in range(6)] for i in range(6)]
    )
    operator = aslinearoperator(toepsolve.factor(column, row))
    x = noise(rng, complex, len(dense), 2)
    assert (operator.shape, operator.dtype) == (dense.shape, dense.dtype)
    np.testing.assert_allclose(operator @ x, dense @ x)
    np.testing.assert_allclose(operator.H @ x, dense.T.conj() @ x)
