"""--model: round trips, the results of earlier releases, and files that are no fit."""

import gzip
import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import lfilter

import toepsolve

STORED = Path(__file__).parents[1] / "stored"
# What the stored results were fitted to.
SERIES = "1,3,2,-1,-2,0,2,1,4,-3,0.5,2"
RESPONSE = "2,1,4,0,-1,6,1,1,0,3,2,-2"
AR = {"solution": [0.5, -0.25], "mean": 3, "variance": 4}
TWO_CHANNELS = {"solution": [[[0.5, 0], [0, 0.5]]], "mean": [0, 0], "variance": [[1, 0], [0, 1]]}
OUTPUTS = "--forecast 3 --spectrum 4 --level 80 --with residuals,fitted,poles"


def numbers(value):
    if isinstance(value, dict):
        return complex(value["re"], value["im"])
    return [numbers(item) for item in value] if isinstance(value, list) else value


@pytest.fixture
def files(cli, rng):
    table = lfilter([1], [1, -0.9, 0.4], rng.standard_normal((60, 3)), axis=0) + 5
    np.savetxt("x.csv", table, delimiter=",", header="a,b,c", comments="")
    np.save("z.npy", table[:, :2] + 1j * table[::-1, 1:])


@pytest.mark.parametrize("ending", ["json", "npz", "mat"])
@pytest.mark.parametrize(
    ("shared", "fitting"),
    [
        (f"ar x.csv:a {OUTPUTS}", "--order 3 --estimator burg"),
        (f"ar x.csv:a {OUTPUTS}", "--order 0"),
        (f"ar x.csv:a {OUTPUTS} --trials 20", "--order 1 --estimator covariance --intercept"),
        (f"ar z.npy:1 {OUTPUTS}", "--order 2"),
        (f"ar x.csv {OUTPUTS}", "--vector --order 2"),
        (f"ar x.csv {OUTPUTS}", "--vector --order 0"),
        (f"ar x.csv:b {OUTPUTS}", "--vector --order 1"),
        (f"ar z.npy {OUTPUTS} --trials 30", "--vector --order 1 --estimator burg"),
        ("wiener x.csv:a x.csv:c --with residuals", "--length 3 --lead 1"),
        ("wiener x.csv:a,b x.csv:c --mode valid", "--length 1 --lead -2 --intercept"),
        ("wiener z.npy:1 x.csv --mode full --trials 20", "--length 2 --intercept"),
        ("deconv x.csv:a --with residuals", "--length 2 --gap 3"),
    ],
)
def test_a_round_trip_gives_the_same_outputs(cli, files, shared, fitting, ending):
    first = cli(f"{shared} {fitting} -o fit.{ending} --json").fields
    outcome = cli(f"{shared} --model fit.{ending} --json -o again.npz")
    assert outcome.status == 0, outcome.err
    again = outcome.fields
    assert again["method"] == "stored"
    shown = ["solution", "output", "misfit", "intercept", "lead", "residuals", "fitted", "spectrum"]
    shown += ["forecast", "forecast_stderr", "forecast_lower", "forecast_upper", "poles"]
    for name in first.keys() & shown:
        np.testing.assert_allclose(numbers(again[name]), numbers(first[name]), 1e-10, 1e-11)
    assert again.get("names") == first.get("names")
    if ending == "json":
        # What a stored fit gives has a report, and is a fit in its turn.
        assert "stored" in cli(f"{shared} --model again.npz").out


