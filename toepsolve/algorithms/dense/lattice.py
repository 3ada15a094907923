"""Porsani and Ulrych's general recursion (II-B), with its short cuts (III-A and IV).

Each diagonal block has a forward and a backward operator, made from those of the two blocks one
size smaller. O(n^3) time, O(n^2) memory. Every block's minor must be safely nonzero, which holds
for a definite matrix.

A block that repeats its neighbour (partly Toeplitz) or mirrors another (doubly symmetric) is not
computed again, and a band shortens every operator to its two ends.
"""

from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.dense.elimination import Elimination
from toepsolve.algorithms.dense.structure import bandwidths, is_doubly_symmetric
from toepsolve.arrays import Array, quietly
from toepsolve.kernels.dense.lattice import lattice_level
from toepsolve.lazy import lazy
from toepsolve.limits import require_dense


class _Level(NamedTuple):
    """One column a block; forward in the first row and backward in the second."""

    gaps: Array
    # The errors that the blocks start from: forward from the upper child, backward from the lower.
    errors: Array

    def coefficients(self, left: bool = False) -> Array:
        """Those of the operators that act from the right, or of the ones from the left."""
        return -(self.gaps[::-1] if left else self.gaps) / self.errors[::-1]


class _Sharing:
    """For each block of a level, the block that is computed in its place."""

    def __init__(self, entries: Array) -> None:
        self._entries = entries
        self._doubly_symmetric = is_doubly_symmetric(entries)
        self._repeats = np.ones(len(entries) + 1, bool)
        self.advance(0)

    def advance(self, order: int) -> None:
        count = len(self._entries) - order
        self._repeats = self._repeats[:-1] & self._repeats[1:]
        self._repeats[0] = False
        for corners in (self._entries.diagonal(order), self._entries.diagonal(-order)):
            self._repeats[1:] &= corners[1:] == corners[:-1]
        blocks = np.arange(count, dtype=np.int64)
        self.mirrored = (2 * blocks >= count) & self._doubly_symmetric
        originals = np.maximum.accumulate(np.where(self._repeats, 0, blocks))
        self.source = np.where(self.mirrored, originals[::-1], originals)
        self.computed = blocks[(self.source == blocks) & ~self.mirrored]

    def spread(self, values: Array) -> Array:
        """From (2, computed blocks) to (2, all blocks)."""
        shared = values[:, self.computed.searchsorted(self.source)]
        return np.where(self.mirrored, shared[::-1].conj(), shared)


def _fetch_children(
    table: Array, source: Array, mirrored: Array, parents: Array, order: int
) -> None:
    """Write out the operators of order-1 that the parents need and that were only shared."""
    for side in (0, 1):
        children = parents + side
        for child in children[(source[children] != children) | mirrored[children]].tolist():
            first = int(source[child])
            flip = bool(mirrored[child])
            # A mirror image swaps the forward operator, in a block's first row, with the backward.
            source_side = 1 - side if flip else side
            operator = table[first + source_side * (order - 1), first : first + order]
            place = child + side * (order - 1), slice(child, child + order)
            table[place] = operator[::-1].conj() if flip else operator


class Lattice(Elimination):
    """offset is 1 for an expanded matrix, whose first row and column are not part of S."""

    name = "recursion"

    def __init__(self, entries: Array, hermitian: bool, offset: int = 0) -> None:
        self._entries = entries
        self._hermitian = hermitian
        self._offset = offset

    @lazy
    @quietly
    def _levels(self) -> tuple[list[_Level], Array]:
        entries = self._entries
        size = len(self._entries)
        require_dense(size, entries.itemsize, "The lattice", copies=4)
        table = np.eye(size, dtype=entries.dtype)
        band = max(bandwidths(entries))
        errors = np.array([entries.diagonal()] * 2)
        sharing = _Sharing(entries)
        levels = []
        pivots = [errors[1, self._offset]]
        for order in range(1, size):
            progress.report("Lattice recursion", order / size)
            source, mirrored = sharing.source, sharing.mirrored
            sharing.advance(order)
            blocks = sharing.computed
            if order > 1:
                _fetch_children(table, source, mirrored, blocks, order)
            before = np.array([errors[0, :-1], errors[1, 1:]])
            own = np.ascontiguousarray(before[:, blocks])
            gaps = np.empty_like(own)
            lattice_level(entries, table, blocks, own, gaps, order, band, self._hermitian)
            levels.append(_Level(sharing.spread(gaps), before))
            errors = before + levels[-1].coefficients() * levels[-1].gaps[::-1]
            pivots.extend(errors[1, self._offset : self._offset + 1])
        return levels, np.array(pivots).real if self._hermitian else np.array(pivots)

    def pivots(self) -> Array:
        return self._levels[1]

    def _coefficients(self, order: int, left: bool = False) -> Array:
        return self._levels[0][order - 1].coefficients(left)[:, self._offset :]

    def reduce(self, vectors: Array, transposed: bool = False) -> Array:
        """A lattice filter: the operators are applied by their coefficients, in O(n^2)."""
        reduced = vectors.astype(np.result_type(vectors, self._entries))
        forward = backward = vectors
        for order in range(1, vectors.shape[1]):
            kf, kb = self._coefficients(order, left=not transposed)
            upper, lower = forward[:, :-1], backward[:, 1:]
            forward, backward = upper + kf * lower, lower + kb * upper
            reduced[:, order] = backward[:, 0]
        return reduced

    def expand(self, vectors: Array) -> Array:
        """The same filter run backwards: each block hands its weights down to its children."""
        size = vectors.shape[1]
        forward, backward = np.zeros((2, *vectors.shape), vectors.dtype)
        for order in range(size - 1, 0, -1):
            backward[:, order] += vectors[:, order]
            kf, kb = self._coefficients(order)
            upper, lower = forward[:, : size - order], backward[:, order:]
            upper[:], lower[:] = upper + kb * lower, lower + kf * upper
        backward[:, 0] += vectors[:, 0]
        return forward + backward

    @quietly
    def table(self) -> Array:
        """For block i..k, the forward coefficient at [i, k] and the backward one at [k, i]."""
        table = np.eye(len(self._entries), dtype=self._entries.dtype)
        for order, level in enumerate(self._levels[0], 1):
            first = np.arange(len(table) - order)
            table[first, first + order], table[first + order, first] = level.coefficients()
        return table

    def divides_by_positive_errors(self) -> bool:
        """Whether every block but the whole is positive definite."""
        levels = self._levels[0]
        return self._hermitian and all((level.errors.real > 0).all() for level in levels)

    @quietly
    def growth(self) -> Array:
        """Laid out as the table: Orders.growth for the recursion that leads to each block."""
        size = len(self._entries)
        largest_entry = np.abs(self._entries).max()
        table = np.zeros((size, size))
        lengths = np.ones(size)
        least = np.full(size, np.inf)
        for order, level in enumerate(self._levels[0], 1):
            turns = np.abs([level.coefficients(), level.coefficients(left=True)]).max(axis=(0, 1))
            lengths = np.maximum(lengths[:-1], lengths[1:]) * (1 + turns)
            least = np.minimum(np.minimum(least[:-1], least[1:]), np.abs(level.errors).min(axis=0))
            first = np.arange(size - order)
            growth = lengths * lengths * largest_entry / least
            table[first, first + order] = table[first + order, first] = growth
        return table
