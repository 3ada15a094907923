"""Gather the results of a batch's members, whatever problem they solve."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_numbers, require_finite
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings, warn
from toepsolve.numerics.signal_rows import peaks_of
from toepsolve.results import NO_ANSWER, SOLVED, BatchResult, Result, determinant_fields

Kind = TypeVar("Kind", bound=BatchResult)

# The warnings of so many members fill a screen; the rest are only counted.
_LISTED_WARNINGS = 20
# So that the parts of a batch have one type. It is widened if a member's method needs more.
METHOD_NAMES = np.dtype("U14")

_rows_before: ContextVar[int] = ContextVar("rows_before", default=0)


def count_unanswered(result: BatchResult) -> tuple[int, int]:
    """How many members with status 3 were merely silent or constant, and how many failed.

    The silent ones have no warning. For a batch that is solved in parts, add up the counts.
    """
    silent = result._silent_members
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
        **determinant_fields(np.empty(count, dtype), np.empty(count, dtype), np.empty(count)),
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


class Members:
    """The arrays of a BatchResult, one member a row, while they are filled. Threads may share it.

    A member's sequence may be shorter than its row. The rest is NaN, or zero in the fields that
    zero_padded names.
    """

    def __init__(
        self, arrays: dict[str, Array], count: int, zero_padded: Collection[str] = ()
    ) -> None:
        self.arrays = arrays
        self.count = count
        self.status = np.full(count, SOLVED, np.int8)
        self._zero_padded = zero_padded
        self._rows_before = _rows_before.get()
        self._silent = np.zeros(count, bool)
        self._notes: dict[int, list[str]] = {}
        self._methods: dict[int, str] = {}

    def require_finite(self, rows: Array, indices: Array | range, name: str) -> None:
        """rows are the input of these members, in double precision."""
        flawed = np.flatnonzero(~np.isfinite(peaks_of(rows)))
        if len(flawed):
            first = int(flawed[0])
            require_finite(rows[first : first + 1], name, self._rows_before + int(indices[first]))

    def store(self, rows: slice | Array, values: dict[str, Any]) -> None:
        """Of these fields, each with a row for each member, keep those that have an array."""
        for name in values.keys() & self.arrays.keys():
            self._put(name, rows, values[name])

    def _put(self, name: str, rows: int | slice | Array, value: Any) -> None:
        array = self.arrays[name]
        if value is None:
            array[rows] = np.nan
        elif array.ndim == 1 or value.shape[-1] == array.shape[1]:
            array[rows] = value
        else:
            width = value.shape[-1]
            array[rows, :width] = value
            array[rows, width:] = 0 if name in self._zero_padded else np.nan

    def solve(self, index: int, solver: Callable[[], Result]) -> None:
        """Store one member's fields and warnings, or else why it has no answer."""
        with collecting_warnings() as messages:
            try:
                result = solver()
                values = {name: getattr(result, name) for name in self.arrays}
            except SingularMatrixError as error:
                self.fail(index, str(error))
                return
            except InputError as error:
                cause = self._about(index, error.cause)
                raise InputError(cause, remedy=error.remedy) from None
        if messages:
            self._notes[index] = messages
        if "method" in values:
            self._methods[index] = values.pop("method")
        for name, value in values.items():
            self._put(name, index, value)

    def note(self, indices: Array, *messages: str) -> None:
        self._notes.update((index, list(messages)) for index in indices.tolist())

    def fail(self, index: int, reason: str) -> None:
        self.status[index] = NO_ANSWER
        self._notes[index] = [reason]
        self.blank(index)

    def silence(self, indices: Array) -> None:
        """No answer, and no fault either."""
        self.status[indices] = NO_ANSWER
        self._silent[indices] = True
        self.blank(indices)

    def blank(self, index: int | Array) -> None:
        """NaN; or for a type that has none, 0, False or the empty string."""
        for array in self.arrays.values():
            array[index] = np.nan if array.dtype.kind in "fc" else array.dtype.type()

    def _about(self, index: int, message: str) -> str:
        return f"Row {self._rows_before + index + 1}: {message}"

    def _store_methods(self) -> None:
        """Only now, when no thread writes to it, can the array be widened for the longest name."""
        names = np.array(list(self._methods.values()))
        stored = self.arrays["method"]
        stored = stored.astype(np.promote_types(stored.dtype, names.dtype), copy=False)
        stored[list(self._methods)] = names
        self.arrays["method"] = stored

    def finish(self) -> dict[str, Any]:
        """The arrays with status and warnings; the latter are issued as one."""
        if self._methods:
            self._store_methods()
        notes = [
            self._about(index, note)
            for index in sorted(self._notes)[:_LISTED_WARNINGS]
            for note in self._notes[index]
        ]
        if len(self._notes) > _LISTED_WARNINGS:
            notes.append(f"{len(self._notes) - _LISTED_WARNINGS:,} more rows have warnings.")
        if notes:
            warn("\n".join(notes))
        return {**self.arrays, "status": self.status, "warnings": notes}

    def result(self, kind: type[Kind], values: dict[str, Any]) -> Kind:
        """A result that knows how many of its members were silent."""
        result = kind(values)
        result._silent_members = int(self._silent.sum())
        return result
