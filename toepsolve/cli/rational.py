"""toepsolve rational"""

from typing import Annotated

from toepsolve.cli.levinson import SYSTEM, system_view
from toepsolve.cli.parameters import PREWHITEN, Option, method_option
from toepsolve.cli.run import Run
from toepsolve.cli.symbols import SYMBOL_OPTIONS, WAYS, read_symbol
from toepsolve.errors import InputError
from toepsolve.results import ToeplitzResult, declared_fields
from toepsolve.solvers.rational.solver import rational
from toepsolve.solvers.toeplitz.band import RATIONAL_METHODS

FIELDS = declared_fields(ToeplitzResult, without=("error_filter", "pacf", "output", "misfit"))
FURTHER_INPUT = "column"
MORE = SYMBOL_OPTIONS


def command(
    run: Run,
    *,
    rhs: Annotated[
        str | None, Option("Y", "Solve T x = Y; several columns are several systems.")
    ] = None,
    size: Annotated[int | None, Option("N", "Instead of --rhs: everything but a solution.")] = None,
    method: Annotated[str, method_option(RATIONAL_METHODS)] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
    **symbol_options: str | float | None,
) -> None:
    """Solve a banded, ARMA or rational Toeplitz system in O(N).

    \b
    Examples:
      toepsolve rational --column 4,1 --rhs 1,2,3,4
      toepsolve rational --ar 0.5,-0.25 --ma 0.5 --size 1000000 --only log_abs_det
      toepsolve rational --c 2,0.5 --d 1,-0.5 --gamma 2,-0.3 --rhs 1,2,3
      toepsolve rational --b 1,0.4 --d 1,-0.5 --rhs 1,2,3

    The matrix is given by its symbol: the function T(z) whose coefficient of z^(i-j) is T[i][j].
    Polynomials start at the constant term.
    """
    symbol = read_symbol(run, symbol_options)
    if symbol is None:
        raise InputError(f"The matrix is missing. Give its symbol with {WAYS}.")
    sides = None if rhs is None else run.read.columns(rhs)
    result = rational(symbol, sides, size=size, method=method, prewhiten=prewhiten)
    problem = f"rational Toeplitz matrix of size {size if sides is None else len(sides):,}"
    main = "prediction_errors" if sides is None else "solution"
    run.emit(result, system_view(problem, SYSTEM, main=main))
