"""arma, loglik and sample from the command line."""

from pathlib import Path

import numpy as np
import pytest
from oracles import assert_close
from scipy.io import loadmat
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

from toepsolve import RationalSymbol
from toepsolve.models.arma import fit_arma
from toepsolve.models.sample import sample

AIRLINE = Path(__file__).parents[2] / "sample_data" / "airline.csv"
MODEL = "--ma-order 1 --diff 1 --seasonal 0,1,1,12"


def lines_by_first_word(report):
    return {line.split()[0]: line.split()[1:] for line in report.splitlines() if line.strip()}


@pytest.fixture
def airline(cli):
    rows = (line.split(",") for line in AIRLINE.read_text().splitlines()[1:])
    Path("a.csv").write_text("month,x\n" + "".join(f"{m},{np.log(float(x))}\n" for m, x in rows))


def test_the_airline_report_has_the_numbers_of_r(cli, airline):
    report = cli(f"arma a.csv {MODEL} --forecast 2 --plot p.svg").out
    lines = lines_by_first_word(report)
    assert "ARIMA(0,1,1)(0,1,1)[12]" in report
    assert float(lines["ma1"][0]) == pytest.approx(-0.401823, abs=1e-4)
    assert float(lines["sma1"][0]) == pytest.approx(-0.556936, abs=1e-4)
    assert float(lines["Log-likelihood"][0]) == pytest.approx(244.696487, abs=1e-5)
    assert lines["2"][0] == "1961-02"
    order = ["sma1", "Variance", "Log-likelihood", "AIC", "BIC", "Ljung-Box", "Forecast"]
    assert [word for word in lines if word in order] == order
    assert ("pass for white noise" in report, "\nResiduals" in report) == (True, False)
    assert all(title in Path("p.svg").read_text() for title in ("Forecast", "Residuals"))


def test_residuals_are_dated_from_where_the_differences_start(cli, airline):
    report = cli(f"arma a.csv {MODEL} --with residuals").out
    assert report.split("\nResiduals\n")[1].splitlines()[1].split()[:2] == ["13", "1950-02"]


def test_a_model_without_coefficients_is_reported(cli, airline):
    report = cli("arma a.csv --diff 1").out
    assert ("has none" in report, "still correlated" in report) == (True, True)


@pytest.fixture
def regression(cli, rng):
    """Newest first, with a hole, and with two rows for a forecast."""
    price = rng.normal(size=62)
    sales = 5 + 2 * price + sample(RationalSymbol.from_arma([0.6]), 62, seed=rng)
    sales[[20, 60, 61]] = np.nan
    table = np.c_[1950 + np.arange(62), sales, price][::-1]
    np.savetxt("t.csv", table, delimiter=",", header="year,sales,price", comments="")
    return fit_arma(sales[:60], 1, 0, regressors=price, holes="exact", forecast=2)


REGRESSION = "arma t.csv:sales --regressors t.csv:price --ar-order 1 --forecast 2 --holes exact"


def test_one_file_holds_a_series_and_the_regressors_of_its_future(cli, regression):
    lines = lines_by_first_word(cli(REGRESSION).out)
    for term, *expected in zip(
        ("ar1", "mean", "price"), regression.solution, regression.stderr, strict=True
    ):
        assert list(map(float, lines[term])) == pytest.approx(expected)
    assert list(map(float, lines["2"][:2])) == pytest.approx([2011, regression.forecast[1]])


@pytest.mark.parametrize("stored", ["f.json", "f.npz", "f.mat"])
def test_a_stored_fit_reads_back(cli, regression, stored):
    assert cli(f"{REGRESSION} -o {stored}").status == 0
    drawn = cli(f"sample --ar {stored}:ar --size 4 --seed 1").numbers
    assert_close(drawn, sample(RationalSymbol.from_arma(regression.ar), 4, seed=1))
    variance = cli(f"acov {stored}:residuals --lags 0 --holes drop").numbers
    assert variance == pytest.approx(np.nanvar(regression.residuals))
    if stored == "f.mat":
        assert regression.to_dict().keys() <= loadmat(stored).keys()


