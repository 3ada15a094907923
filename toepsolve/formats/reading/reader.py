"""The one reader behind every input: what a command may ask for, under the user's options."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.formats.reading.options import EXACT, Dialect, HolePolicy, Need, Note
from toepsolve.formats.reading.selection import Selection, chosen_columns, select
from toepsolve.formats.reading.sources import Sources
from toepsolve.formats.reading.table import Table

# Commands that read no series do not pay for importing what a series needs.
if TYPE_CHECKING:
    from toepsolve.formats.reading.containers.npy import MappedArray
    from toepsolve.formats.reading.observations import Observations

_NO_HOLES = HolePolicy()
OR_BATCH = "To take each row in turn give `batch`, and for each column `by_column` too."
OR_VECTOR = "If the columns are channels, give `vector`."


class Reader:
    """Its warnings are issued as usual, and also kept for the result's field."""

    def __init__(
        self, dialect: Dialect, note: Note, holes: HolePolicy = _NO_HOLES, by_column: bool = False
    ) -> None:
        self.sources = Sources(dialect, note)
        self.warnings: list[str] = []
        self._note = note
        self._holes = holes
        self._by_column = by_column

    @property
    def kept_holes(self) -> str | None:
        """The library's `holes`: the rule, if it is the one that leaves NaN in a series."""
        return EXACT if self._holes.rule == EXACT else None

    @property
    def stated_rate(self) -> float | None:
        """The sampling rate of the first input read so far that states one."""
        return self.sources.stated_rate

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            warn(message)

    @contextmanager
    def _reading(self, batch: bool = False) -> Iterator[None]:
        if self._by_column and not batch:
            raise InputError("`by_column` says where the members of a batch are. Give `batch` too.")
        messages: list[str] = []
        try:
            # Differences of huge values may overflow while columns are judged.
            with collecting_warnings() as messages, np.errstate(all="ignore"):
                yield
        finally:
            for message in messages:
                self.warn(message)

    def select(self, spec: str, need: Need) -> Selection:
        # A batch may come with a wavelet, which is no batch.
        with self._reading(batch=True):
            table, pick = self.sources.table(spec, need)
            return select(table, pick, need, self._note)

    def vector(self, spec: str) -> Array:
        return self.select(spec, Need.VECTOR).values.reshape(-1)

    def vector_or_square(self, spec: str, otherwise: str = "") -> Array:
        with self._reading():
            table, pick = self.sources.table(spec, Need.VECTOR)
            if len(chosen_columns(table, pick, Need.VECTOR, self._note)) == table.height > 1:
                return select(table, pick, Need.COLUMNS, self._note).values
            return select(table, pick, Need.VECTOR, self._note, otherwise).values.reshape(-1)

    def blocks(self, spec: str) -> Selection:
        """An array of three axes as it is, and anything else as a table."""
        with self._reading():
            table, pick = self.sources.table_or_stack(spec, Need.COLUMNS)
            found = select(table, pick, Need.COLUMNS, self._note)
        if table.stack is None:
            return found
        if pick is not None:
            raise InputError(f"{table.source} holds blocks, not columns. Give it without a pick.")
        return found._replace(values=found.values.reshape(table.stack))

    def columns(self, spec: str) -> Array:
        """A vector if the input is one row or one column."""
        values = self.select(spec, Need.COLUMNS).values
        return values.reshape(-1) if 1 in values.shape else values

    def rows(self, spec: str) -> "Array | MappedArray":
        """A batch. One row or one column is a single member; a large NPY file stays on disk."""
        from toepsolve.formats.reading.series.gather import warn_of_direction

        if (mapped := self.sources.on_disk(spec)) is not None:
            return mapped.whole().T if self._by_column else mapped
        with self._reading(batch=True):
            table, pick = self.sources.table(spec, Need.ROWS)
            values = select(table, pick, Need.ROWS, self._note).values
            warn_of_direction(table, pick, values.shape[1], self._by_column)
        if 1 in values.shape:
            return values.reshape(1, -1)
        return values.T if self._by_column else values

    def _observed(self, spec: str, need: Need, exact: bool = False) -> tuple[Table, str | None]:
        if self._holes.rule == EXACT and not exact:
            raise InputError("This command cannot take `holes=exact`. Give drop or linear.")
        table, pick = self.sources.table(spec, need, holes=True)
        table.codes = self._holes.codes
        return table, pick

    def aligned(
        self,
        inputs: Sequence[tuple[str, Need]],
        *,
        timed: bool = True,
        exact: bool = False,
        ahead: int = 0,
        otherwise: str = "",
        ragged: bool = False,
        seasonal: bool = False,
    ) -> "list[Observations]":
        """A series and the inputs that go with it row by row, each with a column a channel.

        A row that moves or is dropped does so in all of them. Unless timed, as in a regression,
        the order and spacing of the rows do not matter. exact allows the rule that leaves NaN in
        the first. The others have `ahead` more rows, for a forecast. otherwise is one more remedy
        for an input with too many columns. If ragged, inputs of unequal length each stand alone.
        If seasonal, a holiday among working days is a missing period.
        """
        from toepsolve.formats.reading.series.from_table import series_from

        holes = self._holes._replace(may_stay=exact)
        with self._reading():
            found = [
                series_from(*self._observed(spec, need, exact), need, holes, self._note, otherwise)
                for spec, need in inputs
            ]
            if timed and all(need is Need.COLUMNS for _, need in inputs):
                found = [series.traces_as_channels() for series in found]
            if ragged and len({len(series.values) for series in found}) > 1:
                return [self._settled([series], timed, ahead, seasonal)[0] for series in found]
            return self._settled(found, timed, ahead, seasonal)

    def _settled(
        self, found: "list[Observations]", timed: bool, ahead: int, seasonal: bool
    ) -> "list[Observations]":
        from toepsolve.formats.reading.series.alignment import (
            in_time_order,
            require_matching,
            without_holes,
        )
        from toepsolve.formats.reading.series.periods import evenly_spaced

        if timed:
            found = in_time_order(found, self._note)
        found = require_matching(found, ahead)
        if timed:
            found = evenly_spaced(found, self._holes.rule, self._note, seasonal)
        return without_holes(found, self._holes.rule, self._note)

    def series(
        self, spec: str, *, exact: bool = False, otherwise: str = "", seasonal: bool = False
    ) -> "Observations":
        """One series, whose values are a vector."""
        inputs = [(spec, Need.VECTOR)]
        (found,) = self.aligned(inputs, exact=exact, otherwise=otherwise, seasonal=seasonal)
        return found._replace(values=found.values[:, 0])

    def gather(self, spec: str, *, ragged: bool = False, seasonal: bool = False) -> "Observations":
        """A batch of series, whose values have a row a member. They may be a MappedArray.

        If ragged, a member may start late, after NaN, and the command judges the holes that stay.
        """
        from toepsolve.formats.reading.observations import Observations
        from toepsolve.formats.reading.series.gather import gather_from

        holes = self._holes
        stays_as_it_is = holes == _NO_HOLES or (ragged and holes == HolePolicy(EXACT))
        if stays_as_it_is and self.sources.on_disk(spec) is not None:
            return Observations(self.rows(spec), spec)  # type: ignore[arg-type]
        with self._reading(batch=True):
            table, pick = self._observed(spec, Need.ROWS, exact=ragged)
            return gather_from(table, pick, holes, self._by_column, self._note, ragged, seasonal)
