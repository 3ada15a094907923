"""A series that may have holes, its regressors and its lags, as callers pass them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_matrix, as_numbers, as_vector
from toepsolve.checking.names import as_names
from toepsolve.errors import InputError

NO_HOLES = np.empty(0, int)


def require_hole_rule(holes: str | None) -> None:
    if holes not in (None, "exact"):
        raise InputError(
            f"`holes` is {holes!r}. Give `holes='exact'`, or drop or fill the holes beforehand."
        )


def series_and_holes(series: ArrayLike, holes: str | None) -> tuple[Array, Array]:
    """The values, with zero at each NaN or masked entry, and the indices of those."""
    require_hole_rule(holes)
    name = "The series"
    # Asking numpy.ma would import it for every plain array.
    masked = hasattr(series, "compressed")
    if holes is None and not masked:
        try:
            return as_vector(series, name), NO_HOLES
        except InputError:
            if not np.isnan(as_numbers(series, name)).any():
                raise
    values = as_numbers(np.ma.getdata(series) if masked else series, name)
    missing = np.isnan(values)
    if masked:
        missing |= np.ma.getmask(series)
    values = as_vector(np.where(missing, 0, values), name)
    places = np.flatnonzero(missing)
    if len(places) == len(values):
        raise InputError("Every value of the series is a hole. Check the column.")
    if len(places) and holes is None:
        raise InputError(
            f"The series has a nan or masked value at entry {places[0] + 1} (counting from 1). "
            "Mend it, or treat such values as unobserved with `holes='exact'`."
        )
    return values, places


def named_regressors(
    regressors: ArrayLike | None, names: Sequence[str] | None, samples: int, steps: int = 0
) -> tuple[Array, list[str]]:
    """One row a regressor, and what messages call each."""
    if regressors is None:
        return np.empty((0, samples + steps)), []
    table = as_matrix(regressors, "`regressors`")
    if len(table) == 1 and table.shape[1] == samples + steps:
        table = table.T
    if len(table) != samples + steps:
        ahead = f" and each of the {steps:,} steps of `forecast`" if steps else ""
        raise InputError(
            f"`regressors` has {len(table):,} rows. Give one for each of the {samples:,} "
            f"samples{ahead}."
        )
    count = table.shape[1]
    labels = as_names(names, count, "regressors")
    if labels is None:
        return table.T, [f"Regressor {i + 1}" for i in range(count)]
    return table.T, [f"The regressor {label!r}" for label in labels]


def enough_lags(covariance: ArrayLike, size: int) -> Array:
    lags = as_vector(covariance, "The autocovariance")
    if len(lags) < size:
        raise InputError(
            f"A series of {size:,} samples needs the lags r0..r{size - 1}, but {len(lags):,} are "
            "given. If the rest are zero, pad them, or give the covariance as a band."
        )
    return lags
