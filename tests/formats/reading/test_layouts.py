"""Headers, footers and values as data providers write them."""

import json
import tracemalloc
from types import SimpleNamespace

import pandas as pd
import pytest

from toepsolve import InputError
from toepsolve.errors import collecting_warnings
from toepsolve.formats.reading import inline, sources
from toepsolve.formats.reading.options import Dialect, Need
from toepsolve.formats.reading.selection import select
from toepsolve.formats.reading.text import careful, pieces

VALUES = [10.25, 11.5, 12.75, 9.5, 10.75, 8.25, 11.25, 9.75, 10.5, 12.25]
LABELS = {
    "counted": range(1, 11),
    "dates": pd.date_range("2020-01-01", periods=10).strftime("%Y-%m-%d"),
    "months": pd.date_range("2020-01-01", periods=10, freq="MS").strftime("%b"),
    "weeks": [f"W{week}" for week in range(10)],
    "words": [3 * letter for letter in "abcdefghij"],
}


def read(content, pick=None, need=Need.VECTOR, **dialect):
    """The values and the warnings."""
    data = content.encode() if isinstance(content, str) else content
    with collecting_warnings() as warnings:
        table, pick = sources.table_from_bytes(data, pick, "f", Dialect(**dialect), need, len)
        values = select(table, pick, need, len).values
    return (values.ravel() if need is Need.VECTOR else values).tolist(), " ".join(warnings)


def rows(labels="dates", form="{0},{1},{1}\n"):
    return "".join(map(form.format, LABELS[labels], VALUES))


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize(
    "header",
    ["Month,2022,2023", ",2022,2023", "Shop,2022,2023", "Week,2022,Total", "time,2022,440"],
)
def test_years_as_names(header, labels):
    for pick in ("2", "2022"):
        assert read(f"{header}\n{rows(labels)}", pick)[0] == VALUES
    if "2023" in header:
        assert read(f"{header}\n{rows(labels)}", "2023") == (VALUES, "")


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("time,440,880", "counted"),
        ("date,0.5,1.5", "dates"),
        ("Probe,101,102", "dates"),
        ("Run 7\n\nMonth,1,2", "months"),
        (",sales,sales\n,2020,2021\nday,,", "dates"),
        ("rate,100,100\ndate,a,b", "dates"),
    ],
)
def test_other_numbers_as_names(header, labels):
    assert read(f"{header}\n{rows(labels)}", "2") == (VALUES, "")


def test_bare_years_as_names():
    assert read("2020,2021,2022\n" + rows(form="{1},{1},{1}\n"), "2021") == (VALUES, "")
    assert read("Shop,2022,2023\na,1,2\nb,3,4\n", "2") == ([1, 3], "")


@pytest.mark.parametrize(
    ("first", "labels", "warns"),
    [
        ("start,10.5,9.5", "dates", True),
        ("start,10.5,9.5", "counted", True),
        ("Oslo,101,102", "words", True),
        ("Oslo,10,9", "words", False),
        ("Rent,1200,1201", "words", True),
        ("Station,a,b\nLatitude,10.5,9.5", "dates", True),
        ("horizon,a,b\nt,10.5,9.5", "weeks", False),
        ("0,2022,2023", "counted", True),
        ("NA,10,9", "counted", False),
        ("2019-12-31,2020,2021", "dates", False),
        ("id,a,b\nstart,10,9", "weeks", False),
    ],
)
def test_a_row_of_values_never_vanishes(first, labels, warns):
    values, warned = read(f"{first}\n{rows(labels)}", "2")
    assert values == [float(first.split(",")[-2]), *VALUES]
    assert ("may be names" in warned) == warns


@pytest.mark.parametrize(
    ("content", "picks"),
    [
        ("Price,Close,High\nTicker,A,B\nDate,,\n" + rows(), ["Close", "A", "close a"]),
        ("time,left,right\ns,m/s,kPa\n" + rows("counted"), ["left", "m/s"]),
        ("time,left,right\n(s),(V),(A)\n" + rows("counted"), ["left", "(V)"]),
        ("#hh WSPD GST\n#hr m/s m/s\n" + rows("counted", "{0} {1} {1}\n"), ["WSPD"]),
        ("X,CH1,Start,Step,\nSequence,Volt,-1e-4,2e-7\n" + rows("counted", "{0},{1},\n"), ["CH1"]),
        ("time\tVoltage\tComment\n" + rows("counted", "{0}\t{1}\n"), ["Voltage", None]),
        ("time,sst,salt\nUTC,degree_C,1e-3\n" + rows(), ["sst", "salt"]),
        ("site,date,flow\n5s,20d,14n\n" + rows(form="Oslo,{0},{1}\n"), ["flow"]),
        (",a,b\nUnit,000,000\nType,Trend,Trend\nCount,10,10\nID,A1,A2\n" + rows(), ["a", "A2"]),
    ],
    ids=range(9),
)
def test_a_name_in_any_row_of_the_header_picks_its_column(content, picks):
    for pick in picks:
        assert read(content, pick)[0] == VALUES


