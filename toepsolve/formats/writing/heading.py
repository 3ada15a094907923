"""What a command tells the writers, beside its result."""

from collections.abc import Sequence
from typing import NamedTuple

from toepsolve.arrays import Array
from toepsolve.formats.display import printable
from toepsolve.formats.segy_layout import SegyHeaders


def labelled(names: Sequence[str] | None, count: int) -> list[str]:
    """What to call each column: its name, made safe to print, or else its number."""
    return [printable(names[j] if names else "") or str(j + 1) for j in range(count)]


class Heading(NamedTuple):
    """What the command knows about the problem and the Result does not."""

    command: str
    problem: str
    meaning: str = ""  # Of the solution.
    first_index: int = 0
    names: Sequence[str] | None = None
    candidate_names: Sequence[str] | None = None
    # The input, for a plot: the series, the trace or gather, or a regression's response.
    signal: Array | None = None
    # The time of each sample that was used, oldest first: datetime64, or numbers such as years.
    dates: Array | None = None
    # Samples a second, from the option or the file. None if neither gave it.
    rate: float | None = None
    # When the members of a batch are frames of one signal: their length and step, in samples.
    frame: int | None = None
    hop: int | None = None  # None is half a frame.
    # A regression's, for its plot: they are costly, so the fields have them only on request.
    residuals: Array | None = None
    # The input's, to write a SEG-Y file with.
    segy: SegyHeaders | None = None
    # The labels of a signal's channels, which are also the rows and columns of a block.
    channels: Sequence[str] | None = None
    # The labels of a filter's inputs, if they are not those.
    inputs: Sequence[str] | None = None
    # The samples at the start that differencing took, and that have no residual.
    differenced: int = 0
    # The fields that the report leaves out.
    unlisted: tuple[str, ...] = ()

    @property
    def frame_step(self) -> int:
        return self.hop or max(1, (self.frame or 0) // 2)
