"""Extended Yule-Walker equations and other nonsymmetric Toeplitz systems."""

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.checking.inputs import as_count, as_vector, hermitian_column
from toepsolve.errors import InputError
from toepsolve.results import ToeplitzResult
from toepsolve.solvers.levinson import levinson


def extyw(
    lags: ArrayLike,
    ar_order: int | None = None,
    ma_order: int | None = None,
    *,
    row: ArrayLike | None = None,
    rhs: ArrayLike | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> ToeplitzResult:
    """The AR part of an ARMA(p, q) model from its lags r0..r(p+q); or a nonsymmetric system.

    With the two orders, solves the sum of phi_j r(q+i-j) = r(q+i) for i = 1..p. With row and rhs,
    the first argument is the matrix's first column. With rhs alone it is the 2n-1 diagonals,
    from the top right to the bottom left. Cost and checks are those of levinson.
    """
    values = as_vector(lags, "The first input")
    if rhs is not None:
        if ar_order is not None or ma_order is not None:
            raise InputError(
                "`ar_order` and `ma_order` build their own right-hand side. Drop them or `rhs`."
            )
        if row is None:
            if len(values) % 2 == 0:
                raise InputError(
                    f"A matrix has an odd number of diagonals, 2n-1, but {len(values):,} values "
                    "are given. If they are its first column, add its first row with `row`."
                )
            middle = len(values) // 2
            values, row = values[middle:], values[middle::-1]
        return levinson(values, rhs, row=row, method=method, prewhiten=prewhiten)

    if ar_order is None or ma_order is None or row is not None:
        raise InputError(
            "Give `ar_order` and `ma_order` to fit an ARMA model to lags, or `rhs` (and `row`) "
            "to solve a nonsymmetric system."
        )
    p, q = as_count(ar_order, "`ar_order`", 1), as_count(ma_order, "`ma_order`")
    if len(values) <= p + q:
        raise InputError(
            f"An ARMA({p}, {q}) model needs the {p + q + 1:,} lags r0..r{p + q}, but "
            f"{len(values):,} are given. Give more lags, or lower orders."
        )
    values = hermitian_column(values)
    above = np.concatenate((values[q::-1], values[1 : p + 1].conj()))[: p + 1]
    return levinson(values[q : q + p + 1], row=above, method=method, prewhiten=prewhiten)
