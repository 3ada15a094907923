"""A short cut for small Toeplitz systems on which nothing needs deciding.

One kernel solves, checks, and leaves behind what the other fields need. If its figures are not all
plainly good, or the input is not plainly well formed, the system takes the full path, which also
words every error and warning.
"""

import cmath
import math
from typing import Any

import numpy as np

from toepsolve import kernels
from toepsolve.algorithms.toeplitz.superfast import doubled_orders
from toepsolve.arrays import Array
from toepsolve.checking.checked import ACCEPT_UP_TO, ILL_CONDITIONED, REFINE_ABOVE
from toepsolve.checking.inputs import as_doubles, as_numbers, prewhitened
from toepsolve.kernels.verified import (
    QUALITY_LENGTH,
    STATE_VECTORS,
    levinson_verified,
    superfast_verified,
    work_length,
)
from toepsolve.numerics.condition import (
    CLOSE_ENOUGH,
    HARMLESS_GROWTH,
    MILD_CONDITION,
    MILD_GROWTH,
)
from toepsolve.numerics.convolution import transform_for
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW
from toepsolve.result import Result
from toepsolve.solvers.toeplitz.one_call_fields import OneCallFields
from toepsolve.solvers.toeplitz.plan import SUPERFAST_FROM, has_cheaper_structure

# Crossovers, as `python -m benchmarks crossovers` measures them.
DOUBLING_FROM = 320
ONE_CALL_BELOW = 12_000
# Below this, the Schur recursion costs less than the full path.
_SCHUR_BELOW = 1200
# Right-hand sides times unknowns up to which a call for each costs less than the full path.
_MOST_ENTRIES, _MOST_SIDES = 2048, 8

_READY = (np.dtype(float), np.dtype(complex))


def plainly_good(error: Any, condition: Any, norm: Any, rhs_peak: Any) -> Any:
    """Whether the full path would accept the answer as it is; for one system or an array."""
    in_range = (norm > SAFE_LOW) & (norm < SAFE_HIGH) & (rhs_peak < SAFE_HIGH)
    in_range &= (rhs_peak > SAFE_LOW) | (rhs_peak == 0)
    return (error <= REFINE_ABOVE) & (condition < HARMLESS_GROWTH) & in_range


def _plain(values: Any, name: str) -> Array:
    if type(values) is np.ndarray and values.dtype in _READY and values.flags.carray:
        return values
    array = as_numbers(values, name)
    return as_doubles(array) if array.size < ONE_CALL_BELOW else np.empty(0)


def solve_in_one_call(
    column: Any, rhs: Any, row: Any, order: int | None, prewhiten: float = 0.0
) -> Result | None:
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
        return _solved(first, other, side, False)
    side = first[1:]
    if not len(side) or not (row is None or np.isfinite(other).all()):
        return None
    if order is not None:
        if type(order) is not int or not 0 < order <= len(side) or not np.isfinite(side).all():
            return None
        side = side[:order]
    return _solved(first, other, side, True)


def _run(
    column: Array, row: Array, rhs: Array, solution: Array, state: Array, quality: Array
) -> str:
    """The name of the method; empty if the size is one for the full path."""
    size = len(rhs)
    if size < DOUBLING_FROM or (size < SUPERFAST_FROM and kernels.selected() == "numpy"):
        levinson_verified(column, row, rhs, solution, state, quality, HARMLESS_GROWTH)
        return "recursion"
    if kernels.selected() == "numpy" or has_cheaper_structure(column, row if len(row) else None):
        return ""
    # The kernel mends a small wrap directly, at a cost of its square.
    fourier = transform_for(2 * size - 1 - 6 * math.isqrt(size))
    work = np.empty(work_length(fourier.period, column.itemsize))
    plan = fourier.table, fourier.period, doubled_orders(size - 1)
    superfast_verified(column, row, rhs, solution, state, quality, *plan, work)
    return "superfast"


def _run_each(
    column: Array, row: Array, rhs: Array, solution: Array, state: Array, quality: Array
) -> str:
    """For a few right-hand sides. A real matrix takes the two parts of a complex one as two."""
    sides, solutions = (v.reshape(len(v), -1).view(column.dtype) for v in (rhs, solution))
    if not 0 < sides.size <= _MOST_ENTRIES or sides.shape[1] > _MOST_SIDES:
        return ""
    one, worst = np.empty(len(sides), sides.dtype), 0.0
    for index in range(sides.shape[1]):
        method = _run(column, row, sides[:, index].copy(), one, state, quality)
        error, _, norm, rhs_peak, *_ = quality.tolist()
        if not (method and plainly_good(error, 0, norm, rhs_peak)):
            return ""
        solutions[:, index], worst = one, max(worst, error)
    quality[0] = worst
    return method


def _solved(column: Array, row: Array, rhs: Array, yule_walker: bool) -> Result | None:
    dtype, size, hermitian = column.dtype, len(rhs), not len(row)
    if rhs.dtype != dtype and dtype.kind == "c":
        rhs = rhs.astype(dtype)
    solution, state = np.empty(rhs.shape, rhs.dtype), np.empty(STATE_VECTORS * size, dtype)
    quality = np.empty(QUALITY_LENGTH)
    run = _run if rhs.ndim == 1 and rhs.dtype == dtype else _run_each
    if not (method := run(column, row, rhs, solution, state, quality)):
        return None
    figures = quality.tolist()
    error, condition, norm, rhs_peak, filter_error, growth, _, _, _ = figures
    if not (plainly_good(error, 0, norm, rhs_peak) and condition * filter_error < CLOSE_ENOUGH):
        return None
    fields = OneCallFields(state, size, figures, hermitian)
    if condition > ILL_CONDITIONED and fields.rcond() * ILL_CONDITIONED < 1:
        return None
    if yule_walker:
        if hermitian and abs(solution.item(-1)) >= 1:
            return None
        fields.predict(solution, row[1 : size + 1])

    known: dict[str, Any] = {"solution": solution, "method": method, "backward_error": error}
    if condition < MILD_CONDITION and growth < MILD_GROWTH and filter_error < ACCEPT_UP_TO:
        known["determinant"], known["reflection"] = fields.determinant, fields.reflection
        known["prediction_errors"] = fields.prediction_errors
        return Result(known, fields.completed)
    return Result(known, fields.by_schur if hermitian and size < _SCHUR_BELOW else fields.audited)
