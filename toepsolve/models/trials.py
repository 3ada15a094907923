"""Separate records, one after another in one array. Time runs along the last axis.

No product or row may span two records. Two devices see to that without a loop over them: zeros
between the records, and picking the rows that lie within one.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_vector
from toepsolve.errors import InputError
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory

_GIVE_LENGTHS = "Give the length of each record, or one number if all are equal."


class Trials:
    """lengths are whole numbers above 0."""

    def __init__(self, lengths: Array) -> None:
        self.lengths = lengths
        self.stops = np.cumsum(lengths)
        self.starts = self.stops - lengths
        self.samples = int(lengths.sum())
        self.longest = int(lengths.max(initial=0))

    @lazy
    def positions(self) -> Array:
        """Of each sample in its record, from 0."""
        return np.arange(self.samples) - np.repeat(self.starts, self.lengths)

    @lazy
    def row_counts(self) -> Array:
        """For each order from 0, how many samples have so many before them in their record."""
        return np.bincount(self.positions)[::-1].cumsum()[::-1]

    def places(self, gap: int) -> Array:
        """Where spread puts each sample."""
        shifts = gap * np.arange(1, len(self.lengths) + 1)
        return np.arange(self.samples) + np.repeat(shifts, self.lengths)

    def spread(self, signals: Array, gap: int) -> Array:
        """With this many zeros before, between and after the records."""
        size = self.samples + gap * (len(self.lengths) + 1)
        require_memory(4 * size * signals[..., 0].nbytes, "Keeping the `trials` apart")
        apart = np.zeros((*signals.shape[:-1], size), signals.dtype)
        apart[..., self.places(gap)] = signals
        return apart

    def for_lag_sums(self, signals: Array, count: int) -> Iterator[tuple[Array, int]]:
        """Signals, each with a count of lags, whose lag sums add up to those within the records.

        Records of like length go together, so that short ones get no long gaps.
        """
        reaches = np.minimum(self.lengths, count)
        classes = np.frexp(reaches)[1]
        for size_class in np.flatnonzero(np.bincount(classes)):
            chosen = classes == size_class
            reach = int(reaches[chosen].max())
            own = signals.compress(np.repeat(chosen, self.lengths), axis=-1)
            yield Trials(self.lengths[chosen]).spread(own, reach - 1), reach

    def paired(self, forward: Array, backward: Array, order: int) -> tuple[Array, Array]:
        """A lattice's errors of this order, aligned for the next: each record loses one of each."""
        left = Trials(self.lengths[self.lengths > order] - order)
        return np.delete(forward, left.starts, -1), np.delete(backward, left.stops - 1, -1)

    def weighed(self, first: float, gains: Array) -> Array:
        """For a criterion: the logarithms of the errors, from order 0's and each order's change.

        Each order has fewer rows. A change that few rows vouch for is mostly chance, so it counts
        by their share.
        """
        shares = self.row_counts[1 : len(gains) + 1] / self.samples
        return first + np.concatenate(([0], np.cumsum(shares * gains)))


def as_trials(lengths: ArrayLike | None, samples: int) -> Trials | None:
    """None for a single record."""
    if lengths is None:
        return None
    values = as_vector(lengths, "`trials`")
    if values.dtype.kind == "c" or (values < 1).any() or (values % 1).any():
        raise InputError(
            "`trials` has something other than whole numbers above 0.", remedy=_GIVE_LENGTHS
        )
    if values.max() > samples:
        raise InputError(
            f"`trials` has a record of {values.max():,.12g} samples, but there are only "
            f"{samples:,} in all.",
            remedy=_GIVE_LENGTHS,
        )
    whole = values.astype(np.int64)
    if len(whole) == 1:
        count, left = divmod(samples, int(whole[0]))
        if left:
            raise InputError(
                f"`trials={whole[0]}` leaves {left:,} of the {samples:,} samples over.",
                remedy=_GIVE_LENGTHS,
            )
        whole = whole.repeat(count)
    if whole.sum() != samples:
        raise InputError(
            f"`trials` adds up to {whole.sum():,} samples, but there are {samples:,}.",
            remedy=_GIVE_LENGTHS,
        )
    return Trials(whole) if len(whole) > 1 else None
