"""Stand-ins for SciPy's solve_toeplitz and MATLAB's levinson, with checked answers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_doubles, as_numbers
from toepsolve.errors import InputError, OutOfRangeError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.numerics.scaling import safe_exponent, safe_exponents, scaled
from toepsolve.solvers import levinson as _solver

__all__ = ["levinson", "solve_toeplitz"]


def solve_toeplitz(
    c_or_cr: ArrayLike | tuple[ArrayLike, ArrayLike], b: ArrayLike, check_finite: bool = True
) -> Array:
    """Solve T x = b with the arguments of scipy.linalg.solve_toeplitz.

    As there, r[0] is ignored, leading axes are batch dimensions, bad input is a ValueError and a
    singular matrix is a LinAlgError. Without check_finite, NaN or infinity gives NaN in the
    columns that it reaches.
    """
    row = None
    if isinstance(c_or_cr, tuple):
        if len(c_or_cr) != 2:
            raise InputError("A tuple must be (c, r). Give c alone as a list or an array.")
        c_or_cr, first_row = c_or_cr
        row = np.atleast_1d(as_numbers(first_row, "r"))
    column, rhs = as_numbers(c_or_cr, "c"), as_numbers(b, "b")
    if column.ndim == 1 and rhs.ndim in (1, 2) and (row is None or row.ndim == 1):
        return _solve_one(column, row, rhs, check_finite)

    column, rhs = np.atleast_1d(column, rhs)
    core = rhs.shape[-2:]
    sides = [column] if row is None else [column, row]
    try:
        batch = np.broadcast_shapes(rhs.shape[:-2], *(side.shape[:-1] for side in sides))
    except ValueError:
        raise InputError("The batch dimensions of c, r and b do not broadcast together.") from None
    sides = [np.broadcast_to(side, (*batch, side.shape[-1])) for side in sides]
    rhs = np.broadcast_to(rhs, batch + core)
    solution: Array = np.empty(batch + core, _result_type(*sides, rhs))
    for index in np.ndindex(batch):
        above = None if row is None else sides[1][index]
        solution[index] = _solve_one(sides[0][index], above, rhs[index], check_finite)
    return solution


def _result_type(*arrays: Array | None) -> type:
    return complex if any(np.iscomplexobj(array) for array in arrays) else float  # type: ignore[arg-type]


def _solve_one(column: Array, row: Array | None, rhs: Array, check_finite: bool) -> Array:
    if len(rhs) != len(column) or (row is not None and len(row) != len(column)):
        raise InputError("Incompatible dimensions: c, r and b must have the same length.")
    if not rhs.size:
        return np.empty(rhs.shape, _result_type(column, row, rhs))
    if row is None and column.dtype.kind == "c" and column[0].imag:
        row = column.conj()
    if row is not None:
        if check_finite and not np.isfinite(row[0]):
            raise InputError("r[0] is not finite. Give a number there, or check_finite=False.")
        row = np.concatenate((column[:1], row[1:]))
    try:
        return _solver.levinson(column, rhs, row=row).solution
    except InputError:
        given = (array for array in (column, row, rhs) if array is not None)
        if check_finite or all(np.isfinite(array).all() for array in given):
            raise
    except OutOfRangeError:
        pass
    return _solve_each_column(column, row, rhs)


def _solve_each_column(column: Array, row: Array | None, rhs: Array) -> Array:
    """A NaN spoils only the columns that it reaches, and a tiny solution underflows gradually."""
    sides = as_doubles(rhs.reshape(len(rhs), -1))
    solution: Array = np.full(sides.shape, np.nan, _result_type(column, row, rhs))
    edges = as_doubles(np.array([column] if row is None else [column, row]))
    finite = np.isfinite(sides).all(axis=0)
    if np.isfinite(edges).all() and finite.any():
        own = safe_exponent(peak(edges))
        exponents = safe_exponents(abs(sides[:, finite]).max(0))
        edges, sides = scaled(edges, -own), scaled(sides[:, finite], -exponents)
        unit = _solver.levinson(edges[0], sides, row=None if row is None else edges[1]).solution
        solution[:, finite] = scaled(unit, exponents - own)
        if np.isinf(solution).any():
            raise OutOfRangeError("The solution overflows. Bring c and b to closer scales.")
    return solution.reshape(rhs.shape)


def levinson(r: ArrayLike, order: int | None = None) -> tuple[Array, Any, Array]:
    """MATLAB's [a, e, k] = levinson(r, n): error filter, last prediction error, reflections.

    For a matrix, each column of r is a sequence, and gives a row of a, an entry of e and a column
    of k. Reflection coefficients past a vanishing minor are NaN.
    """
    lags = as_numbers(r, "r")
    if lags.ndim == 2 and min(lags.shape) > 1:
        filters, errors, reflections = zip(*(levinson(one, order) for one in lags.T), strict=True)
        return np.array(filters), np.array(errors), np.array(reflections).T
    result = _solver.levinson(lags, order=order)
    error_filter, reflection = result.error_filter, result.reflection
    missing = len(error_filter) - 1 - len(reflection)
    if not missing:
        return error_filter, float(result.prediction_errors[-1]), reflection
    error = np.vdot(lags.ravel()[: len(error_filter)], error_filter).real
    return error_filter, float(error), np.append(reflection, np.full(missing, np.nan))
