"""The Result of a full system."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from toepsolve.algorithms.dense.elimination import Elimination
from toepsolve.algorithms.dense.lattice import Lattice
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import EPSILON, Array, Scalar, quietly
from toepsolve.checking.audit import confirmed_pivots
from toepsolve.checking.checked import Answer
from toepsolve.checking.fields import ByOrder, SystemFields, stopped_early
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.kernels.norms import peak
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.orders import AGREEMENT, agreeing_length
from toepsolve.numerics.scaling import (
    TRIAL_FACTORS,
    safe_exponent,
    safe_exponents,
    scaled,
    varied,
)
from toepsolve.solvers.dense.plan import DenseSystem


def mirrors(top: Array, side: Array) -> bool:
    """Whether an expanded matrix's first row is the conjugate of its first column."""
    if top.item(0).imag == 0 and top[1:].tobytes() == side.conj().tobytes():
        return True
    mirror = np.concatenate((top[:1], side)).conj()
    return peak(top - mirror) <= 8 * EPSILON * peak(mirror)


def remaining_energies(energy: Scalar, removed: Array, is_gram: bool) -> Array:
    """d'd, and what is left of it after each column."""
    errors = np.subtract.accumulate(np.concatenate(([energy], removed)))
    if is_gram and errors.item(errors.argmin()) < 0:
        # A perfect fit leaves zero, give or take rounding.
        errors[(errors < 0) & (errors >= -8 * EPSILON * len(errors) * energy)] = 0
    return errors


class Border:
    """The right-hand sides, and the first row of an expanded matrix, at the stored scale."""

    @quietly
    def __init__(self, matrix: DenseMatrix, sides: RightSides, top: Array | None) -> None:
        self.is_vector, self.top = sides.is_vector, None
        rows, columns = (
            np.broadcast_to(exponent, matrix.size)
            for exponent in (matrix.row_exponent, matrix.column_exponent)
        )
        self.rows, self.columns = rows, columns
        # d is scaled like the first unknown where that is safe, which keeps any symmetry.
        own = safe_exponents(np.abs(scaled(sides.rows, -rows - columns[0])).max(axis=1))
        self.side_exponents = own + columns[0]
        self.sides = scaled(sides.rows, -rows - self.side_exponents[:, None])
        # d'd stays at the user's scale too: at the stored one it may be out of range.
        self.energy, self.is_gram = 0.0, False
        if top is not None:
            self.is_gram = matrix.hermitian and mirrors(top, sides.rows[0])
            self.energy = top.item(0).real if self.is_gram else top.item(0)
            own_top = safe_exponent(peak(scaled(top[1:], -columns - rows[0])))
            self.top_exponent = own_top + int(rows[0])
            self.top = scaled(top, -np.append(self.side_exponents, columns) - self.top_exponent)

    def expanded(self, matrix: DenseMatrix) -> Array | None:
        if self.top is None:
            return None
        return np.vstack((self.top, np.hstack((self.sides.T, matrix.entries))))


class _Trusted(NamedTuple):
    elimination: Elimination
    pivots: Array
    reduced: Array  # The right-hand sides after the elimination, one row an order.
    determinant: Determinant | None


@quietly
def lattice_table(entries: Array, hermitian: bool, columns: Array) -> Array:
    """The lattice at the user's scale, with NaN for each coefficient that cannot be trusted."""
    table = Lattice(entries, hermitian).table()
    for factor in TRIAL_FACTORS:
        other = Lattice(varied(entries, factor), hermitian).table()
        table[~(np.abs(table - other) <= AGREEMENT * np.maximum(np.abs(table), 1))] = np.nan
    table[np.isinf(table)] = np.nan
    return scaled(table, columns[:, None] - columns) + 0


