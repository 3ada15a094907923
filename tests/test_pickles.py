"""Pickles hold plain data under public names, and those of every format version load."""

import copy
import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from oracles import assert_close, dense

import toepsolve
from toepsolve import Factorization, GrowingSystem, InputError, RationalSymbol, rational

STORED = Path(__file__).parent / "stored"
FACTORED = {
    "factor": ([4, 2, 1], None),
    "factor_used": ([4, 2, 1], None),
    "factor_nonsymmetric": ([4, 2, 1], [4, 1, -1]),
    "factor_pivoted": ([0, 1, 0, 0], None),
    "factor_superfast": (1 / (1 + np.arange(1600.0)) ** 0.7, None),
    "factor_banded": (np.pad([4.0, 1], (0, 1598)), None),
}
VERSIONS = pytest.mark.parametrize("version", [1, 2])


def stored(version, name):
    return pickle.loads((STORED / f"v{version}_{name}.pickle").read_bytes())


@pytest.mark.parametrize(
    ("version", "name"), [*((1, name) for name in FACTORED), (2, "factor_nonsymmetric")]
)
def test_a_stored_factorization_solves(version, name):
    matrix, factored = dense(*FACTORED[name]), stored(version, name)
    rhs = np.arange(1.0, len(matrix) + 1)
    assert_close(factored.solve(rhs), np.linalg.solve(matrix, rhs))
    assert_close(factored.log_abs_det, np.linalg.slogdet(matrix)[1], floor=1)


@VERSIONS
def test_the_other_stored_objects_work(version):
    assert_close(stored(version, "result").prediction_errors, [4, 3, 2.25])
    assert_close(stored(version, "batch").solution, [[0.75, -0.5], [0.5, 0]])
    assert_close(rational(stored(version, "symbol"), size=1).determinant, 1.39 / 0.75)
    assert_close(stored(version, "growing").append([2, 6, 6], 4).determinant, 450)


@pytest.mark.parametrize("name", ["factor_banded", "growing", "symbol"])
def test_an_old_pickle_loads_before_anything_is_imported(name):
    program = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__module__)"
    data = (STORED / f"v1_{name}.pickle").read_bytes()
    assert (
        subprocess.check_output([sys.executable, "-c", program], input=data).strip() == b"toepsolve"
    )


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("toepsolve"):
            assert (module, name in toepsolve.__all__) == ("toepsolve", True)
        return super().find_class(module, name)


def round_trip(value, protocol=None):
    return PublicOnly(io.BytesIO(pickle.dumps(value, protocol))).load()


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_only_public_names_are_stored(protocol):
    column, row = np.array([4, 2j, 1]) * 1e200, np.array([4, 1, -1]) * 1e200
    factored = round_trip(toepsolve.factor(column, row), protocol)
    assert_close(factored.solve(column), [1, 0, 0])
    blocks = round_trip(toepsolve.factor([[[4, 1], [1, 3]], [[1, 2], [0, 1]]]), protocol)
    assert_close(blocks.solve([4, 1, 1, 0]), [1, 0, 0, 0])
    symbol = RationalSymbol.from_arma([0.5], [0.3], 2)
    assert repr(round_trip(symbol, protocol)) == repr(symbol)
    assert_close(round_trip(GrowingSystem([[2]], [1]), protocol).result.solution, [0.5])
    for result in (toepsolve.fit_ar([1, 3, 2, -1], 1), toepsolve.levinson_batch([[4, 2, 1]])):
        np.testing.assert_equal(round_trip(result, protocol).to_dict(), result.to_dict())
    with pytest.raises(toepsolve.SingularMatrixError) as refusal:
        toepsolve.levinson([1e200], [1e-200])
    assert round_trip(refusal.value, protocol).args == refusal.value.args


def test_a_costly_field_is_stored_once_it_has_been_read():
    result = toepsolve.levinson([4, 2], [1, 2])
    assert round_trip(result).inverse is None
    assert_close(result.inverse, round_trip(result).inverse)
    assert "inverse" not in copy.deepcopy(result).to_dict()


def test_a_later_version_is_refused():
    with pytest.raises(InputError, match="Upgrade"):
        Factorization.__new__(Factorization).__setstate__({"version": 99})
