"""What a user hears when the compiled kernels are missing or do not load."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np
import pytest

import toepsolve
from toepsolve import kernels

# Each reading of the clock is one tick later, so that no test depends on real time.
PRELUDE = """
import itertools, sys, time, warnings
time.perf_counter = itertools.count(0, {tick}).__next__
warnings.simplefilter("always")
import toepsolve
from toepsolve.cli import main
"""
SOLVES = "for _ in range(9): toepsolve.levinson([4, 2, 1], [1, 2, 3]).to_dict()"
COMMAND = "sys.exit(main('ar 1,3,2,-1,-2,0,2,1,4,0 --order 2 --forecast 2 {}'.split()))"
VERSION = "main(['--version'])"


@pytest.fixture
def folder(tmp_path):
    """The kernels of a copy of the package that has nothing compiled."""
    ignored = shutil.ignore_patterns("*.so", "native")
    shutil.copytree(Path(toepsolve.__file__).parent, tmp_path / "toepsolve", ignore=ignored)
    return tmp_path / "toepsolve/kernels"


def run(folder, code, tick=0.1, choice=""):
    settings = {"PYTHONPATH": str(Path(np.__file__).parents[1]), "TOEPSOLVE_KERNELS": choice}
    # Without site's start-up, the editable install cannot stand in for the copy.
    return subprocess.run(
        [sys.executable, "-S", "-c", PRELUDE.format(tick=tick) + code],
        env=os.environ | settings,
        cwd=folder.parents[1],
        capture_output=True,
        text=True,
        check=True,
    )


def test_the_library_warns_once_with_the_remedy(folder):
    said = run(folder, SOLVES).stderr
    assert said.count("RuntimeWarning: The compiled module did not load") == 1
    assert "Install a wheel" in said


def test_the_command_line_notes_it_once(folder):
    (line,) = run(folder, COMMAND.format(""), tick=1).stderr.splitlines()
    assert line.startswith("note: The compiled module did not load")


def test_nothing_is_said_of_quick_work_or_of_a_choice(folder):
    assert run(folder, SOLVES, tick=1e-4).stderr == ""
    assert run(folder, SOLVES, choice="numpy").stderr == ""
    assert run(folder, COMMAND.format("--quiet"), tick=1).stderr == ""


@pytest.mark.parametrize(
    ("file", "reason"),
    [
        ("unrelated", "installed without compiling"),
        ("_baseline.cpython-39-vax.so", "another Python"),
        (f"_baseline{EXTENSION_SUFFIXES[0]}", f"kernels/_baseline{EXTENSION_SUFFIXES[0]}"),
    ],
)
def test_the_version_gives_the_reason(folder, file, reason):
    (folder / file).write_text("damaged")
    shown = run(folder, VERSION).stdout
    assert "kernels: numpy (available: numpy)\nbaseline did not load: " in shown
    assert reason in shown


@pytest.mark.skipif("avx2" not in kernels.available(), reason="needs a wide variant")
def test_a_wide_variant_that_fails_gives_way_to_the_next(folder):
    shutil.copy(sys.modules["toepsolve.kernels._baseline"].__file__, folder)
    done = run(folder, f"{SOLVES}\n{VERSION}")
    assert "kernels: baseline (available: numpy, baseline)" in done.stdout
    assert "avx2 did not load" in done.stdout
    assert done.stderr == ""
