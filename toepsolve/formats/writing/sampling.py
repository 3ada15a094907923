"""What the writers need to know of when an input was sampled."""

from typing import NamedTuple

from toepsolve.arrays import Array
from toepsolve.formats.segy_layout import SegyHeaders


class Sampling(NamedTuple):
    # The time of each sample that was used, oldest first: datetime64, or numbers such as years.
    dates: Array | None = None
    # Samples a second, from the option or the file. None if neither gave it.
    rate: float | None = None
    # The input's, to write a SEG-Y file with.
    segy: SegyHeaders | None = None
    # Whether a result's signals are its columns, as channels are. In a batch they are its rows.
    by_column: bool = False
    # The times of the last of several records, which together have no one run of dates.
    last_dates: Array | None = None

    @property
    def dates_before_forecast(self) -> Array | None:
        return self.dates if self.last_dates is None else self.last_dates


UNTIMED = Sampling()


class Frames(NamedTuple):
    """How one signal was cut up into the members of a batch, in samples."""

    length: int
    step: int
