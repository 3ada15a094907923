"""Whether a fitted AR model is stable, in which form to run it, and what to warn of."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.kernels.norms import absolute_sum
from toepsolve.models.ar_outputs import Lattice, Polynomial
from toepsolve.numerics.polynomials import is_minimum_phase

# Past this gain from the filter's rounding to the innovations, a lattice stands in for it.
_FRAGILE = 1e4
UNSTABLE = (
    "The fit is not stable: a pole is on or outside the unit circle, so its forecast does not die "
    "out and it describes no stationary process. If that is unexpected, remove any trend or mean, "
    "or use a lower order."
)
UNSTABLE_FILTER = (
    "The fit is stable, but its polynomial coefficients are not once they are rounded. The "
    "spectrum and forecast come from the reflection coefficients: use those, or a lower order."
)
_EXACT = (
    "The fit is exact to working precision, so its variance, criteria and standard errors measure "
    "only rounding."
)


def _rounding(terms: Any, level: Any, deviation: Any, is_lattice: bool) -> tuple[Any, Any]:
    """Whether a fit is exact, and whether it needs its lattice; for one or many.

    terms is the sum of the filter's moduli, and level the signal's root mean square.
    """
    exact = deviation <= 16 * EPSILON * level * (1 if is_lattice else terms)
    return exact, is_lattice & (terms * level > _FRAGILE * deviation)


def _inside(reflection: Array) -> Any:
    return np.abs(reflection).max(axis=-1, initial=0) < 1 - 4 * EPSILON * (reflection.shape[-1] + 1)


def appraised(
    error_filter: Array, reflection: Callable[[], Array] | None, variance: float, power: float
) -> tuple[Polynomial | Lattice, bool, list[str]]:
    """The form in which to run a fit, whether it is stable, and its warnings.

    reflection is None unless the fit is a lattice, which is stable by construction. power is the
    mean square of the signal.
    """
    terms, deviation = absolute_sum(error_filter), math.sqrt(max(variance, 0))
    is_exact, fragile = _rounding(terms, math.sqrt(power), deviation, reflection is not None)
    exact = [_EXACT] if is_exact else []
    if reflection and not fragile:
        return Polynomial(error_filter), True, exact
    stable = is_minimum_phase(error_filter)
    if not reflection or len(coefficients := reflection()) < len(error_filter) - 1:
        return Polynomial(error_filter), stable, exact if stable else [UNSTABLE, *exact]
    if _inside(coefficients):
        return Lattice(coefficients), True, exact if stable else [UNSTABLE_FILTER, *exact]
    return Lattice(coefficients), False, [UNSTABLE, *exact]


def appraised_rows(
    filters: Array, reflection: Array | None, variances: Array, powers: Array
) -> tuple[Array, Array, Array]:
    """Which fits need the careful path, which their lattice, and which have an unstable filter."""
    terms = np.abs(filters).sum(axis=1)
    odd, fragile = _rounding(terms, np.sqrt(powers), np.sqrt(variances), reflection is not None)
    doubtful, unstable = ~odd, np.zeros(len(filters), bool)
    if reflection is not None:
        odd[fragile] |= ~_inside(reflection[fragile])
        doubtful &= fragile
    if doubtful.any():
        unstable[doubtful] = ~_are_minimum_phase(filters[doubtful])
    return odd, fragile, unstable


@quietly
def _are_minimum_phase(filters: Array) -> Array:
    """Schur and Cohn's test in doubles, which decides the rows that are far from the edge."""
    reduced, count, taps = filters.T.copy(), *filters.shape
    gap, growth = np.ones(count), np.ones(count)
    for order in range(taps - 1, 0, -1):
        k, going = reduced[order], gap > 0
        size = np.abs(k)
        gap = np.where(going, np.minimum(gap, 1 - size), gap)
        growth = np.where(gap > 0, growth * (1 + size) / (1 - size), growth)
        reduced = (reduced[:order] - k * reduced[order:0:-1].conj()) / (1 - size**2)
    stable = gap > 0
    decided = 16 * taps * EPSILON * growth * np.maximum(1, -gap) < np.abs(gap)
    for row in np.flatnonzero(~decided).tolist():
        stable[row] = is_minimum_phase(filters[row])
    return stable
