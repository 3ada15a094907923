"""Filling the holes of a series that is to be differenced, so that its differences are least.

The likelihood does not depend on the fill. But a zero among large levels would cost it digits,
spoil the first estimate, and hide that a regressor is a combination of the others.
"""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.models.arma.residuals import RecursiveResiduals
from toepsolve.models.arma.state_space import filter_is_faster, one_series
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.holes import HoleFactor, require_room_for_holes
from toepsolve.models.gaussian.precision import WhitePrecision

# A squared pivot of the holes under white noise. Differences have whole coefficients, so one that
# is not zero stays far above this.
_UNDETERMINED = 1e-10
# The first pass starts from zeros, and rounds at the size of the levels; the second mends that.
_PASSES = 2
_WHITE_NOISE = Structure((0, 0, 0, 0), 0, False)


def bridge_holes(levels: Array, places: Array, differencing: Differencing) -> None:
    """In place, for each row."""
    size = levels.shape[1] - differencing.span
    if filter_is_faster(_WHITE_NOISE, differencing.span, size, len(places)):
        for _ in range(_PASSES):
            levels[:, places] += _filtered_shifts(differencing.apply(levels), places, differencing)
        return
    require_room_for_holes(len(places), levels.itemsize)
    try:
        holes = HoleFactor(places, differencing, WhitePrecision(size))
    except SingularMatrixError:
        raise _undetermined() from None
    if holes.factor.diagonal().min() ** 2 < _UNDETERMINED:
        raise _undetermined()
    for _ in range(_PASSES):
        levels[:, places] += holes.shifts(differencing.apply(levels))


def _filtered_shifts(rows: Array, places: Array, differencing: Differencing) -> Array:
    space = one_series(_WHITE_NOISE, rows, places, differencing)
    errors, variances, shifts = space.predictions(np.zeros(1, np.int64), np.empty((1, 0)), True)
    early, seen = space.diffuse, space.seen[0]
    later = shifts[0][:, ~seen]
    if not early:
        return later
    white = errors[0][:, seen] / np.sqrt(variances[0, seen])
    equations = white[: early + 1].T.copy()
    if np.isnan(RecursiveResiduals(early).of(equations)).sum() < early:
        raise _undetermined()
    weights = np.linalg.lstsq(white[:early].T, white[early:].T)[0].T
    return np.concatenate((-weights, later[early:] - weights @ later[:early]), axis=1)


def _undetermined() -> InputError:
    return InputError(
        "With this differencing the observed values do not determine the holes, as when one time "
        "of the season is never observed.",
        remedy="Difference less, or fill some holes.",
    )
