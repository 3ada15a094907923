"""The whole command, CSV in and plain report out, beside the library call that it makes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import toepsolve
from benchmarks import problems
from benchmarks.timing import race, require_close, versus
from toepsolve.formats.writing.files.save import save_field

_SIZE = 10**6


def rows() -> Iterator[list[str]]:
    column, rhs = problems.fractional_noise(_SIZE), problems.noise(_SIZE)
    with tempfile.TemporaryDirectory() as folder:
        lags, side = Path(folder, "r.csv"), Path(folder, "y.csv")
        reports: list[Path] = []
        for path, values in ((lags, column), (side, rhs)):
            with path.open("wb") as stream:
                save_field(stream, ".csv", [values], None)

        # As in an installation, the modules are compiled once and not on every run.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}

        def command() -> None:
            line = [sys.executable, "-m", "toepsolve", "levinson", lags, "--rhs", side]
            # A new file each time, or freeing the last one would be timed too.
            reports.append(Path(folder, f"report{len(reports)}.txt"))
            with reports[-1].open("wb") as stream:
                subprocess.run(line, stdout=stream, env=environment, check=True)

        seconds = race(command, lambda: toepsolve.levinson(column, rhs).to_dict())
        printed = np.loadtxt(reports[-1], skiprows=5, max_rows=_SIZE, usecols=1)
    require_close(printed, toepsolve.levinson(column, rhs).solution, 1e-14)
    yield [
        "the whole command at n = 10⁶, CSV in and plain report out",
        "our library call for every field",
        *versus(*seconds, 0.5),
    ]
