"""Reading and writing text beside NumPy."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import problems
from benchmarks.factors import compared
from benchmarks.timing import (
    VERSUS,
    Job,
    peak_bytes,
    print_table,
    race,
    require_close,
    times,
    versus,
)
from toepsolve.arrays import Array
from toepsolve.formats.reading.dialect import Dialect
from toepsolve.formats.reading.reader import Reader
from toepsolve.formats.writing.save import save_field


def _reading(path: Path) -> Job:
    return lambda: Reader(Dialect(), lambda note: None).vector(str(path))


def _writing(path: Path, values: Array) -> Job:
    def write() -> None:
        with path.open("wb") as stream:
            save_field(stream, ".csv", [values], None)

    return write


def files() -> None:
    values = problems.noise(10**6)
    with tempfile.TemporaryDirectory() as folder:
        small, large, table, other = (Path(folder, f"{name}.csv") for name in "abcd")
        write_small, write_large = _writing(small, values[: 10**5]), _writing(large, values)
        writing = versus(*race(write_large, lambda: np.savetxt(other, values)), 1)
        require_close(np.loadtxt(large), values, 0)
        np.savetxt(table, np.c_[np.arange(10**6), values], "%d,%.6f", header="lag,r", comments="")
        # Within 1.3 times the peer's time.
        target = 0.77
        rows = [
            compared(
                "read 10⁶ lines",
                "`numpy.loadtxt`",
                _reading(large),
                lambda: np.loadtxt(large),
                target,
            ),
            compared(
                "the same, with a header and an index",
                "`numpy.loadtxt`",
                _reading(table),
                lambda: np.loadtxt(table, delimiter=",", skiprows=1)[:, 1],
                target,
            ),
            ["write 10⁶ values", "`numpy.savetxt`", *writing],
        ]
        print_table(("Work", "Against", *VERSUS), rows)

        def grown(work: str, short: Job, long: Job) -> list[str]:
            first, second = race(short, long)
            return [work, times(second / first), times(peak_bytes(long) / peak_bytes(short))]

        rows = [
            grown("write 10⁵ values", write_small, write_large),
            grown("read 10⁵ lines", _reading(small), _reading(large)),
        ]
        print_table(("Ten times this", "Time", "Memory"), rows)
