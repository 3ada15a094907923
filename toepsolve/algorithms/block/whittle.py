"""Whittle's recursion on a block Toeplitz matrix: O(K^3 n^2) time and O(K^2 n) memory.

It finds the filters A and B with A M = (E, 0, ..., 0) and B M = (0, ..., 0, F), where block
(j, i) of M is R(i-j). Unless the matrix is Hermitian, the inverse also needs those of its adjoint.
Like Levinson's recursion it is weakly stable on a definite matrix, and may break down on others.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.block.inverse import BlockInverse, stacked_filters
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.orders import BlockOrders
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.errors import Breakdown
from toepsolve.kernels.block.whittle import MOST_CHANNELS, whittle, whittle_by_products
from toepsolve.kernels.numerics.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import CLOSE_ENOUGH, HARMLESS_GROWTH
from toepsolve.numerics.matrix_polynomials import (
    MatrixPolynomial,
    adjoints,
    side_by_side,
    split_blocks,
)
from toepsolve.numerics.method import NEGLIGIBLE_DRIFT, Drift, Method, Recursion

# Rows a power of two apart would compete for the same lines of the cache.
_ROW_PADDING = 8
# Matrix products do this much more in the time of other kernels' operations.
_PRODUCTS_AT_ONCE = 8


class _Filters(NamedTuple):
    orders: BlockOrders
    rows: Array  # (2, K, nK): A and B
    errors: Array  # (2, K, K): E and F


@quietly
def _run(matrix: BlockMatrix) -> _Filters:
    count, channels, size, dtype = matrix.count, matrix.channels, matrix.size, matrix.dtype
    lags = np.ascontiguousarray(side_by_side(matrix.diagonals[::-1].swapaxes(1, 2)))
    filters = np.zeros((2, channels, size + _ROW_PADDING), dtype)
    filters[0, :, :channels] = filters[1, :, size - channels : size] = np.eye(channels)
    errors = np.zeros((count, channels, channels), dtype)
    reflection = np.zeros((2, count - 1, channels, channels), dtype)
    errors[0] = backward_error = matrix.diagonals[count - 1].copy()
    state = lags, filters, errors, backward_error, reflection, matrix.hermitian
    advance = whittle if channels <= MOST_CHANNELS else whittle_by_products
    order = 0
    cost = size * channels**2 // _PRODUCTS_AT_ONCE
    for start, stop in progress.slices("Whittle's recursion", 0, count - 1, cost):
        if (order := advance(*state, start, stop)) < stop:
            break
    orders = BlockOrders(errors[: order + 1], reflection[0, :order], reflection[1, :order], count)
    return _Filters(orders, filters[..., :size], np.array([errors[order], backward_error]))


class _Run:
    """One matrix's recursion, made when it is first needed."""

    def __init__(self, make_matrix: Callable[[], BlockMatrix]) -> None:
        self._make_matrix = make_matrix

    @lazy
    def filters(self) -> _Filters:
        return _run(self._make_matrix())


class Whittle(Recursion, Method):
    name = "recursion"
    matrix: BlockMatrix

    def __init__(self, matrix: BlockMatrix) -> None:
        self.matrix = matrix
        self._own = _Run(lambda: matrix)
        self._other = self._own if matrix.hermitian else _Run(matrix.adjoint)

    def adjoint(self) -> "Whittle":
        """The method for the adjoint matrix, which shares this one's work."""
        other = Whittle(self.matrix.adjoint())
        other._own, other._other = self._other, self._own
        return other

    def orders(self) -> BlockOrders:
        return self._own.filters.orders

    @lazy
    def _inverse(self) -> BlockInverse:
        for run in (self._own, self._other):
            run.filters.orders.require_complete()
        _, rows, errors = self._own.filters
        try:
            forward, backward = np.linalg.inv(errors) @ rows
        except np.linalg.LinAlgError:
            raise Breakdown("the last prediction error is singular") from None
        lower = adjoints(stacked_filters(*self._other.filters.rows))
        return BlockInverse(lower, stacked_filters(forward, -backward))

    def solve(self, rhs: Array) -> Array:
        return self._inverse.apply(rhs)

    @lazy
    def _residual(self) -> tuple[Array, float]:
        """What the filters miss, shaped as they are, and their backward error."""
        matrix = self.matrix
        _, rows, errors = self._own.filters
        shape = 2, matrix.channels, matrix.count, matrix.channels
        images = np.zeros(shape, matrix.dtype)
        images[0, :, -1], images[1, :, 0] = errors.conj()
        columns = np.ascontiguousarray(rows.reshape(shape)[:, :, ::-1].conj())
        misses, error = matrix.adjoint().stored_residual(
            columns.reshape(-1, matrix.size), images.reshape(-1, matrix.size)
        )
        return misses.reshape(shape)[:, :, ::-1].conj().reshape(rows.shape), error

    def filter_error(self) -> float:
        return self._residual[1]

    def drift(self) -> Drift:
        """As for a scalar recursion, with each filter scaled to an error covariance of I."""
        _, rows, errors = self._own.filters
        channels = self.matrix.channels
        try:
            roots = np.linalg.cholesky(errors * np.sign(errors[0, 0, 0].real))
        except np.linalg.LinAlgError:
            return Drift(np.inf, 0.0)
        whitening = np.linalg.inv(roots)
        rows, misses = whitening @ rows, whitening @ self._residual[0]
        length = float(np.linalg.norm(rows, axis=2).max())
        inherent = EPSILON * self.matrix.norm * length * length
        bound = float(np.linalg.norm(misses, axis=2).max()) * length
        if bound > max(inherent, NEGLIGIBLE_DRIFT):
            bound = 0.0
            count = self.matrix.count
            for own, missed, step in zip(rows, misses, (1, -1), strict=True):
                pattern = split_blocks(own.conj(), channels)[::-step]
                series = missed.reshape(channels, count, channels)[:, ::step]
                bound = max(bound, peak(MatrixPolynomial(pattern, count, count - 1).times(series)))
        return Drift(bound, inherent)

    def inverse_bound(self) -> float:
        try:
            bound = self._inverse.bound()
        except Breakdown:
            return np.inf
        condition = bound * self.matrix.one_norm
        if condition < HARMLESS_GROWTH and self.matrix.hermitian and self.orders().definite:
            return bound
        # Otherwise the filters may be those of a matrix too far away to speak for this one.
        error = max(
            self.filter_error(), 0 if self.matrix.hermitian else self.adjoint().filter_error()
        )
        return bound if condition * error < CLOSE_ENOUGH else np.inf


class ShiftedWhittle(Method):
    """A preconditioner: T + i delta I, whose leading minors do not vanish where those of T do."""

    name = "shifted"

    def __init__(self, matrix: BlockMatrix, shift: float) -> None:
        self._matrix = matrix
        self._shift = shift

    @lazy
    def _method(self) -> Whittle:
        length = np.linalg.norm(self._matrix.diagonals) / self._matrix.channels**0.5
        return Whittle(self._matrix.shifted(1j * self._shift * float(length)))

    def solve(self, rhs: Array) -> Array:
        solution = self._method.solve(rhs.astype(complex))
        return solution if np.iscomplexobj(rhs) else solution.real.copy()
