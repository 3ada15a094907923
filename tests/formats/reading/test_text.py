"""Text files as people and programs save them."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from oracles import as_text, draw

from toepsolve import InputError
from toepsolve.errors import collecting_warnings
from toepsolve.formats.reading.inline import read_inline
from toepsolve.formats.reading.options import Dialect, Need
from toepsolve.formats.reading.selection import select
from toepsolve.formats.reading.sources import table_from_bytes
from toepsolve.formats.reading.text import careful, pieces
from toepsolve.formats.writing.bare import bare_bytes

VECTOR = [1234.5, 2.25, -0.5]
MATRIX = [[4, 1.5], [-1, 3]]
COMPLEX = [4, 1 + 2j, -0.5 - 1.5j]


def read(content, need=Need.VECTOR, pick=None, notes=None, **dialect):
    data, notes = (
        content.encode() if isinstance(content, str) else content,
        [] if notes is None else notes,
    )
    with collecting_warnings() as warnings:
        table, pick = table_from_bytes(data, pick, "f.csv", Dialect(**dialect), need, notes.append)
        values = select(table, pick, need, notes.append).values
    notes += [f"warning: {warning}" for warning in warnings]
    return (values.ravel() if need is Need.VECTOR else values).tolist()


VECTORS = {
    "column": "1234.5\n2.25\n-0.5\n",
    "row": "1234.5,2.25,-0.5",
    "spaces": "  1234.5   2.25\t-0.5  \n",
    "tabs": "1234.5\t2.25\t-0.5\t\n",
    "semicolons": "1234.5;2.25;-0.5;\n",
    "pipes": "1234.5|2.25|-0.5\n",
    "comma and space": "1234.5, 2.25, -0.5,\n",
    "sep line": "sep=;\nlag;r\n0;1234,5\n1;2,25\n2;-0,5\n",
    "decimal commas in a row": "1234,5;2,25;-0,5\n",
    "decimal commas between spaces": "1234,5 2,25 -0,5\n",
    "decimal commas under a header": "Wert\n1234,5\n2,25\n-0,5\n",
    "decimal commas before semicolons": "1234,5;\n2,25;\n-0,5;\n",
    "decimal commas in quotes": 'lag,r\n0,"1234,5"\n1,"2,25"\n2,"-0,5"\n',
    "thousands by comma": '"1,234.5"\n2.25\n-0.5\n',
    "thousands by comma, bare": "1,234.5\n2.25\n-0.5\n",
    "thousands by point": "lag;r\n0;1.234,5\n1;2,25\n2;-0,5\n",
    "thousands by space": "1 234,5\n2,25\n-0,5\n",
    "thousands by no-break space": "1\u202f234,5;2,25;-0,5\n",
    "thousands by apostrophe": "1'234.5;2.25;-0.5\n",
    "quotes": '"1234.5","2.25","-0.5"\n',
    "CRLF": "r\r\n1234.5\r\n2.25\r\n-0.5\r\n",
    "CR": "r\r1234.5\r2.25\r-0.5",
    "Ctrl-Z": "1234.5\r\n2.25\r\n-0.5\r\n\x1a",
    "blank lines": "\n\n1234.5\n \n2.25\n\n-0.5\n\n",
    "empty rows": "lag,r,\n0,1234.5,\n,,\n1,2.25,\n2,-0.5,\n,,\n",
    "an empty first column": ",r\n,1234.5\n,2.25\n,-0.5\n",
    "comments": "# made by x, y\n1234.5 # first\n% 7\n2.25 % second\n-0.5\n",
    "a header in a comment": "# lag r\n0 1234.5\n1 2.25\n2 -0.5\n",
    "title": "Sunspot lags, 1700 to 2008\n\nlag,r\n0,1234.5\n1,2.25\n2,-0.5\n",
    "title over one column": "Table 1\nr\n1234.5\n2.25\n-0.5\n",
    "title over a row": "Lags of run 7\n1234.5 2.25 -0.5\n",
    "units": "time,volts\n(s),(V)\n0.1,1234.5\n0.2,2.25\n0.3,-0.5\n",
    "a ruler": "lag  r\n---  ------\n0  1234.5\n1  2.25\n2  -0.5\n",
    "a line break in a name": 'lag,"auto\ncovariance"\n0,1234.5\n1,2.25\n2,-0.5\n',
    "names over a row": "r0,r1,r2\n1234.5,2.25,-0.5\n",
    "Fortran": "  0.12345D+04  2.25d0 -5.0E-001\n",
    "Unicode minus": "1234.5\n+2.25\n\u22120.5\n",
    "NumPy": "[ 1.2345e+03  2.2500e+00 -5.0000e-01]\n",
    "NumPy's repr": "array([ 1234.5,  2.25,\n       -0.5], dtype=float32)",
    "JSON": "[\n  1234.5,\n  2.25,\n  -0.5\n]",
    "MATLAB literal": "r = [1234.5; 2.25; -0.5];",
    "MATLAB display": "r =\n\n   1234.5   2.25   -0.5\n",
    "Octave": "# Created by Octave\n# name: r\n# type: matrix\n# rows: 1\n# columns: "
    "3\n 1234.5 2.25 -0.5\n\n",
    "R write.csv": '"","x"\n"1",1234.5\n"2",2.25\n"3",-0.5\n',
    "R write.csv2": '"";"x"\n"1";1234,5\n"2";2,25\n"3";-0,5\n',
    "R write.table": '"x"\n"1" 1234.5\n"2" 2.25\n"3" -0.5\n',
    "R print": "[1] 1234.50    2.25\n[3]   -0.50\n",
    "pandas": pd.Series(VECTOR).to_csv(),
    "pandas twice": "Unnamed: 0,r\n0,1234.5\n1,2.25\n2,-0.5\n",
    "pandas print": pd.DataFrame({"r": VECTOR}).to_string(),
    "dates": "when,r\n2020-01-01 10:00,1234.5\n2020-01-02 10:00,2.25\n2020-01-03 10:00,-0.5\n",
    "dates without a header": "01.02.2020;1234,5\n02.02.2020;2,25\n03.02.2020;-0,5\n",
    "year last": "r,Year\n1234.5,1700\n2.25,1701\n-0.5,1702\n",
    "year and month": "year,month,r\n1700,12,1234.5\n1701,1,2.25\n1701,2,-0.5\n",
}


@pytest.mark.parametrize("content", VECTORS.values(), ids=VECTORS)
def test_vectors(content):
    assert read(content) == VECTOR


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "cp850",
        "mac-roman",
    ],
)
def test_encodings(encoding):
    assert (
        read("Jahr;Größe\r\n1700;1234,5\r\n1701;2,25\r\n1702;-0,5\r\n".encode(encoding)) == VECTOR
    )


MATRICES = {
    "plain": "4,1.5\n-1,3\n",
    "names": "a b\n4 1.5\n-1 3\n",
    "decimal commas": "4;1,5\n-1;3\n",
    "MATLAB rows": "4 1.5;\n-1 3;\n",
    "MATLAB literal": "[4 1.5; -1 3]",
    "NumPy": str(np.array(MATRIX)),
    "NumPy's repr": repr(np.array(MATRIX)),
    "pandas": pd.DataFrame(MATRIX).to_csv(),
    "pandas with tabs": pd.DataFrame(MATRIX).to_csv(sep="\t"),
    "pandas without an index": pd.DataFrame(MATRIX, dtype=float).to_csv(index=False),
    "pandas print": pd.DataFrame(MATRIX).to_string(),
    "labelled rows": '"","a","b"\n"a",4,1.5\n"b",-1,3\n',
    "R write.table": '"V1" "V2"\n"1" 4 1.5\n"2" -1 3\n',
    "a variable called year": "year,b\n4,1.5\n-1,3\n",
    "an index and such a variable": ",year,b\nyear,4,1.5\nb,-1,3\n",
}


@pytest.mark.parametrize("content", MATRICES.values(), ids=MATRICES)
def test_matrices(content):
    assert read(content, Need.SQUARE) == MATRIX


@pytest.mark.parametrize(
    "content",
    [
        "4,1+2j,-0.5-1.5j",
        "4+0i\n1+2i\n-0.5-1.5i\n",
        " (4+0j)\n (1+2j)\n (-5e-1-1.5j)\n",
        "4 + 0i   1 + 2i  -0.5 - 1.5i\n",
        "4, 1 + 2i, -0.5 - 1.5i\n",
        "4;1+2i;-0,5-1,5i\n",
        " (4.0,0.0) (1.0,2.0) (-0.5,-1.5)\n",
        str(np.array(COMPLEX)),
        repr(np.array(COMPLEX)),
    ],
)
def test_complex_numbers(content):
    assert read(content) == COMPLEX


def test_numpy_wraps_long_vectors_and_rows(rng):
    values = rng.integers(-999, 999, (3, 40)) / 8
    assert read(str(values[0])) == values[0].tolist()
    assert read(str(values), Need.COLUMNS) == values.tolist()


def test_fortran_drops_the_letter_from_long_exponents():
    assert read("0.1-100 0.25+101") == [1e-101, 2.5e100]


def test_picks():
    content = "Year, Sun Activity ,b\n1700,5,1\n1701,11,2\n"
    assert read(content, pick="sunactivity") == read(content, pick="2") == [5, 11]
    assert read(content, Need.COLUMNS, "B, year") == [[1, 1700], [2, 1701]]
    assert read("a,b\n1,NA\n2,x\n", pick="a") == [1, 2]


def test_a_regressor_called_year_stays_unless_it_comes_first():
    assert read("obs,x,year\n1,5,1700\n2,7,1701\n", Need.REGRESSORS) == [[5, 1700], [7, 1701]]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("lag,r\n0,4\n1,2\n", "column 1 (lag) is set aside"),
        ("lag,r\n1,4\n2,2\n", "starts at 1"),
        ("year,r\n2001,4\n2000,2\n", "counts down"),
        ("year,r\n2000,4\n2001,2\n2005,1\n", "has gaps"),
        ("year\n2000\n2001\n", "looks like an index"),
        ("4\n\n2\n1\n", "line 2 is empty"),
        ("My title\nr\n4\n2\n", "read as a title"),
        ("0\n4.0\n2.5\n", "pandas header"),
        ("0\n4.5\n2.5\n", "read as the value 0"),
    ],
)
def test_guesses_are_noted(content, note):
    notes = []
    read(content, notes=notes)
    assert note in " ".join(notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lag,r\n0,4\n1,\n2,1\n", r"f.csv, line 3, column 2 \(r\): the value is missing"),
        ("4,,1", "line 1, column 2"),
        (",4,1", "line 1, column 1"),
        ('r\n4\n""\n1\n', "line 3, column 1"),
        ('r\n""\n4\n1\n', "line 2, column 1"),
        ("NA\n4\n1\n", "line 1, column 1: 'NA'"),
        ("4\n#N/A\n1\n", "line 2, column 1: '#N/A'"),
        ("4\n#DIV/0!\n1\n", "line 2"),
        ("4\nnan\n1\n", "line 2"),
        ("4\n1e999\n", "too large"),
        ("4\ntwo\n1\n", "line 2, column 1: 'two' is not a number"),
        ("4.O\n2\n1\n", "line 1, column 1"),
        ("4 two 1", "line 1, column 2"),
        ("r\nabout 4\n2\n1\n", "line 2"),
        ("year,r\n1700,five\n1701,4\n", "line 2, column 2"),
        ("year,r\n1700,\n1701,\n", r"column 2 \(r\) is empty"),
        ("4\n(2)\n", "line 2"),
        ("4\n2%\n", "line 2, column 1: '2%' is a percentage"),
        ("4\n1_0\n", "line 2"),
        ("date,r\n2020-01,5%\n2020-02,6%\n", "line 2, column 2 .r.: '5%' is a percentage"),
        ("date,r\n2020-01,\n2020-02,\n", r"column 2 \(r\) is empty"),
        ("date\n2020-01\n2020-02\n", "is a date"),
        ("year,r\n1700,4\n1701,2\nTotal,6\n", "line 4: 'Total'"),
        ("1 2 3\n4 5\n6 7 8\n", "line 2, column 3"),
        ("a,b\n1,2\n3,4\n", r"a \(1 3\), b \(2 4\). Pick one, as in f.csv:NAME"),
        ("4,5\n2,5\n", "`decimal=','`"),
        ('"1,234"\n"2,345"\n', "`decimal="),
        ("1.234;2.345", "`decimal="),
        ("1,5;2.5;7", "does not fit the decimal mark"),
        ("4 -2j", "one complex number or two"),
        ("r =\n 1.0e+03 *\n 1.2 3.4 5.6\n", "line 2"),
        ("[1. 2. ... 9.]", "in place of some values"),
        ("[1 2] [3", "brackets"),
        ("# name: r\n# type: double_range\n# base, limit, increment\n1 5 1\n", "packed form"),
        ("toepsolve levinson: Yule-Walker equations of order 1\n", "`only=solution`"),
        ("", "no numbers"),
        ("a,b\n", "no numbers"),
        (b"\x1f\x8b\x08", "damaged"),
        (b"\0\0\0\1\0\0\0\2", "neither text nor a known"),
    ],
)
def test_flaws_and_ambiguities_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous():
    assert read("4,5\n2,5\n", decimal=",") == [4.5, 2.5]
    assert read("4,5\n2,5\n", pick="2", delimiter=",") == [5, 5]
    assert read('"1,234"\n"2,345"\n', decimal=".") == [1234, 2345]
    assert read("1.234;2.345", decimal=",") == [1234, 2345]
    assert read("0\n4.5\n2.5\n", header=True) == [4.5, 2.5]
    assert read("0\n4.0\n2.5\n", header=False) == [0, 4, 2.5]
    assert read("4:2", delimiter=":") == [4, 2]
    assert read("1,2\n2,4\n", Need.SQUARE) == read("1,2\n2,4\n", Need.COLUMNS) == [[1, 2], [2, 4]]
    with pytest.raises(InputError, match="decimal comma"):
        read("1,125\n2,5\n", Need.COLUMNS)


@pytest.mark.parametrize("layout", ["{1}\n", "{0},{1}\r\n", "{0}\t{1}\n", " {0}  {1}\n"])
def test_a_large_clean_file_is_read_in_bulk_to_the_same_values(
    variant, dtype, rng, layout, monkeypatch
):
    monkeypatch.setattr(pieces, "_PIECE_BYTES", 50_000)
    values, sizes = draw(rng, 9000, dtype).tolist(), []
    content = (
        "\ufeff" + layout.format("lag", "r") + "".join(map(layout.format, range(9000), values))
    )
    original = careful.TextReader.read
    monkeypatch.setattr(
        careful.TextReader, "read", lambda s, t: (sizes.append(len(t)), original(s, t))[1]
    )
    assert read(content) == values
    assert max(sizes) < len(content) / 10
    for flaw in ("nan", "1_0", "x"):
        with pytest.raises(InputError, match="line 9002"):
            read(content + layout.format(9000, flaw))


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        ("-1,.5,2e3,", [[-1, 0.5, 2000]]),
        ("1+2j", [[1 + 2j]]),
        ("4 2 1", [[4, 2, 1]]),
        ("1,234", [[1, 234]]),
        ("[1, 2]", [[1, 2]]),
        ("(1+2j),3", [[1 + 2j, 3]]),
        ("4,1;2,3", [[4, 1], [2, 3]]),
        ("[[4,1],[2,3]]", [[4, 1], [2, 3]]),
    ],
)
def test_inline(spec, values):
    assert select(read_inline(spec), None, Need.COLUMNS, print).values.tolist() == values


FINITE = {"allow_nan": False, "allow_infinity": False}


@settings(max_examples=300)
@given(
    st.sampled_from([float, complex]).flatmap(
        lambda kind: arrays(kind, array_shapes(max_dims=2, max_side=4), elements=FINITE)
    ),
    st.sampled_from(", "),
)
def test_what_we_write_reads_back_exactly(values, separator):
    got = np.array(read(as_text(bare_bytes(values, separator)), Need.COLUMNS))
    assert got.tobytes() == values.tobytes()
    assert got.shape == (values.shape if values.ndim == 2 else (len(values), 1))


def saved(save):
    stream = io.BytesIO()
    save(stream, np.arange(3.0))
    return stream.getvalue()


SEEDS = [
    s.encode() for s in (*VECTORS.values(), *MATRICES.values(), '{"a": [1, {"re": 1, "im": 2}]}')
]
SEEDS += [saved(np.save), saved(np.savez), saved(np.savez_compressed)] * 8
PIECES = st.lists(
    st.sampled_from([*'019.,;+-eji#%"[]() \t\n', "sep=", "lag", "\u2212"]), max_size=25
)


@st.composite
def damaged(pick):
    data = pick(st.sampled_from(SEEDS))
    cut = pick(st.integers(0, len(data)))
    return data[:cut] + pick(st.binary(max_size=3)) + data[cut + pick(st.integers(0, 4)) :]


@settings(max_examples=1500)
@given(st.binary() | damaged() | PIECES.map(lambda p: "".join(p).encode()), st.sampled_from(Need))
def test_arbitrary_bytes_give_an_array_or_an_input_error(data, need):
    try:
        values = np.array(read(data, need))
    except InputError:
        return
    assert values.size > 0
    assert values.dtype.kind in "fciub"
