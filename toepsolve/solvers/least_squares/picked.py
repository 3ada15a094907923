"""Least squares on many runs of rows of a convolution, such as one for each record.

Their normal equations are too far from Toeplitz for its methods, and are solved as they stand.
"""

import numpy as np

from toepsolve.algorithms.block.dependence import Names
from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.algorithms.least_squares.picked_rows import PickedRows
from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import CheckedSystem
from toepsolve.errors import warn
from toepsolve.limits import require_dense
from toepsolve.numerics.signal_rows import energies_of, rows_scaled
from toepsolve.solvers.dense.plan import dense_system
from toepsolve.solvers.least_squares.balanced import BalancedWindow, Found
from toepsolve.solvers.least_squares.windowed import WindowFit, targets_at_safe_scale


class _BalancedRuns(BalancedWindow):
    def __init__(self, signals: Array, length: int, picked: Array, ridge: float) -> None:
        self._picked = picked
        super().__init__(signals, length, range(signals.shape[1]), ridge)

    def _window(self) -> PickedRows:
        return PickedRows.of(super()._window(), self._picked)

    def _gram(self, targets: int) -> CheckedSystem:
        entries = self._window().gram(self._length)
        entries.flat[:: len(entries) + 1] += np.tile(self._ridge, self._length)
        return dense_system(DenseMatrix(entries), "auto")

    def _solution(self, sides: Array, dependent: bool) -> Found:
        return self._by_least_squares(sides)


@quietly
def fit_picked(
    signals: Array, length: int, picked: Array, targets: Array, ridge: float, names: Names
) -> WindowFit:
    """fit_window for these rows, which lie within the signals. Each target has a value for each."""
    unknowns = len(signals) * length
    require_dense(unknowns, signals.itemsize, "The matrix of a filter for `trials`", copies=6)
    runs = _BalancedRuns(signals, length, picked, ridge)
    sides, energies, exponents = targets_at_safe_scale(targets)
    solution, residual, values, condition = runs.solve(sides, names)
    for caution in values["warnings"]:
        warn(caution)
    left = energies_of(np.ascontiguousarray(residual))
    return WindowFit(
        values=values,
        solution=solution.reshape(len(targets), length, -1),
        exponents=exponents[:, None] - runs.exponents,
        output=rows_scaled(sides - residual, exponents),
        misfit=np.divide(left, energies, out=np.zeros(len(left)), where=energies > 0),
        condition=condition,
    )
