"""toepsolve acov"""

from typing import Annotated

from toepsolve.cli.parameters import HOLE_OPTIONS, Argument, Option
from toepsolve.cli.run import Run
from toepsolve.models.acov import acov
from toepsolve.result import Result

FIELDS = ("lags",)
ALSO = HOLE_OPTIONS
WITHOUT = ("only", "costly", "plot")


def command(
    run: Run,
    *,
    series: Annotated[str, Argument("SERIES", "The observations.")],
    lags: Annotated[int, Option("P", "The highest lag.")],
    keep_mean: Annotated[bool, Option("", "Do not subtract the mean.")] = False,
) -> None:
    """Print the autocovariance r0..rP of a series, divided by N.

    \b
    Examples:
      toepsolve acov 1,3,2,-1,-2,0,2,1 --lags 2
      toepsolve acov 1,3,2,-1,-2,0,2,1 --lags 2 | toepsolve levinson -
    """
    values = run.read.series(series).values
    run.emit(Result({"lags": acov(values, lags, keep_mean=keep_mean)}), None, "lags")
