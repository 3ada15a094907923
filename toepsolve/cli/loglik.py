"""toepsolve loglik"""

from typing import Annotated

from toepsolve.cli.parameters import HOLE_OPTIONS, PREWHITEN, Argument, Option
from toepsolve.cli.regressors import read_regression
from toepsolve.cli.run import Run
from toepsolve.cli.symbols import ACOV, SYMBOL_OPTIONS, read_covariance
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.view import View
from toepsolve.models.loglik import loglik, mean_note
from toepsolve.results import LoglikResult, declared_fields

FIELDS = declared_fields(LoglikResult)
FURTHER_INPUT = "acov"
ALSO = HOLE_OPTIONS
MORE = SYMBOL_OPTIONS


def command(
    run: Run,
    *,
    series: Annotated[str, Argument("SERIES", "The observations, evenly spaced.")],
    acov: Annotated[str | None, ACOV] = None,
    mean: Annotated[str | None, Option("M", "The mean of the series; 0 by default.")] = None,
    regressors: Annotated[
        str | None, Option("X", "Fit the columns of X too, by generalised least squares.")
    ] = None,
    method: Annotated[
        str, Option("NAME", "As for levinson with --acov, and else as for rational.")
    ] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
    **symbol_options: str | float | None,
) -> None:
    """Give the exact Gaussian log-likelihood of a series.

    \b
    Examples:
      toepsolve loglik 1,3,2,-1,-2,0,2,1 --ar 0.5,-0.25 --ma 0.5 --variance 2
      toepsolve loglik 1,3,2 --acov 4,2,1 --only loglik
      toepsolve loglik 11,13,nan,9,8 --ar 0.5 --mean 10 --holes exact
      toepsolve loglik 1,3,2 --acov 4,2,1 --regressors 1,2,3 --with gradient

    Give the covariance by its lags, with --acov, or by its symbol: the function T(z) whose
    coefficient of z^k is lag k, in any of the ways that rational takes.
    """
    data, labels, settings = read_regression(run, series, regressors)
    covariance = read_covariance(run, acov, symbol_options)
    level = run.optional(mean)
    settings |= {"method": method, "prewhiten": prewhiten}
    if level is not None:
        settings["mean"] = level
    result = loglik(data.values, covariance, **settings)
    if level is None and (note := mean_note(data.values, covariance, **settings)):
        run.note(note)
    problem = f"Gaussian series of {len(data.values):,} samples"
    if level is not None:
        problem += f", about a mean of {level.item():.10g}"
    elif not labels:
        problem = f"zero-mean {problem}"
    sampling = run.sampling(data)
    view = View(
        problem,
        report=lambda contents: report.likelihoods.loglik(contents, sampling, labels),
        plot=lambda fields: plot.systems.system(fields),
        main="loglik",
        sampling=sampling,
    )
    if result.filled is not None:
        view = view._replace(plot=lambda fields: plot.series.filled(fields, sampling))
    run.emit(result, view)
