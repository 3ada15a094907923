"""The matrix R whose displacement R - Z R Z' is c delta' + d gamma'.

Generators are the rows c, d, gamma and delta. The two products may cancel, so no entry of R is
formed from them in double.
"""

import copy
from collections.abc import Iterator
from decimal import Decimal
from typing import Self

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.extended_schur import SchurProblem
from toepsolve.arrays import Array, quietly
from toepsolve.checking.extended import DIGITS, PAIR_ROUNDING
from toepsolve.kernels.extended.decimals import precision, to_pairs, widened, zeros_like
from toepsolve.kernels.extended.elimination import add_pair_rows
from toepsolve.numerics.method import Matrix
from toepsolve.numerics.scaling import scaled

# Unless c and d are this nearly parallel, the products cancel by no more than a factor of 20.
_PARALLEL = 0.99


def _normalised(pairs: Array) -> tuple[Array, int]:
    """Generators (4, 2, n) of R over two to the returned power, with c and d about 1."""
    peaks = np.abs(pairs[:, 0]).max(axis=1)
    own = np.frexp(peaks)[1]
    # A vector counts only if its partner, at the other end, is not zero either.
    used = (peaks > 0) & (peaks[::-1] > 0)
    exponent = max((int(own[i] + own[3 - i]) for i in (0, 1) if used[i]), default=0)
    # The partners take up the difference, less the common scale.
    exponents = np.concatenate((-own[:2], own[1::-1] - exponent))
    return scaled(np.where(used[:, None, None], pairs, 0), exponents[:, None, None]), exponent


def _orthogonalised(generators: Array) -> Array:
    """Pairs that generate the same matrix, with d orthogonal to c, so that nothing cancels."""
    with precision(DIGITS[-1]):
        c, d, gamma, delta = widened(generators)
        share = (c.conj() @ d) / (c.conj() @ c)
        return to_pairs(
            np.array([c, d - c * share, gamma, delta + gamma * share]), generators.dtype
        )


class AlmostToeplitzMatrix(Matrix):
    """L(c) U(delta) + L(d) U(gamma).

    pairs generates it to 30 digits. So does given, exactly, times 2^given_exponent.
    """

    hermitian = False
    row_exponent: int

    @quietly
    def __init__(self, generators: Array) -> None:
        self.size = generators.shape[1]
        self.dtype = generators.dtype
        exact = np.stack((generators, np.zeros_like(generators)), axis=1)
        self.pairs, self.row_exponent = _normalised(exact)
        self.given = self.pairs[:, 0]
        self.given_exponent = 0
        c, d = self.given[:2]
        if abs(np.vdot(c, d)) > _PARALLEL * np.linalg.norm(c) * np.linalg.norm(d):
            self.pairs, exponent = _normalised(_orthogonalised(self.given))
            self.row_exponent += exponent
            self.given_exponent = -exponent

        self.norm = 0.0
        column_sums = np.zeros(self.size)
        for row in self.rows("Measuring"):
            moduli = np.abs(row)
            self.norm = max(self.norm, float(moduli.sum()))
            column_sums += moduli
        self._one_norm = float(column_sums.max())

    @property
    def one_norm(self) -> float:
        return self._one_norm

    def adjoint(self) -> Self:
        other = copy.copy(self)
        other.pairs, other.given = self.pairs[::-1].conj(), self.given[::-1].conj()
        other.norm, other._one_norm = self._one_norm, self.norm
        return other

    def rows(self, stage: str) -> Iterator[Array]:
        """Each row from the one above, by Dickinson's (9). The view is valid until the next one."""
        size = self.size
        sums = np.zeros((2, 2 * self.size), self.dtype)
        weights = np.ascontiguousarray(self.pairs[1::-1].T)
        partners = np.ascontiguousarray(self.pairs[2:])
        for i in range(size):
            progress.report(stage, i / size)
            add_pair_rows(weights[i], partners, sums, size - i)
            yield sums[0, size - i : 2 * size - i]

    def product(self, vectors: Array) -> Array:
        # Row by row: the two triangular products may cancel, and would then hide the residual.
        return np.array([vectors @ row for row in self.rows("Checking")]).T.copy()

    def dense(self) -> Array:
        return np.fromiter(self.rows("Expanding"), np.dtype((self.dtype, (self.size,))), self.size)


class GeneratorSchur(SchurProblem):
    """The displacement is (q v' - p u') / E, for its first column q, first row v and corner E."""

    hermitian = False
    has_coefficients = False
    input_error = PAIR_ROUNDING

    def __init__(self, matrix: AlmostToeplitzMatrix) -> None:
        self._matrix = matrix
        self.size = self.width = matrix.size
        self.dtype, self.norm = matrix.dtype, matrix.norm

    def decimals(self, count: int, digits: int) -> Array:
        with precision(DIGITS[-1]):
            c, d, gamma, delta = widened(self._matrix.given[:, :count])
            windows = zeros_like(c[0], (2, 2, count))
            (p, q), (u, v) = windows
            q[:] = c * delta[0] + d * gamma[0]
            v[:] = delta * c[0] + gamma * d[0]
            p[:-1] = (d * c[0] - c * d[0])[1:]
            u[:-1] = (delta * gamma[0] - gamma * delta[0])[1:]
            return windows * Decimal(2) ** self._matrix.given_exponent
