"""toepsolve normal-eq"""

from typing import Annotated

from toepsolve.cli.parameters import PREWHITEN, Argument, Option, method_option
from toepsolve.cli.run import Run
from toepsolve.formats.reading.dialect import Need
from toepsolve.formats.reading.table import Selection
from toepsolve.formats.writing.report import Heading
from toepsolve.solvers.dense.plan import DENSE_METHODS
from toepsolve.solvers.normal_eq import normal_eq


def _observations(run: Run, spec: str | None) -> Selection | None:
    """One column a variable; a single row is one variable."""
    if spec is None:
        return None
    table = run.read.select(spec, Need.REGRESSORS)
    return Selection(table.values.T, None) if len(table.values) == 1 else table


def command(
    run: Run,
    *,
    matrix: Annotated[
        str | None,
        Argument("[MATRIX]", "The expanded matrix [[d'd, d'X], [X'd, X'X]]; or S, with --rhs."),
    ] = None,
    rhs: Annotated[
        str | None, Option("B", "The right-hand side of S x = B, or the data d for --design.")
    ] = None,
    design: Annotated[str | None, Option("X", "Least squares on the columns of X, by QR.")] = None,
    intercept: Annotated[bool, Option("", "Put a column of ones before those of X.")] = False,
    candidates: Annotated[
        str | None, Option("Z", "Rank the columns of Z by the energy that each would remove.")
    ] = None,
    method: Annotated[str, method_option((*DENSE_METHODS, "qr"))] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
) -> None:
    """Solve normal equations, least squares or any square system.

    \b
    Examples:
      toepsolve normal-eq '15,-2,1,4;-2,7,1,2;1,1,18,6;4,2,6,6' --with lattice
      toepsolve normal-eq '4,1;-1,5' --rhs 1,2
      toepsolve normal-eq --design 1,2,3,4 --rhs 2.1,3.9,6.2,7.8 --intercept
    """
    square = None if matrix is None else run.read.select(matrix, Need.SQUARE)
    table, extra = _observations(run, design), _observations(run, candidates)
    names = table.names if table else square.names if square else None
    if names and square and rhs is None:
        names = names[1:]
    result = normal_eq(
        square.values if square else None,
        None if rhs is None else run.read.columns(rhs),
        design=table.values if table else None,
        intercept=intercept,
        candidates=extra.values if extra else None,
        names=names,
        method=method,
        prewhiten=prewhiten,
    )
    count = len(result.solution)
    problem, meaning = f"normal equations of order {count:,}", "h that brings X h closest to d."
    if table:
        problem = f"least squares, {len(table.values):,} observations by {count:,}"
    elif rhs is not None:
        problem, meaning = f"square system of size {count:,}", "x with S x = b."
    if intercept:
        names = ["intercept", *(names or map(str, range(1, count)))]
    run.emit(
        result, Heading("normal-eq", problem, meaning, 1, names, extra.names if extra else None)
    )
