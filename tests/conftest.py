import io
import json
import shlex
import sys
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings

from toepsolve import kernels
from toepsolve.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def numbers(self):
        assert self.status == 0, self.err
        return np.loadtxt(
            io.StringIO(self.out), complex if "j" in self.out else float, delimiter=","
        )

    @property
    def fields(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture(params=kernels.available())
def variant(request):
    """Run the test once on every kernel variant that this processor supports."""
    before = kernels.selected()
    kernels.select(request.param)
    yield request.param
    kernels.select(before)


@pytest.fixture(params=[float, complex], ids=["real", "complex"])
def dtype(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(1947)


# Where each short cut past the full path is called.
SHORT_CUTS = (
    "toepsolve.solvers.levinson.solve_in_one_call",
    "toepsolve.solvers.rational.solver.solve_in_one_call",
    "toepsolve.solvers.dense.square.solve_in_one_call",
    "toepsolve.models.filter_design.solve_in_one_call",
    "toepsolve.models.ar.estimators.covariance.Covariance._in_one_call",
    "toepsolve.checking.batch_driver.Batch.run_lanes",
)


@pytest.fixture
def without_short_cuts(monkeypatch):
    """A context in which every problem takes the full path."""

    @contextmanager
    def turned_off():
        with monkeypatch.context() as patch:
            for place in SHORT_CUTS:
                patch.setattr(place, lambda *_, **__: None)
            yield

    return turned_off


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main(shlex.split(line))
        return Outcome(status, *capsys.readouterr())

    return run
