"""NPY, NPZ and JSON inputs, and what makes a word a path."""

import io
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from oracles import assert_close

STORED = Path(__file__).parents[2] / "stored"


def npy_bytes(values, **options):
    stream = io.BytesIO()
    np.save(stream, values, **options)
    return stream.getvalue()


def echoed(cli, spec, stdin=b""):
    """The identity matrix hands its right-hand side back."""
    return cli(f"rational --column 1 --rhs {spec} --only solution", stdin)


@pytest.mark.parametrize("kind", ["<f8", ">f8", "f2", ">f4", "g", "i1", ">u8", "c8", ">c16"])
@pytest.mark.parametrize("shape", [(3,), (3, 1), (1, 3), (1, 3, 1)])
def test_any_numeric_npy_by_content(cli, kind, shape):
    data = npy_bytes(np.array([4, 2, 1], kind).reshape(shape))
    Path("lags.csv").write_bytes(data)
    assert_close(cli("levinson lags.csv --only solution").numbers, [0.5, 0])
    assert_close(cli("levinson - --only solution", data).numbers, [0.5, 0])


def test_memory_order_picks_and_records(cli):
    table = np.asfortranarray([[1.0, 2], [3, 4], [5, 6]])
    np.save("t.npy", table)
    np.save("r.npy", np.rec.fromarrays(table.T, names="a,b"))
    assert_close(echoed(cli, "t.npy").numbers, table)
    assert_close(echoed(cli, "t.npy:2").numbers, table[:, 1])
    assert_close(echoed(cli, "r.npy:B").numbers, table[:, 1])


def test_names_in_a_version_3_header_are_utf_8(cli):
    with open("r.npy", "wb") as stream:
        np.lib.format.write_array(
            stream, np.rec.fromarrays([[1.0, 2], [3, 4]], names="α,β"), (3, 0)
        )
    assert echoed(cli, "r.npy:β").numbers.tolist() == [3, 4]


class Explodes:
    def __reduce__(self):
        return Path("exploded").touch, ()


def test_nothing_is_unpickled(cli):
    objects = np.array([Explodes()])
    np.save("o.npy", objects)
    np.savez("o.npz", x=objects)
    for spec in ("o.npy", "o.npz:x"):
        status, _, err = echoed(cli, spec)
        assert (status, "never loaded" in err) == (2, True)
    assert not Path("exploded").exists()


def test_a_header_that_claims_too_much_is_refused_without_allocating(cli):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        stream, {"descr": "<f8", "fortran_order": False, "shape": (10**9,)}
    )
    data = stream.getvalue() + bytes(64)
    Path("big.npy").write_bytes(data)
    with zipfile.ZipFile("big.npz", "w") as archive:
        archive.writestr("x.npy", data)
    tracemalloc.start()
    outcomes = [echoed(cli, spec, data) for spec in ("big.npy", "big.npz:x", "-")]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(status == 2 and "truncated" in err for status, _, err in outcomes)
    assert peak < 10**8


@pytest.mark.parametrize("spec", ["x.csv", "x.txt", "x.npy", "x.npz:solution", "x.json:solution"])
@pytest.mark.parametrize("rhs", ["1,2,3", "1,2j,3", "'1,2;3,4;5,6j'"])
def test_results_read_back_exactly(cli, spec, rhs):
    printed = cli(f"levinson 4,2,1 --rhs {rhs} --only solution").numbers
    written = cli(f"levinson 4,2,1 --rhs {rhs} -o {spec.split(':')[0]}")
    assert (written.status, written.out) == (0, "")
    assert np.array_equal(echoed(cli, spec).numbers, printed)


@pytest.mark.parametrize(
    "name", ["v1.csv", "v1.txt", "v1.npy", "v1.npz:solution", "v1.json:solution"]
)
def test_files_in_the_first_format_still_open(cli, name):
    # Written by: toepsolve levinson 4,2,1 --rhs '1,1j;2,0;3,0' -o FILE
    expected = [[0, 1j / 3], [1 / 6, -1j / 6], [2 / 3, 0]]
    assert_close(echoed(cli, str(STORED / name)).numbers, expected)


def test_a_stored_result_needs_a_field(cli):
    cli("levinson 4,2,1 -o r.json")
    cli("levinson 4,2,1 -o r.npz")
    assert "r.json:solution" in echoed(cli, "r.json").err
    assert "has no field 'x'" in echoed(cli, "r.npz:x").err
    assert "not a vector" in echoed(cli, "r.json:pivots").err
    assert echoed(cli, "r.json:determinant").numbers == 12


def test_a_path_that_exists_wins(cli):
    Path("4,2").write_text("7\n8\n")
    Path("a.csv").write_text("x,y\n1,2\n3,4\n")
    Path("a.csv:y").write_text("5\n6\n")
    Path("-1.csv").write_text("4\n1\n")
    assert echoed(cli, "4,2").numbers.tolist() == [7, 8]
    assert echoed(cli, "a.csv:y").numbers.tolist() == [5, 6]
    assert echoed(cli, "a.csv:x").numbers.tolist() == [1, 3]
    assert cli("levinson -1.csv --only solution").numbers == 0.25


def test_negative_lists_and_picks_from_standard_input(cli):
    assert_close(cli("levinson -4,1 --rhs -3,-3 --only solution").numbers, [1, 1])
    outcome = cli("levinson -:c --rhs -:y --only solution", b"c,y\n4,5\n1,5\n")
    assert_close(outcome.numbers, [1, 1])
    assert "as in -:NAME" in cli("levinson -", b"c,y\n4,5\n1,5\n0,5\n").err
