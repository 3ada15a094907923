"""A series and the columns that are to explain it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from toepsolve.cli.run import Run
from toepsolve.formats.display import shown
from toepsolve.formats.reading.options import Need
from toepsolve.formats.writing.labels import labelled

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations


def warn_if_response(
    run: Run, response: "Observations", table: "Observations", called: str
) -> None:
    for values in response.values.T:
        for index in np.flatnonzero(table.values[-1] == values[-1]).tolist():
            if np.array_equal(table.values[:, index], values):
                name = f" ({shown(table.names[index])})" if table.names else ""
                run.read.warn(
                    f"Column {index + 1}{name} of {called} is the response itself, so it fits "
                    "exactly. Pick the other columns, as in FILE:A,B or FILE:2-5."
                )


def read_regression(
    run: Run, series: str, regressors: str | None, ahead: int = 0, seasonal: bool = False
) -> tuple["Observations", list[str], dict[str, Any]]:
    """The series, the regressors' labels, and the keywords that give them and the holes.

    ahead is the length of the forecast. Under a season, an absent working day is a hole.
    """
    keywords: dict[str, Any] = {"holes": run.read.kept_holes}
    if regressors is None:
        data = run.read.series(series, exact=True, seasonal=seasonal)
        _warn_if_forecast_skips(run, data, ahead)
        return data, [], keywords
    inputs = [(series, Need.VECTOR), (regressors, Need.REGRESSORS)]
    data, table = run.read.aligned(inputs, exact=True, ahead=ahead, seasonal=seasonal)
    warn_if_response(run, data, table, "`regressors`")
    count = table.values.shape[1]
    labels = labelled(table.names or [f"x{j + 1}" for j in range(count)], count)
    keywords["regressors"] = table.values
    keywords["names"] = labels if table.names else None
    times = data.times
    if times is None and table.times is not None:
        times = table.times[: len(data.values)]
    data = data._replace(values=data.values[:, 0], times=times)
    _warn_if_forecast_skips(run, data, ahead)
    return data, labels, keywords


def _warn_if_forecast_skips(run: Run, data: "Observations", ahead: int) -> None:
    """Holes at the end of a series are part of it, which a forecast must not hide."""
    if not (ahead and np.isnan(data.values[-1])):
        return
    skipped = int(np.isnan(data.values[::-1]).argmin())
    holes = f"{skipped:,} holes" if skipped > 1 else "a hole"
    run.read.warn(
        f"{data.source} ends with {holes}, so the forecast starts {skipped + 1:,} steps after the "
        "last observation. To start right after it, remove those rows."
    )
