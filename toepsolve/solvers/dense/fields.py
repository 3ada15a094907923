"""The Result of a full system."""

from typing import Any

import numpy as np

from toepsolve.algorithms.dense.elimination import UnpivotedLU
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import Answer, in_range
from toepsolve.checking.fields import TOO_LARGE, ByOrder, SystemFields, small_minor, stopped_early
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.scaling import scaled
from toepsolve.solvers.dense.border import Border, remaining_energies, without_rounding
from toepsolve.solvers.dense.lattice_table import lattice_table
from toepsolve.solvers.dense.minors import Minors
from toepsolve.solvers.dense.plan import DenseSystem


class DenseFields(SystemFields):
    system: DenseSystem
    matrix: DenseMatrix

    def __init__(self, system: DenseSystem, cautions: list[str], border: Border) -> None:
        super().__init__(system, cautions)
        self._border = border

    @lazy
    def _minors(self) -> Minors:
        return Minors(self.system, self._border)

    def values(self, answer: Answer) -> dict[str, Any]:
        values = self.base_values(answer)
        values.update(reflection=self.reflection, pivots=self.pivots)
        if self._border.is_expanded:
            values["error_filter"] = np.concatenate(([1], 0 - answer.solution))
            values["prediction_errors"] = self.prediction_errors
            if self._border.is_gram:
                values["energy_share"] = self.energy_share
        if self.matrix.hermitian:
            values["independence"] = self.independence
        values.update(inverse=self.inverse, cholesky=self.cholesky, lattice=self.lattice)
        return values

    def find_determinant(self) -> Determinant | None:
        # Only the pivots of a definite matrix are as good as those of a pivoted method.
        if definite := self._minors.definite:
            return self.matrix.at_user_scale(Determinant.product_of(definite.pivots().real))
        return self.system.stable_determinant()

    def shortfall(self) -> str:
        count = len(self._minors.trusted.pivots)
        if count == self.matrix.size:
            return ""
        reason = TOO_LARGE if self._minors.ran_out_of_time else small_minor(count + 1)
        return stopped_early("Pivots, reflection coefficients and prediction errors", count, reason)

    def _stored_pivots(self) -> Array:
        pivots = self._minors.trusted.pivots
        return (
            pivots.real.copy() if self.matrix.hermitian or self.matrix.dtype.kind != "c" else pivots
        )

    def pivots(self) -> ByOrder:
        pivots = self._stored_pivots()
        border = self._border
        return self.flagged(scaled(pivots, (border.rows + border.columns)[: len(pivots)]))

    @quietly
    def reflection(self) -> ByOrder:
        found = self._minors.trusted
        border = self._border
        exponents = border.side_exponents - border.columns[: len(found.pivots), None]
        coefficients = scaled(0 - found.reduced / found.pivots[:, None], exponents)
        return self.flagged(coefficients[:, 0] if border.is_vector else coefficients)

    @quietly
    def _removed_energies(self) -> Array:
        """What each column takes away from d'd."""
        found = self._minors.trusted
        border = self._border
        removed = scaled(found.across * found.reduced[:, 0], border.energy_exponent)
        return removed.real if border.is_gram else removed

    @quietly
    def prediction_errors(self) -> ByOrder:
        border = self._border
        left = self._minors.trusted.energies
        if left is None:
            energies = remaining_energies(border.energy, self._removed_energies())
        else:
            energies = np.append(border.energy, scaled(left, border.energy_exponent))
        return self.flagged(without_rounding(energies.real) if border.is_gram else energies)

    @quietly
    def energy_share(self) -> Array | None:
        if self._border.energy.real <= 0 or not self._minors.definite:
            return None
        return self._removed_energies() / self._border.energy

    def independence(self) -> Array | None:
        if not self._minors.definite:
            return None
        pivots = self._stored_pivots()
        return np.minimum(pivots / self.matrix.entries.diagonal().real[: len(pivots)], 1)

    def inverse(self) -> Array:
        matrix = self.matrix
        require_dense(matrix.size, matrix.dtype.itemsize, "The inverse", copies=6)
        columns = self.system.solve_stored(np.eye(matrix.size, dtype=matrix.dtype))
        return in_range(matrix.inverse_at_user_scale(columns.T), "inverse")

    @quietly
    def _not_definite(self) -> SingularMatrixError:
        fault = "it is not Hermitian"
        if self.matrix.hermitian:
            positive = UnpivotedLU(self.matrix.entries).pivots().real > 0
            fault = f"pivot {int(positive.argmin()) + 1} is not positive"
        return SingularMatrixError(
            f"The matrix is not positive definite: {fault}, so it has no Cholesky factor.",
            remedy="Ask for the inverse instead.",
        )

    def cholesky(self) -> Array:
        if not self._minors.definite:
            raise self._not_definite()
        try:
            upper = self.system.cholesky.factor()
        except Breakdown as breakdown:
            raise self.system.singular(str(breakdown)) from None
        return scaled(upper.T.conj(), self._border.rows[:, None])

    def lattice(self) -> Array:
        matrix, border = self.matrix, self._border
        expanded = border.expanded(matrix)
        if expanded is None:
            return lattice_table(matrix.entries, matrix.hermitian, border.columns)
        exponents = np.append(border.side_exponents, border.columns)
        return lattice_table(expanded, np.array_equal(expanded, expanded.T.conj()), exponents)
