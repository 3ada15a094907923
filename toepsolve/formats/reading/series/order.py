"""Put rows in the order of their times."""

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.formats.reading.options import Note
from toepsolve.formats.reading.series.spacing import time_text

AS_GIVEN = slice(None)


def time_order(times: Array, source: str, note: Note) -> Array | slice | None:
    """How to index the rows to put them in time order; None if they have no one order."""
    falls = times[1:] < times[:-1]
    if not falls.any():
        return AS_GIVEN
    if not (times[1:] > times[:-1]).any():
        note(f"{source}: the newest row comes first; the series is put in time order.")
        return slice(None, None, -1)
    order = times.argsort(kind="stable")
    row = int(falls.argmax())
    fault = (
        f"{source}: the time goes back from {time_text(times[row])} to {time_text(times[row + 1])}"
    )
    if (times[order[1:]] == times[order[:-1]]).any():
        warn(
            f"{fault}, and some times repeat. The rows are used in the order given. "
            "If the file holds several series, keep one."
        )
        return None
    warn(f"{fault}. The rows are sorted into time order; check that the dates are right.")
    return order
