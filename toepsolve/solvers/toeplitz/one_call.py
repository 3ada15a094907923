"""The short cut for small Toeplitz systems: one kernel solves, checks, and leaves its state."""

import cmath
import math
from typing import Any

import numpy as np

from toepsolve import kernels
from toepsolve.algorithms.toeplitz.superfast import doubled_orders
from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.checked import ILL_CONDITIONED, REFINE_ABOVE
from toepsolve.checking.inputs import as_doubles, as_numbers, prewhitened, row_unless_hermitian
from toepsolve.checking.short_cuts import is_plainly_solved
from toepsolve.kernels.toeplitz.verified import (
    STATE_VECTORS,
    Figures,
    levinson_verified,
    superfast_verified,
    work_length,
)
from toepsolve.numerics.condition import CLOSE_ENOUGH, HARMLESS_GROWTH
from toepsolve.numerics.convolution import transform_for
from toepsolve.results import ToeplitzResult
from toepsolve.solvers.toeplitz.one_call_fields import OneCallFields
from toepsolve.solvers.toeplitz.plan import SUPERFAST_FROM, has_cheaper_structure

# Crossovers, as `python -m benchmarks crossovers` measures them.
DOUBLING_FROM = 320
ONE_CALL_BELOW = 12_000
# Right-hand sides times unknowns up to which a call for each costs less than the full path.
_MOST_ENTRIES, _MOST_SIDES = 2048, 8

_READY = (np.dtype(float), np.dtype(complex))
_FIGURE_COUNT = len(Figures._fields)


def _plain(values: Any, name: str) -> Array:
    """As doubles; empty if it is too large to be worth converting here."""
    if type(values) is np.ndarray and values.dtype in _READY and values.flags.carray:
        return values
    array = as_numbers(values, name)
    return as_doubles(array) if array.size < ONE_CALL_BELOW else np.empty(0)


def solve_in_one_call(
    column: Any, rhs: Any, row: Any, order: int | None, prewhiten: float = 0.0
) -> ToeplitzResult | None:
    first = _plain(column, "The column")
    other = first[:0] if row is None else _plain(row, "`row`")
    if first.ndim != 1 or not 0 < len(first) < ONE_CALL_BELOW:
        return None
    if row is not None:
        if other.shape != first.shape:
            return None
        if other.dtype != first.dtype:
            first, other = first.astype(complex), other.astype(complex)
    if prewhiten != 0:
        if not cmath.isfinite(first.item(0)) or (row is not None and other[0] != first[0]):
            return None
        first, other = first.copy(), other.copy()
        first[0] = other[:1] = prewhitened(first.item(0), prewhiten)
    if rhs is not None:
        side = _plain(rhs, "`rhs`")
        if order is not None or not 0 < side.ndim < 3 or len(side) != len(first):
            return None
        return _solved(first, other, side, yule_walker=False)
    side = first[1:]
    if not len(side) or not (row is None or np.isfinite(other).all()):
        return None
    if order is not None:
        if type(order) is not int or not 0 < order <= len(side) or not np.isfinite(side).all():
            return None
        first, other, side = first[: order + 1], other[: order + 1], side[:order]
    return _solved(first, other, side, yule_walker=True)


def _run(
    column: Array, row: Array, rhs: Array, solution: Array, state: Array
) -> tuple[str, Figures] | None:
    """The name of the method and its figures, if its answer is plainly good."""
    size = len(rhs)
    quality = np.empty(_FIGURE_COUNT)
    if size < DOUBLING_FROM or (size < SUPERFAST_FROM and kernels.selected() == "numpy"):
        method = "recursion"
        levinson_verified(column, row, rhs, solution, state, quality, REFINE_ABOVE, HARMLESS_GROWTH)
    elif kernels.selected() == "numpy" or has_cheaper_structure(column, row if len(row) else None):
        return None
    else:
        method = "superfast"
        # The kernel mends a small wrap directly, at a cost of its square.
        fourier = transform_for(2 * size - 1 - 6 * math.isqrt(size))
        work = np.empty(work_length(fourier.period, column.itemsize))
        plan = fourier.table, fourier.period, doubled_orders(size - 1)
        superfast_verified(column, row, rhs, solution, state, quality, REFINE_ABOVE, *plan, work)
    figures = Figures._make(quality.tolist())
    norm, rhs_peak = figures.norm, figures.rhs_peak
    if is_plainly_solved(figures.backward_error, min(norm, rhs_peak), max(norm, rhs_peak)):
        return method, figures
    return None


def _run_each(
    column: Array, row: Array, rhs: Array, solution: Array, state: Array
) -> tuple[str, Figures] | None:
    """For a few right-hand sides. A real matrix takes the two parts of a complex one as two."""
    sides = rhs.reshape(len(rhs), -1).view(column.dtype)
    solutions = solution.reshape(len(solution), -1).view(column.dtype)
    if not 0 < sides.size <= _MOST_ENTRIES or sides.shape[1] > _MOST_SIDES:
        return None
    one = np.empty(len(sides), sides.dtype)
    worst = 0.0
    for index in range(sides.shape[1]):
        outcome = _run(column, row, sides[:, index].copy(), one, state)
        if outcome is None:
            return None
        method, figures = outcome
        solutions[:, index] = one
        worst = max(worst, figures.backward_error)
    return method, figures._replace(backward_error=worst)


def _solved(column: Array, row: Array, rhs: Array, yule_walker: bool) -> ToeplitzResult | None:
    """An empty row stands for none."""
    dtype = column.dtype
    size = len(rhs)
    has_row = len(row) > 0
    if has_row and row_unless_hermitian(column, row) is None:
        row = row[:0]
    if rhs.dtype != dtype and dtype.kind == "c":
        rhs = rhs.astype(dtype)
    solution, state = np.empty(rhs.shape, rhs.dtype), np.empty(STATE_VECTORS * size, dtype)
    run = _run if rhs.ndim == 1 and rhs.dtype == dtype else _run_each
    outcome = run(column, row, rhs, solution, state)
    if outcome is None:
        return None
    method, figures = outcome
    # The condition number comes from the filters, which must speak for this matrix, and not be so
    # long that their products cancel to rounding.
    if not figures.condition * (figures.filter_error + EPSILON) < CLOSE_ENOUGH:
        return None
    fields = OneCallFields(state, size, figures, not len(row), has_row)
    if figures.condition > ILL_CONDITIONED and fields.rcond() * ILL_CONDITIONED < 1:
        return None
    if yule_walker:
        # Such lags are not positive definite, which takes a warning.
        if not len(row) and abs(solution.item(-1)) >= 1:
            return None
        fields.predict(solution, column, row)
    return fields.result(solution, method)
