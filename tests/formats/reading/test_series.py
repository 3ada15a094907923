"""Series as people hold them: their order, their holes, and what must not be misread."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from toepsolve import InputError
from toepsolve.errors import collecting_warnings
from toepsolve.formats.reading.options import Dialect, HolePolicy, Need
from toepsolve.formats.reading.reader import Reader
from toepsolve.formats.reading.text import careful, pieces

VALUES = [100 + (7 * step % 11) / 4 for step in range(30)]
MONTHS = pd.date_range("1998-11-01", periods=30, freq="MS")
DAYS = pd.date_range("1999-12-20", periods=30)
HOURS = pd.date_range("1999-12-31 09:00", periods=30, freq="h")


class Read:
    """A reader of texts, with what it said."""

    def __init__(self, rule=None, *codes, by_column=False, **dialect):
        self.notes = []
        self.reader = Reader(
            Dialect(**dialect), self.notes.append, HolePolicy(rule, codes), by_column
        )

    def __call__(self, content, pick="", how="series", **options):
        Path("f.csv").write_text(content)
        with collecting_warnings():
            self.found = getattr(self.reader, how)(f"f.csv{pick}", **options)
        return self.found.values.tolist()

    @property
    def warned(self):
        return " ".join(self.reader.warnings)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(header, labels, values=VALUES):
    return header + "".join(
        f"{label},{value}\n" for label, value in zip(labels, values, strict=True)
    )


DATED = [
    *(("date,x\n", MONTHS, form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b-%y")),
    *(("when,x\n", MONTHS, form) for form in ("%Y-%m", "%YM%m", "%B %Y", "%m/%Y")),
    *(("date,x\n", DAYS, form) for form in ("%d.%m.%Y", "%-m/%-d/%Y", "%d-%b-%y", "%Y%m%d")),
    ("date,x\n", DAYS, '"%b %-d, %Y"'),
    *(("at,x\n", HOURS, form) for form in ("%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %-I:%M %p")),
    ("date,time,x\n", HOURS, "%Y-%m-%d,%H:%M"),
    ("year,month,x\n", MONTHS, "%Y,%m"),
    ("Year,Month,x\n", MONTHS, "%Y,%b"),
    ("year,month,day,hour,x\n", HOURS, "%Y,%m,%d,%H"),
    ("year,doy,x\n", DAYS, "%Y,%j"),
    ("d,x\n", DAYS, "%a %b %dth %Y"),
    ("", MONTHS, "%Y,%-m"),
    ("", DAYS, "%Y-%m-%d"),
]


@pytest.mark.parametrize(("header", "dates", "form"), DATED)
@pytest.mark.parametrize("step", [1, -1])
def test_dated_rows_are_put_in_time_order(header, dates, form, step):
    read, labels = Read(), dates.strftime(form)
    content = table(header, labels[::step], VALUES[::step])
    assert read(content, ":x" if header else f":{labels[0].count(',') + 2}") == VALUES
    assert (read.found.times == dates.to_numpy()).all()
    assert (read.warned, "newest" in " ".join(read.notes)) == ("", step < 0)


@pytest.mark.parametrize("header", ["Year,x\n", ",x\n", "time (s),x\n", "t,x\n"])
def test_numbered_rows_are_put_in_time_order_without_a_pick(header):
    assert Read()(table(header, range(2029, 1999, -1), VALUES[::-1])) == VALUES


def test_quarters_weeks_and_years_under_any_name():
    for labels in (
        ["2021Q1", "2020Q4", "2020Q3"],
        ["2021-W01", "2020-W53", "2020-W52"],
        [2002, 2001, 2000],
    ):
        read = Read()
        assert (read(table("period,x\n", labels, [3, 2, 1]), ":x"), read.warned) == ([1, 2, 3], "")


def test_dates_along_the_header():
    content = "name,2020-03,2020-02,2020-01\na,3,2,1\n"
    assert Read()(content) == [1, 2, 3]
    assert Read()(content + "b,6,5,4\n", how="gather") == [[1, 2, 3], [4, 5, 6]]


def test_shuffled_rows_are_sorted_unless_times_repeat(rng):
    order, read = rng.permutation(30), Read()
    assert read(table("date,x\n", DAYS[order].date, np.array(VALUES)[order])) == VALUES
    assert "sorted" in read.warned
    assert read(table("date,x\n", [*DAYS[:15].date] * 2)) == VALUES
    assert "several series" in read.warned


@pytest.mark.parametrize(
    ("dates", "warning"),
    [
        (pd.bdate_range("2021-03-01", periods=30), ""),
        (pd.bdate_range("2021-03-01", periods=31).delete(12), ""),
        (pd.date_range("2021-01-01", periods=30, freq="BME"), ""),
        (pd.date_range("2021-01-01", periods=30, freq="28D"), ""),
        (pd.date_range("2021-01-01", periods=30, freq="QE"), ""),
        (pd.date_range("2021-03-01", periods=30, tz="Europe/Berlin"), ""),
        (pd.date_range("2021-10-30 12:00", periods=30, freq="h", tz="Europe/Berlin"), ""),
        (pd.bdate_range("2021-03-01", periods=40).delete(range(5, 15)), "jumps"),
        (pd.date_range("2021-03-01", periods=31).delete(12), "from 2021-03-12 to 2021-03-14"),
        (pd.date_range("2021-03-01", periods=31, freq="MS").delete(3), "jumps"),
        (DAYS[:15].repeat(2), "repeats"),
        ([*DAYS[:29].date, "2000-02-30"], "cannot all be read"),
        (pd.bdate_range("2021-03-01", periods=30, tz="US/Eastern") + pd.Timedelta("16h"), ""),
        ([f"day {number}" for number in range(30)], "cannot all be read"),
    ],
)
def test_uneven_times_get_a_warning(dates, warning):
    read = Read()
    assert read(table("date,x\n", dates)) == VALUES
    assert warning in read.warned if warning else not read.warned


def test_periods_that_are_left_out_become_holes():
    content = "date,x\n2020-01-31,1\n2020-02-29,2\n2020-05-31,8\n2020-06-30,9\n"
    read = Read("linear")
    assert read(content) == [1, 2, 4, 6, 8, 9]
    assert (str(read.found.times[2]), read.warned) == ("2020-03", "")
    assert np.isnan(Read("exact")(content, exact=True)).tolist() == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    "content",
    [
        "run,x\nA1,4\n#2,5\nA3,6\n",
        "run,x\n#1,4\n#2,5\n#3,6\n",
        "#1 4\n#2 5\nc 6\n",
        "#rate,100\nrun,x\na,4\n# b,9\n%b,5\nc,6\n#Total,15\n",
        "t,run,x\n1,#1,4\n2,Run #2,5\n3,#x,6\n",
    ],
)
def test_a_label_is_no_comment(content):
    assert Read()(content, ":2" if content.startswith("#1") else ":x") == [4, 5, 6]


@pytest.mark.parametrize(
    "content",
    [
        "date,x\n2020-01-01,oops\n2020-01-02,5\n2020-01-03,6\n",
        "2020-01-01,oops\n2020-01-02,5\n2020-01-03,6\n",
        "2020-01-01,\n2020-01-02,5\n2020-01-03,6\n",
        "run,x\nA1,oops\nA2,5\nA3,6\n",
        "city,x\nBonn,NA\nRome,5\nOslo,6\n",
        "Bonn,NA\nRome,5\nOslo,6\n",
        "4.5abc\n5\n6\n",
    ],
)
def test_a_bad_first_value_makes_no_header(content):
    with pytest.raises(InputError, match=r"line [12], column"):
        Read()(content, ":2" if "," in content else "")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("city,x\nBonn,oops\nRome,5\nOslo,6\n", "a row of data"),
        ("x\noops\n5\n6\n", "a row of data"),
        ("about 4\n5\n6\n", "a row of data"),
        ("obs,x\n1,5\n#2,9\n3,6\n", "looks like data"),
        ("obs,x\n1,5\n,\n2,6\n", "line 3 is empty"),
        ("obs,x\n,-\n1,5\n2,6\n", "only dashes"),
        ("x\n5\n\n6\n", "`holes`"),
    ],
)
def test_a_row_that_may_be_data_is_not_skipped_in_silence(content, warning):
    read = Read()
    assert read(content) == [5, 6]
    assert warning in read.warned


@pytest.mark.parametrize("hole", ["b,", "b,NA", "b,.", "b,#N/A", ",", "b,-99.990", "b,M"])
def test_holes(hole):
    content = f"run,x\nz,NA\na,1\n{hole}\nc,5\nd,\n"
    assert Read("drop", "-99.99", "M")(content, ":x") == [1, 5]
    assert Read("linear", "-99.99", "M")(content, ":x") == [1, 3, 5]
    with pytest.raises(InputError, match=r"line 2, column 2 \(x\).*`holes=linear`"):
        Read(None, "M")(content, ":x")


@pytest.mark.parametrize(
    ("code", "is_noticed"), [(-99.99, 1), (9999, 1), (-1, 1), (99.9, 0), (-77, 0)]
)
def test_a_usual_code_far_from_the_rest_is_noticed(code, is_noticed):
    read = Read()
    read(table("obs,x\n", range(31), [*VALUES, code]))
    assert (f"`missing={code}`" in read.warned) == is_noticed


@pytest.mark.parametrize("mark", ",; ")
def test_a_year_a_row(mark):
    rows = [["Year", *MONTHS[2:14].strftime("%b"), "Mean"]]
    rows += [[2000, *VALUES[:12], 7], [2001, *VALUES[12:24], 7], [2002, *VALUES[24:]]]
    read = Read()
    for pick in ("", ":2-13"):
        assert read("\n".join(mark.join(map(str, row)) for row in rows), pick) == VALUES
    assert str(read.found.times[-1]) == "2002-06"
    newest_first = "\n".join(mark.join(map(str, rows[row])) for row in (0, 2, 1))
    assert read(newest_first) == VALUES[:24]
    assert read(newest_first, ":Feb") == [VALUES[1], VALUES[13]]


@pytest.mark.parametrize("mark", ", ")
def test_a_series_wrapped_over_lines(mark):
    def wrapped(width):
        return "\n".join(mark.join(map(str, VALUES[s : s + width])) for s in range(0, 30, width))

    assert Read()(wrapped(7)) == Read()(wrapped(17)) == Read()(wrapped(6), ":1-6") == VALUES
    with pytest.raises(InputError, match=r"f\.csv:1-6"):
        Read()(wrapped(6))


def test_a_preamble_is_skipped_and_lines_keep_their_numbers():
    content = "Record 7\n3 observations\n100\n4\n5\n"
    assert Read(skip=3)(content) == [4, 5]
    with pytest.raises(InputError, match="line 6"):
        Read(skip=3)(content + "x\n")


@pytest.mark.parametrize("orient", ["index", "columns", "split", "records", "table"])
def test_what_pandas_writes(orient):
    whole = pd.Series([4, 5, 7])
    assert Read()(whole.to_csv()) == [4, 5, 7]
    assert Read()(whole.to_json(orient=orient)) == [4, 5, 7]
    frame = pd.DataFrame({"x": VALUES, "y": 1.0}, DAYS.rename("date"))[::-1]
    frame = frame.reset_index() if orient == "records" else frame
    assert Read()(frame.to_json(orient=orient, date_format="iso"), ":x") == VALUES


def test_json_lines_and_milliseconds():
    assert Read()('{"x": 1, "y": 2}\n{"x": 3, "y": 4}\n', ":y") == [2, 4]
    assert Read("linear")('{"172800000000":5,"172713600000":null,"172627200000":1}') == [1, 3, 5]


def aligned(rule, series, regressors, **options):
    Path("y.csv").write_text(series)
    Path("x.csv").write_text(regressors)
    inputs = [("y.csv", Need.VECTOR), ("x.csv", Need.COLUMNS)]
    with collecting_warnings():
        return [s.values.ravel().tolist() for s in Read(rule).reader.aligned(inputs, **options)]


def test_inputs_that_go_together_stay_together():
    series = "year,y\n2003,4\n2002,NA\n2001,2\n2000,1\n"
    assert aligned("drop", series, "40\n30\n20\nNA\n") == [[2, 4], [20, 40]]
    dated = "year,x\n2000,10\n2001,20\n2002,30\n2003,40\n2004,50\n"
    assert aligned("drop", series, dated, ahead=1) == [[1, 2, 4], [10, 20, 40, 50]]
    assert aligned("exact", series, dated, ahead=1, exact=True)[1] == [10, 20, 30, 40, 50]
    with pytest.raises(InputError, match="no dates to match"):
        aligned("drop", series, "1\n2\n3\n4\n5\n", ahead=1)
    with pytest.raises(InputError, match="has 5 rows"):
        aligned("drop", series, dated)


def test_inputs_with_other_times_get_a_warning():
    Path("y.csv").write_text("date,y\n2020-01,1\n2020-02,2\n")
    for first, second, warns in (("01-31", "02-29", False), ("02-01", "03-01", True)):
        Path("x.csv").write_text(f"date,x\n2020-{first},1\n2020-{second},2\n")
        with collecting_warnings() as warnings:
            Read().reader.aligned([("y.csv", Need.VECTOR), ("x.csv", Need.COLUMNS)])
        assert ["is paired with" in warning for warning in warnings] == [True] * warns


def test_members_in_columns():
    content = "time,a,b\n0.2,3,7\n0.1,,5\n0.0,1,4\n"
    read = Read("linear", by_column=True)
    assert (read(content, how="gather"), read.warned) == ([[1, 2, 3], [4, 5, 7]], "")
    with pytest.raises(InputError, match="differ in length"):
        Read("drop", by_column=True)(content, how="gather")
    read = Read("linear")
    assert read(content, ":2-3", "gather") == [[3, 7], [5, 5], [1, 4]]
    assert "`by_column`" in read.warned


@pytest.mark.parametrize(
    ("layout", "mark"),
    [
        ("{},{}\n", "."),
        ('"{}","{}"\r\n', "."),
        ("{};{};\n", ","),
        ('{},"{}"\n', ","),
        (" {}  {}\n", "."),
    ],
)
def test_a_large_untidy_file_is_read_in_bulk(variant, rng, layout, mark, monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE_BYTES", 20_000)
    values, sizes = rng.normal(size=3000).tolist(), []
    dates = np.datetime64("2020-01-01") - np.arange(3000)
    cells = [repr(value).replace(".", mark) for value in values]
    original = careful.TextReader.read
    monkeypatch.setattr(
        careful.TextReader, "read", lambda s, t: (sizes.append(len(t)), original(s, t))[1]
    )
    content = layout.format("date", "x") + "".join(map(layout.format, dates, cells))
    read = Read("drop")
    assert read(content + layout.format(dates[-1] - 1, "NA")) == values[::-1]
    assert (read.found.times == dates[::-1]).all()
    for flaw, message in (("NA", "missing"), ("x", "not a number"), ("1e999", "too large")):
        with pytest.raises(InputError, match=f"line 3002.*{message}"):
            Read()(content + layout.format(dates[-1] - 1, flaw))
    assert max(sizes) < len(content) / 10


QUARTERS = pd.period_range("2019Q3", periods=30, freq="Q")
PACKED = {
    "months": MONTHS.strftime("%Y%m"),
    "months after a point": MONTHS.strftime("%Y.%m"),
    "quarters": QUARTERS.strftime("%Y%q"),
    "quarters after a point": QUARTERS.strftime("%Y.%q"),
    "weeks": pd.date_range("2020-10-05", periods=30, freq="7D").strftime("%G%V"),
    "days": DAYS.strftime("%Y%m%d"),
    "days of the year": DAYS.strftime("%Y%j"),
    "hours": HOURS.strftime("%Y%m%d%H"),
    "minutes": HOURS.strftime("%Y%m%d%H%M"),
}


@pytest.mark.parametrize("labels", PACKED.values(), ids=PACKED)
@pytest.mark.parametrize("name", ["Year", "date"])
def test_a_date_in_one_number_has_no_gap_at_the_new_year(name, labels):
    read = Read("linear")
    assert read(table(f"{name},x\n", labels[::-1], VALUES[::-1])) == VALUES
    assert read.warned == ""


@pytest.mark.parametrize(
    ("name", "stamps", "form"),
    [
        ("stamp", ["01/02/24 11:00:00"] * 30, "%Y-%m"),
        ("stamp", ["01/02/24"] * 30, "%Y%m"),
        ("stamp", ["2024-02-01"] * 10 + ["2023-02-01"] * 20, "%Y-%m"),
        ("last update", DAYS.strftime("%Y-%m-%d"), "%Y-%m"),
    ],
)
def test_the_date_of_an_update_is_not_the_time(name, stamps, form):
    labels = map("{},{}".format, stamps, MONTHS[::-1].strftime(form))
    read = Read()
    assert read(table(f"{name},period,x\n", labels, VALUES[::-1]), ":x") == VALUES
    assert read.warned == ""


@pytest.mark.parametrize(
    ("rule", "late"),
    [
        (None, [np.nan, 2, np.nan, 6]),
        ("exact", [np.nan, 2, np.nan, 6]),
        ("linear", [np.nan, 2, 4, 6]),
        ("drop", [np.nan, np.nan, 2, 6]),
    ],
)
def test_members_that_start_late(rule, late):
    read = Read(rule, by_column=True)
    values = read("a,b\n,1\n2,3\n,2\n6,5\n", how="gather", ragged=True)
    np.testing.assert_array_equal(values, [late, [1, 3, 2, 5]])
    assert read.warned == ""


NEWEST_FIRST = {
    "updated,period": [f"2024-05-01,{year}" for year in range(1990, 2020)],
    "geo,Fiscal Year": [f"NO,{year}" for year in range(1990, 2020)],
    "geo,REF_DATE": DAYS.strftime("NO,%Y%m%d"),
    "Year,Period": MONTHS.strftime("%Y,M%m"),
    "Date,Hour": HOURS.strftime("%Y-%m-%d,%H"),
    "created_at,year": pd.date_range("2020-01-01", periods=30).strftime("%Y-%m-%d,%Y"),
    "published,sample": list(map("{},{}".format, DAYS.date, range(30, 0, -1))),
    "time": [f"9:{minute:02}:30" for minute in range(30)],
    "Month": ["Mar", "Apr", "May", "Jun"],
}


@pytest.mark.parametrize(("names", "labels"), NEWEST_FIRST.items(), ids=NEWEST_FIRST)
def test_other_times_with_the_newest_first(names, labels):
    values = VALUES[: len(labels)]
    read = Read()
    assert read(table(f"{names},x\n", labels[::-1], values[::-1]), ":x") == values
    assert read.warned == ""


@pytest.mark.parametrize(
    ("name", "step", "rate"),
    [("time (s)", 0.004, 250), ("t_ms", 0.5, 2000), ("time", 1, None), ("depth", 0.5, None)],
)
def test_a_column_of_times_implies_a_rate_and_sets_none(name, step, rate):
    read = Read()
    read(table(f"{name},x\n", (step * np.arange(30)).round(3)), ":x")
    assert (read.found.implied_rate, read.found.rate) == (rate, None)


def test_a_season_counts_the_holidays():
    days = pd.bdate_range("2024-05-06", periods=31).delete(7).strftime("%Y-%m-%d")
    content = table("date,z,x\n", [f"{day},1" for day in days])
    read = Read()
    assert read(content, ":x", seasonal=True) == VALUES
    assert "2024-05-15 is absent, which shifts the season" in read.warned
    inputs = [("f.csv:x", Need.VECTOR), ("f.csv:z", Need.REGRESSORS)]
    series, regressors = Read("exact").reader.aligned(inputs, exact=True, seasonal=True)
    np.testing.assert_array_equal(series.values[:, 0], np.insert(VALUES, 7, np.nan))
    assert regressors.values[:, 0].tolist() == [1] * 7 + [0] + [1] * 23


def test_a_forecast_starts_after_the_last_observation():
    Path("f.csv").write_text("z,x\n1,5\n2,7\n3,\n4,\n5,\n")
    reader = Read("exact").reader
    inputs = [("f.csv:x", Need.VECTOR), ("f.csv:z", Need.REGRESSORS)]
    series, regressors = reader.aligned(inputs, exact=True, ahead=1)
    assert (series.values.tolist(), regressors.values.tolist()) == ([[5], [7]], [[1], [2], [3]])
    with pytest.raises(InputError, match="only 3 of the 4 rows"):
        reader.aligned(inputs, exact=True, ahead=4)
