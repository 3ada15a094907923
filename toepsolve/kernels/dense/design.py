"""Steps of a regression, for the shapes at which products of matrices are slow."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel

MOST_GRAM_COLUMNS = 32


@kernel
def narrow_gram(table: Array, gram: Array) -> None:
    """Fill X'X, for a real table of no more than MOST_GRAM_COLUMNS."""
    gram[:] = table.T @ table


@kernel
def design_residual(
    table: Array,
    solution: Array,
    rhs: Array,
    residual: Array,
    gradient: Array,
    sizes: Array,
    work: Array,
) -> None:
    """For each row d of rhs, in one pass over the table X: r = d - X x, X^H r and |X|' |d|.

    sizes takes the last of these, and is real. If it is empty they are left out. work is as long
    as x. The rounding of X^H r does not grow with the count of observations.
    """
    residual[:] = rhs - solution @ table.T
    # NumPy sums pairwise along a contiguous axis.
    gradient[:] = np.multiply(residual[:, None], table.T.conj(), order="C").sum(axis=2)
    if sizes.size:
        sizes[:] = np.abs(rhs) @ np.abs(table)


@kernel
def factor_and_invert(gram: Array, factor: Array, inverse: Array, limit: float) -> float:
    """Fill R with gram = R^H R, and its inverse; return R's condition number in the 1-norm.

    If there is no R, or that number passes the limit, it is infinite and both are left as zeros.
    """
    factor[:] = inverse[:] = 0
    try:
        upper = np.linalg.cholesky(gram, upper=True)
    except np.linalg.LinAlgError:
        return np.inf
    inverted = np.linalg.inv(upper)
    condition = float(np.linalg.norm(upper, 1) * np.linalg.norm(inverted, 1))
    if not condition <= limit:
        return np.inf
    factor[:], inverse[:] = upper, inverted
    return condition