def test_new_data_and_plots(cli, files):
    table = np.loadtxt("x.csv", delimiter=",", skiprows=1)
    Path("ar.json").write_text(json.dumps(AR))
    residuals = cli("ar x.csv:b --model ar.json --only residuals --plot ar.png").numbers
    np.testing.assert_allclose(residuals, lfilter([1, -0.5, 0.25], 1, table[:, 1] - 3))
    taps = json.dumps({"solution": [1, 2], "lead": 0, "intercept": 7}).encode()
    output = cli("wiener x.csv:b --model - --only output --plot w.png", taps).numbers
    np.testing.assert_allclose(output, lfilter([1, 2], 1, table[:, 1]) + 7)
    assert "needs OUTPUT" in cli("wiener x.csv:b --model - --only misfit", taps).err
    Path("d.json.gz").write_bytes(gzip.compress(b'{"error_filter": [1, 0, -0.5]}'))
    gather = "deconv '1,2,3,4;0,0,0,0' --batch --model d.json.gz"
    assert cli(f"{gather} --only output --plot d.png").numbers.tolist() == [[1, 2, 2.5, 3], [0] * 4]
    assert cli(f"{gather} --only status").numbers.tolist() == [0, 1]
    assert cli(gather).status == 0
    assert len(list(Path().glob("*.png"))) == 3


def test_a_fragile_fit_keeps_its_lattice(rng):
    times = np.arange(400)
    series = sum(np.cos(w * times) for w in (0.02, 0.05, 0.07)) + 1e-9 * rng.standard_normal(400)
    fit = toepsolve.fit_ar(series, 14, estimator="burg", keep_mean=True, forecast=200)
    again = toepsolve.fit_ar(series, model=fit, forecast=200)
    np.testing.assert_array_equal(again.forecast, fit.forecast)


def test_results_of_earlier_releases(cli):
    for command, name, field, more in [
        (f"ar {SERIES}", "v1_ar.json", "forecast", "--forecast 2"),
        (f"ar {SERIES}", "v2_ar.mat", "forecast", "--forecast 2"),
        (f"deconv {SERIES}", "v1_deconv.npz", "output", ""),
        (f"wiener {SERIES} {RESPONSE}", "v2_wiener.npz", "output", "--lead 1"),
    ]:
        found = cli(f"{command} --model {STORED / name} {more} --only {field}").numbers
        then = cli(f"deconv {STORED / name}:{field} --wavelet 1 --only solution").numbers
        np.testing.assert_allclose(found, then, atol=1e-13)
    refusal = cli(f"wiener {SERIES} --model {STORED / 'v2_wiener.npz'}")
    assert refusal.status == 2
    assert "Give --lead again" in refusal.err


@pytest.mark.parametrize(
    ("made_by", "name"),
    [
        (f"ar {SERIES} --order 2", "ar"),
        (f"ar {SERIES} --order 1 --frame 6", "a batch"),
        (f"arma {SERIES} --ar-order 1", "arma"),
        (f"wiener {SERIES} {RESPONSE} --length 2", "wiener"),
        (f"deconv {SERIES} --length 2", "deconv"),
        (f"deconv {SERIES} --wavelet 1,0.5", "shape, or deconv with a wavelet"),
        (f"deconv {SERIES} --wavelet 1,0.5 --mode causal", "shape, or deconv with a wavelet"),
        ("shape 1,0.5 --length 3", "shape"),
        ("levinson 4,2,1", "levinson"),
        (f"acov {SERIES} --lags 2", "acov"),
    ],
)
def test_another_commands_result_is_refused_by_name(cli, made_by, name):
    assert cli(f"{made_by} -o fit.json").status == 0
    for command in {"ar", "wiener", "deconv"} - {name}:
        outcome = cli(f"{command} {SERIES} --model fit.json")
        assert outcome.status == 2
        assert f"fit.json is a result of {name}" in outcome.err


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("ar x.csv --model var.npz", "has 2 ('a', 'b'), and the data have 3"),
        ("ar x.csv:b,a --model var.npz", "channels 'a', 'b', and the data have 'b', 'a'"),
        ("ar x.csv --model ar.json", "is for one channel"),
        ("ar x.csv --model ar.json --vector", "other channels"),
        ("ar x.csv:a --model ar.json --order 3", "Drop --order"),
        ("ar x.csv --model ar.json --batch", "--batch"),
        ("ar x.csv:a --model ar.json -o ar.json", "would be lost"),
        ("ar x.csv:a --model absent.json", "Cannot read the --model absent.json"),
        ("ar x.csv:a --model x.csv", "no named fields"),
        ("ar x.csv:a --model z.npy", "no named fields"),
        ("wiener x.csv:a --model w.json", "other inputs"),
        ("wiener x.csv:a,c --model w.json", "inputs 'a', 'b'"),
        ("wiener x.csv:a,b x.csv --model w.json", "other outputs"),
        ("wiener x.csv:a,b --model w.json --lead 1", "was fitted with --lead 0"),
        ("wiener x.csv:a", "OUTPUT is missing"),
    ],
)
def test_other_channels_and_other_mistakes(cli, files, line, says):
    cli("ar x.csv:a,b --vector --order 1 -o var.npz")
    cli("wiener x.csv:a,b x.csv:c --length 2 -o w.json")
    Path("ar.json").write_text(json.dumps(AR))
    outcome = cli(line)
    assert outcome.status == 2
    assert says in outcome.err


