"""The rows x[t], ..., x[t-order] of the covariance estimators, from one record or from many."""

from typing import NamedTuple

import numpy as np

from toepsolve.algorithms.least_squares.convolution_rows import Window
from toepsolve.algorithms.least_squares.picked_rows import PickedRows
from toepsolve.arrays import Array
from toepsolve.models.trials import Trials

# Up to this size, one product of matrices is faster than summing along diagonals.
_FEW_ENTRIES = 1 << 15


def _lagged(series: Array, order: int) -> Array:
    """The rows x[t], ..., x[t-order]."""
    if len(series) <= order:
        return np.empty((0, order + 1), series.dtype)
    return np.lib.stride_tricks.sliding_window_view(series, order + 1)[:, ::-1]


def _lagged_products(series: Array, order: int) -> Array:
    """X^H X for those rows, in O(N order). Nothing is subtracted, so small entries keep digits."""
    rows = _lagged(series, order)
    if rows.size <= _FEW_ENTRIES or len(rows) <= order:
        rows = rows.copy()
        return rows.T.conj() @ rows
    # Each diagonal shares all but a few terms at either end of the series.
    middle = Window(series, order, len(rows), direct=True)
    diagonals = np.zeros((order + 1, order + 1), series.dtype)
    diagonals += middle.adjoint_product(series[None, order : len(rows)], order + 1).conj()
    head = _lagged(np.pad(series[:order], (order, 0)), order)[::-1]
    tail = rows[len(rows) - order :]
    diagonals[1:] += np.cumsum(head[:, :1].conj() * head, axis=0)
    diagonals[:-1] += np.cumsum(tail[:, :1].conj() * tail, axis=0)[::-1]
    diagonals[:, 0] = diagonals[:, 0].real
    products = np.empty_like(diagonals)
    for i, row in enumerate(diagonals):
        products[i, i:] = row[: order + 1 - i]
        products[i:, i] = products[i, i:].conj()
    return products


class EarlyRows(NamedTuple):
    """Rows, and beside them a column of ones; or fewer rows with the same products as these."""

    rows: Array
    ones: Array


class LaggedRows:
    """Those of one record, for the orders up to highest."""

    def __init__(self, series: Array, highest: int) -> None:
        self._series = series
        self._highest = highest

    def count(self, order: int) -> int:
        return len(self._series) - order

    def highest_window(self) -> Window:
        return Window(self._series, self._highest, len(self._series))

    def highest_products(self) -> Array:
        return _lagged_products(self._series, self._highest)

    def highest_means(self) -> Array:
        return np.array([column.mean() for column in _lagged(self._series, self._highest).T])

    def early(self, order: int) -> EarlyRows:
        """Those that this order has and the highest lacks."""
        rows = _lagged(self._series[: self._highest], order)
        return EarlyRows(rows, np.ones(len(rows)))

    def regression(self, order: int, backward: bool) -> tuple[Window, Array]:
        """The samples that predict, and those to be predicted."""
        run = np.conj(self._series[::-1]) if backward else self._series
        return Window(run[:-1], order - 1, len(run) - 1, direct=True), run[order:]


class PooledRows(LaggedRows):
    """Those that lie within one of the records."""

    def __init__(self, series: Array, highest: int, trials: Trials) -> None:
        super().__init__(series, highest)
        self._trials = trials
        # For each order from the highest down: R of its early rows, after their column of ones.
        self._early = [np.empty((0, highest + 2), series.dtype)]

    def count(self, order: int) -> int:
        return int(self._trials.row_counts[order])

    def _is_within(self, order: int) -> Array:
        """For each row that the joined records would have."""
        return self._trials.positions[order:] >= order

    def highest_window(self) -> PickedRows:
        joined = Window(self._series, self._highest, len(self._series), direct=True)
        return PickedRows.of(joined, np.flatnonzero(self._is_within(self._highest)))

    def highest_products(self) -> Array:
        return self.highest_window().gram(self._highest + 1)

    def highest_means(self) -> Array:
        window = self.highest_window()
        ones = np.ones((1, window.height), self._series.dtype)
        return window.adjoint_product(ones, self._highest + 1)[0].conj() / window.height

    def early(self, order: int) -> EarlyRows:
        """Each lower order gains a row a record. Folding them in keeps the later work small."""
        trials = self._trials
        for lower in range(self._highest - len(self._early), order - 1, -1):
            gained = _lagged(self._series, lower)[trials.starts[trials.lengths > lower]]
            gained = np.hstack((np.ones((len(gained), 1)), gained))
            rows = np.vstack((self._early[-1][:, : lower + 2], gained))
            self._early.append(np.asarray(np.linalg.qr(rows, mode="r")))
        triangle = self._early[self._highest - order]
        return EarlyRows(triangle[:, 1:], triangle[:, 0].real)

    def regression(self, order: int, backward: bool) -> tuple[Window, Array]:
        joined, target = super().regression(order, backward)
        within = self._is_within(order)
        picked = np.flatnonzero(within[::-1] if backward else within)
        return PickedRows.of(joined, picked), target[picked]