@pytest.mark.parametrize("footer", ["\nSource: made up\nRevised 2024\n", "Source: a, b, c, d\n"])
@pytest.mark.parametrize("form", ["{0},{1}\n", "{0} {1}\n", "{1}\n"])
@pytest.mark.parametrize("copies", [1, 2000])
def test_the_error_at_a_footer_says_how_to_skip_it(form, footer, copies):
    content = form.format("date", "x") + rows(form=form) * copies + footer
    count = footer.count("\n")
    with pytest.raises(InputError, match=f"skip_footer={count}"):
        read(content)
    assert read(content.replace("\n", "\r\n").encode("utf-16"), skip_footer=count) == (
        VALUES * copies,
        "",
    )


@pytest.mark.parametrize("header", ["", "when,x,flag\n"])
@pytest.mark.parametrize("flag", ["T", "N", "no"])
@pytest.mark.parametrize("labels", ["dates", "counted"])
def test_a_flag_that_is_spelled_like_an_index(labels, flag, header):
    body = rows(labels, "{0},{1},\n").replace(",\n", f",{flag}\n", 1)
    assert read(header + body, "2") == (VALUES, "")


def test_a_word_above_an_index_is_not_enough_to_make_names():
    values, warned = read("baseline,31,27\n1,14,18\n2,47,28\n3,15,45\n", "2")
    assert values == [31, 14, 47, 15]
    assert "may be names" in warned


def test_numeric_names_above_a_flawed_row():
    content = "Month,2022,2023\n0,about 3,2.5\n" + rows("counted")
    assert read(content, "3") == ([2.5, *VALUES], "")
    with pytest.raises(InputError, match=r"line 2.*about 3"):
        read(content, "2022")


def test_a_trace_of_rain_in_the_first_row():
    body = rows("words").replace("10.25\n", "T\n", 1)
    assert read("town,x,rain\n" + body, "x") == (VALUES, "")


@pytest.mark.parametrize("first", ["Place,2020", "Place,1,2,3", "Gene,0,6,24", "a,1900,2000,2100"])
def test_numbers_that_may_be_names_above_words(first):
    form = "{0}" + ",{1}" * first.count(",") + "\n"
    assert "may be names" in read(f"{first}\n{rows('words', form)}", "2")[1]


def test_values_that_double_end_in_no_total():
    assert read("1\n1\n2\n4\n8\n16\n") == ([1, 1, 2, 4, 8, 16], "")


@pytest.mark.parametrize("copies", [1, 2000])
def test_a_page_break_is_a_blank_line(copies):
    body = rows() * copies
    assert read(f"date,a,b\n{body}\f\n{body}", "a") == (VALUES * 2 * copies, "")


def test_json_whose_keys_were_sorted():
    series = pd.Series(VALUES * 2, name="x")
    for written in (series.to_json(), series.to_frame().to_json()):
        assert read(json.dumps(json.loads(written), sort_keys=True)) == (VALUES * 2, "")


def test_a_footer_under_a_series(cli, tmp_path):
    (tmp_path / "f.csv").write_text("name,x\n" + rows("words", "{0},{1}\n") + "\nSource: made up\n")
    assert "--skip-footer 2" in cli("ar f.csv --order 1").err
    mean = cli("ar f.csv --order 1 --skip-footer 2 --only mean").numbers
    assert mean == pytest.approx(sum(VALUES) / len(VALUES))


def test_a_footer_with_numbers_and_a_total_draw_warnings():
    body = "year,x\n" + rows("counted", "{0},{1}\n")
    assert "skip_footer=2" in read(body + "Count,10\nMax,12.75\n", "x")[1]
    assert "equals the sum" in read(body + f",{sum(VALUES)}\n", "x")[1]


