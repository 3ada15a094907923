"""Blocks, vector series and Wiener filters from the command line, against dense algebra."""

from pathlib import Path

import numpy as np
import pytest
import segyio
import soundfile
from gathers import segy_bytes
from oracles import assert_close
from scipy.linalg import convolution_matrix, hankel, toeplitz

from toepsolve import fit_ar
from toepsolve.formats.writing.plot import vector_ar


def save_table(name, values, header):
    np.savetxt(name, values, delimiter=",", header=header, comments="")


def rows_after(report, title):
    """The words of each line of a section."""
    return [line.split() for line in report.split(f"\n{title}\n")[1].split("\n\n")[0].splitlines()]


def block_matrix(column, row):
    places = range(len(column))
    return np.block([[column[i - j] if i >= j else row[j - i] for j in places] for i in places])


@pytest.fixture
def series(cli, rng):
    values = rng.normal(size=(200, 2))
    values[1:, 1] += 0.8 * values[:-1, 0]
    save_table("s.csv", np.c_[1800 + np.arange(200), values], "year,rain,$flow^$")
    return values


@pytest.mark.parametrize("stored", ["r.csv", "r.txt", "r.npy", "r.json", "r.npz", "r.mat", "-"])
def test_vector_lags_read_back_as_blocks(cli, series, stored):
    printed = cli(f"acov s.csv --vector --lags 2 -o {stored}").out.encode()
    centred = series - series.mean(axis=0)
    lags = np.array([centred[k:].T @ centred[: 200 - k] / 200 for k in range(3)])
    gram = block_matrix(lags[:2].transpose(0, 2, 1), lags[:2])
    expected = np.hstack(lags[1:]) @ np.linalg.inv(gram)
    solution = np.array(cli(f"levinson {stored} --block --json", printed).fields["solution"])
    assert solution.shape == (2, 2, 2)
    assert_close(np.hstack(solution), expected)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_block_row_is_side_by_side_as_text_and_blocks_as_an_array(cli, rng, width, dtype):
    column, row = rng.normal(size=(2, 3, width, width)) * (1 + 0.5j if dtype is complex else 1)
    row[0], rhs = column[0], rng.normal(size=(3 * width, 2))
    for name, values in {"c": column, "r": row, "y": rhs}.items():
        np.save(name, values)
    np.savetxt("c.csv", np.vstack(column), delimiter=",")
    np.savetxt("r.csv", np.hstack(row), delimiter=",")
    for kind in ("npy", "csv"):
        found = cli(f"levinson c.{kind} --row r.{kind} --block --rhs y.npy --only solution")
        assert_close(found.numbers, np.linalg.solve(block_matrix(column, row), rhs))


@pytest.mark.parametrize("line", ["levinson b.npy", "ar b.npy --batch", "ar b.npy --vector"])
def test_only_blocks_may_have_three_axes(cli, rng, line):
    np.save("b.npy", rng.normal(size=(30, 2, 2)))
    status, _, err = cli(line)
    assert (status, "has shape (30, 2, 2)" in err) == (2, True)


def test_a_dependent_channel_is_named(cli, series):
    save_table("d.csv", np.c_[series, series.sum(axis=1)], "left,right,both")
    Path("r.csv").write_text("left,right,both\n" + cli("acov d.csv --vector --lags 2").out)
    for line in ("ar d.csv --vector", "levinson r.csv --block", "wiener d.csv s.csv:2 --length 2"):
        status, _, err = cli(line)
        assert (status, "(both) depends" in err) == (3, True)


def test_hankel_rectangular_and_deconvolution_modes(cli):
    y = [1, 2, 4]
    found = cli("levinson 1,2,4 --row 4,3,1 --rhs 1,2,4 --hankel --only solution").numbers
    assert_close(found, np.linalg.solve(hankel([1, 2, 4], [4, 3, 1]), y))
    for line, matrix in {
        "levinson 1,2,3 --row 1,5 --rhs 1,2,4 --least-squares": toeplitz([1, 2, 3], [1, 5]),
        "levinson '1,5;2,1;3,2' --rhs 1,2,4 --least-squares": toeplitz([1, 2, 3], [1, 5]),
        "deconv 1,2,4 --wavelet 1,3,2 --mode same": convolution_matrix([1, 3, 2], 3, "same"),
    }.items():
        expected = np.linalg.solve(matrix.T @ matrix + 0.5 * np.eye(len(matrix.T)), matrix.T @ y)
        assert_close(cli(f"{line} --ridge 0.5 --only solution").numbers, expected)


