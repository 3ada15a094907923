"""How to solve on a run of rows of a convolution, and what to say when that goes badly."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from toepsolve.algorithms.block.dependence import Names, channel_name, dependence, null_direction
from toepsolve.algorithms.least_squares.channel_window import WindowRows, window_of
from toepsolve.algorithms.least_squares.convolution_rows import Window
from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.checked import (
    ACCEPT_UP_TO,
    ILL_CONDITIONED,
    SINGULAR_BELOW,
    Answer,
    CheckedSystem,
    conditioning_warning,
)
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import SingularMatrixError, TooSlowError
from toepsolve.lazy import lazy
from toepsolve.numerics.channels import correlations
from toepsolve.numerics.scaling import SAFE_HIGH
from toepsolve.numerics.signal_rows import cut, energies_of, peaks_of, rows_scaled
from toepsolve.numerics.triangular import solve_lower, solve_upper
from toepsolve.solvers.least_squares.gram import GramSystem, band_system
from toepsolve.solvers.least_squares.normal_equations import known_condition
from toepsolve.solvers.least_squares.plan import LeastSquares, Need, largest_tangent

# Channels whose energies are closer than this factor need no scaling.
_ALIKE = 8
# Between these energies, the normal equations need none either.
_LEAST_ENERGY, _MOST_ENERGY = SAFE_HIGH**-0.5, SAFE_HIGH**0.5
# A combination of the channels this small, against their own size, is rounding.
_VANISHED = 64 * EPSILON
# A ridge of this share of the energy holds the condition number far below that of a warning.
_SUGGESTED_SHARE = 1e-6


class Solved(NamedTuple):
    """solution and residual have a row for each target; values are the matrix's fields.

    condition is the bound on the condition number of the data that judging the fit left behind.
    """

    solution: Array
    residual: Array
    values: dict[str, Any]
    condition: float


class Found(NamedTuple):
    """What one way of solving gives. rcond is that of the normal equations, and costs solves."""

    answer: Answer
    cautions: list[str]
    rcond: Callable[[], float]
    condition: float


def _balancing(signals: Array, ridge: float) -> tuple[Array, Array]:
    """The powers of two to take from the channels, and their energies, then safe and alike."""
    energies = energies_of(signals) + ridge
    exponents = np.zeros(len(signals), int)
    listed = energies.tolist()
    low = min(listed)
    high = max(listed)
    if not _LEAST_ENERGY < low <= high < _MOST_ENERGY:
        # The energies may have left the range of doubles, so start from the peaks.
        exponents = np.frexp(np.maximum(peaks_of(signals), math.sqrt(ridge)))[1]
        energies = energies_of(rows_scaled(signals, -exponents)) + np.ldexp(ridge, -2 * exponents)
    elif high <= _ALIKE * low:
        return exponents, energies
    further = np.frexp(energies)[1] // 2
    return exponents + further, np.ldexp(energies, -2 * further)


class BalancedWindow:
    """Least squares on some rows of the convolution of signals (K, N) with filters of a length.

    The signals hold only the samples that those rows use. Each is stored 2^exponent times
    smaller, so that all are alike in size, and the solutions are for the stored ones.
    """

    def __init__(self, signals: Array, length: int, rows: range, ridge: float) -> None:
        self.exponents, self._energies = _balancing(signals, ridge)
        self._signals = rows_scaled(signals, -self.exponents)
        self._length = length
        self._rows = rows
        # One for each channel, at its stored scale.
        self._ridge = np.ldexp(ridge, -2 * self.exponents)
        column_ridges = np.tile(self._ridge, length) if ridge else 0.0
        self._matrix = WindowRows([self._window()], len(signals) * length, column_ridges)

    def _window(self) -> Window:
        return window_of(self._signals, self._length, self._rows)

    def _gram(self, targets: int) -> CheckedSystem:
        return GramSystem(self._signals, self._length, self._rows, self._ridge, self._lags, targets)

    @lazy
    def _lags(self) -> Array:
        """The first block column of the normal equations of all the rows."""
        signals = self._signals
        # One short signal gives a band, whose later lags are zero.
        count = self._length if len(signals) > 1 else min(self._length, signals.size)
        lags = np.ascontiguousarray(correlations(signals, signals, 0, count).transpose(2, 0, 1))
        # The first is Hermitian but for rounding.
        if len(signals) == 1:
            lags[0] = lags.item(0).real + self._ridge.item()
        else:
            lags[0] = (lags[0] + lags[0].T.conj()) / 2 + np.diag(self._ridge)
        return lags

    @lazy
    def _damping(self) -> str:
        """A ridge that would help."""
        ridge = _SUGGESTED_SHARE * np.ldexp(self._energies, 2 * self.exponents).max()
        return f"`ridge={ridge:.0e}`" if 0 < ridge < math.inf else "a `ridge`"

    def _remedy(self) -> str:
        start = "Leave a channel out, or damp" if len(self._signals) > 1 else "Damp"
        return f"{start} the solution with {self._damping}."

    def _dependence(self, names: Names) -> str:
        """Which channels are nearly dependent, if any. Refuses those that are so to rounding."""
        signals = self._signals
        if not self._energies.all():
            silent = int(self._energies.argmin())
            what = channel_name(silent, names) if len(signals) > 1 else "the input"
            raise SingularMatrixError(
                f"Every sample of {what} that the fit uses is zero. Check it, or give a `ridge`."
            )
        null = null_direction(self._lags[0], 1 / ILL_CONDITIONED) if len(signals) > 1 else None
        if null is None:
            return ""
        cause = dependence(null, names)
        count = len(null)
        left = energies_of(null[None] @ signals[:count]) + abs(null) ** 2 @ self._ridge[:count]
        if left <= _VANISHED**2 * self._energies.sum():
            raise SingularMatrixError(
                f"The filter is not determined: {cause}.", remedy=self._remedy()
            )
        return cause

    def _as_square(self, sides: Array) -> Found:
        """There is no residual, so the matrix serves better than its normal equations."""
        held = range(self._signals.size)
        corner = self._rows.start
        column = cut(self._signals, held, range(corner, max(held.stop, corner + 1)))[0]
        row = cut(self._signals, held, range(corner + 1))[0, ::-1].copy()
        system = band_system(column, row, self._length, reused=True)
        answer = system.solve(RightSides(sides.T))
        answer = answer._replace(solution=np.ascontiguousarray(answer.solution.T))
        cautions = system.judge()
        return Found(answer, cautions, lambda: system.rcond**2, known_condition(system))

    def _by_least_squares(self, sides: Array) -> Found:
        gram = self._gram(len(sides))
        system = LeastSquares(self._matrix, gram, Need.SOLUTION)
        fit = system.fit(sides)
        if fit.by_qr:
            rcond = system.normal_rcond()
            return Found(fit.answer, fit.cautions, lambda: rcond, fit.condition)
        # Not through the system, which holds the caller's signals.
        return Found(fit.answer, fit.cautions, lambda: gram.rcond, fit.condition)

    def _decorrelated(self, sides: Array) -> Found | None:
        """Through orthonormal combinations of the channels, which is as stable as QR of the rows.

        None if the answer fails the check against the channels as given.
        """
        triangle = np.asarray(np.linalg.qr(self._signals.T, "r"))
        spread = float(np.linalg.cond(triangle))
        if not spread * SINGULAR_BELOW < 1:
            return None
        mixed = np.ascontiguousarray(solve_lower(triangle.T, self._signals))
        inner = BalancedWindow(mixed, self._length, self._rows, 0.0)
        found = inner._by_least_squares(sides)
        taps = rows_scaled(found.answer.solution.reshape(-1, len(mixed)).T, -inner.exponents)
        solution = np.ascontiguousarray(solve_upper(triangle, taps).T).reshape(len(sides), -1)
        residual, error = self._matrix.residual(solution, sides)
        rcond = found.rcond() / spread**2
        if error > ACCEPT_UP_TO or rcond < SINGULAR_BELOW**2:
            return None
        tangent = largest_tangent(residual, np.linalg.norm(sides, axis=1))
        condition = max(rcond**-0.5, tangent / rcond)
        cautions = [conditioning_warning(condition)] if condition > ILL_CONDITIONED else []
        answer = Answer(solution, error, found.answer.method)
        return Found(answer, cautions, lambda: rcond, rcond**-0.5)

    def _solution(self, sides: Array, dependent: bool) -> Found:
        if not self._ridge.any():
            if len(self._signals) == 1 and len(self._rows) == self._length:
                return self._as_square(sides)
            if dependent and (found := self._decorrelated(sides)):
                return found
        return self._by_least_squares(sides)

    def solve(self, sides: Array, names: Names) -> Solved:
        """Warnings are not yet issued. They, like a refusal, give the cause and the remedy."""
        cause = self._dependence(names)
        nearly = f" Very nearly, {cause}." if cause else ""
        sides = self._matrix.with_ridge_rows(sides)
        sides = sides.astype(np.result_type(sides, self._signals), copy=False)
        try:
            answer, findings, rcond, condition = self._solution(sides, bool(cause))
        except TooSlowError as error:
            remedy = f"Add to the diagonal with {self._damping}, or use a shorter filter."
            raise SingularMatrixError(error.cause + nearly, remedy=remedy) from None
        except SingularMatrixError as error:
            raise SingularMatrixError(error.cause + nearly, remedy=self._remedy()) from None
        if cause and not findings:
            findings = ["The filter is barely determined."]
        values = {
            "method": answer.method,
            "backward_error": answer.backward_error,
            "rcond": rcond,
            "warnings": [f"{finding}{nearly} {self._remedy()}" for finding in findings],
        }
        residual = self._matrix.take_residual(answer.solution, sides)
        return Solved(answer.solution, residual[:, : self._matrix.data_rows], values, condition)
