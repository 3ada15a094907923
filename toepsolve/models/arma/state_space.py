"""Series in the form that the Kalman filter's kernels take, and when to prefer those."""

from functools import partial
from typing import NamedTuple

import numpy as np

from toepsolve import kernels, limits
from toepsolve.arrays import Array
from toepsolve.kernels.arma.likelihood import arma_errors, arma_likelihood, work_length
from toepsolve.models.arma.structure import FARTHEST, Structure
from toepsolve.models.gaussian.differencing import Differencing

# Doubles lose about as many digits as the largest variance of a prediction has. Up to here nine
# are left, which the differences that measure the Hessian need.
STIFF_FROM = 1e7
# Past this many doubles of work space, the Toeplitz methods' smaller need counts.
_MOST_WORK = 1 << 27
# Undoing differences sums the rounding of each step, as often as there are differences. Past this
# many steps ahead that could reach the eighth digit, so the filter runs in 32.
_LONG_FORECAST = 300


def _by_filter(structure: Structure, span: int, size: int, holes: int) -> int:
    width = structure.width(span if holes else 0)
    # Without holes, only the MA part stays in the band. A hole costs twice an observed step.
    band = width if holes else structure.ma_degree + 1
    return (size + holes) * (30 + 2 * band**2 + 2 * width) + 4 * width**3


def _by_toeplitz(size: int, holes: int) -> int:
    return 600_000 + 40 * size + holes * (30_000 + 2 * size + holes**2 // 10)


def likelihood_nanoseconds(structure: Structure, span: int, size: int, holes: int) -> int:
    """About what a likelihood and its gradient cost by the faster way, as once measured."""
    return min(_by_filter(structure, span, size, holes), _by_toeplitz(size, holes))


def filter_is_faster(structure: Structure, span: int, size: int, holes: int) -> bool:
    """Than the Toeplitz methods.

    span is that of the differences, which the filter must undo if there are holes.
    """
    if structure.fractional:
        return False
    if holes > limits.MAX_DENSE:
        return True
    if not holes and work_length(structure.count, structure.width(), 2, size) > _MOST_WORK:
        return False
    by_filter = _by_filter(structure, span, size, holes)
    if kernels.selected() == "numpy":
        by_filter = 10_000 * size + 10 * by_filter
    # The filter takes a register of points for its price, which halves the number of calls.
    return by_filter < 2 * _by_toeplitz(size, holes)


class Predictions(NamedTuple):
    """For each job, as arma_errors fills them."""

    errors: Array
    variances: Array
    shifts: Array


class StateSpace:
    """Series of one length, for models of one structure.

    kernels/arma/likelihood.py explains the arguments.
    likelihood(owners, live, points, heights, gradients, weights) is the rest of arma_likelihood.
    The work space is shared between calls, so each thread needs a StateSpace of its own.
    """

    def __init__(
        self,
        structure: Structure,
        rows: Array,
        seen: Array,
        differencing: Differencing,
        diffuse: int = 0,
        stiff_from: float = STIFF_FROM,
    ) -> None:
        self.rows = rows
        self.seen = seen
        self.diffuse = diffuse
        width = structure.width(differencing.span)
        length = work_length(structure.count, width, *rows.shape[1:])
        limits.require_memory(8 * length, "This fit")
        orders = np.array((*structure.orders, structure.season, diffuse), np.int64)
        self._given = orders, differencing.polynomial(), rows, seen, stiff_from, np.empty(length)
        self.likelihood = partial(arma_likelihood, *self._given, FARTHEST)

    def predictions(self, owners: Array, points: Array, smooth: bool) -> Predictions:
        """Unless asked to smooth, it leaves the shifts empty."""
        errors = np.empty((len(points), *self.rows.shape[1:]))
        variances = np.empty((len(points), self.rows.shape[2]))
        shifts = np.empty(errors.shape if smooth else 0)
        arma_errors(*self._given, owners, points, errors, variances, shifts)
        return Predictions(errors, variances, shifts)


def stiff_limit(span: int, steps: int) -> float:
    """stiff_from, for a forecast of so many steps through differences of this span."""
    return 0.0 if span > 0 and steps > _LONG_FORECAST else STIFF_FROM


def one_series(
    structure: Structure, rows: Array, places: Array, differencing: Differencing, steps: int = 0
) -> StateSpace:
    """For differenced rows, with holes at these places of the levels, and `steps` more at the end.

    A hole among the first values has no prediction to start from. It becomes a diffuse column
    before the rows: the differences of a 1 in its place.
    """
    size, span = rows.shape[1], differencing.span
    seen = np.ones((1, size + steps), bool)
    if not (len(places) or steps):
        return StateSpace(structure, rows[None], seen, Differencing())
    early = places[places < span]
    seen[0, places[len(early) :] - span] = False
    seen[0, size:] = False
    limits.require_memory(24 * (len(early) + len(rows)) * (size + steps + span), "This fit")
    units = np.zeros((len(early), size + span))
    units[np.arange(len(early)), early] = 1
    columns = np.zeros((1, len(early) + len(rows), size + steps))
    columns[0, :, :size] = np.concatenate((differencing.apply(units), rows))
    return StateSpace(structure, columns, seen, differencing, len(early), stiff_limit(span, steps))
