"""GMRES, preconditioned by a method that was not accurate enough by itself."""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.gohberg_semencul import ToeplitzInverse
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.superfast import Superfast
from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import Breakdown
from toepsolve.lazy import lazy
from toepsolve.limits import require_memory
from toepsolve.numerics.method import ConstantDiagonals, Method

# One cycle: refinement restarts it.
_STEPS = 30
# Too small a shift leaves the minors nearly singular, and too large a one hides the small
# eigenvalues. These, relative to the length of the diagonals, suit most matrices in turn.
SHIFTS = (3e-5, 2e-4, 1e-9)


class Iterative(Method):
    def __init__(
        self, matrix: ConstantDiagonals, preconditioner: Method, name: str = "iterative"
    ) -> None:
        self.matrix = matrix
        self._preconditioner = preconditioner
        self.name = name

    def solve(self, rhs: Array) -> Array:
        require_memory(2 * _STEPS * rhs[0].nbytes, "The iteration")
        return np.array([self._cycle(vector) for vector in rhs])

    def _cycle(self, rhs: Array) -> Array:
        """The flexible form, since an inexact preconditioner is not quite linear."""
        length = np.linalg.norm(rhs)
        if length == 0:
            return rhs
        basis, directions = np.empty((2, _STEPS + 1, len(rhs)), rhs.dtype)
        hessenberg = np.zeros((_STEPS + 1, _STEPS), rhs.dtype)
        basis[0] = rhs / length
        for step in range(_STEPS):
            progress.report("Preconditioned iteration", step / _STEPS)
            directions[step] = self._preconditioner.solve(basis[step : step + 1])[0]
            directions[step] /= np.linalg.norm(directions[step])
            image = self.matrix.product(directions[step : step + 1])[0]
            known = basis[: step + 1]
            for _ in range(2):
                overlap = (known @ image.conj()).conj()
                image -= overlap @ known
                hessenberg[: step + 1, step] += overlap
            remainder = hessenberg[step + 1, step] = np.linalg.norm(image)
            if not np.isfinite(remainder):
                raise Breakdown("the iteration overflows")
            # The first row of the complete Q gives the solution and, at its end, the residual.
            q, r = np.linalg.qr(hessenberg[: step + 2, : step + 1], "complete")
            # A third of the cycle that has not halved the residual will not reach rounding.
            stalled = step >= _STEPS // 3 and abs(q[0, -1]) > 0.5
            if remainder == 0 or abs(q[0, -1]) < 16 * EPSILON or stalled:
                break
            basis[step + 1] = image / remainder
        if not r.diagonal().all():
            raise Breakdown("the iteration stalls")
        return length * np.linalg.solve(r[:-1], q[0, :-1].conj()) @ directions[: step + 1]


class ShiftedInverse(Method):
    """A preconditioner: T + i delta I, whose leading minors do not vanish where those of T do."""

    name = "shifted"

    def __init__(self, matrix: ToeplitzMatrix, shift: float) -> None:
        self.matrix = matrix
        self._shift = shift

    @lazy
    def inverse(self) -> ToeplitzInverse:
        column, row = (side.astype(complex) for side in self.matrix.column_and_row())
        column[0] = row[0] = row[0] + 1j * self._shift * np.linalg.norm(self.matrix.diagonals)
        return Superfast(ToeplitzMatrix(column, row)).inverse

    def solve(self, rhs: Array) -> Array:
        solution = self.inverse.apply(rhs.astype(complex))
        return solution if np.iscomplexobj(rhs) else solution.real.copy()
