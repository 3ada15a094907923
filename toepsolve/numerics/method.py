"""What the checked solve needs from a matrix, and from a method that solves with it.

Vectors travel as the rows of a C-contiguous (count, n) array of the matrix's type.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.numerics.norms import backward_error
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.orders import Orders
from toepsolve.numerics.scaling import scaled

Solve = Callable[[Array], Array]

# For each unknown: what a stable factorisation of a well-conditioned matrix may itself lose.
NEGLIGIBLE_DRIFT = 1e-13


class Matrix(ABC):
    """A square matrix, stored at a scale where its arithmetic is safe.

    The user's entry (i, j) is the stored one times 2^(row_exponent + column_exponent).
    """

    size: int
    dtype: np.dtype[Any]
    hermitian: bool
    norm: float  # The largest row sum.
    row_exponent: int | Array = 0
    column_exponent: int | Array = 0
    # If the exponents are arrays: the user's norm, over two to the sum of their largest.
    given_norm = math.nan

    @abstractmethod
    def product(self, vectors: Array) -> Array: ...

    @abstractmethod
    def dense(self) -> Array: ...

    @lazy
    def unscaled(self) -> bool:
        exponent = self.row_exponent + self.column_exponent
        return isinstance(exponent, int) and exponent == 0

    @property
    def one_norm(self) -> float:
        return self.norm

    def stored_residual(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        """The residual, and the backward error of its worst row."""
        residual = self.product(solution)
        np.subtract(rhs, residual, out=residual)
        return residual, backward_error(residual, solution, rhs, self.norm)

    def residual(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        """The backward error is the worse of the stored system's and the user's."""
        residual, error = self.stored_residual(solution, rhs)
        if math.isnan(self.given_norm):
            return residual, error
        rows = self.row_exponent - np.max(self.row_exponent)
        columns = np.max(self.column_exponent) - self.column_exponent
        # Here x may overflow, and then the error against it is too small to matter.
        own = scaled(residual, rows), scaled(solution, columns), scaled(rhs, rows)
        as_given = backward_error(*own, self.given_norm)
        return residual, max(error, as_given if as_given < math.inf else 0.0)

    def quick_error(self, solution: Array, rhs: Array) -> float:
        """The backward error, where that is cheaper to find without keeping the residual."""
        return np.inf

    def at_user_scale(self, determinant: Determinant) -> Determinant:
        exponent = self.row_exponent + self.column_exponent
        total = self.size * exponent if isinstance(exponent, int) else int(exponent.sum())
        return Determinant(determinant.mantissa, determinant.exponent + total)

    def inverse_at_user_scale(self, inverse: Array) -> Array:
        return scaled(inverse, -np.reshape(self.column_exponent, (-1, 1)) - self.row_exponent)


class ConstantDiagonals(Matrix):
    """A Toeplitz matrix, however it is stored."""

    row_exponent: int

    @abstractmethod
    def column_and_row(self) -> tuple[Array, Array]: ...

    def largest_entry(self) -> float:
        """Or a bound on it."""
        return self.norm

    def dense(self) -> Array:
        column, row = self.column_and_row()
        diagonals = np.concatenate((column[:0:-1], row))
        return np.lib.stride_tricks.sliding_window_view(diagonals, self.size)[::-1].copy()


class Method(ABC):
    """One way to solve. It does no work until asked, and raises Breakdown if it cannot go on."""

    name: str
    # Whether its own determinant is both quicker and better than a recursion's.
    has_cheapest_determinant = False

    @abstractmethod
    def solve(self, rhs: Array) -> Array:
        """An unchecked solution for each row."""

    def reported_name(self) -> str:
        """For the field `method`. One that hands its work on names the method that did it."""
        return self.name

    def inverse_bound(self) -> float:
        """A cheap upper bound on the 1-norm of the inverse; infinite if there is none to trust."""
        return np.inf

    def inverse_norm(self) -> float | None:
        """That norm or a close estimate, if the method has a cheaper way than checked solves."""
        return None


class StableMethod(Method):
    """A method that needs no leading minor, and gives the determinant."""

    # Whether it factors the matrix itself, so that the determinant is as good as that allows.
    # That of a transformed matrix can lose more.
    factors_as_given = True

    @abstractmethod
    def determinant(self) -> Determinant: ...


class Drift(NamedTuple):
    """The error of a reflection coefficient, which is also the relative error of an E."""

    measured: float
    # What a change of the matrix by one rounding of its norm does: about eps times the condition.
    inherent: float


class Recursion(ABC):
    """What goes through the leading minors of a Toeplitz matrix."""

    matrix: ConstantDiagonals
    # Where the inherent drift is larger, the Schur recursion keeps more digits.
    outdone_past = np.inf

    @abstractmethod
    def orders(self) -> Orders: ...

    @property
    def repeats(self) -> bool:
        """Whether it would only repeat the recursion that was tried before it."""
        return False

    @abstractmethod
    def drift(self) -> Drift:
        """Of a complete recursion on a definite matrix."""

    @property
    def measures_growth(self) -> bool:
        """Whether it has a bound beyond that of Orders.growth."""
        return False

    def growth_bounds(self) -> Iterator[float]:
        """On how far any order can magnify a backward error, each dearer than the one before."""
        yield self.orders().growth(self.matrix.largest_entry())

    def filter_error(self) -> float:
        """The backward error of the last order's filters; infinite if there are none to check."""
        return np.inf

    def inverse_bound(self) -> float:
        """As for a Method."""
        return np.inf
