"""Forecast dates against the calendars of pandas."""

import numpy as np
import pandas as pd
import pytest

from toepsolve.formats.writing.timeline import continued, date_texts

STEPS = "D B W 2W 4W 10D MS ME BME BMS 2MS QS QE BQE YS YE h 15min s 250ms"


@pytest.mark.parametrize("start", ["2019-01-31", "2020-02-15 09:30"])
@pytest.mark.parametrize("step", STEPS.split())
def test_a_calendar_goes_on(step, start):
    dates = pd.date_range(start, periods=70, freq=step).to_numpy()
    for known in (dates[:40], np.delete(dates[:40], [7, 20, 21])):
        assert (continued(known, 30) == dates[40:]).all()


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (np.array(["2023-12-30", "2024-01-30"], "M8"), ["2024-02-29", "2024-03-30"]),
        (np.array(["2024-01-03", "2024-01-04", "2024-01-05"], "M8"), ["2024-01-06", "2024-01-07"]),
        (np.array(["2024-08", "2024-11"], "M8"), ["2025-02", "2025-05"]),
        (np.array(["2260-01-01", "2261-01-01"], "M8[ns]"), ["2262-01-01", "2263-01-01"]),
        (np.array([1990.0, 1991, 1993, 1994]), ["1995", "1996"]),
        (np.array([0.1, 0.2, 0.3]), ["0.4", "0.5"]),
        (np.array([202410, 202411]), ["2024-12", "2025-01"]),
        (np.array([20240227.0, 20240228]), ["2024-02-29", "2024-03-01"]),
    ],
)
def test_short_and_numbered_series(dates, expected):
    assert date_texts(continued(dates, 2)).tolist() == expected


def test_without_a_step_there_are_no_dates():
    assert continued(np.array([2000.0]), 2) is None
    assert continued(np.array(["2024-01-01"] * 3, "M8"), 2) is None
