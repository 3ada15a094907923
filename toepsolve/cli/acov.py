"""toepsolve acov"""

from typing import Annotated

from toepsolve.cli.parameters import HOLE_OPTIONS, TRIALS, VECTOR, Argument, Option
from toepsolve.cli.run import Run
from toepsolve.cli.trials import TrialReader
from toepsolve.formats.reading.reader import OR_VECTOR
from toepsolve.formats.writing.view import View
from toepsolve.models.acov import acov
from toepsolve.results import Result, ToeplitzResult

FIELDS = {"lags": ToeplitzResult.lags}
FURTHER_INPUT = "lags"
ALSO = HOLE_OPTIONS
WITHOUT = ("costly", "plot")


def command(
    run: Run,
    *,
    series: Annotated[str, Argument("SERIES", "The observations.")],
    lags: Annotated[int, Option("P", "The highest lag.")],
    keep_mean: Annotated[bool, Option("", "Do not subtract the mean.")] = False,
    vector: Annotated[bool, VECTOR] = False,
    trials: Annotated[str | None, TRIALS] = None,
) -> None:
    """Print the autocovariance r0..rP of a series, divided by N.

    \b
    Examples:
      toepsolve acov 1,3,2,-1,-2,0,2,1 --lags 2
      toepsolve acov 1,3,2,-1,-2,0,2,1 --lags 2 | toepsolve levinson -
      toepsolve acov '1,0;3,1;2,4;-1,2;-2,0;0,-3' --vector --lags 1 | toepsolve levinson - --block

    The lag rk is the covariance of samples k apart. With --vector each is a matrix, and they are
    printed one below another.
    """
    read = TrialReader(run, trials)
    if vector:
        (data,) = read.aligned([series])
    else:
        data = read.series(series, otherwise=OR_VECTOR)
    found = acov(data.values, lags, keep_mean=keep_mean, vector=vector, trials=read.lengths)
    view = View("autocovariance", report=None, plot=None, main="lags", sampling=run.sampling(data))
    run.emit(Result({"lags": found}), view)
