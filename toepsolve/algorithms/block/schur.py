"""The block Schur recursion on a positive definite matrix: O(K^3 n^2) time, and backward stable.

The forward and backward rows are kept at an error covariance of I. In the bases of its singular
vectors, the reflection coefficient then pairs them off into K scalar hyperbolic rotations, which
are applied in their stable mixed form. The backward rows are those of the Cholesky factor.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.block.inverse import BlockInverse, stacked_filters
from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.algorithms.block.orders import BlockOrders
from toepsolve.algorithms.toeplitz.schur_cholesky import not_positive_definite
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side
from toepsolve.numerics.method import Drift, Method, Recursion


class Rotation(NamedTuple):
    """The step of a normalised reflection coefficient, which is left diag(sines) right."""

    left: Array
    sines: Array
    right: Array

    @property
    def cosines(self) -> Array:
        return np.sqrt((1 - self.sines) * (1 + self.sines))

    def apply(self, forward: Array, backward: Array) -> None:
        sines, cosines = self.sines[:, None], self.cosines[:, None]
        turned = self.right @ backward
        np.divide(self.left.T.conj() @ forward - sines * turned, cosines, out=forward)
        np.subtract(cosines * turned, sines * forward, out=backward)


def _steps(lags: Array, stage: str) -> Iterator[tuple[Rotation | None, Array]]:
    """For each order that is positive definite, the step to it and its backward rows.

    Those are (K, (n - order) K), and start with a W whose W^H W is the backward error.
    """
    count, channels = lags.shape[:2]
    try:
        root = np.linalg.cholesky(lags[0])
        forward = np.linalg.solve(root, side_by_side(lags))
        forward[:, :channels] = root.T.conj()
        backward = forward.copy()
        yield None, backward
        for order in range(1, count):
            progress.report(stage, order / count)
            forward, backward = forward[:, channels:], backward[:, :-channels]
            coefficient = np.linalg.solve(backward[:, :channels].T, forward[:, :channels].T).T
            rotation = Rotation(*np.linalg.svd(coefficient))
            if not rotation.sines[0] < 1:
                return
            corner = rotation.cosines[:, None] * (rotation.right @ backward[:, :channels])
            rotation.apply(forward, backward)
            backward[:, :channels] = corner
            yield rotation, backward
    except np.linalg.LinAlgError:
        return


def cholesky_panels(matrix: BlockMatrix) -> Iterator[tuple[int, int, Array]]:
    """start, stop, and columns start..stop-1 of L as rows, from the entry `start` on."""
    channels = matrix.channels
    start = 0
    for _, rows in _steps(matrix.column_and_row()[1], "Cholesky factor"):
        basis, triangle = np.linalg.qr(rows[:, :channels])
        signs = np.sign(triangle.diagonal().real)
        panel = (basis * signs).T @ rows.conj()
        panel[:, :channels] = signs[:, None] * triangle.conj()
        yield start, start + channels, panel
        start += channels
    if start < matrix.size:
        raise not_positive_definite(start // channels)


class BlockSchur(Recursion, Method):
    """Its orders end where the matrix stops being positive definite."""

    name = "schur"
    matrix: BlockMatrix

    def __init__(self, matrix: BlockMatrix) -> None:
        self.matrix = matrix

    @lazy
    def _outcome(self) -> tuple[BlockOrders, Array]:
        """The orders, and the normalised filters laid out as in Whittle's recursion."""
        return quietly(self._run)()

    def _run(self) -> tuple[BlockOrders, Array]:
        matrix = self.matrix
        channels = self.matrix.channels
        lags = self.matrix.column_and_row()[0]
        filters = np.zeros((2, channels, matrix.size), matrix.dtype)
        # For each order: roots G and H of its two errors, and the coefficient that follows it.
        roots, duals, coefficients = np.zeros((3, *lags.shape), matrix.dtype)
        order = 0
        for order, (rotation, rows) in enumerate(_steps(lags, "Schur recursion")):
            duals[order], used = rows[:, :channels].T.conj(), (order + 1) * channels
            if rotation is None:
                roots[0] = duals[0]
                filters[0, :, :used] = filters[1, :, -used:] = np.linalg.inv(roots[0])
                continue
            coefficients[order - 1] = (rotation.left * rotation.sines) @ rotation.right
            roots[order] = roots[order - 1] @ (rotation.left * rotation.cosines)
            rotation.apply(filters[0, :, :used], filters[1, :, -used:])
        errors = roots[: order + 1] @ adjoints(roots[: order + 1])
        errors[0] = lags[0]
        roots, duals, coefficients = roots[:order], duals[:order], coefficients[:order]
        forward = -roots @ coefficients @ np.linalg.inv(duals)
        backward = -duals @ adjoints(coefficients) @ np.linalg.inv(roots)
        orders = BlockOrders((errors + adjoints(errors)) / 2, forward, backward, matrix.count)
        return orders, filters

    def orders(self) -> BlockOrders:
        return self._outcome[0]

    def drift(self) -> Drift:
        """It is backward stable, so only the conditioning counts. Its filters are normalised."""
        length = float(np.linalg.norm(self._outcome[1], axis=2).max())
        return Drift(0.0, EPSILON * self.matrix.norm * length * length)

    @lazy
    def _inverse(self) -> BlockInverse:
        if not self.matrix.hermitian:
            raise Breakdown("the matrix is not Hermitian")
        orders, (forward, backward) = self._outcome
        if not (orders.complete and forward.any()):
            raise Breakdown("the matrix is not positive definite")
        lower = adjoints(stacked_filters(forward, backward))
        return BlockInverse(lower, stacked_filters(forward, -backward))

    def solve(self, rhs: Array) -> Array:
        return self._inverse.apply(rhs)
