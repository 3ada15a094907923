"""Least squares from a table of observations, by two routes to the R of X = Q R."""

from abc import abstractmethod

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.norms import backward_error
from toepsolve.lazy import lazy
from toepsolve.numerics.method import Matrix, Method
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW, scaled
from toepsolve.numerics.triangular import solve_upper

# X'X has the square of R's condition number. Up to here it keeps half of a double's digits, so
# that one correction restores the rest.
_WELL_CONDITIONED = 1e4
# Up to here the square is hardly larger, and the Cholesky factor is as accurate as QR's R.
_NEARLY_ORTHOGONAL = 4
# A correction leaves an error of about its own relative size squared.
_LAST_CORRECTION = 1e-8
_MOST_CORRECTIONS = 3
# The moduli of so many entries stay in the second-level cache.
_BLOCK_ENTRIES = 1 << 15
# Up to this size a general inverse costs less than setting up a triangular solve.
_SMALL_TRIANGLE = 16
_TOO_SENSITIVE = "X'X loses too many digits"


def unit_columns(table: Array) -> tuple[Array, Array]:
    """The columns brought to about unit length, and the powers of two taken out of them."""
    exponents = np.frexp(np.abs(table).max(axis=0))[1]
    table = scaled(table, -exponents)
    rest = np.frexp(np.linalg.norm(table, axis=0))[1]
    return scaled(table, -rest), exponents + rest


def column_norm(matrix: Array) -> float:
    """The 1-norm: the largest sum of a column's moduli."""
    return float(np.abs(matrix).sum(axis=0).max())


def _inverse(upper: Array) -> Array:
    if len(upper) <= _SMALL_TRIANGLE:
        # LAPACK's LU finds nothing to swap or eliminate here.
        return np.linalg.inv(upper)
    return solve_upper(upper, np.eye(len(upper)))


def _gram(table: Array) -> Array:
    """X^H X. Taken on real and imaginary parts, it needs no conjugated copy and half the work."""
    if table.dtype.kind != "c":
        return table.T @ table
    parts = _gram(table.view(float))
    return parts[::2, ::2] + parts[1::2, 1::2] + 1j * (parts[::2, 1::2] - parts[1::2, ::2])


