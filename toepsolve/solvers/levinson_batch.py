"""Many Hermitian Toeplitz systems at once."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_driver import Batch
from toepsolve.checking.batch_results import (
    METHOD_NAMES,
    Members,
    as_members,
    determinants,
    log_determinants,
)
from toepsolve.checking.inputs import as_amount, as_doubles, prewhitened
from toepsolve.errors import InputError, collecting_warnings
from toepsolve.results import SOLVED, Result, ToeplitzBatchResult
from toepsolve.solvers.levinson import checked_order, levinson, refuse_order_with_rhs
from toepsolve.solvers.levinson_lanes import (
    LANES_UP_TO,
    Sequences,
    keep_eight_digits,
    pass_the_check,
    run_recursions,
)
from toepsolve.threads import parallel_map, thread_limit

_RUN_ENTRIES = 1 << 16
# From this many unknowns, a member that is solved alone spends most of its time in kernels.
_ALONE_IN_THREADS_FROM = 200


def levinson_batch(
    columns: ArrayLike,
    rhs: ArrayLike | None = None,
    *,
    order: int | None = None,
    prewhiten: float = 0.0,
    threads: int | None = None,
) -> ToeplitzBatchResult:
    """levinson for each row of columns, and the same row of rhs if given.

    A single vector as rhs serves every member. Each answer is checked, and one that fails goes
    through the stable methods. A singular member gets status 3 and NaN; the rest are unaffected.
    """
    table = as_members(columns, "The batch")
    sides = None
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
    batch = _Systems(table, sides, as_amount(prewhiten, "`prewhiten`"))
    with thread_limit(threads):
        batch.solve()
    return ToeplitzBatchResult(batch.values())


def require_matching_sides(columns: tuple[int, ...], rhs: tuple[int, ...]) -> None:
    if rhs not in (columns, (1, columns[1])):
        raise InputError(
            f"The batch has shape {columns} and `rhs` has {rhs}. "
            "Give one right-hand side a row, or a single one for all."
        )


class _Systems(Batch):
    """table holds a first column in each row, and sides a right-hand side; None for Yule-Walker.

    The lanes fill only the sequences. Their other fields cost as much again, so each is worked
    out when it is first read, and merged with what the members that were solved alone have stored.
    """

    stage = "Batch"

    def __init__(self, table: Array, sides: Array | None, prewhiten: float) -> None:
        count, lags = table.shape
        self._table = table
        self._sides = sides
        self._prewhiten = prewhiten
        self._yule_walker = sides is None
        self._size = lags - 1 if self._yule_walker else lags
        self.run_length = _RUN_ENTRIES // lags
        self.suits_lanes = self._size <= LANES_UP_TO
        self.alone_in_threads = self._size >= _ALONE_IN_THREADS_FROM

        self._matrix_type = np.dtype(complex if table.dtype.kind == "c" else float)
        complex_sides = sides is not None and sides.dtype.kind == "c"
        self._dtype = np.dtype(complex) if complex_sides else self._matrix_type
        remedy = "Solve it in parts, or let the command line stream it to a .npy file."
        limits.require_memory(4 * table.size * self._dtype.itemsize, "This batch", remedy)
        # Kept for the fields that are computed later, when the caller's array may have changed.
        self._columns = np.empty(table.shape, self._dtype)
        self._sequences = Sequences.room_for(self._columns, self._yule_walker)
        arrays = self._sequences._asdict() | {
            "backward_error": np.empty(count),
            # Zeros take no memory until a member that was solved alone writes to them.
            "determinant": np.zeros(count, self._matrix_type),
            "det_sign": np.zeros(count, self._matrix_type),
            "log_abs_det": np.zeros(count),
            "method": np.zeros(count, METHOD_NAMES),
        }
        if self._yule_walker:
            arrays["error_filter"] = np.zeros(table.shape, self._dtype)
        super().__init__(Members(arrays, count))

    def _load(self, rows: slice | Array) -> Array:
        """Copy these members' columns from the caller's table, prewhitened, and return them."""
        self._columns[rows] = self._table[rows]
        if self._prewhiten:
            diagonal = self._columns[rows, 0]
            # What is not finite stays as it is, for screen to name.
            finite = np.isfinite(diagonal)
            diagonal[finite] = prewhitened(diagonal[finite], self._prewhiten)
            self._columns[rows, 0] = diagonal
        return self._columns[rows]

    def _rhs(self, rows: int | slice | Array) -> Array | None:
        if self._sides is None:
            return None
        return as_doubles(self._sides[rows].astype(self._dtype, copy=False))

    def _column(self, index: int) -> Array:
        column = self._columns[index]
        return column if self._matrix_type.kind == "c" else column.real

    def solve_in_lanes(self, rows: slice) -> Array:
        columns = self._load(rows)
        rhs = self._rhs(rows)
        found = Sequences(*(sequence[rows] for sequence in self._sequences))
        figures = run_recursions(columns, rhs, found, exact_condition=False)
        self.members.arrays["backward_error"][rows] = figures.backward_error
        return pass_the_check(figures, columns, rhs) & keep_eight_digits(figures, self._size)

    def screen(self, indices: Array) -> Array:
        columns = self._load(indices)
        self.members.require_finite(columns, indices, "The batch")
        if (rhs := self._rhs(indices)) is not None:
            self.members.require_finite(rhs, indices, "`rhs`")
        has_entries = columns.any(axis=1)
        for index in indices[~has_entries].tolist():
            self.members.fail(index, "Every entry is zero, so there is no solution.")
        return indices[has_entries]

    def solve_alone(self, index: int) -> Result:
        return levinson(self._column(index), self._rhs(index))

    def values(self) -> dict[str, Any]:
        """The caller may change what it is given, so it gets copies of what later fields need."""
        values = self.members.finish()
        # The result lives on, and need not keep the caller's arrays alive.
        del self._table, self._sides
        reflection = self._sequences.reflection
        if self._matrix_type != self._dtype:
            reflection = reflection.real
        values |= {
            "reflection": reflection.copy,
            "prediction_errors": self._sequences.prediction_errors.copy,
            "status": self.members.status.copy,
            "determinant": self._determinant,
            "det_sign": lambda: self._merged("det_sign", 1.0),
            "log_abs_det": self._log_abs_det,
            "method": lambda: self._merged("method", "recursion"),
            "rcond": self._rcond,
        }
        if self._yule_walker:
            values["error_filter"] = self._error_filter
            values["pacf"] = lambda: 0 - reflection
        return values

    def _merged(self, name: str, in_lanes: Array | float | str) -> Array:
        return np.where(self.from_lanes, in_lanes, self.members.arrays[name])

    @property
    def _pivots(self) -> Array:
        return self._sequences.prediction_errors[:, : self._size]

    @quietly
    def _determinant(self) -> Array:
        return self._merged("determinant", determinants(self._pivots))

    @quietly
    def _log_abs_det(self) -> Array:
        return self._merged("log_abs_det", log_determinants(self._pivots))

    def _error_filter(self) -> Array:
        """Solving again on demand is cheaper than always keeping a copy of the solution."""
        filters = self.members.arrays["error_filter"].copy()

        @quietly
        def fill(rows: slice) -> None:
            from_lanes = self.from_lanes[rows, None]
            if from_lanes.any():
                found = Sequences.room_for(self._columns[rows], yule_walker=True)
                run_recursions(self._columns[rows], None, found, exact_condition=False)
                np.copyto(filters[rows, :1], 1, where=from_lanes)
                np.subtract(0, found.solution, out=filters[rows, 1:], where=from_lanes)

        parallel_map(fill, self.runs())
        return filters

    def _rcond(self) -> Array:
        rcond = np.full(self.members.count, np.nan)

        @quietly
        def fill(rows: slice) -> None:
            from_lanes = self.from_lanes[rows]
            if from_lanes.any():
                np.divide(1, self._conditions_in_lanes(rows), out=rcond[rows], where=from_lanes)
            solved_alone = ~from_lanes & (self.members.status[rows] == SOLVED)
            for index in (rows.start + np.flatnonzero(solved_alone)).tolist():
                column = self._column(index)[: self._size]
                # The batch has given this member's warnings already.
                with collecting_warnings():
                    rcond[index] = levinson(column, column).rcond

        parallel_map(fill, self.runs(), "Condition numbers")
        return np.minimum(rcond, 1)

    def _conditions_in_lanes(self, rows: slice) -> Array:
        columns = self._columns[rows]
        # The right-hand sides are gone, and any others will do.
        rhs = None if self._yule_walker else columns
        found = Sequences.room_for(columns, self._yule_walker)
        return run_recursions(columns, rhs, found, exact_condition=True).condition