DAMAGE = [None, "text", ["a"], [[1], [1, 2]], {"a": 1}, [None], float("inf"), [[[[1, 2]] * 2]]]


@pytest.mark.parametrize("value", DAMAGE, ids=str)
@pytest.mark.parametrize(
    ("line", "fit"),
    [
        (f"ar {SERIES} --forecast 2", AR),
        ("ar '1,2;3,5;4,1' --forecast 2", TWO_CHANNELS),
        (f"wiener {SERIES}", {"solution": [1, 2], "lead": 0}),
        (f"deconv {SERIES}", {"error_filter": [1, 2]}),
    ],
)
def test_each_field_is_checked(cli, line, fit, value):
    assert cli(f"{line} --model -", json.dumps(fit).encode()).status == 0
    for name in fit:
        outcome = cli(f"{line} --model -", json.dumps(fit | {name: value}).encode())
        assert (outcome.status, outcome.out) == (2, ""), name
        assert "--model" in outcome.err


@pytest.mark.parametrize(
    "fit",
    [
        AR | {"variance": -1},
        AR | {"order": 3},
        TWO_CHANNELS | {"variance": [[1, 2], [2, 1]]},
        TWO_CHANNELS | {"variance": [[-1, 0], [0, 1]]},
        TWO_CHANNELS | {"names": [1, 2]},
    ],
)
def test_a_model_that_cannot_be(fit):
    with pytest.raises(toepsolve.InputError, match="`model` has"):
        toepsolve.fit_ar(np.ones((5, np.size(fit["mean"]))), model=fit)


class Unpickled:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_damaged_files_are_refused_and_nothing_is_unpickled(cli):
    Path("pickle.json").write_bytes(pickle.dumps(Unpickled()))
    np.savez("objects.npz", **AR | {"solution": np.array([Unpickled()])})
    header = io.BytesIO()
    huge = {"shape": (10**13,), "fortran_order": False, "descr": "<f8"}
    np.lib.format.write_array_header_1_0(header, huge)
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.writestr("solution.npy", header.getvalue())
    savemat("struct.mat", AR | {"solution": {"a": 1}})
    for ending in ("json", "npz", "mat"):
        cli(f"ar {SERIES} -o cut.{ending}")
        path = Path(f"cut.{ending}")
        path.write_bytes(path.read_bytes()[:-30])
    Path("deep.json").write_text('{"a":' * 100_000)
    Path("empty.json").touch()
    for path in list(Path().iterdir()):
        outcome = cli(f"ar {SERIES} --model {path}")
        assert outcome.status == 2
        assert path.name in outcome.err
    assert not Path("unpickled").exists()
    with pytest.raises(toepsolve.InputError, match="Give the result"):
        toepsolve.fit_ar([1, 2, 3], model="fit.json")
