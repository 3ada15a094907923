"""Gather the results of a batch's members, whatever problem they solve."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_numbers
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings, warn
from toepsolve.result import NO_ANSWER, SOLVED, BatchResult, Result

_LISTED_WARNINGS = 20
METHOD_NAMES = np.dtype("U14")


_rows_before: ContextVar[int] = ContextVar("rows_before", default=0)
_silent: WeakKeyDictionary[BatchResult, Array] = WeakKeyDictionary()


def count_unanswered(result: BatchResult) -> tuple[int, int]:
    """How many members with status 3 were merely silent or constant, and how many failed.

    The silent ones have no warning. For a batch that is solved in parts, add up the counts.
    """
    silent = int(_silent[result].sum()) if result in _silent else 0
    return silent, int((result.status == NO_ANSWER).sum()) - silent


@contextmanager
def numbering_after(rows: int) -> Iterator[None]:
    """For a batch that is part of a longer one: messages count its rows from here."""
    token = _rows_before.set(rows)
    try:
        yield
    finally:
        _rows_before.reset(token)


def as_members(values: ArrayLike, name: str) -> Array:
    """One member a row; not copied or read, so that a memory map stays on disk."""
    array = as_numbers(values, name)
    if array.ndim not in (1, 2) or array.shape[-1] == 0:
        raise InputError(f"{name} has shape {array.shape}. Give one problem a row.")
    return np.atleast_2d(array)


def system_arrays(count: int, size: int, orders: int, dtype: DTypeLike) -> dict[str, Array]:
    """Room for the fields that every member's Hermitian system has."""
    return {
        "solution": np.empty((count, size), dtype),
        "reflection": np.empty((count, orders), dtype),
        "prediction_errors": np.empty((count, orders + 1)),
        "determinant": np.empty(count, dtype),
        "det_sign": np.empty(count, dtype),
        "log_abs_det": np.empty(count),
        "method": np.empty(count, METHOD_NAMES),
        "backward_error": np.empty(count),
        "rcond": np.empty(count),
    }


def log_determinants(pivots: Array) -> Array:
    """From positive pivots, one member a row."""
    return np.log(pivots).sum(axis=1)


def determinants(pivots: Array) -> Array:
    """NaN outside the range of normal doubles, which the running product alone may leave."""
    mantissas, exponents = np.frexp(pivots)
    product = np.ldexp(mantissas.prod(axis=1), exponents.sum(axis=1))
    return np.where((product >= np.finfo(float).tiny) & (product < np.inf), product, np.nan)


def even_runs(count: int, most: int) -> list[slice]:
    """range(count) in runs of about equal length, which keep the threads equally busy."""
    runs = -(-count // max(1, most))
    return [slice(count * run // runs, count * (run + 1) // runs) for run in range(runs)]


class Members:
    """The arrays of a BatchResult, filled in one member at a time. Threads may share it."""

    def __init__(self, arrays: dict[str, Array], count: int) -> None:
        self.arrays, self.first_row = arrays, _rows_before.get()
        self.status = np.full(count, SOLVED, np.int8)
        self._silent = np.zeros(count, bool)
        self._notes: dict[int, list[str]] = {}

    def fail(self, index: int, reason: str) -> None:
        self.status[index], self._notes[index] = NO_ANSWER, [reason]
        self.blank(index)

    def note(self, indices: Array, message: str) -> None:
        self._notes.update((index, [message]) for index in indices.tolist())

    def silence(self, indices: Array) -> None:
        """No answer, and no fault either."""
        self.status[indices], self._silent[indices] = NO_ANSWER, True
        self.blank(indices)

    def result(self, values: dict[str, Any]) -> BatchResult:
        """One that remembers its silent members."""
        result = BatchResult(values)
        _silent[result] = self._silent
        return result

    def blank(self, index: int | Array) -> None:
        for array in self.arrays.values():
            array[index] = np.nan if array.dtype.kind in "fc" else array.dtype.type()

    def solve(self, index: int, solver: Callable[[], Result]) -> None:
        """Store one member's fields, padding short ones with NaN."""
        with collecting_warnings() as messages:
            try:
                result = solver()
                values = {name: getattr(result, name) for name in self.arrays}
            except SingularMatrixError as error:
                self.fail(index, str(error))
                return
            except InputError as error:
                raise InputError(f"Row {self.first_row + index + 1}: {error}") from None
        if messages:
            self._notes[index] = messages
        for name, value in values.items():
            array = self.arrays[name]
            if array.ndim == 1 or value is None:
                array[index] = np.nan if value is None else value
            else:
                array[index, : len(value)], array[index, len(value) :] = value, np.nan

    def values(self) -> dict[str, Any]:
        """The arrays with status and warnings; the latter are issued as one."""
        notes = [
            f"Row {self.first_row + index + 1}: {note}"
            for index in sorted(self._notes)[:_LISTED_WARNINGS]
            for note in self._notes[index]
        ]
        if len(self._notes) > _LISTED_WARNINGS:
            notes.append(f"{len(self._notes) - _LISTED_WARNINGS:,} more rows have warnings.")
        if notes:
            warn("\n".join(notes))
        return {**self.arrays, "status": self.status, "warnings": notes}
