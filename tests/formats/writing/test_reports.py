"""What reports say and plots draw."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import toepsolve
from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.arma import _ljung_box_text

MONTH_ENDS = np.arange("2020-02", "2024-02", dtype="M8[M]").astype("M8[D]") - 1
SERIES = "1,3,2,-1,-2,0,2,1,0.5,-1"


def words(outcome):
    assert outcome.status == 0, outcome.err
    return [line.split() for line in outcome.out.splitlines()]


@pytest.fixture
def drawn(cli, monkeypatch):
    def axes_of(line):
        figures = []
        monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
        assert cli(f"{line} --plot p.png").status == 0
        figures[0].draw_without_rendering()
        return figures[0].axes

    return axes_of


def test_a_model_carries_its_dates(cli, rng, drawn):
    series = rng.standard_normal(48)
    lines = [f"{date},{value}" for date, value in zip(MONTH_ENDS, series, strict=True)]
    Path("s.csv").write_text("\n".join(["date,x", *lines]))
    fit = toepsolve.fit_ar(series, 2, forecast=2)
    line = "ar s.csv --order 2 --forecast 2 --with residuals,poles,lsf"
    rows = words(cli(line))
    assert ["2", "2024-02-29", f"{fit.forecast[1]:.15g}"] in [row[:3] for row in rows]
    assert ["0", "2020-01-31", f"{fit.residuals[0]:.15g}"] in rows
    assert ["2", f"{fit.lsf[1]:.15g}"] in rows
    assert ["Period", "2020-01-31", "to", "2023-12-31"] in rows
    assert ["Poles"] in rows
    assert drawn(line)[-1].lines[-1].get_xdata()[-1] == np.datetime64("2024-02-29")


def test_only_a_chosen_order_is_called_the_least(cli):
    assert "least at order" in cli(f"ar {SERIES} --max-order 2").out
    fixed = cli(f"ar {SERIES} --order 2").out
    assert "AIC" in fixed
    assert "least" not in fixed


def test_a_regression_leads_with_its_statistics(cli, drawn):
    Path("t.csv").write_text("dose,y\n0,1\n1,3\n2,2\n3,4\n")
    line = "normal-eq --design t.csv:dose --rhs t.csv:y --intercept"
    lines = words(cli(line))
    assert lines[4] == ["column", "value", "standard", "error"]
    assert (lines[6][0], lines[7][:2]) == ("dose", ["R", "squared"])
    assert [*map(float, lines[6][1:]), float(lines[7][2])] == pytest.approx([0.8, 0.18**0.5, 0.64])
    fit, residuals = drawn(line)
    assert fit.lines[1].get_ydata() == pytest.approx([1.3, 2.1, 2.9, 3.7])
    assert residuals.lines[0].get_ydata() == pytest.approx([-0.3, 0.9, -0.9, 0.3])


def test_the_condition_number_says_whose_it_is(cli):
    remark = "of the normal equations"
    assert remark in summary.checks({"method": "qr", "rcond": 0.1})[-1][1]
    assert remark not in cli("shape 1,-2 --length 3").out
    regression = cli("normal-eq --design 1,2,3 --rhs 2,4,7 --method qr")
    assert ["Method", "qr"] in words(regression)
    assert remark not in regression.out


def test_a_whiteness_test_that_cannot_be_made_is_no_pass():
    assert "cannot be made" in _ljung_box_text(np.nan, 3, 2, np.nan)


def test_frames_are_a_spectrogram_in_seconds_and_hertz(rng, drawn):
    np.save("tone.npy", np.sin(2 * np.pi * np.arange(4000) / 8) + 0.01 * rng.standard_normal(4000))
    picture = drawn("ar tone.npy --order 4 --frame 400 --hop 100 --rate 8000")[1].images[0]
    start, stop, low, high = picture.get_extent()
    levels = picture.get_array()
    assert (start, stop) == pytest.approx((150 / 8000, 3850 / 8000))
    peaks = low + (high - low) * (levels.argmax(axis=0) + 0.5) / len(levels)
    assert abs(peaks - 1000).max() < 20
    fits = toepsolve.fit_ar_batch(
        np.load("tone.npy"), 4, frame=400, hop=100, rate=8000, spectrum=512
    )
    assert levels.max() == pytest.approx(10 * np.log10(fits.spectrum.max()))


def test_a_hop_past_the_end_leaves_one_frame(cli):
    assert ["Solved", "1", "of", "1"] in words(
        cli(f"ar {SERIES} --frame 6 --hop 1e19 --plot p.png")
    )


def test_a_dying_sequence_is_drawn_where_it_lives(rng, drawn):
    np.save("lags.npy", np.r_[1.25, 0.5, np.zeros(2000)])
    np.save("rhs.npy", rng.standard_normal(2002))
    solution, reflection, errors = drawn("levinson lags.npy --rhs rhs.npy")
    assert solution.get_xlim()[1] > 2000
    assert 10 < reflection.get_xlim()[1] < 30
    assert errors.get_xlim()[1] < 30
    assert "of 2,001" in reflection.get_xlabel()


def test_blocks_have_a_line_an_entry(drawn):
    expected = toepsolve.block_levinson([[4, 1], [1, 3], [1, 0.5], [0, 1]])
    solution, _, errors = drawn("levinson '4,1;1,3;1,0.5;0,1' --block")
    assert [
        line.get_ydata()[0] for line in solution.lines[:4]
    ] == expected.solution.ravel().tolist()
    assert errors.lines[1].get_ydata().tolist() == expected.prediction_errors[:, 1, 1].tolist()


def test_a_deconvolution_keeps_its_panels_when_it_has_residuals(drawn):
    axes = drawn(f"deconv {SERIES} --wavelet 1,0.5 --with residuals")
    assert [panel.get_title("left") for panel in axes] == ["Before", "After", "Residuals"]


def test_letters_that_the_font_lacks_are_one_plain_warning(cli, rng):
    np.savetxt(
        "t.csv",
        rng.normal(size=(30, 2)),
        delimiter=",",
        header="気温,b",
        comments="",
        encoding="utf-8",
    )
    with warnings.catch_warnings(action="error"):
        status, _, err = cli("ar t.csv --vector --order 1 --plot p.png -q")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("warning: The plot's font lacks")
