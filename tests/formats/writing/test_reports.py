"""What reports say and plots draw."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import as_text

import toepsolve
from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.plot.plot import save_plot
from toepsolve.formats.writing.report.plain import plain_report_pieces
from toepsolve.models.ar_batch import fit_ar_batch

MONTH_ENDS = np.arange("2020-02", "2024-02", dtype="M8[M]").astype("M8[D]") - 1


def report(fields, heading):
    return as_text(plain_report_pieces(fields, heading))


@pytest.fixture
def drawn(monkeypatch):
    def axes_of(fields, heading):
        figures = []
        monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
        save_plot(io.BytesIO(), ".png", fields, heading)
        figures[0].draw_without_rendering()
        return figures[0].axes

    return axes_of


def test_a_model_carries_its_dates(rng, drawn):
    series = rng.standard_normal(48)
    fields = toepsolve.fit_ar(series, 2, forecast=2).to_dict("residuals", "poles", "lsf")
    heading = Heading("ar", "", signal=series, dates=MONTH_ENDS)
    text = report(fields, heading)
    rows = [line.split() for line in text.splitlines()]
    assert ["2", "2024-02-29", f"{fields['forecast'][1]:.15g}"] in [row[:3] for row in rows]
    assert ["0", "2020-01-31", f"{fields['residuals'][0]:.15g}"] in rows
    assert ["2", f"{fields['lsf'][1]:.15g}"] in rows
    assert ["Period", "2020-01-31", "to", "2023-12-31"] in rows
    assert "\nPoles\n" in text
    assert drawn(fields, heading)[-1].lines[-1].get_xdata()[-1] == np.datetime64("2024-02-29")


def test_a_regression_leads_with_its_statistics(drawn):
    response = np.array([1.0, 3, 2, 4])
    result = toepsolve.normal_eq(rhs=response, design=np.arange(4.0)[:, None], intercept=True)
    heading = Heading("normal-eq", "", names=["intercept", "dose"], signal=response)
    lines = [line.split() for line in report(result.to_dict(), heading).splitlines()]
    assert lines[3] == ["column", "value", "standard", "error"]
    assert (lines[5][0], lines[6][:2]) == ("dose", ["R", "squared"])
    assert [*map(float, lines[5][1:]), float(lines[6][2])] == pytest.approx([0.8, 0.18**0.5, 0.64])
    fit, residuals = drawn(result.to_dict(), heading._replace(residuals=result.residuals))
    assert fit.lines[1].get_ydata() == pytest.approx([1.3, 2.1, 2.9, 3.7])
    assert residuals.lines[0].get_ydata() == pytest.approx([-0.3, 0.9, -0.9, 0.3])


def test_the_condition_number_says_whose_it_is():
    fields = toepsolve.shape([1, -2], 3).to_dict()
    for command, method in (("shape", "qr"), ("shape", "recursion"), ("normal-eq", "qr")):
        text = report(fields | {"method": method}, Heading(command, ""))
        assert ("of the normal equations" in text) == ((command, method) == ("shape", "qr"))


def test_frames_are_a_spectrogram_in_seconds_and_hertz(rng, drawn):
    tone = np.sin(2 * np.pi * np.arange(4000) / 8) + 0.01 * rng.standard_normal(4000)
    fields = fit_ar_batch(tone, 4, frame=400, hop=100).to_dict()
    picture = drawn(fields, Heading("ar", "", rate=8000, frame=400, hop=100))[0].images[0]
    start, stop, low, high = picture.get_extent()
    levels = picture.get_array()
    assert (start, stop) == pytest.approx((150 / 8000, 3850 / 8000))
    peaks = low + (high - low) * (levels.argmax(axis=0) + 0.5) / len(levels)
    assert abs(peaks - 1000).max() < 20


def test_a_dying_sequence_is_drawn_where_it_lives(rng, drawn):
    lags = np.r_[1.25, 0.5, np.zeros(2000)]
    fields = toepsolve.levinson(lags, rng.standard_normal(len(lags))).to_dict()
    solution, reflection, errors = drawn(fields, Heading("levinson", ""))
    assert solution.get_xlim()[1] > 2000
    assert 10 < reflection.get_xlim()[1] < 30
    assert errors.get_xlim()[1] < 30
    assert "of 2,001" in reflection.get_xlabel()


def test_blocks_have_a_column_and_a_line_an_entry(drawn):
    blocks = np.arange(1.0, 13).reshape(3, 2, 2)
    fields = {"solution": blocks, "reflection": blocks[1:], "prediction_errors": blocks}
    fields["method"], heading = "block", Heading("levinson", "")
    lines = [line.split() for line in report(fields, heading).splitlines()]
    assert (lines[3][-2:], lines[5]) == (["value", "2,2"], ["1", "5", "6", "7", "8"])
    assert drawn(fields, heading)[2].lines[1].get_ydata().tolist() == [4, 8, 12]
