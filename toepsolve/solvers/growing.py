"""A system that grows a row and a column at a time (Porsani and Ulrych IV)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import pickles_v1  # noqa: F401
from toepsolve.algorithms.dense.bordering import Operators
from toepsolve.algorithms.dense.elimination import UnpivotedLU
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import Array
from toepsolve.checking.inputs import RightSides, as_matrix, as_vector
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings, warn
from toepsolve.limits import require_dense
from toepsolve.pickling import Stored
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.square import solve_dense, square_matrix


class GrowingSystem(Stored):
    """S x = rhs, kept so that one more row and column cost O(n^2) and not O(n^3).

    Every solution is checked. Where a leading minor nearly vanishes, pivoted LU takes over at
    its usual cost.
    """

    __module__ = "toepsolve"

    def __init__(self, matrix: ArrayLike, rhs: ArrayLike) -> None:
        self._start(matrix, rhs)

    def _data(self) -> dict[str, Any]:
        return {"matrix": self._entries, "rhs": self._rhs}

    def _restore(self, data: dict[str, Any]) -> None:
        with collecting_warnings():
            self._start(data["matrix"], data["rhs"])

    def _start(self, matrix: ArrayLike, rhs: ArrayLike) -> None:
        self._entries = square_matrix(matrix).copy()
        self._rhs = as_vector(rhs, "`rhs`").copy()
        self._operators = Operators.of(UnpivotedLU(self._entries), len(self._entries))
        self._keep(_solved(self._entries, self._rhs, self._operators))

    def _keep(self, result: NormalEqResult) -> None:
        # The caller may change the result's own array.
        self._result = result
        self._solution = result.solution.copy()

    @property
    def size(self) -> int:
        return len(self._rhs)

    @property
    def result(self) -> NormalEqResult:
        """As normal_eq gives it for the system as it now stands."""
        return self._result

    def _grown(
        self, column: ArrayLike, rhs: ArrayLike, row: ArrayLike | None
    ) -> tuple[Array, Array, Operators]:
        down, entry = as_vector(column, "The column"), as_vector(rhs, "`rhs`")
        across = np.append(down[:-1].conj(), down[-1]) if row is None else as_vector(row, "`row`")
        if not len(down) == len(across) == self.size + 1 or len(entry) != 1:
            raise InputError(
                f"A new column and `row` have {self.size + 1:,} entries each, ending with the "
                "new diagonal entry, and come with one new entry of `rhs`."
            )
        if across[-1] != down[-1]:
            raise InputError(
                f"The column ends with {down[-1]} and `row` with {across[-1]}, but both are the "
                "new diagonal entry. Make them equal."
            )
        require_dense(self.size + 1, down.itemsize, "A dense matrix", copies=5)
        entries = np.block([[self._entries, down[:-1, None]], [across[None]]])
        return entries, np.append(self._rhs, entry), self._operators.bordered(down, across)

    def append(
        self, column: ArrayLike, rhs: ArrayLike, row: ArrayLike | None = None
    ) -> NormalEqResult:
        """Add a last column, its entry of rhs, and a last row (by default the conjugate).

        If the larger system is singular, raises and leaves this one as it was.
        """
        grown = self._grown(column, rhs, row)
        self._keep(_solved(*grown))
        self._entries, self._rhs, self._operators = grown
        return self._result

    def try_columns(
        self, columns: ArrayLike, rhs: ArrayLike, rows: ArrayLike | None = None
    ) -> NormalEqResult:
        """Try each column of an (n+1, k) array as the last one, leaving this system as it is.

        rhs has one entry a candidate; rows, if given, is (k, n+1). The Result has one column of
        solution a candidate, the candidate_energy that each removes, and their ranking. One that
        makes the system singular has NaN for a solution and removes nothing.
        """
        table = as_matrix(columns, "The candidates").T
        entries = as_vector(rhs, "`rhs`")
        across = [None] * len(table) if rows is None else np.atleast_2d(rows)
        if not len(entries) == len(across) == len(table):
            raise InputError(
                f"Give one entry of `rhs`, and one row, for each of {len(table)} columns."
            )
        solutions = []
        energies = np.zeros(len(table))
        notes = []
        for index, candidate in enumerate(zip(table, entries, across, strict=True)):
            grown = self._grown(*candidate)
            with collecting_warnings() as messages:
                try:
                    solutions.append(_solved(*grown).solution)
                    # What the present solution leaves of the new equation, times the new unknown.
                    gap = grown[1][-1] - grown[0][-1, :-1] @ self._solution
                    energies[index] = abs(gap * solutions[-1][-1])
                except SingularMatrixError:
                    solutions.append(np.full(self.size + 1, np.nan))
                    messages.append("It depends on the columns already there.")
            notes += [f"Candidate {index + 1}: {message}" for message in messages]
        for note in notes:
            warn(note)
        return NormalEqResult(
            {
                "solution": np.array(solutions).T,
                "candidate_energy": energies,
                "ranking": np.argsort(-energies, kind="stable"),
                "warnings": notes,
            }
        )


def _solved(entries: Array, rhs: Array, operators: Operators) -> NormalEqResult:
    matrix = DenseMatrix(entries)
    known = operators.rescaled(-matrix.row_exponent, -matrix.column_exponent)
    return solve_dense(matrix, RightSides(rhs, len(entries)), known=known)