def test_the_vector_report_and_plot_name_the_channels(cli, series):
    report = cli("ar s.csv --vector --order 1 --forecast 1 --spectrum 3 --plot p.svg").out
    fit = fit_ar(series, 1, vector=True, forecast=1)
    *_, titles, _, flow = rows_after(report, "Solution")
    assert (titles, flow[:2]) == (["j", "channel", "rain", "$flow^$"], ["1", "$flow^$"])
    assert float(flow[2]) == pytest.approx(0.8, abs=0.2)
    step, year, *ahead = map(float, rows_after(report, "Forecast")[-1])
    assert (step, year) == (1, 2000)
    assert_close(ahead, np.append(fit.forecast, fit.forecast_stderr))
    _, _, *limits = map(float, rows_after(report, "Limits of the forecast")[-1])
    assert_close(limits, np.append(fit.forecast_lower, fit.forecast_upper))
    assert "Squared coherence of rain and $flow^$" in Path("p.svg").read_text()


def test_a_plot_finds_the_spectra_that_were_not_asked_for(series):
    fields = fit_ar(series * [1e-9, 1e6], 2, vector=True, spectrum=512, rate=8).to_dict()
    frequencies, matrices = vector_ar._spectral_matrices(fields | {"spectrum": None}, 8)
    assert_close(frequencies, fields["frequencies"])
    np.testing.assert_allclose(matrices, fields["spectrum"], 1e-10)


def test_the_traces_of_a_gather_are_its_channels(cli, rng):
    traces = rng.normal(size=(3, 40)).astype(np.float32)
    segy_bytes(Path(), traces)
    assert cli("ar made.sgy --vector --order 1 -o e.sgy").status == 0
    with segyio.open("e.sgy", ignore_geometry=True) as file:
        expected = fit_ar(traces.T, 1, vector=True).residuals.T
        np.testing.assert_allclose(file.trace.raw[:], expected, atol=1e-6)


def test_wiener_lists_each_tap_at_its_delay(cli, series):
    first, second = series.T
    ahead, behind = np.append(first[1:], 0), np.append(0, second[:-1])
    save_table("y.csv", np.c_[2 * ahead, 3 * behind], "early,late")
    report = cli("wiener s.csv y.csv --length 3 --lead 1 --plot p.svg").out
    rows = rows_after(report, "Taps")[-7:]
    assert rows[0] == ["delay", "input", "early", "late"]
    taps = {(*row[:2], j): round(float(row[2 + j]), 9) for row in rows[1:] for j in (0, 1)}
    assert {at: tap for at, tap in taps.items() if tap} == {
        ("-1", "rain", 0): 2,
        ("1", "$flow^$", 1): 3,
    }
    assert "Taps for late" in Path("p.svg").read_text()


def test_wiener_reads_and_writes_sound(cli, rng):
    noise, voice = rng.normal(size=(2, 500)).astype(np.float32) / 20
    heard = voice + np.convolve(noise, [0.5, 0.25])[:500].astype(np.float32)
    soundfile.write("u.wav", noise, 8000, "FLOAT")
    soundfile.write("y.wav", heard, 8000, "FLOAT")
    design = convolution_matrix(noise.astype(float), 2)[:500]
    fitted = design @ np.linalg.lstsq(design, heard)[0]
    for option, expected in (("", fitted), ("--only residuals", heard - fitted)):
        assert cli(f"wiener u.wav y.wav --length 2 {option} -o out.wav").status == 0
        samples, rate = soundfile.read("out.wav")
        assert rate == 8000
        np.testing.assert_allclose(samples, expected, atol=1e-7)
    soundfile.write("y.wav", heard, 16000)
    assert "Resample" in cli("wiener u.wav y.wav --length 2").err


def test_wiener_keeps_its_rows_together(cli):
    found = cli("wiener 1,nan,3,4,2 2,5,nan,8,4 --length 1 --holes drop --only solution")
    assert found.numbers == pytest.approx(2)
    longer = cli("wiener 1,2 1,3,2 --length 2 --mode full --only solution")
    assert_close(longer.numbers, [1, 1])


def test_an_output_among_the_inputs_is_a_warning_unless_it_is_predicted(cli, series):
    assert "response itself" in cli("wiener s.csv s.csv:rain --length 2").err
    assert cli("wiener s.csv s.csv:rain --length 2 --lead -1 -q").err == ""
