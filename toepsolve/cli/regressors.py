"""A series and the columns that are to explain it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from toepsolve.cli.run import Run
from toepsolve.formats.display import shown
from toepsolve.formats.reading.dialect import Need
from toepsolve.formats.writing.heading import labelled

if TYPE_CHECKING:
    from toepsolve.formats.reading.series import Series


def warn_if_response(run: Run, response: "Series", table: "Series", called: str) -> None:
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
) -> tuple["Series", list[str], dict[str, Any]]:
    """The series, the regressors' labels, and the keywords that give them and the holes."""
    keywords: dict[str, Any] = {"holes": run.read.kept_holes}
    if regressors is None:
        return run.read.series(series, exact=True), [], keywords
    inputs = [(series, Need.VECTOR), (regressors, Need.REGRESSORS)]
    data, table = run.read.aligned(inputs, exact=True, ahead=ahead)
    warn_if_response(run, data, table, "`regressors`")
    count = table.values.shape[1]
    labels = labelled(table.names or [f"x{j + 1}" for j in range(count)], count)
    keywords |= {"regressors": table.values, "names": table.names and labels}
    times = data.times
    if times is None and table.times is not None:
        times = table.times[: len(data.values)]
    return data._replace(values=data.values[:, 0], times=times), labels, keywords
