"""Whether a fitted AR model is stable, in which form to run it, and what to warn of."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.kernels.numerics.norms import absolute_sum
from toepsolve.models.ar.forms import FilterForm, Form, LatticeForm
from toepsolve.numerics.polynomials import is_minimum_phase

# Residuals that are this small beside the terms that they were summed from are only rounding.
_EXACT_BELOW = 16 * EPSILON
# Past this gain from the filter's rounding to the innovations, a lattice stands in for it.
_FRAGILE = 1e4
# For each order: a reflection coefficient closer than this to 1 may be 1 but for rounding.
_MARGIN = 4 * EPSILON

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


class Appraisal(NamedTuple):
    form: Form
    stable: bool
    cautions: list[str]


class RowAppraisals(NamedTuple):
    """Masks over many fits."""

    needs_care: Array  # Exact, or on the edge of stability: for the path of a single fit.
    needs_lattice: Array
    unstable_filter: Array


def _rounding(terms: Any, level: Any, deviation: Any, is_lattice: bool) -> tuple[Any, Any]:
    """Whether a fit is exact, and whether its filter is fragile; for one or many.

    terms is the sum of the filter's moduli, level the signal's root mean square, and deviation
    that of the innovations.
    """
    filtered_size = terms * level
    # No term of a lattice is larger than the signal.
    largest_term = level if is_lattice else filtered_size
    return deviation <= _EXACT_BELOW * largest_term, filtered_size > _FRAGILE * deviation


def _inside_unit_circle(reflection: Array) -> Any:
    largest = np.abs(reflection).max(axis=-1, initial=0)
    return largest < 1 - _MARGIN * (reflection.shape[-1] + 1)


def appraised(
    error_filter: Array, reflection: Callable[[], Array] | None, variance: float, power: float
) -> Appraisal:
    """reflection is None unless the fit is a lattice, which is stable by construction.

    power is the mean square of the signal.
    """
    deviation = math.sqrt(max(variance, 0))
    is_lattice = reflection is not None
    exact, fragile = _rounding(absolute_sum(error_filter), math.sqrt(power), deviation, is_lattice)
    if is_lattice and not fragile:
        appraisal = Appraisal(FilterForm(error_filter), True, [])
    else:
        appraisal = _by_testing(error_filter, reflection() if reflection else None)
    if exact:
        appraisal.cautions.append(_EXACT)
    return appraisal


def _by_testing(error_filter: Array, reflection: Array | None) -> Appraisal:
    filter_is_stable = is_minimum_phase(error_filter)
    if reflection is None or len(reflection) < len(error_filter) - 1:
        cautions = [] if filter_is_stable else [UNSTABLE]
        return Appraisal(FilterForm(error_filter), filter_is_stable, cautions)
    if not _inside_unit_circle(reflection):
        return Appraisal(LatticeForm(reflection), False, [UNSTABLE])
    return Appraisal(LatticeForm(reflection), True, [] if filter_is_stable else [UNSTABLE_FILTER])


def appraised_rows(
    filters: Array, reflection: Array | None, variances: Array, powers: Array
) -> RowAppraisals:
    """appraised for many fits of one order, one a row."""
    terms = np.abs(filters).sum(axis=1)
    exact, fragile = _rounding(terms, np.sqrt(powers), np.sqrt(variances), reflection is not None)
    needs_care = exact.copy()
    if reflection is None:
        needs_lattice = np.zeros(len(filters), bool)
        to_test = ~exact
    else:
        needs_lattice = fragile
        needs_care[fragile] |= ~_inside_unit_circle(reflection[fragile])
        to_test = fragile & ~needs_care
    unstable_filter = np.zeros(len(filters), bool)
    if to_test.any():
        unstable_filter[to_test] = ~_are_minimum_phase(filters[to_test])
    return RowAppraisals(needs_care, needs_lattice, unstable_filter)


@quietly
def _are_minimum_phase(filters: Array) -> Array:
    """Schur and Cohn's test in doubles, which decides the rows that are far from the edge."""
    count, taps = filters.shape
    reduced = filters.T.copy()
    # The least of 1 - |k| so far. It stops at the first that is not positive.
    gap = np.ones(count)
    # How much the steps down to that order may have magnified the rounding.
    growth = np.ones(count)
    for order in range(taps - 1, 0, -1):
        k = reduced[order]
        size = np.abs(k)
        gap = np.where(gap > 0, np.minimum(gap, 1 - size), gap)
        growth = np.where(gap > 0, growth * (1 + size) / (1 - size), growth)
        reduced = (reduced[:order] - k * reduced[order:0:-1].conj()) / (1 - size**2)
    stable = gap > 0
    rounding = 16 * taps * EPSILON * growth * np.maximum(1, -gap)
    for row in np.flatnonzero(~(rounding < np.abs(gap))).tolist():
        stable[row] = is_minimum_phase(filters[row])
    return stable
