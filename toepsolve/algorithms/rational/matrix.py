"""The Toeplitz matrix of a rational symbol, stored and applied in O(N)."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.errors import InputError
from toepsolve.kernels.norms import absolute_sum, backward_error, peak, toeplitz_norm
from toepsolve.kernels.products import apply_taps
from toepsolve.numerics.method import ConstantDiagonals
from toepsolve.numerics.power_series import Series, padded
from toepsolve.numerics.scaling import safe_exponent, scaled, varied
from toepsolve.threads import parallel_map

Outcome = TypeVar("Outcome")

# A block and its temporaries stay in the second-level cache.
BLOCK = 1 << 15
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

    def __init__(self, lower: Series, upper: Series | None, size: int) -> None:
        largest = max(peak(half.numerator[:size]) for half in (lower, upper or lower))
        self.row_exponent = safe_exponent(largest)
        self._store(lower, upper, size, self.row_exponent)
        self._measure(*self._significant_terms())

    def _store(self, lower: Series, upper: Series | None, size: int, exponent: int) -> None:
        self.hermitian = upper is None
        upper = upper or Series(lower.numerator.conj(), lower.denominator.conj())
        self.size, self.dtype = size, lower.numerator.dtype
        self.lower, self.upper = (
            Series(scaled(half.numerator[:size], -exponent), half.denominator[:size])
            for half in (lower, upper)
        )
        self.corner = self.lower.numerator[0] + self.upper.numerator[0]
        self.is_banded = len(self.lower.denominator) == len(self.upper.denominator) == 1

    def _significant_terms(self) -> tuple[Array, Array]:
        below = self.lower.significant_terms(self.size)
        return below, below.conj() if self.hermitian else self.upper.significant_terms(self.size)

    @quietly
    def _measure(self, below: Array, above: Array) -> None:
        size = self.size
        self._reach = max(len(below), len(above))
        diagonals = np.concatenate((above[:0:-1], [self.corner], below[1:]))
        self._taps = diagonals if self.is_banded else None
        if len(diagonals) <= size:
            self.norm = absolute_sum(diagonals)
        else:
            self.norm = toeplitz_norm(np.pad(diagonals, (size - len(above), size - len(below))))
        if not absolute_sum(diagonals) < np.inf:
            raise InputError(
                "The symbol's coefficients grow until they overflow: a denominator has a zero "
                "inside the unit circle. Check `d` and `delta`, which start at the constant term."
            )

    def section(self, size: int) -> "RationalMatrix":
        """The leading block of this size, at the stored scale."""
        return RationalMatrix(self.lower, None if self.hermitian else self.upper, size)

    def varied(self, factor: float) -> "RationalMatrix":
        lower, upper = (
            Series(varied(half.numerator, factor), half.denominator)
            for half in (self.lower, self.upper)
        )
        return RationalMatrix(lower, None if self.hermitian else upper, self.size)

    def column_and_row(self) -> tuple[Array, Array]:
        column, row = (padded(terms, self.size) for terms in self._significant_terms())
        column[0] = row[0] = self.corner
        return column, row

    def _plain_product(self, vector: Array) -> Array:
        if self._taps is not None:
            product = np.empty_like(vector)
            apply_taps(self._taps, len(self.upper.numerator) - 1, vector, product)
            return product
        product = self.lower.down(vector)
        product += self.upper.up(vector)
        return product

    def product(self, vectors: Array) -> Array:
        products = np.empty_like(vectors)
        for vector, product in zip(vectors, products, strict=True):
            product[:] = self._plain_product(vector)
        return products

    def quick_error(self, solution: Array, rhs: Array) -> float:
        return max(map(self._blockwise_error, solution, rhs))

    def _blockwise_error(self, solution: Array, rhs: Array) -> float:
        def peaks(low: int, start: int, stop: int, high: int) -> tuple[float, float, float]:
            misses = self._plain_product(solution[low:high])[start - low : stop - low]
            misses -= rhs[start:stop]
            return peak(misses), peak(solution[start:stop]), peak(rhs[start:stop])

        blocks = np.array(map_blocks(peaks, self.size, self._reach, "Checking")).T.copy()
        return backward_error(blocks[0:1], blocks[1:2], blocks[2:3], self.norm)
