"""Decide how much of a recursion's output to believe.

A small residual vouches for the solution alone. The reflection coefficients, prediction errors and
determinant pass through every leading minor, so they get a test of their own. For a definite
matrix the last filter's residual measures their errors. Otherwise, unless no order
had room for growth, the recursion runs twice more, on the matrix at another scale and with other
last digits, and what all agree on is kept.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import ACCEPT_UP_TO
from toepsolve.numerics.condition import MILD_GROWTH
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import NEGLIGIBLE_DRIFT, Recursion
from toepsolve.numerics.orders import Orders, agreeing_length
from toepsolve.numerics.scaling import TRIAL_FACTORS

# For each unknown.
_FILTER_ERROR = 8 * EPSILON
# Past this, even the signs that call the matrix definite are in doubt.
_MOST_DRIFT = 1e-3


class Audit(NamedTuple):
    """doubt is the likely relative error of the determinant, or 0 if it is as good as can be."""

    trusted: Orders
    doubt: float


def spread(first: Determinant, second: Determinant, size: int) -> float:
    """The difference of the logarithms, or 0 if it is what rounding must cause anyway."""
    ratio = first * second.reciprocal()
    difference = abs(ratio.log_abs) + abs(ratio.sign - 1)
    return 0.0 if difference <= NEGLIGIBLE_DRIFT * size else difference


def _by_reruns(recursion: Recursion) -> Audit:
    orders, matrix = recursion.orders(), recursion.matrix
    filter_error = recursion.filter_error() if orders.complete else math.inf
    if filter_error < ACCEPT_UP_TO and orders.growth(matrix.largest_entry()) < MILD_GROWTH:
        return Audit(orders, 0.0)
    accurate = filter_error <= _FILTER_ERROR * len(orders.errors)
    trusted, spreads = orders, []
    for factor in TRIAL_FACTORS:
        rerun = type(recursion)(matrix.varied(factor)).orders().divided_by(factor)
        trusted = trusted.confirmed_by(rerun)
        if trusted.complete and rerun.complete:
            spreads.append(spread(orders.determinant(), rerun.determinant(), matrix.size))
    if len(spreads) < len(TRIAL_FACTORS):
        return Audit(trusted, math.inf)
    return Audit(trusted, max(*spreads, 0.0 if accurate else NEGLIGIBLE_DRIFT * matrix.size))


def _by_drift(recursion: Recursion) -> Audit | None:
    """None unless the matrix is definite: then no leading block is worse than the whole."""
    orders, matrix = recursion.orders(), recursion.matrix
    if not (matrix.hermitian and orders.definite):
        return None
    if recursion.stable_if_definite:
        return Audit(orders, 0.0)
    measured, inherent = recursion.drift()
    if measured <= max(NEGLIGIBLE_DRIFT, inherent) and inherent < recursion.outdone_past:
        return Audit(orders, 0.0)
    return Audit(orders, max(measured, EPSILON) * matrix.size) if measured < _MOST_DRIFT else None


@quietly
def confirmed_pivots(
    pivots: Array, reruns: Sequence[Array], size: int
) -> tuple[int, Determinant | None]:
    """How many pivots the runs at the trial factors confirm; and their product, if it holds."""
    others = [rerun / factor for rerun, factor in zip(reruns, TRIAL_FACTORS, strict=True)]
    count = min(agreeing_length(pivots, other) for other in others)
    if count < size or not pivots.all():
        return count, None
    product = Determinant.product_of(pivots)
    holds = not any(spread(product, Determinant.product_of(other), size) for other in others)
    return count, product if holds else None


@quietly
def audit(recursions: Sequence[Recursion]) -> Audit:
    """The first recursion that can be trusted to the end, or else the one that gets furthest."""
    audits = []
    for recursion in recursions:
        if recursion.repeats:
            continue
        audits.append(found := _by_drift(recursion) or _by_reruns(recursion))
        # Only a definite matrix can hope for a better determinant from the next.
        hopeful = recursion.matrix.hermitian and found.trusted.definite
        if not found.doubt or (found.trusted.complete and not hopeful):
            return found
    return min(audits, key=lambda found: (-len(found.trusted.errors), found.doubt))


@quietly
def prediction_errors_for_signs(recursions: Sequence[Recursion]) -> Array:
    """Of a Hermitian matrix. One that is not positive is believed only from the last recursion."""
    for recursion in recursions:
        errors = recursion.orders().errors
        if errors.min() > 0:
            break
    return errors
