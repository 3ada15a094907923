"""The text of numbers against Python's own."""

import io
import json
import sys

import numpy as np
import pytest
from oracles import as_text

from toepsolve import InputError
from toepsolve.formats.writing.bare import bare_bytes
from toepsolve.formats.writing.field_table import field_table
from toepsolve.formats.writing.files.json_text import json_bytes
from toepsolve.formats.writing.printing import print_pieces
from toepsolve.formats.writing.report.aligned import aligned_lines
from toepsolve.formats.writing.report.sections import Column
from toepsolve.threads import thread_limit


@pytest.fixture(scope="module")
def hard_values():
    rng = np.random.default_rng(7)
    powers = np.r_[
        np.ldexp(1.0, np.arange(-1074, 1024)), [float(f"1e{q}") for q in range(-323, 309)]
    ]
    values = np.r_[
        rng.integers(0, 0x7FF << 52, 20_000).view(float),
        powers,
        np.nextafter(powers, 0),
        np.nextafter(powers, np.inf),
        np.finfo(float).max,
        # Exact ties, and intervals that end on a short decimal.
        np.ldexp(rng.integers(1, 1 << 20, 5000), rng.integers(-45, 70, 5000)),
        np.ldexp(rng.integers(1 << 52, 1 << 53, 5000), rng.integers(-4, 24, 5000)),
        rng.integers(1, 10**6, 5000) / 10.0 ** rng.integers(0, 12, 5000),
        [999999999999999.5, 99999999999999.95, 9.9999999999999995e-5],
    ]
    return values * rng.choice([-1, 1], len(values))


def table(*columns, digits=15):
    return b"".join(aligned_lines(columns, digits)).decode().splitlines()


def test_bare_numbers_are_pythons_shortest(variant, hard_values):
    assert as_text(bare_bytes(hard_values)).split() == list(map(repr, hard_values.tolist()))


@pytest.mark.parametrize("digits", [1, 7, 15, 16])
def test_rounded_numbers_are_printfs(variant, hard_values, digits):
    lines = table(Column("j", np.arange(len(hard_values))), Column("x", hard_values), digits=digits)
    assert [line.split()[1] for line in lines[1:]] == [f"{x + 0:.{digits}g}" for x in hard_values]


def test_special_values(variant):
    reals = np.array([-0.0, np.nan, -np.inf])
    pairs = np.array([complex(-0.0, -0.0), complex(1, -np.nan), complex(np.inf, -2.5)])
    wholes = np.array([0, -(2**63), 2**63 - 1])
    assert as_text(bare_bytes(reals)) == "-0.0\nnan\n-inf\n"
    assert as_text(bare_bytes(pairs)) == "-0.0-0.0j\n1.0+nanj\ninf-2.5j\n"
    assert as_text(bare_bytes(wholes)).split() == list(map(str, wholes.tolist()))
    assert as_text(bare_bytes(np.zeros((2, 0)))) == "\n\n"
    assert table(Column("j", np.arange(3)), Column("x", reals), Column("z", pairs)) == [
        "  j             x         z",
        "  0             0         0",
        "  1             -         -",
        "  2  out of range  inf-2.5j",
    ]


def test_the_longest_numbers_fit(variant):
    long = -2.2250738585072014e-308
    values = np.full((40, 3), complex(long, long))
    assert np.array_equal(
        np.loadtxt(as_text(bare_bytes(values)).split(), complex, delimiter=","), values
    )
    assert json.loads(as_text(json_bytes({"z": values})))["z"][-1][-1] == {"re": long, "im": long}


@pytest.mark.parametrize(
    "shape", [(0,), (3,), (70_000,), (3, 0), (9000, 4), (3, 2, 4), (2, 3, 1, 2)]
)
def test_json_is_that_of_the_standard_library(variant, rng, shape):
    values = rng.standard_normal(shape)
    values.reshape(-1)[1:2] = np.inf
    expected = json.dumps(values.tolist()).replace("Infinity", "null")
    assert as_text(json_bytes({"x": values})) == f'{{\n  "x": {expected}\n}}\n'


def test_columns_line_up_with_gaps_and_any_letters(variant):
    columns = [
        Column("name", np.array(["é", "größer", "x"])),
        Column("late", np.array([0.5, -12.25]), 1),
        Column("ends", np.array([True])),
    ]
    assert table(*columns) == [
        "    name    late  ends",
        "       é             1",
        "  größer     0.5",
        "       x  -12.25",
    ]


def test_a_long_table_only_widens_whatever_the_threads():
    values = np.ones(200_000)
    values[100_000] = 0.123456789
    texts = []
    for threads in (1, 3):
        with thread_limit(threads):
            texts.append(table(Column("j", np.arange(len(values))), Column("x", values)))
    assert texts[0] == texts[1]
    assert (texts[0][1], texts[0][-1]) == ("       0  1", "  199999            1")
    assert np.array_equal(np.loadtxt(texts[0][1:])[:, 1], values)


def test_fields_side_by_side_keep_their_types(variant):
    fields = {"a": np.array([0, 3]), "b": np.eye(2), "c": np.array([1j, 2]), "d": ["x", "y"]}
    assert (
        as_text(bare_bytes(field_table(fields))) == "0,1.0,0.0,0.0+1.0j,x\n3,0.0,1.0,2.0+0.0j,y\n"
    )
    assert as_text(bare_bytes(field_table({"a": 0.5, "b": 2.0}), " ")) == "0.5 2.0\n"
    with pytest.raises(InputError, match="a has 2, b has 3"):
        field_table({"a": np.ones(2), "b": np.ones(3)})


def test_blocks_are_written_as_their_stack():
    assert b"".join(bare_bytes(np.arange(8).reshape(2, 2, 2))) == b"0,1\n2,3\n4,5\n6,7\n"


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "utf-16"])
def test_bytes_and_text_are_printed_in_order_in_any_encoding(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    print_pieces(["a", b"1\n", "é".encode(), "b"])
    assert stream.buffer.getvalue() == "a1\néb".encode(encoding, "replace")
