"""arma on the command line: its choice, stored fits, batches, and what it says."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import toepsolve
from toepsolve.cli import run

AIRLINE = Path(__file__).parents[2] / "sample_data" / "airline.csv"
NOISE = np.random.default_rng(0).standard_normal((4, 83))
SERIES = 40 + lfilter([1, 0.3], [1, -0.6], NOISE[0, :80])


def fields(cli, line):
    outcome = cli(f"arma {line} --json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def numbers(values):
    return np.array(values, float)


@pytest.fixture
def files(cli):
    np.savetxt("series.csv", SERIES)
    np.savetxt("rising.csv", SERIES + np.arange(80))
    np.savetxt("holes.csv", np.where(np.isin(np.arange(80), [1, 20, 21, 60]), np.nan, SERIES))
    np.savetxt("x.csv", NOISE[1:3].T, delimiter=",", header="price,heat", comments="")
    np.savetxt("other.csv", NOISE[1:3].T, delimiter=",", header="heat,price", comments="")


@pytest.mark.parametrize(
    ("series", "options"),
    [
        (AIRLINE, "--log"),
        ("rising.csv", ""),
        ("series.csv", "--keep-mean --regressors x.csv"),
        ("holes.csv", "--holes exact --season 4"),
    ],
)
def test_the_options_in_the_report_repeat_the_fit(cli, files, series, options):
    report = cli(f"arma {series} {options} --forecast 3").out
    assert "KPSS" in report
    assert "AICc" in report
    chosen = fields(cli, f"{series} {options} --forecast 3")
    again = fields(cli, f"{series} --forecast 3 {re.search('this fit, give: (.*)', report)[1]}")
    assert {name: chosen[name] for name in again} == again


def test_differences_alone_are_a_whole_model(cli, files):
    assert fields(cli, "rising.csv --diff 1")["orders"] == [0, 1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("line", "is_noted"),
    [
        ("rising.csv --diff 1", True),
        ("rising.csv --seasonal 0,1,0,4 --log", True),
        ("rising.csv --diff 1 --drift", False),
        ("rising.csv --diff 2", False),
        ("series.csv --diff 1", False),
    ],
)
def test_a_note_names_the_drift(cli, files, line, is_noted):
    assert ("--drift" in cli(f"arma {line}").err) == is_noted


@pytest.mark.parametrize("ending", ["json", "npz", "mat"])
@pytest.mark.parametrize(
    ("inputs", "model"),
    [
        ("series.csv", "--ar-order 1 --ma-order 1"),
        ("series.csv", "--ar-order 0"),
        ("series.csv", "--ar-order 1 --keep-mean"),
        ("series.csv", "--ma-order 1 --fractional"),
        ("rising.csv", "--ma-order 1 --diff 1 --drift --log"),
        ("rising.csv", "--ar-order 1 --seasonal 1,1,0,4 --drift"),
        ("series.csv --regressors x.csv", "--ar-order 2"),
        ("holes.csv --holes exact", "--ar-order 1 --seasonal 1,1,0,4"),
        ("holes.csv --holes exact", "--fractional"),
        (AIRLINE, "--log"),
        ("2,4,6,8,10", ""),
    ],
)
def test_a_stored_fit_gives_the_same_on_the_same_data(cli, files, inputs, model, ending):
    inputs = f"{inputs} --forecast 3 --spectrum 4 --with fitted,residuals"
    expected = fields(cli, f"{inputs} {model}")
    assert cli(f"arma {inputs} {model} -o fit.{ending}").status == 0
    # What a stored fit gives can be stored and used in its turn.
    assert cli(f"arma {inputs} --model fit.{ending} -o again.{ending}").status == 0
    found = fields(cli, f"{inputs} --model again.{ending}")
    assert found["method"] == "stored"
    for name in (
        "solution",
        "orders",
        "loglik",
        "residuals",
        "fitted",
        "forecast",
        "forecast_upper",
    ):
        assert_allclose(numbers(found[name]), numbers(expected[name]), 1e-9, 1e-9, err_msg=name)


def test_a_stored_fit_has_a_report_and_a_plot(cli, files):
    cli("arma series.csv --ar-order 3 -o fit.json")
    outcome = cli("arma 40,41 --model fit.json --forecast 2 --plot fit.png")
    assert outcome.status == 0, outcome.err
    assert "ARMA(3,0) as stored" in outcome.out


@pytest.mark.parametrize(
    ("model", "named"),
    [
        ("--ar-order 1", None),
        ("--ma-order 1 --diff 1", "--diff"),
        ("--ma-order 1 --diff 1 --seasonal 1,1,0,4", "--seasonal"),
    ],
)
def test_a_result_of_an_earlier_release(cli, files, model, named):
    expected = fields(cli, f"series.csv {model} --forecast 2")
    older = {name: value for name, value in expected.items() if name not in ("orders", "log")}
    Path("old.json").write_text(json.dumps(older))
    outcome = cli("arma series.csv --model old.json")
    assert outcome.status == (2 if named else 0)
    assert named is None or named in outcome.err
    found = fields(cli, f"series.csv --model old.json {model} --forecast 2")
    assert_allclose(found["forecast"], expected["forecast"])


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"ar": [1.2]}, "", "not stationary"),
        ({"ar": [0.2, 0.1]}, "", "2 values in ar"),
        ({"variance": -1}, "", "variance"),
        ({"orders": [1, -1, 0, 0, 0, 0, 0]}, "", "no model"),
        ({"orders": [1, 0, 0, 0, 1, 0, 0]}, "", "no model"),
        ({"orders": [1, 1, 0, 0, 0, 0, 0]}, "", "has a mean"),
        ({"orders": [1, 10**15, 0, 0, 0, 0, 0], "mean": None}, "", "leaves none"),
        ({"regression": [1, 2]}, "", "other regressors"),
        ({"regression": [1, 2], "names": ["price", "heat"]}, "--regressors other.csv", "'price'"),
        ({}, "--auto", "nothing is fitted"),
        ({}, "--log", "--log"),
        ({}, "--ar-order 2", "--ar-order"),
        ({}, "--batch", "one series"),
    ],
)
def test_a_stored_fit_is_validated(cli, files, changes, options, message):
    fit = {"ar": [0.5], "ma": [], "mean": 40, "variance": 1, "orders": [1, 0, 0, 0, 0, 0, 0]}
    Path("fit.json").write_text(json.dumps(fit | changes))
    outcome = cli(f"arma series.csv --model fit.json --forecast 3 {options}")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize("model", ["--ar-order 1", ""])
def test_a_ragged_batch_streams(cli, monkeypatch, model):
    rows = 40 + lfilter([1], [1, -0.6], NOISE)
    rows[1, :30] = np.nan
    rows[2, :-1] = np.nan if model else rows[2, :-1]
    np.savetxt("rows.csv", rows, delimiter=",")
    np.savetxt("columns.csv", rows.T, delimiter=",")
    expected = fields(cli, f"rows.csv --batch {model} --forecast 2")
    alone = toepsolve.fit_arma(rows[1, 30:], 1 if model else None, forecast=2)
    assert_allclose(expected["forecast"][1], alone.forecast)
    assert "Forecasts" in cli(f"arma rows.csv --batch {model} --forecast 2 --plot rows.png").out

    monkeypatch.setattr(run, "STREAMED_ENTRIES", 2 * 83)
    streamed = "--only solution,forecast -o out.npy"
    cli(f"arma columns.csv --batch --by-column {model} --forecast 2 {streamed}")
    whole = np.hstack((numbers(expected["solution"]), numbers(expected["forecast"])))
    assert_allclose(np.load("out.npy"), whole, rtol=1e-7)


def test_a_member_that_fails_sets_the_exit_status(cli):
    outcome = cli("arma '3,1,4,1,5,9,2,6;2,7,1,8,0,8,1,8' --batch --ar-order 1 --log --only status")
    assert (outcome.status, outcome.out.split()) == (3, ["0", "3"])
    assert "Row 2" in outcome.err


@pytest.mark.parametrize("series", ["7,7,7,7,7", "7"])
def test_a_series_without_noise_has_a_plot(cli, series):
    outcome = cli(f"arma {series} --forecast 2 --plot flat.png --only forecast")
    assert (outcome.status, outcome.out.split()) == (0, ["7.0", "7.0"])
