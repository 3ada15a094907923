"""toepsolve loglik"""

from typing import Annotated

from toepsolve.cli.parameters import HOLE_OPTIONS, PREWHITEN, TOEPLITZ_FIELDS, Argument, Option
from toepsolve.cli.run import Run
from toepsolve.cli.symbols import SYMBOL_OPTIONS, WAYS, read_symbol
from toepsolve.errors import InputError
from toepsolve.formats.writing.heading import Heading
from toepsolve.models.loglik import loglik

FIELDS = ("loglik", *TOEPLITZ_FIELDS, "inverse", "cholesky", "lags")
ALSO = HOLE_OPTIONS
MORE = SYMBOL_OPTIONS


def command(
    run: Run,
    *,
    series: Annotated[str, Argument("SERIES", "The observations, taken to have mean zero.")],
    acov: Annotated[
        str | None, Option("LAGS", "The covariance as lags r0..r(N-1), instead of a symbol.")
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
    """
    data, symbol = run.read.series(series), read_symbol(run, symbol_options)
    lags = run.optional(acov)
    covariance = symbol or lags
    if covariance is None or (symbol and lags is not None):
        raise InputError(
            f"Give the covariance once: as lags with `acov`, or as a symbol with {WAYS}."
        )
    result = loglik(data.values, covariance, method=method, prewhiten=prewhiten)
    problem = f"zero-mean Gaussian series of {len(data.values):,} samples"
    run.emit(result, Heading("loglik", problem, dates=data.times, rate=data.rate), "loglik")
