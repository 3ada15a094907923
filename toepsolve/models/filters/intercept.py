"""A Wiener filter with a constant beside it.

The filters for the targets and for a column of ones share one matrix. What the latter leaves is
the part of a constant that no filter can make, and its weight in what the former leave is the
intercept. So the structure of the matrix is kept, and the constant stays outside the ridge.
"""

from typing import Any, NamedTuple

import numpy as np

from toepsolve.algorithms.block.dependence import Names
from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.checked import ILL_CONDITIONED
from toepsolve.errors import SingularMatrixError, warn
from toepsolve.models.filters.records import Records

# A filter that makes a constant to within this makes it but for rounding.
_EXACTLY = 1024 * EPSILON
_REMEDY = "Leave out a constant input or `intercept`, or give a `ridge`."


class FitWithIntercept(NamedTuple):
    filters: Array  # (M, L, K)
    intercept: Array  # (M)
    values: dict[str, Any]  # The fields of the filters' matrix.


def _means(rows: Array) -> Array:
    """Dividing first, so that the sum cannot overflow."""
    return (rows / rows.shape[1]).sum(axis=1)


def fit_with_intercept(
    records: Records, signals: Array, targets: Array, ridge: float, names: Names
) -> FitWithIntercept:
    if not ridge and records.mode == "valid" and (signals == signals[:, :1]).all(axis=1).any():
        raise SingularMatrixError(
            "An input is constant, so its taps cannot be told from the intercept.", remedy=_REMEDY
        )
    # Offsets cost digits. Only where no row has the zeros outside a record may the inputs' go.
    input_means = _means(signals) if records.mode == "valid" else np.zeros(len(signals))
    sides = records.on_rows(targets)
    target_means = _means(sides)
    sides = np.vstack((sides - target_means[:, None], np.ones(sides.shape[1])))
    fit = records.fit(signals - input_means[:, None], sides, ridge, names)
    filters = fit.at_user_scale()
    left = np.hstack((sides - fit.output, ridge**0.5 * filters.reshape(len(sides), -1)))
    unexplained = np.vdot(left[-1], left[-1]).real
    share = (unexplained / sides.shape[1]) ** 0.5
    if not share > _EXACTLY:
        raise SingularMatrixError(
            "A filter of the inputs is constant, so the intercept is not determined.",
            remedy=_REMEDY,
        )
    if share * ILL_CONDITIONED < 1:
        caution = (
            f"A filter of the inputs is constant to {share:.0e}, so the intercept is barely "
            f"determined. {_REMEDY}"
        )
        fit.values["warnings"].append(caution)
        warn(caution)
    constants = left[:-1] @ (left[-1].conj() / unexplained)
    filters = filters[:-1] - constants[:, None, None] * filters[-1]
    intercept = constants + target_means - filters.sum(axis=1) @ input_means
    return FitWithIntercept(filters, intercept, fit.values)
