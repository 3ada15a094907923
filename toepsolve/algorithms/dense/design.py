"""Least squares from a table of observations, by two routes to the R of X = Q R."""

from abc import abstractmethod

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.dense.design import (
    MOST_GRAM_COLUMNS,
    design_residual,
    factor_and_invert,
    narrow_gram,
)
from toepsolve.kernels.numerics.norms import backward_error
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
# For more right-hand sides, or more columns, products of matrices are faster than the kernels.
_FEW_SIDES = 2
_FEW_COLUMNS = 128
# A plain sum over sorted data rounds the same way again and again. Longer ones go by halves:
# those that the check reads, and those of X'X, whose kernels already split them into such runs.
_LONGEST_SUM = 256
_LONGEST_GRAM_SUM = 2048
_NO_SIZES = np.empty(0)


def unit_columns(table: Array) -> tuple[Array, Array]:
    """The columns brought to about unit length, and the powers of two taken out of them."""
    exponents = np.frexp(np.abs(table).max(axis=0))[1]
    table = scaled(table, -exponents)
    rest = np.frexp(np.linalg.norm(table, axis=0))[1]
    return scaled(table, -rest), exponents + rest


def column_norm(matrix: Array) -> float:
    """The 1-norm: the largest sum of a column's moduli."""
    return float(np.abs(matrix).sum(axis=0).max())


def _gram(table: Array) -> Array:
    """X^H X. Taken on real and imaginary parts, it needs no conjugated copy and half the work."""
    if len(table) > _LONGEST_GRAM_SUM:
        half = len(table) // 2
        return _gram(table[:half]) + _gram(table[half:])
    if table.dtype.kind == "c":
        parts = _gram(table.view(float))
        return parts[::2, ::2] + parts[1::2, 1::2] + 1j * (parts[::2, 1::2] - parts[1::2, ::2])
    columns = table.shape[1]
    if columns > MOST_GRAM_COLUMNS:
        return table.T @ table
    gram = np.empty((columns, columns))
    narrow_gram(table, gram)
    return gram


def _in_one_pass(table: Array, solution: Array, rhs: Array, sizes: Array) -> tuple[Array, Array]:
    residual, gradient = np.empty_like(rhs), np.empty_like(solution)
    design_residual(table, solution, rhs, residual, gradient, sizes, np.empty_like(solution[0]))
    return residual, gradient


def _adjoint_product(table: Array, vectors: Array) -> Array:
    """X^H times each row, with no more rounding for a long table than for a short one."""
    if len(table) <= _LONGEST_SUM:
        return (vectors.conj() @ table).conj()
    if len(vectors) <= _FEW_SIDES and vectors.dtype == table.dtype:
        # It is the gradient at a solution of zero.
        zero = np.zeros((len(vectors), table.shape[1]), table.dtype)
        return _in_one_pass(table, zero, np.ascontiguousarray(vectors), _NO_SIZES)[1]
    half = len(table) // 2
    first = _adjoint_product(table[:half], vectors[:, :half])
    return first + _adjoint_product(table[half:], vectors[:, half:])


def _factor_and_invert_by_blocks(gram: Array, r: Array, inverse: Array, limit: float) -> float:
    """As the kernel factor_and_invert. Past the limit, what it fills and returns is of no use."""
    try:
        r[:] = np.linalg.cholesky(gram, upper=True)
    except np.linalg.LinAlgError:
        return np.inf
    # The diagonal alone shows most ill conditioning, and saves finding the inverse.
    diagonal = r.diagonal().real
    if diagonal.max() > limit * diagonal.min():
        return np.inf
    inverse[:] = solve_upper(r, np.eye(len(r)))
    return column_norm(r) * column_norm(inverse)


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
        return _adjoint_product(self.entries, vectors)

    def residual_and_gradient(
        self, solution: Array, rhs: Array, sizes: Array = _NO_SIZES
    ) -> tuple[Array, Array]:
        """r = d - X x and X^H r for each row. sizes, if given, takes |X|' |d|."""
        if len(rhs) <= _FEW_SIDES:
            return _in_one_pass(self.entries, solution, rhs, sizes)
        if sizes.size:
            np.matmul(np.abs(rhs), np.abs(self.entries), out=sizes)
        residual = rhs - self.product(solution)
        return residual, self.adjoint_product(residual)

    def residual(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        # |X|'|d| rather than X'd, which may cancel to less than its own rounding.
        sizes = np.empty(solution.shape)
        residual, gradient = self.residual_and_gradient(solution, rhs, sizes)
        return residual, backward_error(gradient, solution, sizes.astype(self.dtype), self.norm)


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
        q, r = np.linalg.qr(self.design.entries)
        return np.ascontiguousarray(q), r

    @property
    def q(self) -> Array:
        return self._factors[0]

    @property
    def r(self) -> Array:
        return self._factors[1]

    def _project(self, vectors: Array) -> Array:
        return _adjoint_product(self.q, vectors)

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
        gram = self.design.gram
        if len(self.design.entries) <= len(gram):
            raise Breakdown("there are no more observations than columns")
        r, inverse = np.empty_like(gram), np.empty_like(gram)
        fill = factor_and_invert if len(gram) <= _FEW_COLUMNS else _factor_and_invert_by_blocks
        condition = fill(gram, r, inverse, _WELL_CONDITIONED)
        if not condition <= _WELL_CONDITIONED:
            raise Breakdown("X'X loses too many digits")
        return r, inverse, condition

    def solve(self, rhs: Array) -> Array:
        """The check cannot see the digits that X'X loses, so a correction is always made."""
        _, inverse, _ = self._rough
        solution = self.design.adjoint_product(rhs) @ inverse.conj() @ inverse.T
        for _ in range(_MOST_CORRECTIONS):
            _, gradient = self.design.residual_and_gradient(solution, rhs)
            correction = gradient @ inverse.conj() @ inverse.T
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
