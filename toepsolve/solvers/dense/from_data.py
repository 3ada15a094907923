"""Normal equations given as a table of observations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.dense.design import Design, unit_columns
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import RightSides, as_amount, as_matrix, require_choice
from toepsolve.checking.names import as_names
from toepsolve.errors import InputError
from toepsolve.limits import MAX_DENSE, require_memory, require_size
from toepsolve.numerics.scaling import scaled
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.plan import DENSE_METHODS
from toepsolve.solvers.dense.regression import regress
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
    factored, longer = _factored(table, prewhiten), sides
    if prewhiten:
        longer = RightSides(sides.like_input(np.pad(sides.rows, ((0, 0), (0, count)))))
        extra = None if extra is None else np.pad(extra, ((0, count), (0, 0)))
    return with_statistics(regress(factored, longer, extra, names), lambda: factored, sides)


def _factored(table: Array, prewhiten: float) -> Design:
    if prewhiten:
        # These extra observations of zero add prewhiten times each diagonal entry of X'X.
        unit, exponents = unit_columns(table)
        ridge = scaled(np.sqrt(prewhiten) * np.linalg.norm(unit, axis=0), exponents)
        table = np.vstack((table, np.diag(ridge)))
    return Design(table)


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
    gram, count = whole.T.conj() @ whole, len(sides.rows)
    if not np.isfinite(gram).all():
        raise InputError("The products X'X overflow. Leave out `method`, or scale the data down.")
    matrix, rhs = (gram, None) if sides.is_vector else (gram[count:, count:], gram[count:, :count])
    result = from_matrix(matrix, rhs, names, method, prewhiten)
    return with_statistics(result, lambda: _factored(whole[:, count:], prewhiten), sides)
