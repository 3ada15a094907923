import numpy as np
from oracles import dominant, draw

import toepsolve


def exercise(rng, size, dtype):
    rhs = draw(rng, size, dtype)
    for hermitian in (True, False):
        column, row = dominant(rng, size, dtype, hermitian)
        for width in (2, 4, 12):
            band = toepsolve.RationalSymbol.from_band(column[:width], row if hermitian else row[:3])
            toepsolve.rational(band, np.stack((rhs, rhs), axis=1))
            if size in (3, 65):
                # Enough to fill the widest register, and one over.
                toepsolve.rational(band, draw(rng, (size, 9), dtype))
            toepsolve.rational(band, rhs, method="pivoted")
    toepsolve.rational(toepsolve.RationalSymbol([1, 0.2], [1, -0.5 * dtype(1)]), rhs).inverse  # noqa: B018
    pole = 0.99j if dtype is complex else 0.99
    for upper in ((), ([1, 0.1], [2, -1.9])):
        symbol = toepsolve.RationalSymbol.from_factors([1, 0.3, 0.1], [3, -3 * pole], *upper)
        toepsolve.rational(symbol, rhs, prewhiten=1e-9).inverse  # noqa: B018
    seasonal = toepsolve.RationalSymbol.from_arma([0.3, *[0] * 10, 0.5], [0.2, 0.1 * pole])
    for method in ("auto", "recursion"):
        toepsolve.rational(seasonal, rhs, method=method)
        toepsolve.rational(symbol, rhs, method=method)
        toepsolve.rational(toepsolve.RationalSymbol.from_band([2, -1]), rhs, method=method)
        toepsolve.rational(band, rhs, method=method)
    unit = np.eye(1, size)[0]
    toepsolve.almost_toeplitz(column, unit, row - row[0] * unit, unit, rhs)
