"""What belongs to a full matrix's leading minors, from the cheapest elimination with evidence."""

import numpy as np

from toepsolve.algorithms.dense.elimination import Elimination, UnpivotedLU
from toepsolve.algorithms.dense.extended import (
    EliminationProblem,
    Reduction,
    coefficient_floors,
    reduction_errors,
)
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.extended import TOLERANCE, extend, first_beyond
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.limits import MAX_DENSE_ORDERS
from toepsolve.solvers.dense.border import Border, has_cancelled
from toepsolve.solvers.dense.plan import DenseSystem

# Up to here a run in pairs costs less than finding out whether double would have done.
_STRAIGHT_TO_PAIRS_UP_TO = 128
# A definite matrix keeps the digits that its conditioning allows. Up to this size, fewer than
# eight are made up in pairs.
SHARPENED_UP_TO = 1024
# Beyond these, d'd at the stored scale dwarfs all that the columns remove, or is dwarfed by it.
_LEAST_CORNER, _LARGEST_CORNER = 1e-250, 1e250


def _usable(found: Reduction) -> Reduction:
    """The orders before the first pivot that is no divisor."""
    divisors = np.isfinite(found.pivots) & (found.pivots != 0)
    return found if divisors.all() else found.first(int(divisors.argmin()))


class Minors:
    def __init__(self, system: DenseSystem, border: Border) -> None:
        self._system = system
        self._border = border
        # Whether the trusted orders stop at the limit on size, and not at a small minor.
        self.ran_out_of_time = False

    @lazy
    def _has_corner(self) -> bool:
        """Whether an elimination at the stored scale gives the energies."""
        top = self._border.top
        if top is None:
            return False
        return self._border.energy == 0 or _LEAST_CORNER < abs(top.item(0)) < _LARGEST_CORNER

    def _reduction(self, elimination: Elimination) -> Reduction:
        top = self._border.top
        pivots = elimination.pivots()
        reduced = elimination.reduce(self._border.sides).T
        if top is None:
            return Reduction(pivots, reduced, None, None)
        across = elimination.reduce(top[None, 1:], transposed=True)[0] / pivots
        energies = top[0] - (across * reduced[:, 0]).cumsum() if self._has_corner else None
        return Reduction(pivots, reduced, across, energies)

    @lazy
    @quietly
    def definite(self) -> Elimination | None:
        """An elimination whose pivots show the matrix to be positive definite, if it is."""
        for elimination in self._system.if_definite:
            try:
                if (elimination.pivots().real > 0).all():
                    return elimination
            except Breakdown:
                return None
        return None

    @lazy
    @quietly
    def trusted(self) -> Reduction:
        size = self._system.matrix.size
        border = self._border
        if self.definite and (border.top is None or border.is_gram):
            found = self._reduction(self.definite)
            if size > SHARPENED_UP_TO or self._has_eight_digits(found):
                return found
            return self._in_more_digits(checks_energies=False)
        in_double = self._in_double() if size > _STRAIGHT_TO_PAIRS_UP_TO else None
        if in_double is not None and len(in_double.pivots) >= min(size, MAX_DENSE_ORDERS):
            self.ran_out_of_time = True
            return in_double
        return self._in_more_digits(checks_energies=self._has_corner)

    def _has_eight_digits(self, found: Reduction) -> bool:
        """For a definite matrix."""
        top = self._border.top
        energies = found.energies
        if top is not None and energies is not None and has_cancelled(np.append(top[0], energies)):
            return False
        return TOLERANCE * self._system.rcond >= EPSILON

    def _in_double(self) -> Reduction:
        entries = self._system.matrix.entries
        elimination = UnpivotedLU(entries)
        found = _usable(self._reduction(elimination))
        lower, upper = elimination.triangles()
        roundings = np.full(len(lower) + 1, EPSILON)
        floors = coefficient_floors(entries, self._border.sides)
        if not len(lower):
            return found
        errors = reduction_errors(lower, upper, found, roundings, floors)
        return found.first(first_beyond(errors, TOLERANCE))

    def _in_more_digits(self, checks_energies: bool) -> Reduction:
        top: Array | None = self._border.top
        if top is not None and not self._has_corner:
            top = np.append(0, top[1:])
        entries = self._system.matrix.entries
        sides = self._border.sides
        evidence = extend(EliminationProblem(entries, sides, top, checks_energies))
        run = evidence.run
        self.ran_out_of_time = evidence.trusted == run.reached and not run.broke_down
        found = _usable(run.reduction.first(evidence.trusted))
        return found if self._has_corner else found._replace(energies=None)