class Design(Matrix):
    """A copy of X with columns of about unit length, from a C-contiguous table.

    Right-hand sides and residuals have one entry an observation. The norm and the backward error
    are those of the normal equations.
    """

    hermitian = True
    column_exponent: Array

    def __init__(self, table: Array) -> None:
        self.size = table.shape[1]
        self.dtype = table.dtype
        gram = _gram(table)
        lengths = np.sqrt(gram.diagonal().real)
        if all(SAFE_LOW < length < SAFE_HIGH for length in lengths.tolist()):
            self.column_exponent = np.frexp(lengths)[1]
            scales = np.ldexp(1.0, -self.column_exponent)
            self.entries = table * scales
            self.gram = gram * scales * scales[:, None]
        else:
            # Those products may have overflowed or underflowed.
            self.entries, self.column_exponent = unit_columns(table)
            self.gram = _gram(self.entries)
        self.norm = column_norm(self.gram)

    def dense(self) -> Array:
        return self.entries

    def product(self, vectors: Array) -> Array:
        return vectors @ self.entries.T

    def adjoint_product(self, vectors: Array) -> Array:
        return (vectors.conj() @ self.entries).conj()

    def residual(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        residual = rhs - self.product(solution)
        gradient = self.adjoint_product(residual)
        # |X|'|d| rather than X'd, which may cancel to less than its own rounding.
        return residual, backward_error(gradient, solution, self._moduli_product(rhs), self.norm)

    def _moduli_product(self, vectors: Array) -> Array:
        """|X|' |d| for each row d, without holding the whole of |X|."""
        # A block shorter than the count of vectors would spend its time on the total.
        length = max(_BLOCK_ENTRIES // self.size, len(vectors))
        moduli = np.abs(vectors)
        total = moduli[:, :length] @ np.abs(self.entries[:length])
        for start in range(length, len(self.entries), length):
            block = slice(start, start + length)
            total += moduli[:, block] @ np.abs(self.entries[block])
        return total.astype(self.dtype, copy=False)


class DesignFactors(Method):
    """X = Q R. Each factor is found when first read, to the digits that Householder's QR keeps."""

    def __init__(self, design: Design) -> None:
        self.design = design

    @property
    @abstractmethod
    def q(self) -> Array: ...

    @property
    @abstractmethod
    def r(self) -> Array: ...

    @lazy
    def r_inverse(self) -> Array:
        return solve_upper(self.r, np.eye(self.design.size))

    @abstractmethod
    def split(self, rhs: Array, solution: Array) -> tuple[Array, Array]:
        """For each row: its coordinates along the columns of Q, and what they leave of it."""


class Householder(DesignFactors):
    """Works on X alone, and so keeps the digits that X'X loses."""

    name = "qr"

    @lazy
    def _factors(self) -> tuple[Array, Array]:
        return np.linalg.qr(self.design.entries)

    @property
    def q(self) -> Array:
        return self._factors[0]

    @property
    def r(self) -> Array:
        return self._factors[1]

    def _project(self, vectors: Array) -> Array:
        return (vectors.conj() @ self.q).conj()

    def unexplained(self, vectors: Array) -> Array:
        """What the columns leave of each row. The second pass removes the first one's rounding."""
        for _ in range(2):
            vectors = vectors - self._project(vectors) @ self.q.T
        return vectors

    def split(self, rhs: Array, solution: Array) -> tuple[Array, Array]:
        return self._project(rhs), self.unexplained(rhs)

    def solve(self, rhs: Array) -> Array:
        if len(self.r) < self.design.size or not self.r.diagonal().all():
            raise Breakdown("a column depends on the others")
        return np.ascontiguousarray(solve_upper(self.r, self._project(rhs).T).T)


class CorrectedCholesky(DesignFactors):
    """Cholesky's factor of X'X, with corrections from the residual of the data.

    It raises Breakdown unless X is well conditioned, and then keeps the digits of QR.
    """

    name = "cholesky"

    @lazy
    def _rough(self) -> tuple[Array, Array, float]:
        """R as X'X gives it, its inverse, and its condition number."""
        design = self.design
        if len(design.entries) <= design.size:
            raise Breakdown("there are no more observations than columns")
        try:
            r = np.linalg.cholesky(design.gram, upper=True)
        except np.linalg.LinAlgError:
            raise Breakdown("X'X is not positive definite") from None
        # The diagonal alone shows most ill conditioning, and saves finding the inverse.
        diagonal = r.diagonal().real.tolist()
        if max(diagonal) > _WELL_CONDITIONED * min(diagonal):
            raise Breakdown(_TOO_SENSITIVE)
        inverse = _inverse(r)
        condition = column_norm(r) * column_norm(inverse)
        if not condition <= _WELL_CONDITIONED:
            raise Breakdown(_TOO_SENSITIVE)
        return r, inverse, condition

    def _rough_solve(self, rhs: Array) -> Array:
        _, inverse, _ = self._rough
        return self.design.adjoint_product(rhs) @ inverse.conj() @ inverse.T

    def solve(self, rhs: Array) -> Array:
        """The check cannot see the digits that X'X loses, so a correction is always made."""
        solution = self._rough_solve(rhs)
        for _ in range(_MOST_CORRECTIONS):
            correction = self._rough_solve(rhs - self.design.product(solution))
            solution += correction
            # With a norm of 0, this is the correction's size over the solution's in the worst row.
            if backward_error(correction, solution, solution, 0.0) <= _LAST_CORRECTION:
                return solution
        raise Breakdown("the corrections do not die out")

    @lazy
    def _r(self) -> Array:
        r, inverse, condition = self._rough
        if condition <= _NEARLY_ORTHOGONAL:
            return r
        # X times that inverse is nearly orthogonal, so its own factor loses nothing (CholeskyQR2).
        return np.linalg.cholesky(_gram(self.design.entries @ inverse), upper=True) @ r

    @property
    def q(self) -> Array:
        return self.design.entries @ self.r_inverse

    @property
    def r(self) -> Array:
        return self._r

    def split(self, rhs: Array, solution: Array) -> tuple[Array, Array]:
        return solution @ self.r.T, rhs - self.design.product(solution)