class DenseFields(SystemFields):
    system: DenseSystem
    matrix: DenseMatrix

    def __init__(self, system: DenseSystem, cautions: list[str], border: Border) -> None:
        super().__init__(system, cautions)
        self._border = border

    def values(self, answer: Answer) -> dict[str, Any]:
        values = self.base_values(answer)
        values.update(reflection=self.reflection, pivots=self.pivots)
        if (top := self._border.top) is not None:
            values["error_filter"] = np.concatenate(([1], 0 - answer.solution))
            values["prediction_errors"] = partial(self.prediction_errors, top)
            if self._border.is_gram:
                values["energy_share"] = partial(self.energy_share, top)
        if self.matrix.hermitian:
            values["independence"] = self.independence
        values.update(inverse=self.inverse, cholesky=self.cholesky, lattice=self.lattice)
        return values

    def _is_definite(self, pivots: Array) -> bool:
        whole = len(pivots) == self.matrix.size
        return whole and self.matrix.hermitian and bool((pivots.real > 0).all())

    @lazy
    @quietly
    def _trusted(self) -> _Trusted:
        sides, size, found = self._border.sides, self.matrix.size, []
        for elimination, rerun in self.system.sources:
            try:
                pivots, reduced = elimination.pivots(), elimination.reduce(sides).T
            except Breakdown:
                continue
            pivots = pivots.real if self.matrix.hermitian else pivots
            if rerun is None or self._is_definite(pivots):
                return _Trusted(elimination, pivots, reduced, Determinant.product_of(pivots))
            reruns = [rerun(factor) for factor in TRIAL_FACTORS]
            count, determinant = confirmed_pivots(pivots, [run.pivots() for run in reruns], size)
            floor = np.abs(sides).max(axis=1)
            for run in reruns:
                count = min(count, agreeing_length(reduced, run.reduce(sides).T, floor))
            count = min(count, int(np.append(pivots, 0).astype(bool).argmin()))
            found.append(_Trusted(elimination, pivots[:count], reduced[:count], determinant))
            if count == size:
                break
        return max(found, key=lambda trusted: len(trusted.pivots))

    def find_determinant(self) -> Determinant | None:
        pivots, determinant = self._trusted.pivots, self._trusted.determinant
        # Only the pivots of a definite matrix are as good as those of a pivoted method.
        if determinant and (self._is_definite(pivots) or self.system.method.name == "recursion"):
            return self.matrix.at_user_scale(determinant)
        return self.system.stable_determinant()

    def shortfall(self) -> str:
        count = len(self._trusted.pivots)
        if count == self.matrix.size:
            return ""
        what = "Pivots, reflection coefficients and prediction errors"
        return stopped_early(what, count, count + 1)

    def pivots(self) -> ByOrder:
        pivots, border = self._trusted.pivots, self._border
        return self.flagged(scaled(pivots, (border.rows + border.columns)[: len(pivots)]))

    @quietly
    def reflection(self) -> ByOrder:
        (_, pivots, reduced, _), border = self._trusted, self._border
        exponents = border.side_exponents - border.columns[: len(pivots), None]
        coefficients = scaled(0 - reduced / pivots[:, None], exponents)
        return self.flagged(coefficients[:, 0] if border.is_vector else coefficients)

    @quietly
    def _removed_energies(self, top: Array) -> Array:
        """What each column takes away from d'd."""
        (elimination, pivots, reduced, _), border = self._trusted, self._border
        across = elimination.reduce(top[None, 1:], transposed=True)[0, : len(pivots)]
        exponent = border.top_exponent + int(border.side_exponents[0])
        removed = scaled(across * reduced[:, 0] / pivots, exponent)
        return removed.real if border.is_gram else removed

    @quietly
    def prediction_errors(self, top: Array) -> ByOrder:
        border, removed = self._border, self._removed_energies(top)
        return self.flagged(remaining_energies(border.energy, removed, border.is_gram))

    @quietly
    def energy_share(self, top: Array) -> Array | None:
        if self._border.energy <= 0 or not self._is_definite(self._trusted.pivots):
            return None
        return self._removed_energies(top) / self._border.energy

    def independence(self) -> Array | None:
        pivots = self._trusted.pivots
        if not self._is_definite(pivots):
            return None
        return np.minimum(pivots / self.matrix.entries.diagonal().real, 1)

    def inverse(self) -> Array:
        matrix, border = self.matrix, self._border
        require_dense(matrix.size, matrix.dtype.itemsize, "The inverse", copies=6)
        columns = self.system.solve_stored(np.eye(matrix.size, dtype=matrix.dtype))
        return scaled(columns.T, -border.columns[:, None] - border.rows)

    def cholesky(self) -> Array:
        if not self._is_definite(pivots := self._trusted.pivots):
            order = int(np.append(pivots.real > 0, False).argmin()) + 1
            fault = (
                f"pivot {order} is not positive" if self.matrix.hermitian else "it is not Hermitian"
            )
            raise SingularMatrixError(
                f"The matrix is not positive definite: {fault}, so it has no Cholesky factor. "
                "Ask for the inverse instead."
            )
        try:
            upper = self.system.cholesky().factor()
        except Breakdown as breakdown:
            raise self.system.singular(str(breakdown)) from None
        return scaled(upper.T.conj(), self._border.rows[:, None])

    def lattice(self) -> Array:
        matrix, border = self.matrix, self._border
        expanded = border.expanded(matrix)
        if expanded is None:
            return lattice_table(matrix.entries, matrix.hermitian, border.columns)
        return lattice_table(expanded, False, np.append(border.side_exponents, border.columns))
