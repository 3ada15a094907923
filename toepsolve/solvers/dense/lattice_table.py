"""The triangle of Porsani and Ulrych's coefficients, one pair for each diagonal block."""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.dense.extended import EliminationProblem
from toepsolve.algorithms.dense.lattice import Lattice
from toepsolve.arrays import Array, quietly
from toepsolve.checking.extended import extend
from toepsolve.errors import warn
from toepsolve.numerics.condition import MILD_GROWTH
from toepsolve.numerics.scaling import scaled

# Finding every row again in pairs takes O(n^4): a few seconds at this size.
_ROWS_AGAIN_UP_TO = 400
# A definite matrix keeps the digits that its conditioning allows, so it is worth less time.
_DEFINITE_AGAIN_UP_TO = 128


def _forward_row(entries: Array, first: int) -> Array:
    """The forward coefficients of the blocks that start at this row; NaN where none is sure.

    They are the reflection coefficients of the system in the later rows, for this column.
    """
    later = slice(first + 1, None)
    evidence = extend(EliminationProblem(entries[later, later], entries[None, later, first]))
    found = evidence.run.reduction.first(evidence.trusted)
    row = np.full(len(entries) - first - 1, np.nan, entries.dtype)
    row[: evidence.trusted] = -found.reduced[:, 0] / found.pivots
    return row


def _mend_forward(table: Array, doubtful: Array, entries: Array) -> None:
    for first in range(len(entries) - 1):
        progress.report("Lattice in more digits", first / len(entries))
        wanted = doubtful[first, first + 1 :]
        if wanted.any():
            np.copyto(table[first, first + 1 :], _forward_row(entries, first), where=wanted)


@quietly
def lattice_table(entries: Array, hermitian: bool, columns: Array) -> Array:
    """The lattice at the user's scale, with NaN for each coefficient that cannot be trusted."""
    lattice = Lattice(entries, hermitian)
    size = len(entries)
    table = lattice.table()
    if size <= _DEFINITE_AGAIN_UP_TO or not lattice.divides_by_positive_errors():
        doubtful = ~(lattice.growth() < MILD_GROWTH)
        table[doubtful] = np.nan
        if size <= _ROWS_AGAIN_UP_TO:
            _mend_forward(table, doubtful, entries)
            # The backward coefficients are the forward ones of the matrix turned half round.
            _mend_forward(table[::-1, ::-1], doubtful[::-1, ::-1], entries[::-1, ::-1])
        elif doubtful.any():
            warn(
                "Some coefficients of the lattice are left out: they need more digits than double, "
                f"which past {_ROWS_AGAIN_UP_TO} rows would take too long."
            )
    table[np.isinf(table)] = np.nan
    return scaled(table, columns[:, None] - columns) + 0
