"""The Toeplitz matrix of a rational symbol, stored and applied in O(N)."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from toepsolve.arrays import Array, Scalar, quietly
from toepsolve.errors import InputError
from toepsolve.kernels.numerics.norms import absolute_sum, backward_error, peak, toeplitz_norm
from toepsolve.kernels.numerics.products import apply_taps
from toepsolve.kernels.rational.steps import residual_peaks
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.power_series import Series, padded
from toepsolve.numerics.scaling import safe_exponent, scaled
from toepsolve.threads import parallel_map

Outcome = TypeVar("Outcome")

# A block and its temporaries stay in the second-level cache.
BLOCK = 1 << 15
# Up to here, blocks and their threads cost more than they save.
WHOLE_UP_TO = 4 * BLOCK
# The most entries of a band that a kernel takes between two reports of progress.
AT_ONCE = 1 << 24
# Up to here the matrix may be written out in full when the O(N) methods are not good enough.
EXPANDED_UP_TO = 1 << 17


def map_blocks(
    work: Callable[[int, int, int, int], Outcome],
    size: int,
    margin: int,
    stage: str,
    least: int = 0,
) -> list[Outcome]:
    """Call work(low, start, stop, high) for blocks start..stop, with margins out to low and high.

    A filter whose memory is shorter than the margin cannot tell a block from the whole vector.
    """
    length = max(BLOCK, 8 * margin, least)
    if length >= size:
        return [work(0, 0, size, size)]

    @quietly
    def on_block(start: int) -> Outcome:
        stop = min(start + length, size)
        return work(max(start - margin, 0), start, stop, min(stop + margin, size))

    return parallel_map(on_block, range(0, size, length), stage)


class RationalMatrix(ConstantDiagonals):
    """T = L(lower) + U(upper). An upper half of None is the conjugate of the lower.

    All is in double, which is exact enough for a band. SymbolMatrix adds what poles need.
    """

    # What the poles make of a relative error in the halves, at most.
    amplification = 1.0

    def __init__(self, lower: Series, upper: Series | None, size: int) -> None:
        self._store(lower, upper, size)
        largest = max(peak(self.lower.numerator), peak(self.upper.numerator))
        self.row_exponent = safe_exponent(largest)
        if self.row_exponent:
            for half in (self.lower, self.upper):
                half.numerator = scaled(half.numerator, -self.row_exponent)
        self._measure(*self._significant_terms())

    def _store(self, lower: Series, upper: Series | None, size: int) -> None:
        self.hermitian = upper is None
        self.size = size
        self.dtype = lower.numerator.dtype
        self.lower = lower = Series(lower.numerator[:size], lower.denominator[:size])
        if upper is None:
            self.upper = Series(lower.numerator.conj(), lower.denominator.conj())
        else:
            self.upper = Series(upper.numerator[:size], upper.denominator[:size])
        self.width = max(lower.width, self.upper.width)
        self.is_banded = len(lower.denominator) == len(self.upper.denominator) == 1

    @property
    def corner(self) -> Scalar:
        return self.lower.numerator.item(0) + self.upper.numerator.item(0)

    def _significant_terms(self) -> tuple[Array, Array]:
        if self.is_banded:
            return self.lower.numerator, self.upper.numerator
        below = self.lower.significant_terms(self.size)
        return below, below.conj() if self.hermitian else self.upper.significant_terms(self.size)

    def _measure(self, below: Array, above: Array) -> None:
        size = self.size
        count = len(above) + len(below) - 1
        self._reach = max(len(below), len(above))
        diagonals = np.concatenate((above[:0:-1], below))
        diagonals[len(above) - 1] = self.corner
        self._taps = diagonals if self.is_banded else None
        self.norm = total = absolute_sum(diagonals)
        if count > size:
            # No row holds the whole band.
            every = np.zeros(2 * size - 1, self.dtype)
            every[size - len(above) :][:count] = diagonals
            self.norm = toeplitz_norm(every)
        if not total < np.inf:
            raise InputError(
                "The symbol's coefficients grow until they overflow: a denominator has a zero "
                "inside the unit circle. Check `d` and `delta`, which start at the constant term."
            )

    def section(self, size: int) -> "RationalMatrix":
        """The leading block of this size, at the stored scale."""
        return RationalMatrix(self.lower, None if self.hermitian else self.upper, size)

    def band(self) -> tuple[Array, Array | None]:
        """Of a matrix without poles: its column and row as far as they hold anything."""
        column, row = self.lower.numerator.copy(), self.upper.numerator.copy()
        column[0] = row[0] = self.corner
        return column, None if self.hermitian else row

    def tridiagonal_moduli(self) -> tuple[float, float] | None:
        """Of the diagonal and the entries beside it; None unless Hermitian and tridiagonal."""
        if not (self.hermitian and self.is_banded and self.width == 2):
            return None
        return abs(self.corner), abs(self.lower.numerator.item(1))

    def column_and_row(self) -> tuple[Array, Array]:
        column, row = (padded(terms, self.size) for terms in self._significant_terms())
        column[0] = row[0] = self.corner
        return column, row

    def product(self, vectors: Array) -> Array:
        products = np.empty_like(vectors)
        for row, vector in enumerate(vectors):
            if self._taps is not None:
                apply_taps(self._taps, len(self.upper.numerator) - 1, vector, products[row])
            else:
                np.add(self.lower.down(vector), self.upper.up(vector), out=products[row])
        return products

    def quick_error(self, solution: Array, rhs: Array) -> float:
        """Shorter vectors are taken to belong to a leading block."""
        size = rhs.shape[1]
        if size <= WHOLE_UP_TO or (self.is_banded and size * self.width <= AT_ONCE // 4):
            return self._error_within(solution, rhs, 0, size, np.empty((3, len(rhs))))
        return max(map(self._blockwise_error, solution[:, None], rhs[:, None]))

    def _error_within(
        self, solution: Array, rhs: Array, first: int, last: int, peaks: Array
    ) -> float:
        lower, upper = self.lower, self.upper
        work = np.empty(0 if self.is_banded else 2 * rhs.shape[1], self.dtype)
        symbol = lower.numerator, lower.denominator, upper.numerator, upper.denominator
        return residual_peaks(*symbol, solution, rhs, first, last, self.norm, work, peaks)

    def _blockwise_error(self, solution: Array, rhs: Array) -> float:
        def on_block(low: int, start: int, stop: int, high: int) -> Array:
            peaks = np.empty((3, 1))
            block = np.s_[:, low:high]
            self._error_within(solution[block], rhs[block], start - low, stop - low, peaks)
            return peaks

        blocks = np.hstack(map_blocks(on_block, rhs.size, self._reach, "Checking"))
        return backward_error(blocks[0:1], blocks[1:2], blocks[2:3], self.norm)
