"""What the commands give back, and what they say about their inputs."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
import segyio
import soundfile
from gathers import segy_bytes
from oracles import assert_close
from scipy.linalg import toeplitz

from toepsolve import acov, fit_ar, shape
from toepsolve.cli import run
from toepsolve.cli.parameters import Command

SERIES = "1,3,2,-1,-2,0,2,1,0.5,-1"


@pytest.mark.parametrize(
    "line",
    [
        "levinson 4,2,1",
        "levinson 4,2,1 --batch",
        "extyw 5,2 --row 5,1 --rhs 1,2",
        "rational --ar 0.5 --size 3",
        "normal-eq --design 1,2,3,5 --rhs 2,4,6,7 --candidates 1,0,0,1",
        f"ar {SERIES} --forecast 1 --spectrum 3",
        f"ar {SERIES} --frame 6 --order 1",
        f"deconv {SERIES} --wavelet 1,0.5",
        f"deconv {SERIES} --length 2 --batch",
        f"deconv {SERIES} --wavelet 1,0.5 --batch",
        f"deconv {SERIES} --length 2",
        "shape 1,-2 --length 3",
        f"acov {SERIES} --lags 1",
        "sample --ar 0.5 --size 3",
        "extyw 88,52,4,-11 --ar-order 2 --ma-order 1",
        "normal-eq '4,1;-1,5' --rhs 1,2",
        f"loglik {SERIES} --ar 0.5",
        "loglik 1,2 --acov 4,1",
        "loglik 1,nan,2,4 --ar 0.5 --holes exact --regressors 1,1,1,1",
        "levinson '4,1;1,3;1,0;0,1' --block",
        "levinson 1,2,3 --row 1,0 --rhs 1,2,4 --least-squares",
        "ar '1,0;3,1;2,4;-1,2;-2,0;0,-3' --vector --order 1",
        f"wiener {SERIES} {SERIES} --length 2 --lead -1",
        f"arma {SERIES} --seasonal 1,0,0,2 --fractional --forecast 1 --spectrum 2",
    ],
)
def test_the_help_names_every_field(cli, monkeypatch, line):
    name = line.split()[0]
    made = []
    monkeypatch.setattr(run.Run, "emit", lambda _, result, view: made.extend(result.fields))
    assert cli(line).status == 0
    assert set() < set(made) <= set(Command(name).fields)
    listed = re.search(r"bare\s+numbers:(.*?)\.", cli(f"{name} -h").out, re.DOTALL)[1]
    assert set(made) <= set(re.findall(r"\w+", listed))


def test_a_readers_warning_survives_quiet_and_reaches_the_field(cli):
    Path("s.csv").write_text("x\n" + SERIES.replace(",", "\n").replace("\n0\n", "\n\n"))
    for line in ("ar s.csv", "acov s.csv --lags 1"):
        outcome = cli(f"{line} -q --json")
        assert outcome.err == f"warning: {outcome.fields['warnings'][0]}\n"
        assert "--holes" in outcome.err


def test_fields_side_by_side_and_the_way_to_a_forecast(cli):
    fit = fit_ar(np.array(SERIES.split(","), float), 2, forecast=3)
    line = f"ar {SERIES} --order 2 --forecast 3e0"
    both = cli(f"{line} --only forecast,forecast_stderr").numbers
    assert_close(both, np.c_[fit.forecast, fit.forecast_stderr])
    assert "--only forecast" in cli(f"{line} -o x.csv").err
    assert "--only output" in cli(f"deconv {SERIES} --batch --length 2 -o x.csv").err


@pytest.mark.parametrize("option", ["--json", "--only status"])
def test_silent_frames_are_one_note(cli, option):
    outcome = cli(f"ar 0,0,0,0,0,0,0,0,{SERIES} --frame 4 --order 1 {option}")
    assert (outcome.status, outcome.err.count("\n")) == (0, 1)
    assert outcome.err.startswith("note: 3 of 8 frames")


def test_the_matrix_itself(cli):
    whole = toeplitz([4, 2, 1], [4, 1, -1])
    np.savetxt("t.txt", whole)
    assert_close(cli("levinson t.txt --matrix --only inverse").numbers, np.linalg.inv(whole))
    assert_close(whole @ cli("levinson t.txt --rhs 1,2,3 -o -").numbers, [1, 2, 3])
    assert "--matrix" in cli("levinson 4,2,1 --only inverse").err
    assert "Determinant" in cli("levinson 4,2,1 --matrix").out


def test_a_regression_drops_whole_rows_and_notices_its_response(cli):
    Path("t.csv").write_text("y,a\n3,1\n9,\n5,2\n,7\n9,4\n")
    line = "normal-eq --rhs t.csv:y --holes drop --only solution --design t.csv"
    assert_close(cli(f"{line}:a --intercept").numbers, [1, 2])
    assert "warning: Column 1 (y) of --design is the response" in cli(line).err


def test_a_batch_by_column(cli):
    np.save("b.npy", [[4.0, 8], [2, 2]])
    Path("b.csv").write_text("lag,a,b\n0,4,8\n1,2,2\n")
    for name in ("b.npy", "b.csv"):
        assert_close(cli(f"levinson {name} --batch --by-column -o -").numbers, [0.5, 0.25])


def test_a_sound_keeps_its_rate_from_file_to_file(cli, rng):
    samples = rng.uniform(-0.2, 0.2, 200)
    soundfile.write("in.wav", samples, 8000, "DOUBLE")
    packed = gzip.compress(Path("in.wav").read_bytes())
    assert cli("ar - --spectrum 3 --only frequencies", packed).numbers.tolist() == [0, 2000, 4000]
    assert cli("ar in.wav --order 2 -o out.wav").status == 0
    written, rate = soundfile.read("out.wav")
    assert rate == 8000
    assert_close(written, fit_ar(samples, 2).residuals, 1e-6)


@pytest.mark.parametrize(
    "line",
    [
        "shape in.wav --length 3",
        "deconv in.wav --length 2",
        "deconv in.wav --length 2 --batch",
        "wiener in.wav in.wav --length 2 --lead -1",
        "rational --column 4,1 --rhs in.wav",
    ],
)
def test_sound_is_written_at_the_rate_given_or_else_the_inputs(cli, rng, line):
    soundfile.write("in.wav", rng.uniform(-0.2, 0.2, 200), 48_000, "DOUBLE")
    for option, rate in (("", 48_000), ("--rate 8000", 8000)):
        assert cli(f"{line} {option} -o out.wav").status == 0
        assert soundfile.info("out.wav").samplerate == rate


def test_sound_without_a_rate_names_the_option(cli):
    line = "sample --variance 1e-4 --size 9 -o out.wav -q"
    assert "give --rate" in cli(line).err
    assert cli(f"{line} --rate 16000").err == ""
    assert soundfile.info("out.wav").samplerate == 16_000


def test_segy_takes_the_rate_given(cli, rng):
    segy_bytes(Path(), rng.normal(size=(3, 40)).astype(np.float32))
    line = "deconv made.sgy --batch --length 2 -o out.sgy -q --rate"
    assert cli(f"{line} 500").err == ""
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert (segyio.dt(file), file.header[2][segyio.su.dt]) == (2000, 2000)
    assert "marked 333 microseconds" in cli(f"{line} 3000").err
    assert cli(f"{line} 1").status == 2


def test_a_column_of_times_suggests_the_rate_but_does_not_set_it(cli, rng):
    table = np.c_[np.arange(40) / 250, rng.normal(size=40)]
    np.savetxt("t.csv", table, delimiter=",", header="time,x", comments="")
    line = "ar t.csv --order 1 --spectrum 2 --only frequencies"
    assert (cli(line).numbers[-1], "--rate 250" in cli(line).err) == (0.5, True)
    assert "--rate" not in cli(f"{line} --rate 250").err + cli("ar t.csv --order 1").err


def test_options_and_fields_that_the_commands_have_in_common(cli):
    values = np.array(SERIES.split(","), float)
    assert_close(cli(f"acov {SERIES} --lags 2 --only lags").numbers, acov(values, 2))
    damped = cli("shape 1,-2 --length 3 --ridge 2 --only solution").numbers
    assert_close(damped, shape([1, -2], 3, ridge=2).solution)
    for batch in ("", "--batch"):
        line = f"deconv {SERIES} {batch} --wavelet 1,0.5 --only"
        assert_close(cli(f"{line} residuals").numbers, values - cli(f"{line} output").numbers)
        line = f"deconv {SERIES} {batch} --length 2 --only"
        assert_close(cli(f"{line} residuals").numbers, cli(f"{line} output").numbers)
