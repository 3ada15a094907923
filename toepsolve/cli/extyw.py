"""toepsolve extyw"""

from typing import Annotated

from toepsolve.cli.levinson import SYSTEM, system_view
from toepsolve.cli.parameters import PREWHITEN, Argument, Option, method_option
from toepsolve.cli.run import Run
from toepsolve.results import ToeplitzResult, declared_fields
from toepsolve.solvers.extyw import extyw
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = declared_fields(ToeplitzResult, without=("pacf", "output", "misfit", "lags"))
FURTHER_INPUT = "rhs"


def command(
    run: Run,
    *,
    values: Annotated[
        str,
        Argument(
            "VALUES",
            "The lags r0..r(P+Q), which are the covariances of samples 0..P+Q apart; "
            "or with --row the first column; "
            "or with --rhs alone the 2n-1 diagonals, top right to bottom left.",
        ),
    ],
    ar_order: Annotated[int | None, Option("P", "The order of the AR part to find.")] = None,
    ma_order: Annotated[int | None, Option("Q", "The order of the MA part.")] = None,
    row: Annotated[str | None, Option("ROW", "The first row of T.")] = None,
    rhs: Annotated[
        str | None, Option("Y", "Solve T x = Y; several columns are several systems.")
    ] = None,
    method: Annotated[str, method_option(TOEPLITZ_METHODS)] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
) -> None:
    """Solve extended Yule-Walker or nonsymmetric equations.

    \b
    Examples:
      toepsolve extyw 88,52,4,-11 --ar-order 2 --ma-order 1
      toepsolve extyw 5,2,-1 --row 5,-2,1 --rhs 1,2,3
      toepsolve extyw 1,-2,5,2,-1 --rhs 1,2,3
    """
    first = run.read.vector(values)
    other = run.optional(row)
    sides = None if rhs is None else run.read.columns(rhs)
    result = extyw(
        first, ar_order, ma_order, row=other, rhs=sides, method=method, prewhiten=prewhiten
    )
    if sides is None:
        meaning = "phi in x[t] = phi_1 x[t-1] + ... + phi_p x[t-p] + a moving average"
        view = system_view(f"AR part of an ARMA({ar_order}, {ma_order}) model", meaning, first=1)
    else:
        view = system_view(f"nonsymmetric Toeplitz system of size {len(sides):,}", SYSTEM)
    run.emit(result, view)