@pytest.mark.parametrize("copies", [1, 2000])
@pytest.mark.parametrize(
    "cells",
    [
        ("$1.5", "-$2.25", '"$1,000"'),
        ("US$ 1.5", "(US$2.25)", "US$1000"),
        ('"1,5 €"', '"-2,25 €"', "1000€"),
    ],
)
def test_a_currency_sign_on_every_value(cells, copies):
    content = "date,x\n" + "".join(f"2020-01-01,{cell}\n" for cell in cells) * copies
    assert read(content) == ([1.5, -2.25, 1000] * copies, "")
    for other in ("7", "£7"):
        with pytest.raises(InputError, match="currency sign"):
            read(content + f"2020-01-02,{other}\n")


@pytest.mark.parametrize(
    "content", ["4,\n2,\n1,\n", "r\n4,\n2,\n1\n", "r,\n4, \n2, \n1, \n", "4|\n2|\n1|"]
)
def test_a_separator_after_every_value(content):
    assert read(content) == ([4, 2, 1], "")


@pytest.mark.parametrize(
    "content", ["4\n11.01 p\n2\n", "t,x\n0,4\n1,11.01 p\n", "4\n3.5*\n", "4\n3 (e)\n2"]
)
def test_a_flag_is_named(content):
    with pytest.raises(InputError, match="with the flag"):
        read(content)


def test_pandas_orientations():
    frame = pd.DataFrame([[1.0, 2], [3, 4], [5, 6]])
    assert "orient" in read(frame.to_json(orient="index"), need=Need.COLUMNS)[1]
    dated = frame.set_axis(LABELS["dates"][:3])
    repeated = frame.set_axis(["a", "a"], axis=1)
    for content in (
        dated.to_json(orient="index"),
        dated.to_json(),
        repeated.to_json(orient="split"),
    ):
        assert read(content, need=Need.COLUMNS) == (frame.to_numpy().tolist(), "")
    for orient in ("index", "split", "records"):
        assert read(pd.Series([1 + 2j, 3]).to_json(orient=orient)) == ([1 + 2j, 3], "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", ["{1}", "{0},{1}", "2020-01-01;{0};{1}", "{0} {1}"])
def test_oddities_among_many_rows_are_read_as_the_careful_reader_would(
    variant, form, encoding, rng, monkeypatch
):
    lines = [form.format(*row) for row in enumerate(rng.standard_normal(4000).round(15))]
    oddities = ["# a remark, 1.5", "% too", "", " ", "#" + lines[0], lines[0] + " # why"]
    for place in sorted(rng.integers(1, len(lines), 30), reverse=True):
        lines.insert(place, rng.choice([*oddities, ",," if "," in form else ""]))
    pick = str(form.count("{") + form.count("2020"))
    whole = "\r\n".join(lines).encode(encoding)
    flawed = "\r\n".join([*lines, form.format(0, "NA"), lines[0]]).encode(encoding)

    def outcome():
        with pytest.raises(InputError) as refusal:
            read(flawed, pick)
        return read(whole, pick), str(refusal.value)

    with monkeypatch.context() as patch:
        patch.setattr(sources, "_BULK_FROM", 10**9)
        expected = outcome()
    sizes, original = [], careful.TextReader.read
    monkeypatch.setattr(pieces, "_PIECE_BYTES", 10_000)
    monkeypatch.setattr(
        careful.TextReader, "read", lambda s, t: (sizes.append(len(t)), original(s, t))[1]
    )
    assert outcome() == expected
    assert max(sizes) < 10_000


@pytest.mark.parametrize(
    "line", ["7\n", "0.1234567890123 # why\n", "2020-01-01,1.5,22,333,4,5,6,7\n"]
)
def test_the_guard_of_the_careful_reader_is_not_too_low(line, monkeypatch):
    asked = []
    monkeypatch.setattr(sources, "_BULK_FROM", 10**9)
    monkeypatch.setattr(sources, "require_memory", lambda needed, *_: asked.append(needed))
    read(line * 9, need=Need.COLUMNS)
    tracemalloc.start()
    read(line * 5000, need=Need.COLUMNS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < asked[-1] < 3 * peak


@pytest.mark.parametrize("path", [r"Z:\data\x.csv", "Z:/data/x.csv", r"\\?\Z:\x.csv"])
def test_a_windows_drive_is_no_pick(cli, tmp_path, monkeypatch, path):
    monkeypatch.setattr(inline, "sys", SimpleNamespace(platform="win32"))
    (tmp_path / "Z").write_text("4,2")
    for pick in ("", ":2"):
        assert f"No such file: {path}. " in cli(f"levinson '{path}{pick}'").err
