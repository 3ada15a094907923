"""A forecast with its dates, limits and fitted values; and records on the command line."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter
from scipy.stats import norm

import toepsolve
from toepsolve.formats.writing.bare import bare_bytes

VALUES = [1, 3, 2, -1, -2, 0, 2, 1]


def write_series(times, values=VALUES):
    lines = [f"{time},{value}\n" for time, value in zip(times, values, strict=True)]
    Path("x.csv").write_text("".join(["time,x\n", *lines]))


@pytest.mark.parametrize("level", [50, 95, 99.9])
def test_limits_and_fitted_values_of_every_kind_of_fit(rng, level):
    table = lfilter([1], [1, -0.7], rng.standard_normal((3, 50))) + 10
    table[2] *= 1e200
    options = {"forecast": 3, "level": level}
    for fit, series in [
        (toepsolve.fit_ar(table[0], 2, **options), table[0]),
        (toepsolve.fit_ar(table[:2].T, 2, vector=True, **options), table[:2].T),
        (toepsolve.fit_ar_batch(table, 2, **options), table),
    ]:
        lower, upper = norm.interval(level / 100, fit.forecast, fit.forecast_stderr)
        np.testing.assert_allclose(fit.forecast_lower, lower, 1e-13)
        np.testing.assert_allclose(fit.forecast_upper, upper, 1e-13)
        np.testing.assert_allclose(fit.fitted + fit.residuals, series, 1e-13)
        assert fit.level == level


def test_complex_limits_hold_each_part(rng):
    series = rng.standard_normal(20_000) + 1j * rng.standard_normal(20_000)
    fit = toepsolve.fit_ar(series, 0, forecast=1, level=80)
    for part in (np.real, np.imag):
        inside = (part(fit.forecast_lower) < part(series)) & (
            part(series) < part(fit.forecast_upper)
        )
        assert inside.mean() == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("level", ["0", "0.95", "100", "-5", "nan"])
def test_a_level_is_a_percentage(cli, level):
    outcome = cli(f"ar 1,3,2,5 --forecast 1 --level {level}")
    assert outcome.status == 2
    assert "--level" in outcome.err


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (
            np.arange("2023-07", "2024-03", dtype="M8[M]").astype("M8[D]") - 1,
            "2024-02-29 2024-03-31",
        ),
        (np.busday_offset("2024-01-03", np.arange(8)), "2024-01-15 2024-01-16"),
        (range(2010, 2018), "2018 2019"),
        (range(1_700_000_000_001, 1_700_000_000_009), "1700000000009 1700000000010"),
    ],
)
def test_the_times_of_a_forecast(cli, times, expected):
    write_series(times)
    cli("ar x.csv --order 1 --forecast 2 --only forecast_time,forecast,forecast_lower -o f.csv")
    rows = [line.split(",") for line in Path("f.csv").read_text().splitlines()]
    fit = toepsolve.fit_ar(VALUES, 1, forecast=2)
    assert [row[0] for row in rows] == expected.split()
    assert [float(row[2]) for row in rows] == fit.forecast_lower.tolist()


def test_steps_stand_in_for_times(cli):
    for line in ("1,3,2,5", "'1,3,2,5;2,1,0,4' --batch", "1,3,2,5,0,1 --frame 4"):
        assert cli(f"ar {line} --order 1 --forecast 3 --only forecast_time").out == "1\n2\n3\n"
        assert re.search(r"(?i)lower 80%", cli(f"ar {line} --order 1 --forecast 3 --level 80").out)


def test_the_plot_has_the_level_and_the_fitted_values(cli):
    fields = cli("ar 1,3,2,5,0,1 --order 1 --forecast 2 --level 80 --plot f.svg --json").fields
    assert "80% band" in Path("f.svg").read_text()
    assert "fitted" in Path("f.svg").read_text()
    assert "fitted" not in fields


def test_no_label_becomes_a_formula(cli):
    Path("x.csv").write_text('=A1,"b;@SUM(1)",-c\n1,0,2\n3,1,0\n2,4,1\n-1,2,7\n0,0,3\n')
    cli("ar x.csv --vector --order 0 --only names,mean -o names.csv")
    assert Path("names.csv").read_text() == "'=A1,1.0\nb;'@SUM(1),1.4\n'-c,2.6\n"
    texts = np.array(["-1.5", "-2+3", "a, +b", "use --order"])
    assert b"".join(bare_bytes(texts)) == b"-1.5\n'-2+3\na,' +b\nuse --order\n"


def test_times_may_start_again_in_each_trial(cli):
    write_series([f"{year}-06-30" for year in range(2001, 2005)] * 2)
    fields = cli("ar x.csv --order 1 --trials 4 --forecast 1 --json").fields
    assert fields["solution"] == toepsolve.fit_ar(VALUES, 1, trials=4).solution.tolist()
    assert fields["forecast_time"] == ["2005-06-30"]
    assert "runs backwards at sample 5" in cli("acov x.csv --lags 1 --trials 3,5").err
    for options in ("--trials 4 --holes drop", "--trials four", "--trials 4 --frame 4"):
        outcome = cli(f"ar x.csv --order 1 {options}")
        assert outcome.status == 2
        assert "--trials" in outcome.err


def test_a_note_names_the_intercept(cli, rng):
    u = rng.standard_normal(300)
    y = lfilter([1, 0.5], 1, u) + 0.1 * rng.standard_normal(300)
    np.save("x.npy", np.column_stack((u, y, u + 5, y + 40)))
    assert "--intercept" in cli("wiener x.npy:3 x.npy:4 --length 2").err
    assert not cli("wiener x.npy:3 x.npy:4 --length 2 --intercept").err
    assert not cli("wiener x.npy:1 x.npy:2 --length 2").err


def test_frames_are_written_as_whitened_sound(cli, rng):
    excitation = 0.05 * rng.standard_normal(4000)
    soundfile.write("x.wav", lfilter([1], [1, -1.2, 0.6], excitation), 8000, "FLOAT")
    cli("ar x.wav --order 2 --frame 500 -o white.wav")
    white, rate = soundfile.read("white.wav")
    assert rate == 8000
    assert np.corrcoef(white, excitation)[0, 1] > 0.99
