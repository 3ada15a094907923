"""toepsolve normal-eq"""

from typing import TYPE_CHECKING, Annotated

from toepsolve.cli.parameters import (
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
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.view import View
from toepsolve.results import NormalEqResult, Result, declared_fields
from toepsolve.solvers.dense.plan import DENSE_METHODS
from toepsolve.solvers.normal_eq import normal_eq

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations

FIELDS = declared_fields(NormalEqResult)
FURTHER_INPUT = "rhs"
ALSO = HOLE_OPTIONS
_LEAST_SQUARES = "h that brings X h closest to d."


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
    design: Annotated[str | None, Option("X", "Least squares on the columns of X.")] = None,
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
    if design is None and candidates is not None:
        raise InputError("`candidates` are tried beside the columns of `design`. Give that too.")
    data = {}
    if design is not None:
        data = _observations(run, {"rhs": rhs, "design": design, "candidates": candidates})
    table = data.get("design")
    extra = data.get("candidates")
    response = data.get("rhs")
    sides = None
    if response:
        sides = response.values[:, 0] if response.values.shape[1] == 1 else response.values
    elif rhs is not None:
        sides = run.read.columns(rhs)
    names = None
    if table:
        names = table.names
    elif square and square.names:
        # The first column of an expanded matrix is the response's.
        names = square.names[1:] if rhs is None else square.names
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
    if intercept:
        names = ["intercept", *(names or map(str, range(1, count)))]
    if response:
        view = _regression_view(run, result, response, names, extra.names if extra else None)
    elif rhs is not None:
        view = _equations_view(f"square system of size {count:,}", "x with S x = b.", names)
    else:
        view = _equations_view(f"normal equations of order {count:,}", _LEAST_SQUARES, names)
    run.emit(result, view)


def _equations_view(problem: str, meaning: str, names: list[str] | None) -> View:
    return View(
        problem,
        report=lambda contents: report.normal_eq.equations(contents, meaning, names),
        plot=lambda fields: plot.systems.system(fields, first=1),
    )


def _regression_view(
    run: Run,
    result: Result,
    response: "Observations",
    names: list[str] | None,
    candidate_names: list[str] | None,
) -> View:
    observed = response.values
    sampling = run.sampling(response)
    return View(
        f"least squares, {len(observed):,} observations by {len(result.solution):,}",
        report=lambda contents: report.normal_eq.regression(
            contents, _LEAST_SQUARES, names, candidate_names, sampling
        ),
        # The residuals are costly, so the fields have them only on request.
        plot=lambda fields: plot.systems.regression(fields, sampling, observed, result.residuals),
        sampling=sampling,
    )
