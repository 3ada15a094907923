"""Each way of multiplying by a matrix polynomial, against scalar convolutions."""

import numpy as np
import pytest
from oracles import assert_close, draw

from toepsolve.numerics.matrix_polynomials import MatrixPolynomial


@pytest.mark.parametrize("shape", [(1, 1), (4, 2), (3, 7), (2, 9)])
@pytest.mark.parametrize("count", [1, 5, 64, 65, 225])
def test_products(variant, rng, dtype, shape, count):
    for taps, start, many in ((count, 0, 1), (2 * count - 1, count - 1, 12)):
        coefficients = draw(rng, (taps, *shape), dtype)
        series = draw(rng, (many, count, shape[1]), dtype)
        got = MatrixPolynomial(coefficients, count, start).times(series)
        for row, entries in enumerate(coefficients.transpose(1, 2, 0)):
            whole = sum(map(np.convolve, entries, series[-1].T))
            assert_close(got[-1, :, row], whole[start : start + count])
