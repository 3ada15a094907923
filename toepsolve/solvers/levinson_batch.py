"""Many Hermitian Toeplitz systems at once."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_results import (
    METHOD_NAMES,
    Members,
    as_members,
    determinants,
    log_determinants,
)
from toepsolve.checking.inputs import as_doubles, prewhitened, require_finite
from toepsolve.errors import InputError, collecting_warnings
from toepsolve.kernels.batch import levinson_lanes, work_length
from toepsolve.result import SOLVED, BatchResult
from toepsolve.solvers.levinson import checked_order, levinson, refuse_order_with_rhs
from toepsolve.solvers.toeplitz.one_call import plainly_good
from toepsolve.threads import parallel_map, thread_limit

# Longer systems fill the vector registers by themselves, and side by side overflow the cache.
SIDE_BY_SIDE_UP_TO = 512
_CHUNK_ENTRIES = 1 << 16
_SEQUENCES = ("solution", "reflection", "prediction_errors")


def levinson_batch(
    columns: ArrayLike,
    rhs: ArrayLike | None = None,
    *,
    order: int | None = None,
    prewhiten: float = 0.0,
    threads: int | None = None,
) -> BatchResult:
    """levinson for each row of columns, and the same row of rhs if given.

    A single vector as rhs serves every member. Each answer is checked, and one that fails goes
    through the stable methods. A singular member gets status 3 and NaN; the rest are unaffected.
    """
    table, sides = as_members(columns, "The batch"), None
    if rhs is None:
        table = table[:, : checked_order(order, table.shape[1]) + 1]
        if table.shape[1] < 2:
            raise InputError(
                "Each row of the batch needs at least the two lags r0 and r1. "
                "Put one system in each row."
            )
    else:
        refuse_order_with_rhs(order)
        sides = as_members(rhs, "`rhs`")
        require_matching_sides(table.shape, sides.shape)
        sides = np.broadcast_to(sides, table.shape)
    with thread_limit(threads):
        return BatchResult(_Batch(table, sides, prewhiten).values())


def require_matching_sides(columns: tuple[int, ...], rhs: tuple[int, ...]) -> None:
    if rhs not in (columns, (1, columns[1])):
        raise InputError(
            f"The batch has shape {columns} and `rhs` has {rhs}. "
            "Give one right-hand side a row, or a single one for all."
        )


class _Batch:
    def __init__(self, table: Array, sides: Array | None, prewhiten: float) -> None:
        count, lags = table.shape
        self._size = lags - (sides is None)
        self._column_type = np.dtype(complex if table.dtype.kind == "c" else float)
        complex_sides = sides is not None and sides.dtype.kind == "c"
        self._dtype = np.dtype(complex) if complex_sides else self._column_type
        remedy = "Solve it in parts, or let the command line stream it to a .npy file."
        limits.require_memory(4 * table.size * self._dtype.itemsize, "This batch", remedy)
        # Kept for the fields that are computed later, when the caller's array may have changed.
        self._columns = np.empty(table.shape, self._dtype)
        self._arrays = {
            "solution": np.empty((count, self._size), self._dtype),
            "reflection": np.empty((count, lags - 1), self._dtype),
            "prediction_errors": np.empty((count, lags)),
            "backward_error": np.empty(count),
        }
        self._plain = np.zeros(count, bool)
        self._yule_walker = sides is None
        self._rows = max(1, _CHUNK_ENTRIES // lags)
        # Zeros take no memory until a member that was solved alone writes to them.
        self._alone = {
            name: np.zeros(count, self._column_type) for name in ("determinant", "det_sign")
        }
        self._alone |= {"log_abs_det": np.zeros(count), "method": np.zeros(count, METHOD_NAMES)}
        filters = {"error_filter": np.zeros(table.shape, self._dtype)} if sides is None else {}
        self._members = Members(self._arrays | self._alone | filters, count)
        solve = partial(self._solve_chunk, table, sides, prewhiten)
        parallel_map(solve, range(0, count, self._rows), "Batch")

    @quietly
    def _solve_chunk(self, table: Array, sides: Array | None, prewhiten: float, start: int) -> None:
        rows = slice(start, start + self._rows)
        columns = self._columns[rows]
        columns[:] = table[rows]
        if prewhiten != 0:
            require_finite(columns, "The batch", self._members.first_row + start)
            columns[:, 0] = prewhitened(columns[:, 0], prewhiten)
        rhs = (
            columns[:0]
            if sides is None
            else as_doubles(sides[rows].astype(self._dtype, copy=False))
        )
        if self._size <= SIDE_BY_SIDE_UP_TO:
            quality = _run_lanes(columns, rhs, False, *(self._arrays[n][rows] for n in _SEQUENCES))
            self._plain[rows] = plainly_good(*quality.T)
            self._arrays["backward_error"][rows] = quality[:, 0]
        if self._plain[rows].all():
            return
        for array, name in ((columns, "The batch"), (rhs, "`rhs`")):
            require_finite(array, name, self._members.first_row + start)
        for index in np.flatnonzero(~self._plain[rows]).tolist():
            if columns[index].any():
                column, side = self._column(start + index), rhs[index] if len(rhs) else None
                self._members.solve(start + index, partial(levinson, column, side))
            else:
                self._members.fail(start + index, "Every entry is zero, so there is no solution.")

    def _column(self, index: int) -> Array:
        column = self._columns[index]
        return column if self._column_type.kind == "c" else column.real

    def values(self) -> dict[str, Any]:
        """The caller may change what it is given, so later fields are made from what it is not."""
        values = self._members.values()
        reflection = values["reflection"]
        if self._column_type != self._dtype:
            reflection = reflection.real
        values |= {name: values[name].copy for name in ("prediction_errors", "status")}
        values |= {name: partial(self._merged, name) for name in self._alone}
        values |= {"reflection": reflection.copy, "rcond": self._rcond}
        if self._yule_walker:
            values |= {
                "error_filter": self._error_filter,
                "pacf": partial(np.subtract, 0, reflection),
            }
        return values

    @quietly
    def _merged(self, name: str) -> Array:
        """A field that the members solved side by side have not yet been given."""
        plain: Any = {"det_sign": 1.0, "method": "recursion"}.get(name)
        errors = self._arrays["prediction_errors"][:, : self._size]
        if name == "log_abs_det":
            plain = log_determinants(errors)
        elif name == "determinant":
            plain = determinants(errors)
        return np.where(self._plain, plain, self._alone[name])

    def _error_filter(self) -> Array:
        """Solving again on demand is cheaper than always keeping a copy of the solution."""
        filters = self._members.arrays["error_filter"].copy()

        @quietly
        def fill(start: int) -> None:
            rows = slice(start, start + self._rows)
            columns, plain = self._columns[rows], self._plain[rows, None]
            if plain.any():
                filters[rows, :1][plain] = 1
                np.subtract(
                    0,
                    side_by_side(columns, columns[:0], self._size)[0],
                    out=filters[rows, 1:],
                    where=plain,
                )

        parallel_map(fill, range(0, len(filters), self._rows))
        return filters

    def _rcond(self) -> Array:
        rcond = np.full(len(self._plain), np.nan)

        @quietly
        def fill(start: int) -> None:
            rows = slice(start, start + self._rows)
            if self._plain[rows].any():
                columns = self._columns[rows]
                rhs = columns[:0] if self._yule_walker else columns
                rcond[rows] = 1 / side_by_side(columns, rhs, self._size)[3][:, 1]
            for index in (start + np.flatnonzero(~self._plain[rows])).tolist():
                rcond[index] = np.nan
                if self._members.status[index] == SOLVED:
                    column = self._column(index)[: self._size]
                    with collecting_warnings():
                        rcond[index] = levinson(column, column).rcond

        parallel_map(fill, range(0, len(rcond), self._rows), "Condition numbers")
        return np.minimum(rcond, 1)


def _run_lanes(columns: Array, rhs: Array, exact: bool, *sequences: Array) -> Array:
    quality = np.empty((len(columns), 4))
    solution, reflection, errors = sequences
    work = np.empty(work_length(columns.shape[1]))
    levinson_lanes(columns, rhs, solution, reflection, errors, quality, exact, work)
    return quality


def side_by_side(columns: Array, rhs: Array, size: int) -> tuple[Array, Array, Array, Array]:
    """The solutions, reflection coefficients, prediction errors and quality of levinson_lanes."""
    count, lags = len(columns), size + (not len(rhs))
    solution = np.empty((count, size), columns.dtype)
    sequences = solution, np.empty((count, lags - 1), columns.dtype), np.empty((count, lags))
    return *sequences, _run_lanes(columns, rhs, True, *sequences)
