"""Reading and writing text beside NumPy and pandas."""

import subprocess
import sys
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import problems
from benchmarks.factors import compared
from benchmarks.timing import (
    VERSUS,
    Job,
    megabytes,
    peak_bytes,
    print_table,
    process_peak_bytes,
    race,
    require_close,
    times,
    versus,
)
from toepsolve.arrays import Array
from toepsolve.formats.reading.options import Dialect
from toepsolve.formats.reading.reader import Reader
from toepsolve.formats.writing.files.save import save_field


def _reading(path: Path) -> Job:
    return lambda: Reader(Dialect(), lambda note: None).vector(str(path))


def _writing(path: Path, values: Array) -> Job:
    def write() -> None:
        with path.open("wb") as stream:
            save_field(stream, ".csv", [values], None)

    return write


def _beside_pandas(title: str, path: Path, text: str, options: str) -> list[str]:
    """As whole processes, of which ours also puts the dates in order and checks their spacing."""
    path.write_text(text)
    output = path.with_suffix(".npy")
    words = ["acov", f"{path}:value", "--lags", "0", "--keep-mean", "-q", "-o", str(output)]
    ours = f"from toepsolve.cli import main; assert main({words}) == 0"
    peer = (
        f"import numpy, pandas; x = pandas.read_csv({str(path)!r}, {options})['value'].to_numpy()"
        f"\nnumpy.save({str(path.with_name('peer.npy'))!r}, x @ x / len(x))"
    )
    jobs = [partial(subprocess.check_call, [sys.executable, "-c", code]) for code in (ours, peer)]
    cells = versus(*race(*jobs), 1)
    require_close(np.load(output), np.load(path.with_name("peer.npy")))
    return [title, *cells, *(megabytes(process_peak_bytes(code)) for code in (ours, peer))]


def untidy_files(folder: Path, values: Array) -> None:
    figures = [f"{value:.6f}" for value in values.tolist()]
    minutes = np.datetime64("2020-01-01T00:00:00") + 60 * np.arange(len(values))
    stamps = [stamp.replace("T", " ") for stamp in minutes.astype(str).tolist()]

    def lines(layout: str, names: tuple[str, str], labels: Iterable[object]) -> str:
        return layout.format(*names) + "".join(map(layout.format, labels, figures))

    counts, path = range(1, len(values) + 1), folder / "untidy.csv"
    commas = lines("{};{}\n", ("obs", "value"), counts).replace(".", ",")
    rows = [
        _beside_pandas("dated", path, lines("{},{}\n", ("date", "value"), stamps), ""),
        _beside_pandas("quoted", path, lines('"{}","{}"\n', ("obs", "value"), counts), ""),
        _beside_pandas("decimal commas", path, commas, "sep=';', decimal=','"),
    ]
    print_table(("10⁶ lines, against `pandas.read_csv`", *VERSUS, "Memory", "Peer's"), rows)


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
        untidy_files(Path(folder), values)
