"""toepsolve normal-eq"""

from typing import TYPE_CHECKING, Annotated

from toepsolve.cli.parameters import (
    COMMON_FIELDS,
    HOLE_OPTIONS,
    PREWHITEN,
    Argument,
    Option,
    method_option,
)
from toepsolve.cli.regressors import warn_if_response
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.formats.reading.options import Need
from toepsolve.formats.writing.heading import Heading
from toepsolve.solvers.dense.plan import DENSE_METHODS
from toepsolve.solvers.normal_eq import normal_eq

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations

FIELDS = (
    *(name for name in COMMON_FIELDS if name != "pacf"),
    *("stderr", "r_squared", "residuals", "energy_share", "independence", "candidate_energy"),
    *("ranking", "inverse", "cholesky", "lattice"),
)
ALSO = HOLE_OPTIONS


def _observations(run: Run, specs: dict[str, str | None]) -> "dict[str, Observations]":
    """The response and the tables that go with it row by row, by the name of their option."""
    given = {name: spec for name, spec in specs.items() if spec is not None}
    inputs = [(spec, Need.COLUMNS if n == "rhs" else Need.REGRESSORS) for n, spec in given.items()]
    data = dict(zip(given, run.read.aligned(inputs, timed=False), strict=True))
    for name, table in data.items():
        if name != "rhs" and "rhs" in data:
            warn_if_response(run, data["rhs"], table, f"`{name}`")
    return data


def command(
    run: Run,
    *,
    matrix: Annotated[
        str | None,
        Argument(
            "[MATRIX]",
            "The expanded matrix: X'X bordered by the response d, as [[d'd, d'X], [X'd, X'X]]. "
            "Or S, with --rhs.",
        ),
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
    data, sides = {}, None
    if design is not None:
        data = _observations(run, {"rhs": rhs, "design": design, "candidates": candidates})
    elif candidates is not None:
        raise InputError("`candidates` are tried beside the columns of `design`. Give that too.")
    table, extra, response = data.get("design"), data.get("candidates"), data.get("rhs")
    if response:
        sides = response.values[:, 0] if response.values.shape[1] == 1 else response.values
    elif rhs is not None:
        sides = run.read.columns(rhs)
    names = table.names if table else square.names if square else None
    if names and square and rhs is None:
        names = names[1:]
    result = normal_eq(
        square.values if square else None,
        sides,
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
    heading = Heading("normal-eq", problem, meaning, 1, names, extra.names if extra else None)
    if response:
        residuals = result.residuals if run.plots else None
        heading = heading._replace(signal=sides, dates=response.times, residuals=residuals)
    run.emit(result, heading)
