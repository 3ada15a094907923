"""Least squares from the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from toepsolve.algorithms.dense.design import Design, unit_columns
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import (
    ILL_CONDITIONED,
    Answer,
    CheckedSystem,
    Plan,
    conditioning_warning,
    in_range,
)
from toepsolve.checking.fields import SystemFields
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import SingularMatrixError
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Solve
from toepsolve.numerics.scaling import scaled
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.lattice_table import lattice_table
from toepsolve.solvers.dense.plan import dependent_column_error


class _DesignSystem(CheckedSystem):
    matrix: Design

    def __init__(self, design: Design, names: Sequence[str] | None) -> None:
        super().__init__(design, Plan([design]))
        self._names = names

    def singular(self, evidence: str) -> SingularMatrixError:
        return dependent_column_error(self.matrix.r, self._names)

    def inverse_norm(self, solve: Solve) -> float:
        return float(np.abs(self.matrix.r_inverse).sum(axis=0).max())


class _RegressionFields(SystemFields):
    matrix: Design

    @quietly
    def __init__(self, system: _DesignSystem, sides: RightSides) -> None:
        design, self._like_input = system.matrix, sides.like_input
        columns, self._exponents = unit_columns(sides.rows.T)
        self._data = columns.T
        self._projected = design.project(self._data)
        self._residual = self._unexplained(design, self._data)
        self._removed = np.abs(self._projected) ** 2
        left = (np.abs(self._residual) ** 2).sum(axis=1, keepdims=True)
        # Summed from the end, so that nothing cancels.
        self._errors = np.cumsum(np.hstack((self._removed, left))[:, ::-1], axis=1)[:, ::-1]
        cautions = system.judge()
        if not cautions:
            # A large residual squares the condition number.
            coefficients = np.linalg.norm(self._projected @ design.r_inverse.T, axis=1)
            tangent = np.sqrt(left[:, 0]) / np.maximum(coefficients, 1) / design.one_norm
            condition = float(tangent.max()) / system.rcond**2
            cautions = [conditioning_warning(condition)] if condition > ILL_CONDITIONED else []
        super().__init__(system, cautions)

    @staticmethod
    def _unexplained(design: Design, vectors: Array) -> Array:
        for _ in range(2):
            vectors = vectors - design.project(vectors) @ design.q.T
        return vectors

    @quietly
    def values(self, answer: Answer) -> dict[str, Any]:
        design, own = self.matrix, self._exponents[:, None]
        diagonal, exponents = design.r.diagonal(), design.column_exponent
        values = self.base_values(answer)
        ones = np.ones((1, *answer.solution.shape[1:]))
        shares = np.where(self._errors[:, :1] > 0, self._removed / self._errors[:, :1], 0)
        return values | {
            "error_filter": np.concatenate((ones, 0 - answer.solution)),
            "reflection": self._like_input(scaled(0 - self._projected / diagonal, own - exponents)),
            "prediction_errors": self._like_input(scaled(self._errors, 2 * own)),
            "pivots": scaled(np.abs(diagonal) ** 2, 2 * exponents),
            "energy_share": self._like_input(shares),
            "independence": np.abs(diagonal) ** 2 / (np.abs(design.r) ** 2).sum(axis=0),
            "inverse": self.inverse,
            "cholesky": self.cholesky,
            "lattice": self.lattice,
        }

    def find_determinant(self) -> Determinant:
        squares = Determinant.product_of(np.abs(self.matrix.r.diagonal()) ** 2)
        return self.matrix.at_user_scale(self.matrix.at_user_scale(squares))

    def shortfall(self) -> str:
        return ""

    def inverse(self) -> Array:
        root, exponents = self.matrix.r_inverse, self.matrix.column_exponent
        return in_range(scaled(root @ root.T.conj(), -exponents[:, None] - exponents), "inverse")

    def cholesky(self) -> Array:
        r = self.matrix.r
        return scaled(r.T.conj() * np.sign(r.diagonal()), self.matrix.column_exponent[:, None]) + 0

    def lattice(self) -> Array:
        table, exponents = self.matrix.entries, self.matrix.column_exponent
        if len(self._data) == 1:
            table = np.hstack((self._data.T, table))
            exponents = np.append(self._exponents, exponents)
        return lattice_table(table.T.conj() @ table, True, exponents)

    @quietly
    def candidates(self, table: Array) -> dict[str, Array]:
        """The energy that each column would remove as the last one, and their order by it."""
        new = self._unexplained(self.matrix, unit_columns(table)[0].T)
        lengths = np.linalg.norm(new, axis=1)
        # What is left of a column inside the span is rounding, which points anywhere.
        independent = lengths > 8 * EPSILON * max(self.matrix.size, 1 / self.system.rcond)
        removed = np.where(independent, np.abs(new.conj() @ self._residual[0] / lengths) ** 2, 0)
        return {
            "candidate_energy": scaled(removed, 2 * int(self._exponents[0])),
            "ranking": np.argsort(-removed, kind="stable"),
        }


def regress(
    design: Design, sides: RightSides, candidates: Array | None, names: Sequence[str] | None
) -> NormalEqResult:
    system = _DesignSystem(design, names)
    answer = system.solve(sides)
    fields = _RegressionFields(system, sides)
    values = fields.values(answer)
    return NormalEqResult(values if candidates is None else values | fields.candidates(candidates))