def test_loglik_with_a_mean_a_regressor_and_a_hole(cli):
    line = "loglik 11,13,nan,9,8 --acov 4,2,1,0.5,0 --mean 10 --regressors 1,2,3,4,6 --holes exact"
    seen, x, y = [0, 1, 3, 4], np.array([1, 2, 4, 6]), np.array([1, 3, -1, -2])
    whole = toeplitz([4, 2, 1, 0.5, 0])
    covariance = whole[np.ix_(seen, seen)]
    weights = np.linalg.solve(covariance, x)
    slope = weights @ y / (weights @ x)
    hole = 10 + 3 * slope + whole[2, seen] @ np.linalg.solve(covariance, y - slope * x)
    lines = lines_by_first_word(cli(line).out)
    assert list(map(float, lines["x1"])) == pytest.approx([slope, (weights @ x) ** -0.5])
    assert float(lines["2"][0]) == pytest.approx(hole)
    expected = multivariate_normal(slope * x, covariance).logpdf(y)
    assert float(lines["Log-likelihood"][0]) == pytest.approx(expected)
    assert "\nGradient\n" in cli(f"{line} --with gradient").out


def test_a_large_mean_gets_a_note_unless_one_is_given(cli):
    line = "loglik 21,23,22,19,18,20,22,21 --ar 0.5 --variance 2"
    assert "--mean 20.8" in cli(line).err
    assert cli(f"{line} --mean 0").err == ""


def test_draws_have_the_covariance_and_repeat_for_a_seed(cli):
    line = "sample --acov 4,2,-1 --size 3 --count 20000"
    draws = cli(f"{line} --seed 3").numbers
    np.testing.assert_allclose(np.cov(draws.T), toeplitz([4, 2, -1]), atol=0.15)
    assert cli(f"{line} --seed 3 --json").fields["output"] == draws.tolist()
    assert (cli(f"{line} --seed 4").numbers != draws).all()


def test_a_holiday_keeps_the_week_in_step(cli, rng):
    days = np.busday_offset("2024-01-01", np.arange(40))
    levels = 10.0 * (1 + np.arange(40) % 5) + rng.normal(0, 0.1, 40)
    rows = [f"{day},{level}\n" for day, level in zip(days, levels, strict=True)]
    Path("w.csv").write_text("date,x\n" + "".join(rows[:37] + rows[38:]))
    line = "arma w.csv --seasonal 0,1,0,5 --forecast 5 --only forecast"
    assert_close(cli(f"{line} --holes exact").numbers, levels[[35, 36, 32, 38, 39]])
    assert "warning" in cli(line).err


@pytest.mark.parametrize("swing", [0, 10])
def test_a_holiday_does_not_hide_the_week_from_the_choice(cli, rng, swing):
    days = np.busday_offset("2024-01-01", np.arange(80))
    levels = swing * (np.arange(80) % 5) + rng.normal(0, 1, 80)
    rows = [f"{day},{level}\n" for day, level in zip(days, levels, strict=True)]
    Path("w.csv").write_text("date,x\n" + "".join(rows[:37] + rows[38:]))
    assert cli("arma w.csv --holes exact --only orders").numbers[-1] == (5 if swing else 0)
    assert ("--holes exact" in " ".join(cli("arma w.csv").err.split())) == bool(swing)


def test_a_forecast_starts_after_the_last_observation_or_says_that_it_does_not(cli, regression):
    line = REGRESSION.replace("--forecast 2", "--forecast 1 --only forecast")
    assert cli(line).numbers == pytest.approx(regression.forecast[0])
    alone = cli("arma t.csv:sales --ar-order 1 --forecast 1 --holes exact")
    assert "starts 3 steps after the last observation" in " ".join(alone.err.split())
