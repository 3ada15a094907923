"""toepsolve levinson"""

from typing import Annotated, Any

from toepsolve.arrays import Array
from toepsolve.cli.parameters import (
    PREWHITEN,
    RIDGE,
    TOEPLITZ_FIELDS,
    Argument,
    Option,
    method_option,
)
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.formats.writing.heading import Heading, labelled
from toepsolve.results import BatchResult, Result
from toepsolve.solvers.levinson import levinson
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = (*TOEPLITZ_FIELDS, "inverse", "cholesky", "output", "misfit", "status")
ALSO = ("by_column",)
PREDICTION = "phi in x[t] = phi_1 x[t-1] + ... + phi_p x[t-p] + e[t]"
SYSTEM = "x with T x = y, where T[i][j] = t(i-j)"
_OR_ELSE = "For stacked blocks give `block`, and for a rectangular T, `least_squares`."
_METHOD = Option(
    "NAME",
    f"{method_option(TOEPLITZ_METHODS).help} For --block: recursion, schur, pivoted or dense.",
    (*TOEPLITZ_METHODS, "schur"),
)


def command(
    run: Run,
    *,
    column: Annotated[
        str,
        Argument(
            "COLUMN",
            "The first column of T, or all of T. Without --rhs, the lags r0, r1, ...: the "
            "covariances of samples 0, 1, ... apart, as acov prints them.",
        ),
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
    hankel: Annotated[
        bool, Option("", "The matrix is H[i][j] = h(i+j), and ROW is its last row.")
    ] = False,
    block: Annotated[
        bool,
        Option("", "The entries are K by K blocks: stacked in COLUMN, and side by side in ROW."),
    ] = False,
    least_squares: Annotated[
        bool, Option("", "T may be rectangular: find the x that brings T x closest to Y.")
    ] = False,
    ridge: Annotated[float, RIDGE] = 0.0,
    method: Annotated[str, _METHOD] = "auto",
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
      toepsolve levinson 1,2,4 --row 4,3,1 --rhs 1,2,3 --hankel
      toepsolve levinson '4,1;1,3;1,0.5;0,1' --block --rhs 1,2,3,4
      toepsolve levinson 1,2,3,5 --row 1,0 --rhs 1,3,4,8 --least-squares
    """
    forms = {"batch": batch, "block": block, "hankel": hankel, "least_squares": least_squares}
    if len(chosen := [f"`{name}`" for name, given in forms.items() if given]) > 1:
        raise InputError(f"{' and '.join(chosen)} do not go together. Give one of them.")
    if ridge != 0 and not least_squares:
        raise InputError("`ridge` goes with `least_squares`. Add that, or use `prewhiten`.")
    if hankel and matrix and run.plots:
        raise InputError("A Hankel matrix alone has nothing to draw. Give `rhs`, or drop `plot`.")
    if batch:
        if row is not None or method != "auto" or matrix:
            raise InputError(
                "`batch` takes Hermitian systems and chooses its own methods. "
                "Drop `row`, `method` and `matrix`."
            )
        _solve_batch(run, column, rhs, order, prewhiten)
        return
    settings: dict[str, Any] = {
        "order": order,
        "matrix": matrix,
        "method": method,
        "prewhiten": prewhiten,
    }
    if block:
        _solve_blocks(run, column, row, rhs, settings)
        return
    if least_squares:
        first = run.read.columns(column) if row is None else run.read.vector(column)
    else:
        first = run.read.vector_or_square(column, _OR_ELSE)
    other, sides = run.optional(row), _sides(run, rhs)
    result = levinson(
        first, sides, row=other, hankel=hankel, least_squares=least_squares, ridge=ridge, **settings
    )
    kind, size = "Hankel" if hankel else "Toeplitz", len(first)
    if matrix:
        _emit_matrix(run, result, Heading("levinson", f"{kind} matrix of size {size:,}"))
    elif least_squares:
        problem = f"Toeplitz least squares, {size:,} by {len(result.solution):,}"
        meaning = "x that brings T x closest to y; the output is T x"
        heading = Heading("levinson", problem, meaning, signal=sides, unlisted=("determinant",))
        run.emit(result, heading._replace(residuals=sides - result.output if run.plots else None))
    elif sides is not None:
        meaning = "x with H x = y, where H[i][j] = h(i+j)" if hankel else SYSTEM
        run.emit(result, Heading("levinson", f"{kind} system of size {size:,}", meaning))
    else:
        order = len(result.solution)
        if run.asks_for("inverse", "cholesky") or first.ndim == 2:
            _note_smaller_matrix(run, order, order, size)
        problem = f"Yule-Walker equations of order {order:,}"
        run.emit(result, Heading("levinson", problem, PREDICTION, 1))


def _sides(run: Run, rhs: str | None) -> Array | None:
    return None if rhs is None else run.read.columns(rhs)


def _emit_matrix(run: Run, result: Result, heading: Heading) -> None:
    usual = "prediction_errors" if "prediction_errors" in result.fields else "determinant"
    run.emit(result, heading, [*run.asks_for("inverse", "cholesky"), usual][0])


def _note_smaller_matrix(run: Run, order: int, size: int, whole: int) -> None:
    run.note(
        f"Yule-Walker equations of order {order:,} have a {size:,} by {size:,} matrix. For the "
        f"fields of the whole {whole:,} by {whole:,} one, give `matrix`."
    )


def _solve_blocks(
    run: Run, column: str, row: str | None, rhs: str | None, settings: dict[str, Any]
) -> None:
    from toepsolve.solvers.block_levinson import block_levinson

    blocks, names = run.read.blocks(column)
    other, sides = None if row is None else run.read.blocks(row).values, _sides(run, rhs)
    width = blocks.shape[-1]
    channels, size = labelled(names, width), blocks.size // width
    result = block_levinson(blocks, sides, row=other, names=names and channels, **settings)
    shape = f"of size {size:,}, in blocks of {width:,} by {width:,}"
    heading = Heading("levinson", f"Toeplitz matrix {shape}", channels=channels)
    if settings["matrix"]:
        _emit_matrix(run, result, heading)
    elif sides is not None:
        meaning = "x with T x = y, where block (i, j) of T is R(i-j)"
        run.emit(result, heading._replace(problem=f"Toeplitz system {shape}", meaning=meaning))
    else:
        order = len(result.solution)
        if run.asks_for("inverse", "cholesky"):
            _note_smaller_matrix(run, order, order * width, size)
        problem = f"multichannel Yule-Walker equations of order {order:,}"
        meaning = "A_j in x[t] = A_1 x[t-1] + ... + A_p x[t-p] + e[t]"
        run.emit(result, heading._replace(problem=problem, meaning=meaning, first_index=1))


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
