"""toepsolve levinson"""

from typing import Annotated

from toepsolve.cli.parameters import PREWHITEN, TOEPLITZ_FIELDS, Argument, Option, method_option
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.formats.writing.heading import Heading
from toepsolve.result import BatchResult
from toepsolve.solvers.levinson import levinson
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = (*TOEPLITZ_FIELDS, "inverse", "cholesky", "status")
ALSO = ("by_column",)
PREDICTION = "phi in x[t] = phi_1 x[t-1] + ... + phi_p x[t-p] + e[t]"
SYSTEM = "x with T x = y, where T[i][j] = t(i-j)"


def command(
    run: Run,
    *,
    column: Annotated[
        str, Argument("COLUMN", "The lags r0, r1, ..., the first column of T, or all of T.")
    ],
    rhs: Annotated[
        str | None, Option("Y", "Solve T x = Y; several columns are several systems.")
    ] = None,
    row: Annotated[
        str | None, Option("ROW", "The first row of T; without it, T is Hermitian.")
    ] = None,
    order: Annotated[
        int | None, Option("P", "Yule-Walker on r0..rP; all the lags by default.")
    ] = None,
    matrix: Annotated[bool, Option("", "Solve nothing; give the fields of T itself.")] = False,
    batch: Annotated[bool, Option("", "Each row of COLUMN, and of Y, is its own problem.")] = False,
    method: Annotated[str, method_option(TOEPLITZ_METHODS)] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
) -> None:
    """Solve Yule-Walker equations or any Toeplitz system.

    \b
    Examples:
      toepsolve levinson 4,2,-0.5
      toepsolve levinson 4,2,1 --rhs 1,2,3
      toepsolve levinson 5,2,-1 --row 5,-2,1 --rhs 1,2,3 --only solution
      toepsolve levinson 4,2,1 --matrix --only inverse
      toepsolve levinson '4,2,1;3,1,0' --batch --only reflection
    """
    if batch:
        if row is not None or method != "auto" or matrix:
            raise InputError(
                "`batch` takes Hermitian systems and chooses its own methods. "
                "Drop `row`, `method` and `matrix`."
            )
        _solve_batch(run, column, rhs, order, prewhiten)
        return
    first, other = run.read.vector_or_square(column), run.optional(row)
    sides = None if rhs is None else run.read.columns(rhs)
    result = levinson(
        first, sides, row=other, order=order, matrix=matrix, method=method, prewhiten=prewhiten
    )
    factors = run.asks_for("inverse", "cholesky")
    if matrix:
        heading = Heading("levinson", f"Toeplitz matrix of size {len(first):,}")
        run.emit(result, heading, factors[0] if factors else "prediction_errors")
        return
    size = len(result.solution)
    if sides is None and (factors or first.ndim == 2):
        run.note(
            f"Yule-Walker equations of order {size:,} have a {size:,} by {size:,} matrix. For the "
            f"fields of the whole {len(first):,} by {len(first):,} one, give `matrix`."
        )
    if sides is None:
        run.emit(
            result, Heading("levinson", f"Yule-Walker equations of order {size:,}", PREDICTION, 1)
        )
    else:
        run.emit(result, Heading("levinson", f"Toeplitz system of size {size:,}", SYSTEM))


def _solve_batch(
    run: Run, column: str, rhs: str | None, order: int | None, prewhiten: float
) -> None:
    from toepsolve.solvers.levinson_batch import levinson_batch, require_matching_sides

    table, sides = run.read.rows(column), None if rhs is None else run.read.rows(rhs)
    if sides is not None:
        require_matching_sides(table.shape, sides.shape)

    def solve(rows: slice) -> BatchResult:
        own = None if sides is None else sides[rows if len(sides) > 1 else slice(1)]
        return levinson_batch(table[rows], own, order=order, prewhiten=prewhiten)

    kind, meaning = ("Yule-Walker", PREDICTION) if sides is None else ("Toeplitz", SYSTEM)
    heading = Heading(
        "levinson", f"batch of {len(table):,} {kind} systems", meaning, int(sides is None)
    )
    run.emit_batch(solve, table.shape, heading)
