"""Each kind of problem has its class of result, whose declarations people and mypy can rely on."""

import os
import pickle
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import toepsolve
from toepsolve.results import declared_fields, field_names

# The names that the calls below use, for Python and for mypy.
PRELUDE = """
from typing import assert_type
import numpy as np
import toepsolve as t
lags = [4.0, 2.0, 1.0]
series = np.random.default_rng(0).normal(size=60)
table = np.random.default_rng(1).normal(size=(60, 2))
symbol = t.RationalSymbol.from_arma([0.5])
"""
# A call, its class, a use of its result that is right, and one that fails on a None.
CALLS = [
    ("t.levinson(lags)", "ToeplitzResult", "reflection[0]", "forecast[0]"),
    ("t.levinson(lags, lags, method='recursion')", "ToeplitzResult", "rcond + 1", "output[0]"),
    (
        "t.levinson(lags, lags, row=[4, 1], least_squares=True)",
        "ToeplitzResult",
        "misfit + 1",
        "pivots[0]",
    ),
    ("t.extyw(lags, 1, 1)", "ToeplitzResult", "error_filter[0]", "variance + 1"),
    (
        "t.block_levinson(t.acov(table, 1, vector=True))",
        "ToeplitzResult",
        "solution[0, 0, 0]",
        "order + 1",
    ),
    ("t.rational(symbol, lags)", "ToeplitzResult", "lags[0]", "loglik + 1"),
    (
        "t.almost_toeplitz(lags, [1, 0, 0], lags, [1, 0, 0], lags)",
        "ToeplitzResult",
        "solution[0]",
        "output[0]",
    ),
    ("t.normal_eq([[4, 1], [1, 3]])", "NormalEqResult", "pivots[0]", "stderr[0]"),
    ("t.normal_eq(design=table, rhs=series)", "NormalEqResult", "r_squared + 1", "ranking[0]"),
    (
        "t.GrowingSystem([[4]], [1]).append([1, 3], 2)",
        "NormalEqResult",
        "pivots[0]",
        "residuals[0]",
    ),
    ("t.fit_ar(series, 2)", "ARResult", "variance + 1", "forecast[0]"),
    ("t.fit_ar(series, 2, estimator='burg')", "ARResult", "aic[0]", "rcond + 1"),
    ("t.fit_ar(table, 2, vector=True)", "VectorARResult", "variance[0, 0]", "lsf[0]"),
    ("t.fit_arma(series, 1, 1)", "ARMAResult", "ar[0]", "regression[0]"),
    ("t.loglik(series, symbol)", "LoglikResult", "loglik + 1", "filled[0]"),
    ("t.deconv(series, length=2)", "FilterResult", "output[0]", "delay + 1"),
    ("t.deconv(series, lags)", "FilterResult", "misfit + 1", "poles[0]"),
    ("t.shape(lags, 2)", "FilterResult", "output[0]", "stderr[0]"),
    ("t.wiener(table, series, 2)", "WienerResult", "output[0]", "reflection[0]"),
    ("t.levinson_batch([lags])", "ToeplitzBatchResult", "log_abs_det[0]", "variance[0]"),
    ("t.fit_ar_batch(table.T, 2)", "ARBatchResult", "variance[0]", "spectrum[0]"),
    ("t.deconv_batch(table.T, length=2)", "FilterBatchResult", "output[0, 0]", "order[0]"),
]
EACH_CALL = pytest.mark.parametrize(
    ("call", "kind", "right", "wrong"), CALLS, ids=[call for call, *_ in CALLS]
)


def evaluated(expression):
    names = {}
    exec(PRELUDE, names)
    return eval(expression, names)


@EACH_CALL
def test_a_call_returns_its_kind_and_only_fields_that_it_declares(call, kind, right, wrong):
    result = evaluated(call)
    assert type(result) is type(pickle.loads(pickle.dumps(result))) is getattr(toepsolve, kind)
    assert set(result.fields) <= declared_fields(type(result)).keys()
    assert np.isfinite(evaluated(f"{call}.{right}"))
    with pytest.raises(TypeError, match="NoneType"):
        evaluated(f"{call}.{wrong}")


def test_mypy_accepts_the_right_uses_and_rejects_the_wrong_ones(tmp_path):
    pytest.importorskip("mypy")
    lines = PRELUDE.splitlines()
    wrong_lines = set()
    for call, kind, right, wrong in CALLS:
        lines += [f"assert_type({call}, t.{kind})", f"{call}.{right}", f"{call}.{wrong}"]
        wrong_lines.add(len(lines))
    (tmp_path / "program.py").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "program.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(Path(toepsolve.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    rejected = re.findall(r"^program.py:(\d+): error", done.stdout, re.MULTILINE)
    assert set(map(int, rejected)) == wrong_lines, done.stdout + done.stderr


def test_a_field_that_the_problem_lacks_is_none_and_a_misspelt_one_an_error():
    result = toepsolve.levinson([4, 2, 1])
    for name in field_names() - {"status", *result.fields}:
        assert getattr(result, name) is None, name
    with pytest.raises(AttributeError):
        _ = result.soluton
    with pytest.raises(AttributeError, match="read-only"):
        result.solution = None


@pytest.mark.parametrize("name", [name for name in toepsolve.__all__ if name.endswith("Result")])
def test_help_explains_each_field(name):
    kind = getattr(toepsolve, name)
    text = " ".join(pydoc.render_doc(kind, renderer=pydoc.plaintext).replace(" | ", " ").split())
    for field, declared in declared_fields(kind).items():
        assert f" {field} {' '.join(declared.meaning.split())}" in text
