"""The times at which a Wiener filter is fitted and scored, in one record or in many.

Signals and targets are rows. Filters are (M, L, K). Term t + lead of the convolution is matched
with target t.
"""

from abc import ABC, abstractmethod

import numpy as np

from toepsolve.algorithms.block.dependence import Names
from toepsolve.algorithms.least_squares.channel_window import window_of
from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.limits import require_memory
from toepsolve.models.trials import Trials
from toepsolve.numerics.signal_rows import cut, overlap
from toepsolve.solvers.least_squares.windowed import WindowFit, fit_window

# For its index, while that is worked out.
_BYTES_A_ROW = 32


def _terms(signals: Array, filters: Array, wanted: range) -> Array:
    """These terms of the convolution."""
    outputs, length, _ = filters.shape
    dtype = np.result_type(signals, filters)
    live = overlap(wanted, range(signals.shape[1] + length - 1))
    terms = np.empty((outputs, len(live)), dtype)
    if live:
        vectors = np.ascontiguousarray(filters.reshape(outputs, -1), dtype)
        window_of(signals, length, live).multiply(vectors, terms)
    return cut(terms, live, wanted)


class Records(ABC):
    """The rows are the terms that count in this mode."""

    # How many of the rows a filter can change.
    equations: int

    def __init__(self, mode: str, length: int, lead: int, samples: int, count: int) -> None:
        """samples and count are the lengths of the longest input and target."""
        self.mode = mode
        self.length = length
        self.lead = lead
        span = samples + length - 1
        if not -count < lead < span:
            raise InputError(
                f"With `lead={lead}` the filter never meets the record. Give a lead from "
                f"{1 - count:,} to {span - 1:,}."
            )

    def _bounds(self, samples: Array | int, count: Array | int) -> tuple[int, Array]:
        """The first row of a record and the one past its last; for one record or for each."""
        length = self.length
        lead = self.lead
        if self.mode == "full":
            return min(0, lead), np.maximum(samples + length - 1, lead + count)
        if self.mode == "valid":
            return max(length - 1, lead), np.minimum(samples, lead + count)
        return lead, np.asarray(lead + count)

    def require_equations(self, needed: int) -> None:
        if self.equations < needed:
            or_ridge = ", or a `ridge`" if self.equations else ""
            raise InputError(
                f"With `mode={self.mode!r}` the record gives {self.equations:,} equations, too few "
                f"to determine the filter. Use a smaller `length`{or_ridge}, or give more samples, "
                "with time down the rows."
            )

    @abstractmethod
    def on_rows(self, targets: Array) -> Array:
        """Their values at the rows: zero outside their record."""

    @abstractmethod
    def fit(self, signals: Array, sides: Array, ridge: float, names: Names) -> WindowFit:
        """For targets that are on_rows, as the output then is."""

    @abstractmethod
    def filtered(self, signals: Array, filters: Array) -> tuple[Array, Array]:
        """At the times of the targets, and at the rows."""


class OneRecord(Records):
    def __init__(self, mode: str, length: int, lead: int, samples: int, count: int) -> None:
        super().__init__(mode, length, lead, samples, count)
        self.rows = range(*self._bounds(samples, count))
        self.equations = len(overlap(self.rows, range(samples + length - 1)))
        self._record = range(lead, lead + count)

    def on_rows(self, targets: Array) -> Array:
        return cut(targets, self._record, self.rows)

    def fit(self, signals: Array, sides: Array, ridge: float, names: Names) -> WindowFit:
        return fit_window(signals, self.length, self.rows, sides, self.rows.start, ridge, names)

    def filtered(self, signals: Array, filters: Array) -> tuple[Array, Array]:
        # Only the full convolution has rows outside the record.
        held = self.rows if self.mode == "full" else self._record
        terms = _terms(signals, filters, held)
        return cut(terms, held, self._record), cut(terms, held, self.rows)


class ManyRecords(Records):
    """They stand in one signal, with so many zeros between them that no row sees two."""

    def __init__(self, mode: str, length: int, lead: int, trials: Trials) -> None:
        super().__init__(mode, length, lead, trials.longest, trials.longest)
        self._trials = trials
        self._gap = max(length - 1, lead) + max(0, -lead)
        first, stops = self._bounds(trials.lengths, trials.lengths)
        runs = Trials(np.maximum(stops - first, 0))
        require_memory(_BYTES_A_ROW * runs.samples, "Keeping the `trials` apart")
        places = trials.places(self._gap)
        self._targets = places + lead
        self._rows = np.repeat(places[trials.starts] + first, runs.lengths) + runs.positions
        live = np.minimum(stops, trials.lengths + length - 1) - max(first, 0)
        self.equations = int(live.clip(0).sum())

    def on_rows(self, targets: Array) -> Array:
        apart = self._trials.spread(targets, self._gap)
        # Rows before the start or past the end of a record fall among the zeros.
        return apart.take(self._rows - self.lead, axis=1)

    def fit(self, signals: Array, sides: Array, ridge: float, names: Names) -> WindowFit:
        from toepsolve.solvers.least_squares.picked import fit_picked

        apart = self._trials.spread(signals, self._gap)
        return fit_picked(apart, self.length, self._rows, sides, ridge, names)

    def filtered(self, signals: Array, filters: Array) -> tuple[Array, Array]:
        apart = self._trials.spread(signals, self._gap)
        terms = _terms(apart, filters, range(apart.shape[1]))
        return terms.take(self._targets, axis=1), terms.take(self._rows, axis=1)
