"""toepsolve sample"""

from typing import Annotated

from toepsolve.arrays import Array
from toepsolve.cli.parameters import Option
from toepsolve.cli.run import Run
from toepsolve.cli.symbols import ACOV, SYMBOL_OPTIONS, read_covariance
from toepsolve.formats.writing import plot
from toepsolve.formats.writing.view import View
from toepsolve.models.sample import sample
from toepsolve.results import Result
from toepsolve.results.declaration import Field

FIELDS = {"output": Field[Array]("The draws, a series a row.")}
FURTHER_INPUT = "acov"
MORE = SYMBOL_OPTIONS
WITHOUT = ("costly",)


def command(
    run: Run,
    *,
    acov: Annotated[str | None, ACOV] = None,
    size: Annotated[int, Option("N", "The length of a series.")],
    count: Annotated[int | None, Option("M", "Draw M series, one a row.")] = None,
    seed: Annotated[int | None, Option("S", "The same seed gives the same draws.")] = None,
    **symbol_options: str | float | None,
) -> None:
    """Draw a Gaussian series with exactly this covariance.

    \b
    Examples:
      toepsolve sample --ar 0.5 --ma 0.3 --size 5 --seed 1
      toepsolve sample --acov 4,2,1 --size 3 --count 2
      toepsolve sample --ar 0.8 --size 500 --seed 1 | toepsolve ar - --order 1

    Give the covariance by its lags, with --acov, or by its symbol: the function T(z) whose
    coefficient of z^k is lag k, in any of the ways that rational takes. The mean is zero.
    """
    draws = sample(read_covariance(run, acov, symbol_options), size, count=count, seed=seed)
    view = View(
        f"Gaussian series of {size:,} samples",
        report=None,
        plot=lambda fields: plot.series.draws(fields, run.sampling()),
        main="output",
    )
    run.emit(Result({"output": draws}), view)
