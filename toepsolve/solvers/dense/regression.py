"""Least squares from the data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from toepsolve.algorithms.dense.design import (
    CorrectedCholesky,
    Design,
    DesignFactors,
    Householder,
    column_norm,
    unit_columns,
)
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
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import Solve
from toepsolve.numerics.scaling import scaled
from toepsolve.results import NormalEqResult
from toepsolve.solvers.dense.lattice_table import lattice_table
from toepsolve.solvers.dense.plan import dependent_column_error


class DesignSystem(CheckedSystem):
    """Its condition number is that of R."""

    matrix: Design

    def __init__(self, design: Design, method: str, names: Sequence[str] | None) -> None:
        self.qr = Householder(design)
        self._cholesky = CorrectedCholesky(design)
        self._names = names
        super().__init__(design, Plan([self.qr] if method == "qr" else [self._cholesky, self.qr]))

    @property
    def factors(self) -> DesignFactors:
        """Those of the method that gave the solution."""
        return self._cholesky if self.method is self._cholesky else self.qr

    def singular(self, evidence: str) -> SingularMatrixError:
        return dependent_column_error(self.qr.r, self._names)

    def inverse_norm(self, solve: Solve) -> float:
        return column_norm(self.factors.r_inverse)

    @quietly
    def estimate_rcond(self) -> float:
        condition = column_norm(self.factors.r) * self.inverse_norm(self.solve_stored)
        return min(1.0, 1 / condition) if condition > 0 else 0.0


class _Fit(NamedTuple):
    """Of the right-hand sides at unit length, one a row."""

    data: Array
    # The power of two taken from each, as a column.
    exponents: Array
    # Along the columns of Q.
    coordinates: Array
    residual: Array


class _RegressionFields(SystemFields):
    system: DesignSystem
    matrix: Design

    def __init__(self, system: DesignSystem, sides: RightSides, solution: Array) -> None:
        super().__init__(system, [])
        self._factors = system.factors
        self._like_input = sides.like_input
        # Copies, one vector a row, as the fields are worked out later.
        self._rows = sides.rows.copy()
        self._solution = solution.T.reshape(len(self._rows), -1).copy()
        # Cholesky's method takes no design whose condition number, even squared, needs a warning.
        if system.factors is system.qr:
            for caution in system.judge() or self._residual_cautions():
                self.caution(caution)

    @quietly
    def _residual_cautions(self) -> list[str]:
        """A large residual squares the condition number."""
        fit, factors = self._fit, self._factors
        coefficients = np.linalg.norm(fit.coordinates @ factors.r_inverse.T, axis=1)
        left = np.linalg.norm(fit.residual, axis=1)
        tangent = left / np.maximum(coefficients, 1) / column_norm(factors.r)
        condition = float(tangent.max()) / self.system.rcond**2
        return [conditioning_warning(condition)] if condition > ILL_CONDITIONED else []

    @lazy
    @quietly
    def _fit(self) -> _Fit:
        columns, exponents = unit_columns(self._rows.T)
        data, exponents = columns.T, exponents[:, None]
        solution = scaled(self._solution, self.matrix.column_exponent - exponents)
        return _Fit(data, exponents, *self._factors.split(data, solution))

    @lazy
    @quietly
    def _energies(self) -> tuple[Array, Array]:
        """What each column removes; and what is left before the first, and after each."""
        removed = np.abs(self._fit.coordinates) ** 2
        last = (np.abs(self._fit.residual) ** 2).sum(axis=1, keepdims=True)
        # Summed from the end, so that nothing cancels.
        return removed, np.cumsum(np.hstack((removed, last))[:, ::-1], axis=1)[:, ::-1]

    @lazy
    @quietly
    def _stored_pivots(self) -> Array:
        return np.abs(self._factors.r.diagonal()) ** 2

    def values(self, answer: Answer) -> dict[str, Any]:
        solution = answer.solution
        error_filter = np.empty((1 + len(solution), *solution.shape[1:]), solution.dtype)
        error_filter[0] = 1
        # Subtracting from zero leaves no negative zeros.
        np.subtract(0.0, solution, out=error_filter[1:])
        return self.base_values(answer) | {
            "error_filter": error_filter,
            "reflection": self.reflection,
            "prediction_errors": self.prediction_errors,
            "pivots": self.pivots,
            "energy_share": self.energy_share,
            "independence": self.independence,
            "inverse": self.inverse,
            "cholesky": self.cholesky,
            "lattice": self.lattice,
        }

    @quietly
    def reflection(self) -> Array:
        stored = 0 - self._fit.coordinates / self._factors.r.diagonal()
        return self._like_input(scaled(stored, self._fit.exponents - self.matrix.column_exponent))

    def prediction_errors(self) -> Array:
        _, left = self._energies
        return self._like_input(scaled(left, 2 * self._fit.exponents))

    def pivots(self) -> Array:
        return scaled(self._stored_pivots, 2 * self.matrix.column_exponent)

    @quietly
    def energy_share(self) -> Array:
        removed, left = self._energies
        whole = left[:, :1]
        return self._like_input(np.where(whole > 0, removed / whole, 0))

    @quietly
    def independence(self) -> Array:
        return self._stored_pivots / (np.abs(self._factors.r) ** 2).sum(axis=0)

    def find_determinant(self) -> Determinant:
        # X'X has each column's scale twice.
        stored = Determinant.product_of(self._stored_pivots)
        return self.matrix.at_user_scale(self.matrix.at_user_scale(stored))

    def shortfall(self) -> str:
        return ""

    def inverse(self) -> Array:
        root = self._factors.r_inverse
        exponents = self.matrix.column_exponent
        return in_range(scaled(root @ root.T.conj(), -exponents[:, None] - exponents), "inverse")

    def cholesky(self) -> Array:
        r = self._factors.r
        return scaled(r.T.conj() * np.sign(r.diagonal()), self.matrix.column_exponent[:, None]) + 0

    def lattice(self) -> Array:
        table, exponents = self.matrix.entries, self.matrix.column_exponent
        if len(self._rows) == 1:
            table = np.hstack((self._fit.data.T, table))
            exponents = np.append(self._fit.exponents, exponents)
        return lattice_table(table.T.conj() @ table, True, exponents)

    @quietly
    def candidates(self, table: Array) -> dict[str, Array]:
        """The energy that each column would remove as the last one, and their order by it."""
        new = self.system.qr.unexplained(unit_columns(table)[0].T)
        lengths = np.linalg.norm(new, axis=1)
        # What is left of a column inside the span is rounding, which points anywhere.
        independent = lengths > 8 * EPSILON * max(self.matrix.size, 1 / self.system.rcond)
        shared = new.conj() @ self._fit.residual[0]
        removed = np.where(independent, np.abs(shared / lengths) ** 2, 0)
        return {
            "candidate_energy": scaled(removed, 2 * self._fit.exponents.item()),
            "ranking": np.argsort(-removed, kind="stable"),
        }


def regress(system: DesignSystem, sides: RightSides, candidates: Array | None) -> NormalEqResult:
    answer = system.solve(sides)
    fields = _RegressionFields(system, sides, answer.solution)
    values = fields.values(answer)
    return NormalEqResult(values if candidates is None else values | fields.candidates(candidates))
