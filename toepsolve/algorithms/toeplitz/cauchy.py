"""Pivoted elimination on the Cauchy-like transform (Gohberg, Kailath and Olshevsky).

With F the Fourier matrix and D a half-step twist, C = F T D^-1 F^-1 has entries
g_i . h_j / (t_i - s_j), a form that row swaps and elimination keep. The factors are never stored:
each solve rebuilds them a panel at a time from the recorded steps. O(n^2) time, O(n) memory, and
no condition on the leading minors.
"""

from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.errors import Breakdown
from toepsolve.kernels.toeplitz.cauchy import PADDING, cauchy_factor, cauchy_replay
from toepsolve.lazy import lazy
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.method import ConstantDiagonals, StableMethod
from toepsolve.numerics.triangular import solve_lower, solve_upper

_PANEL = 4 * PADDING
# The places of the two factors' generators and steps.
_LOWER, _UPPER = 0, 1


class _Elimination(NamedTuple):
    generators: Array  # As they were before the first step.
    cotangents: Array
    row_order: Array
    steps: Array
    pivots: Array


def _twist(size: int) -> Array:
    """The diagonal of D^-1."""
    return np.exp(1j * np.pi / size * np.arange(size))


def _cotangents(size: int) -> Array:
    """-cot(pi (d - 1/2) / n) at n + d, with the angle reduced so that it is accurate."""
    distance = (np.arange(-size, size + 2 * _PANEL) - 0.5 + size / 2) % size - size / 2
    return -1 / np.tan(np.pi / size * distance)


def _generators(matrix: ConstantDiagonals) -> Array:
    size = matrix.size
    column, row = matrix.column_and_row()
    # Z_1 T - T Z_-1 is zero but for its first row and last column.
    left, right = np.zeros((2, 2, size), complex)
    left[0, 0] = 1
    left[1, 1:] = row[:0:-1] + column[1:]
    right[0, :-1] = column[:0:-1] - row[1:]
    right[0, -1] = 2 * column[0]
    right[1, -1] = 1
    both = np.array([np.fft.fft(left), np.fft.ifft(right * _twist(size))])
    generators = np.zeros((2, 4, size + PADDING))
    generators[:, 0::2, :size], generators[:, 1::2, :size] = both.real, both.imag
    return generators


class PivotedCauchy(StableMethod):
    name = "pivoted"
    factors_as_given = False

    def __init__(self, matrix: ConstantDiagonals) -> None:
        self.matrix = matrix

    @lazy
    def _elimination(self) -> _Elimination:
        size = self.matrix.size
        generators = _generators(self.matrix)
        cotangents = _cotangents(size)
        turns = 2j * np.pi / size * np.arange(size)
        phases = np.array([np.exp(turns) / 2, -np.exp(turns + 1j * np.pi / size) / 2])
        row_order = np.arange(size + PADDING, dtype=np.int64)
        steps, pivots = np.empty((2, size, 4), complex), np.empty(size, complex)
        state = generators.copy(), phases, cotangents, row_order, steps, pivots
        work = np.zeros((2, size + PADDING))
        for start, stop in progress.slices("Pivoted elimination", 0, size, 8 * size):
            if cauchy_factor(*state, work, start, stop) < stop:
                raise Breakdown("a column has no pivot")
        return _Elimination(generators, cotangents, row_order[:size], steps, pivots)

    def _panel(self, side: int, start: int, stop: int) -> Array:
        """Rows start..stop-1 of L times the pivots, transposed; or those columns of U."""
        generators, cotangents, row_order, steps, pivots = self._elimination
        count = stop - start
        if side == _UPPER:
            lines = np.resize(np.arange(start, stop), _PANEL)
            # A column's node lies between those of the rows, which moves its cotangents by one.
            places = lines + 1
            step_places = row_order
        else:
            lines = np.resize(row_order[start:stop], _PANEL)
            places = lines
            step_places = np.arange(stop, dtype=np.int64)
        block = np.ascontiguousarray(generators[side][:, lines])
        panel = np.empty((stop, _PANEL), complex)
        cauchy_replay(block, places, steps[side], step_places, cotangents, panel)
        panel = panel[:, :count]
        panel[start:] = np.triu(panel[start:], 1) + np.diag(pivots[start:stop])
        return panel

    def solve(self, rhs: Array) -> Array:
        size = self.matrix.size
        values = np.fft.fft(rhs)[:, self._elimination.row_order]
        panels = [(start, min(start + _PANEL, size)) for start in range(0, size, _PANEL)]
        for start, stop in panels:
            progress.report("Pivoted substitution", start / size / 2)
            panel = self._panel(_LOWER, start, stop)
            left = values[:, start:stop] - values[:, :start] @ panel[:start]
            values[:, start:stop] = solve_lower(panel[start:].T, left.T).T
        values *= self._elimination.pivots
        for start, stop in reversed(panels):
            progress.report("Pivoted substitution", 1 - stop / size / 2)
            panel = self._panel(_UPPER, start, stop)
            values[:, start:stop] = solve_upper(panel[start:], values[:, start:stop].T).T
            values[:, :start] -= values[:, start:stop] @ panel[:start].T
        solution = np.fft.ifft(values) * _twist(size)
        return np.ascontiguousarray(solution if np.iscomplexobj(rhs) else solution.real)

    def determinant(self) -> Determinant:
        elimination = self._elimination
        size = self.matrix.size
        # The twist's determinant is a power of i.
        phase = (1, -1j, -1, 1j)[(size - 1) % 4] * _parity(elimination.row_order)
        return Determinant.product_of(elimination.pivots) * Determinant(phase)


def _parity(permutation: Array) -> int:
    places = permutation.tolist()
    sign = 1
    for i in range(len(places)):
        while (j := places[i]) != i:
            places[i], places[j] = places[j], j
            sign = -sign
    return sign
