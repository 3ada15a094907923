"""The script in docs/dask.md runs as a user would run it, and its functions bear awkward chunks."""

import re
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from oracles import assert_close, draw

import toepsolve

PAGE = (Path(__file__).parents[1] / "docs" / "dask.md").read_text(encoding="utf-8")
SCRIPT, SHOWN = re.findall(r"```(?:python|text)\n(.*?)```", PAGE, re.DOTALL)


def test_the_script_prints_what_the_page_shows(tmp_path):
    script = tmp_path / "batches.py"
    script.write_text(SCRIPT, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=300, cwd=tmp_path
    )
    assert (done.returncode, done.stdout) == (0, SHOWN), done.stderr


@pytest.mark.parametrize(
    ("solve", "field"),
    [
        (lambda rows: toepsolve.levinson_batch(rows, prewhiten=0.1), "solution"),
        (lambda rows: toepsolve.fit_ar_batch(rows, 2), "residuals"),
        (lambda rows: toepsolve.fit_arma_batch(rows.real, 1, 0, forecast=2), "forecast"),
        (lambda rows: toepsolve.deconv_batch(rows, length=3), "output"),
        (lambda rows: toepsolve.deconv_batch(rows, [1, 0.5]), "solution"),
    ],
    ids=["levinson", "ar", "arma", "predictive", "wavelet"],
)
def test_empty_chunks_and_rows_that_are_not_finite_spare_the_rest(dtype, rng, solve, field):
    recipe = {"__name__": "recipe"}
    exec(SCRIPT, recipe)
    table = draw(rng, (6, 12), dtype)
    table[:, 0] = 50
    expected = getattr(solve(table), field)
    table[2, 5] = np.nan
    table[4, 0] = np.inf
    rows = da.from_array(table, chunks=((2, 0, 1, 3), -1))
    lazy = recipe["map_batch"](rows, solve, field, expected.shape[1])
    values, status = da.compute(*lazy, scheduler="synchronous")
    assert status.tolist() == [0, 0, 3, 0, 3, 0]
    assert np.isnan(values[status == 3]).all()
    assert_close(values[status == 0], expected[status == 0])
