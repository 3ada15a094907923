"""How well a regression fits, and how far its coefficients can be trusted."""

from collections.abc import Callable

import numpy as np

from toepsolve.algorithms.dense.design import DesignFactors, unit_columns
from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import RightSides
from toepsolve.lazy import lazy
from toepsolve.numerics.scaling import scaled
from toepsolve.results import NormalEqResult, stored_fields


def _energies(rows: Array) -> Array:
    return np.vecdot(rows, rows).real


def _has_constant_column(table: Array) -> bool:
    """One that is not zero. The first and last rows rule out most columns without a pass."""
    suspects = np.flatnonzero((table[0] == table[-1]) & (table[0] != 0))
    return any((table[:, column] == table[0, column]).all() for column in suspects)


def with_statistics(
    result: NormalEqResult, factored: Callable[[], DesignFactors], sides: RightSides
) -> NormalEqResult:
    """The design that factored gives may have the rows of a ridge below the observations."""
    statistics = _Statistics(factored, sides, result.solution)
    first = {
        "solution": result.solution,
        "stderr": statistics.stderr,
        "r_squared": statistics.r_squared,
        "residuals": statistics.residuals,
    }
    return NormalEqResult(first | stored_fields(result))


class _Statistics:
    """Of a solution, against the data themselves, whichever method found it."""

    def __init__(
        self, factored: Callable[[], DesignFactors], sides: RightSides, solution: Array
    ) -> None:
        self._factored = factored
        self._is_vector = sides.is_vector
        # Copies, one vector a row, as the caller may change both before a statistic is read.
        self._rows = sides.rows.copy()
        self._solution = solution.T.reshape(len(self._rows), -1).copy()

    def _like_input(self, rows: Array) -> Array:
        return rows[0] if self._is_vector else np.ascontiguousarray(rows.T)

    @lazy
    def _factors(self) -> DesignFactors:
        return self._factored()

    @lazy
    def _table(self) -> Array:
        return self._factors.design.entries[: self._rows.shape[1]]

    @lazy
    @quietly
    def _at_unit_scale(self) -> tuple[Array, Array, Array]:
        """The data and the residuals, one a row, and the power of two taken from each."""
        columns, exponents = unit_columns(self._rows.T)
        shifts = self._factors.design.column_exponent - exponents[:, None]
        solution = scaled(self._solution, shifts)
        return columns.T, columns.T - solution @ self._table.T, exponents[:, None]

    def residuals(self) -> Array:
        _, residuals, exponents = self._at_unit_scale
        return self._like_input(scaled(residuals, exponents))

    @quietly
    def r_squared(self) -> Array | float | None:
        """About the mean if a column is constant. Undefined if there is nothing to explain."""
        data, residuals, _ = self._at_unit_scale
        if _has_constant_column(self._table):
            # The first step is exact for data that hardly vary.
            data = data - data[:, :1]
            data -= data.mean(axis=1, keepdims=True)
        total = _energies(data)
        shares = np.where(total > 0, 1 - _energies(residuals) / total, np.nan)
        if self._is_vector:
            return float(shares[0]) if total[0] else None
        return shares

    @quietly
    def stderr(self) -> Array | None:
        """For independent errors of one variance. Undefined if the fit leaves no freedom."""
        _, residuals, exponents = self._at_unit_scale
        design = self._factors.design
        root = self._factors.r_inverse
        observations = len(self._table)
        freedom = float(observations - design.size)
        if len(design.entries) > observations:
            # The fit is q q^H times the data, which with a ridge is no projection.
            _, cosines, turn = np.linalg.svd(self._factors.q[:observations], full_matrices=False)
            root = root @ turn.T.conj() * cosines
            freedom = observations - len(cosines) + float(((1 - cosines**2) ** 2).sum())
        if freedom <= 0:
            return None
        variances = np.outer(_energies(residuals) / freedom, _energies(root))
        return self._like_input(scaled(np.sqrt(variances), exponents - design.column_exponent))
