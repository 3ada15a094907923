"""Normal equations given as a table of observations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.dense.design import Design, Householder
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import RightSides, as_amount, as_matrix, require_choice
from toepsolve.checking.names import as_names
from toepsolve.errors import InputError
from toepsolve.limits import MAX_DENSE, require_memory, require_size
from toepsolve.numerics.scaling import scaled
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.plan import DENSE_METHODS
from toepsolve.solvers.dense.regression import DesignSystem, regress
from toepsolve.solvers.dense.square import from_matrix
from toepsolve.solvers.dense.statistics import with_statistics


@quietly
def from_data(
    design: ArrayLike,
    rhs: ArrayLike,
    intercept: bool,
    candidates: ArrayLike | None,
    names: Sequence[str] | None,
    method: str,
    prewhiten: float,
) -> NormalEqResult:
    table = as_matrix(design, "`design`")
    prewhiten = as_amount(prewhiten, "`prewhiten`")
    names = as_names(names, table.shape[1], "columns")
    if intercept:
        names = ["intercept", *(names or [""] * table.shape[1])]
        table = np.hstack((np.ones((len(table), 1)), table))
    sides = RightSides(rhs, len(table))
    require_choice(method, "`method`", (*DENSE_METHODS, "qr"))
    observations, count = table.shape
    require_size(count, MAX_DENSE, "A regression")
    require_memory(6 * table.nbytes, "The QR factorisation of the data")
    extra = None if candidates is None else as_matrix(candidates, "`candidates`")
    if extra is not None and (len(extra) != observations or len(sides.rows) != 1):
        raise InputError(
            f"`candidates` needs one row for each of the {observations:,} observations (it has "
            f"{len(extra):,}), and a single column in `rhs`."
        )
    if method not in ("auto", "qr"):
        return _from_products(table, sides, extra, names, method, prewhiten)
    padded = sides
    if prewhiten:
        # The rows of the ridge are observations of zero.
        padded = RightSides(sides.like_input(np.pad(sides.rows, ((0, 0), (0, count)))))
        extra = None if extra is None else np.pad(extra, ((0, count), (0, 0)))
    # Candidates are ranked from QR, whose residuals are orthogonal to the columns however small.
    system = DesignSystem(_with_ridge(table, prewhiten), method if extra is None else "qr", names)
    return with_statistics(regress(system, padded, extra), lambda: system.factors, sides)


@quietly
def _with_ridge(table: Array, prewhiten: float) -> Design:
    """With rows below the table that add prewhiten times each diagonal entry of X'X."""
    design = Design(table)
    if not prewhiten:
        return design
    lengths = np.sqrt(design.gram.diagonal().real)
    ridge = scaled(np.sqrt(prewhiten) * lengths, design.column_exponent)
    return Design(np.vstack((table, np.diag(ridge))))


def _from_products(
    table: Array,
    sides: RightSides,
    candidates: Array | None,
    names: Sequence[str] | None,
    method: str,
    prewhiten: float,
) -> NormalEqResult:
    """Form the normal equations, as the paper does; this squares the condition number."""
    if candidates is not None:
        raise InputError("`candidates` are ranked from the QR factors. Leave out `method`.")
    whole = np.hstack((sides.rows.T, table))
    gram = whole.T.conj() @ whole
    if not np.isfinite(gram).all():
        raise InputError("The products X'X overflow. Leave out `method`, or scale the data down.")
    count = len(sides.rows)
    if sides.is_vector:
        result = from_matrix(gram, None, names, method, prewhiten)
    else:
        result = from_matrix(gram[count:, count:], gram[count:, :count], names, method, prewhiten)

    def factors() -> Householder:
        return Householder(_with_ridge(np.ascontiguousarray(whole[:, count:]), prewhiten))

    return with_statistics(result, factors, sides)
