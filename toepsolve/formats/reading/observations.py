"""What the reader gives for a series."""

from typing import NamedTuple

from toepsolve.arrays import Array
from toepsolve.formats.segy_layout import SegyHeaders


class Observations(NamedTuple):
    """A row a time and a column a channel, with what the file says about them."""

    values: Array
    source: str
    names: list[str] | None = None
    times: Array | None = None  # Dates or numbers, if the file has them.
    rate: float | None = None  # Samples a second, as a sound or a gather states it.
    segy: SegyHeaders | None = None
    # The rate that a table's column of times suggests. It is for a note, and sets nothing.
    implied_rate: float | None = None

    def rows(self, rows: Array | slice) -> "Observations":
        times = None if self.times is None else self.times[rows]
        return self._replace(values=self.values[rows], times=times)

    def traces_as_channels(self) -> "Observations":
        """In a gather, time runs along the rows."""
        is_gather = self.segy is not None and self.values.shape[1] > 1
        return self._replace(values=self.values.T) if is_gather else self
