"""toepsolve levinson"""

from typing import Annotated, Any

from toepsolve.arrays import Array
from toepsolve.cli.parameters import (
    PREWHITEN,
    RIDGE,
    Argument,
    Option,
    method_option,
)
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.labels import labelled
from toepsolve.formats.writing.sampling import UNTIMED
from toepsolve.formats.writing.view import View
from toepsolve.results import Result, ToeplitzBatchResult, ToeplitzResult, declared_fields
from toepsolve.solvers.levinson import levinson
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = declared_fields(ToeplitzResult, ToeplitzBatchResult, without=("lags",))
FURTHER_INPUT = "rhs"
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
    chosen = [f"`{name}`" for name, given in forms.items() if given]
    if len(chosen) > 1:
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
    other = run.optional(row)
    sides = _sides(run, rhs)
    result = levinson(
        first, sides, row=other, hankel=hankel, least_squares=least_squares, ridge=ridge, **settings
    )
    kind = "Hankel" if hankel else "Toeplitz"
    size = len(first)
    if matrix:
        view = system_view(f"{kind} matrix of size {size:,}", main=_main_of_matrix(run, result))
    elif sides is None:
        order = len(result.solution)
        if run.asks_for("inverse", "cholesky") or first.ndim == 2:
            _note_smaller_matrix(run, order, order, size)
        view = system_view(f"Yule-Walker equations of order {order:,}", PREDICTION, first=1)
    elif least_squares:
        view = _least_squares_view(sides, size, len(result.solution))
    else:
        meaning = "x with H x = y, where H[i][j] = h(i+j)" if hankel else SYSTEM
        view = system_view(f"{kind} system of size {size:,}", meaning)
    run.emit(result, view)


def system_view(problem: str, meaning: str = "", first: int = 0, main: str = "solution") -> View:
    """meaning is that of the solution, and first the index of its first entry."""
    return View(
        problem,
        report=lambda contents: report.systems.toeplitz(contents, meaning, first),
        plot=lambda fields: plot.systems.system(fields, first),
        main=main,
    )


def _least_squares_view(sides: Array, rows: int, columns: int) -> View:
    meaning = "x that brings T x closest to y; the output is T x"
    return View(
        f"Toeplitz least squares, {rows:,} by {columns:,}",
        report=lambda contents: report.systems.least_squares(contents, meaning),
        plot=lambda fields: plot.systems.regression(
            fields, UNTIMED, sides, sides - fields["output"]
        ),
    )


def _sides(run: Run, rhs: str | None) -> Array | None:
    return None if rhs is None else run.read.columns(rhs)


def _main_of_matrix(run: Run, result: Result) -> str:
    """The field that stands for a matrix when nothing is solved."""
    if asked := run.asks_for("inverse", "cholesky"):
        return asked[0]
    return "prediction_errors" if "prediction_errors" in result.fields else "determinant"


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
    other = None if row is None else run.read.blocks(row).values
    sides = _sides(run, rhs)
    width = blocks.shape[-1]
    size = blocks.size // width
    channels = labelled(names, width)
    result = block_levinson(blocks, sides, row=other, names=channels if names else None, **settings)
    shape = f"of size {size:,}, in blocks of {width:,} by {width:,}"
    if settings["matrix"]:
        view = View(
            f"Toeplitz matrix {shape}",
            report=lambda contents: report.blocks.system(contents, "", channels),
            plot=lambda fields: plot.systems.system(fields),
            main=_main_of_matrix(run, result),
        )
    elif sides is not None:
        meaning = "x with T x = y, where block (i, j) of T is R(i-j)"
        view = View(
            f"Toeplitz system {shape}",
            report=lambda contents: report.blocks.system(contents, meaning, channels),
            plot=lambda fields: plot.systems.system(fields),
        )
    else:
        order = len(result.solution)
        if run.asks_for("inverse", "cholesky"):
            _note_smaller_matrix(run, order, order * width, size)
        meaning = "A_j in x[t] = A_1 x[t-1] + ... + A_p x[t-p] + e[t]"
        view = View(
            f"multichannel Yule-Walker equations of order {order:,}",
            report=lambda contents: report.blocks.yule_walker(contents, meaning, channels),
            plot=lambda fields: plot.systems.system(fields, first=1),
        )
    run.emit(result, view)


def _solve_batch(
    run: Run, column: str, rhs: str | None, order: int | None, prewhiten: float
) -> None:
    from toepsolve.solvers.levinson_batch import levinson_batch, require_matching_sides

    table = run.read.rows(column)
    sides = None if rhs is None else run.read.rows(rhs)
    if sides is not None:
        require_matching_sides(table.shape, sides.shape)

    def solve(rows: slice) -> ToeplitzBatchResult:
        # A single right-hand side serves every row.
        own = None if sides is None else sides[rows if len(sides) > 1 else slice(1)]
        return levinson_batch(table[rows], own, order=order, prewhiten=prewhiten)

    if sides is None:
        view = _batch_view(f"batch of {len(table):,} Yule-Walker systems", PREDICTION, first=1)
    else:
        view = _batch_view(f"batch of {len(table):,} Toeplitz systems", SYSTEM, first=0)
    run.emit_batch(solve, table.shape, view)


def _batch_view(problem: str, meaning: str, first: int) -> View:
    return View(
        problem,
        report=lambda contents: report.batches.members(
            contents, ToeplitzBatchResult, meaning, first
        ),
        plot=lambda fields: plot.systems.batch(fields, first),
    )
