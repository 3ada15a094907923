"""Least squares through the normal equations, corrected by the residual of the data.

Each correction shrinks the error by their condition number times the rounding unit, down to the
error of QR. So they serve up to a stated condition number, and give way past it.
"""

import math

import numpy as np

from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows
from toepsolve.arrays import Array
from toepsolve.checking.checked import ILL_CONDITIONED, CheckedSystem
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.method import Method, Solve
from toepsolve.numerics.scaling import noise

# Normal equations with a bound on their condition number below this lose no digit to QR.
_NOTHING_TO_CORRECT = 1e3
# Below this, the check against the data is all that their first method needs.
_ONE_CHECK_SUFFICES = 1e6
_MOST_CORRECTIONS = 10
_TOO_SENSITIVE = "the normal equations are ill conditioned"


class RowSides(RightSides):
    """Right-hand sides that come one a row, as their solutions then do."""

    def __init__(self, rows: Array) -> None:
        super().__init__(rows.T)
        if rows.flags.c_contiguous and rows.dtype == self.rows.dtype:
            self.rows = rows

    def like_input(self, rows: Array) -> Array:
        return rows


def known_condition(system: CheckedSystem, bound: float | None = None) -> float:
    """The cheap bound on the condition number, where that rules out a warning; else an estimate."""
    if bound is None:
        bound = system.matrix.one_norm * system.inverse_bound()
    if bound <= ILL_CONDITIONED:
        return bound
    return 1 / system.rcond if system.rcond else math.inf


def _largest_change(correction: Array, solution: Array) -> float:
    """The length of a row of the correction over that of its solution."""
    moved = np.vecdot(correction, correction).real
    whole = np.vecdot(solution, solution).real
    return math.sqrt((moved / whole).max(initial=0.0, where=whole > 0))


class NormalEquations(Method):
    """gram holds them. tolerated is the largest condition number; infinite for a last resort."""

    name = "normal equations"

    def __init__(self, matrix: ConvolutionRows, gram: CheckedSystem, tolerated: float) -> None:
        self.matrix = matrix
        self.gram = gram
        self._tolerated = tolerated
        self._last_resort = tolerated == math.inf

    def solve(self, rhs: Array) -> Array:
        def remainder(solution: Array) -> Array:
            return self.matrix.residual_and_gradient(solution, rhs)[1]

        return self._corrected(self.matrix.adjoint_product(rhs), remainder)

    def solve_normal(self, vectors: Array) -> Array:
        """(T^H T + ridge)^-1 times each row."""

        def remainder(solution: Array) -> Array:
            return vectors - self.matrix.adjoint_product(self.matrix.product(solution))

        return self._corrected(vectors, remainder)

    @lazy
    def _bound(self) -> float:
        return self.gram.matrix.one_norm * self.gram.inverse_bound()

    @lazy
    def condition(self) -> float:
        return known_condition(self.gram, self._bound)

    def _corrected(self, vectors: Array, remainder: Solve) -> Array:
        """remainder gives what a solution leaves of the vectors, worked out from the data."""
        try:
            solution = self._solve_gram(vectors)
            condition = self.condition
        except SingularMatrixError as error:
            if self._last_resort:
                raise
            raise Breakdown(str(error)) from None
        if condition > self._tolerated:
            raise Breakdown(_TOO_SENSITIVE)
        previous = 1.0
        for _ in range(_MOST_CORRECTIONS):
            if condition * previous <= _NOTHING_TO_CORRECT:
                break
            correction = self._solve_gram(remainder(solution))
            change = _largest_change(correction, solution)
            # One that does not halve the last is only rounding.
            if not change < previous / 2:
                break
            solution += correction
            previous = change
        return solution

    def _solve_gram(self, vectors: Array) -> Array:
        solution = self._unchecked(vectors)
        if solution is not None:
            return solution
        if not self._last_resort and self._plainly_ill_conditioned:
            raise Breakdown(_TOO_SENSITIVE)
        return np.ascontiguousarray(self.gram.solve(RowSides(vectors)).solution)

    def _unchecked(self, vectors: Array) -> Array | None:
        """For one right-hand side of mild equations, which the check against the data covers."""
        matrix = self.gram.matrix
        if len(vectors) > 1 or not matrix.unscaled or matrix.dtype != vectors.dtype:
            return None
        try:
            solution = self.gram.method.solve(vectors)
            return solution if self._bound <= _ONE_CHECK_SUFFICES else None
        except Breakdown:
            return None

    @lazy
    def _plainly_ill_conditioned(self) -> bool:
        """One solve that spares the slow fallbacks, whose answer would only be thrown away."""
        matrix = self.gram.matrix
        image = self.gram.method.solve(noise(matrix.size).astype(matrix.dtype)[None])
        return not matrix.norm * peak(image) <= self._tolerated
