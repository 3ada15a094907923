"""How to solve on a run of rows of a convolution, and what to say when that goes badly."""

import math
from typing import Any, NamedTuple

import numpy as np

from toepsolve.algorithms.block.dependence import Names, channel_name, dependence, null_direction
from toepsolve.algorithms.least_squares.channel_window import WindowRows, window_of
from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.checked import (
    ACCEPT_UP_TO,
    ILL_CONDITIONED,
    SINGULAR_BELOW,
    Answer,
    conditioning_warning,
)
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import SingularMatrixError, collecting_warnings
from toepsolve.lazy import lazy
from toepsolve.numerics.channels import correlations
from toepsolve.numerics.scaling import SAFE_HIGH
from toepsolve.numerics.signal_rows import cut, energies_of, peaks_of, rows_scaled
from toepsolve.numerics.triangular import solve_lower, solve_upper
from toepsolve.result import Result, stored_fields
from toepsolve.solvers.least_squares.gram import GramSystem, band_system
from toepsolve.solvers.least_squares.plan import LeastSquares, largest_tangent

# Channels whose energies are closer than this factor need no scaling.
_ALIKE = 8
# A combination of the channels this small, against their own size, is rounding.
_VANISHED = 64 * EPSILON
_SUGGESTED_SHARE = 1e-6
_SYSTEM_FIELDS = ("method", "backward_error", "rcond")


class Solved(NamedTuple):
    """solution and residual have a row for each target; values are the matrix's fields."""

    solution: Array
    residual: Array
    values: dict[str, Any]


def _balancing(signals: Array, ridge: float) -> tuple[Array, Array]:
    """The powers of two to take from the channels, and their energies, then safe and alike."""
    energies, rough = energies_of(signals) + ridge, np.zeros(len(signals), int)
    low, high = energies.min(), energies.max()
    if not SAFE_HIGH**-0.5 < low <= high < SAFE_HIGH**0.5:
        rough = np.frexp(np.maximum(peaks_of(signals), math.sqrt(ridge)))[1]
        energies = energies_of(rows_scaled(signals, -rough)) + np.ldexp(ridge, -2 * rough)
    elif high <= _ALIKE * low:
        return rough, energies
    fine = np.frexp(energies)[1] >> 1
    return rough + fine, np.ldexp(energies, -2 * fine)


class BalancedWindow:
    """Every sample has a part in the rows. The signals are stored 2^exponents times smaller."""

    def __init__(self, signals: Array, length: int, rows: range, ridge: float) -> None:
        self.exponents, self._energies = _balancing(signals, ridge)
        self._signals, self._length, self._rows = (
            rows_scaled(signals, -self.exponents),
            length,
            rows,
        )
        self._ridge = np.ldexp(ridge, -2 * self.exponents)
        window, ridges = window_of(self._signals, length, rows), np.tile(self._ridge, length)
        self._matrix = WindowRows([window], len(ridges), ridges)

    @lazy
    def _lags(self) -> Array:
        """The first block column of the normal equations of all the rows."""
        signals, length = self._signals, self._length
        count = length if len(signals) > 1 else min(length, signals.size)
        lags = np.ascontiguousarray(correlations(signals, signals, 0, count).transpose(2, 0, 1))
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
        cause, count = dependence(null, names), len(null)
        left = energies_of(null[None] @ signals[:count]) + abs(null) ** 2 @ self._ridge[:count]
        if left <= _VANISHED**2 * self._energies.sum():
            raise SingularMatrixError(f"The filter is not determined: {cause}. {self._remedy()}")
        return cause

    def _as_square(self, sides: Array) -> Result:
        """There is no residual, so the matrix serves better than its normal equations."""
        held, corner = range(self._signals.size), self._rows.start
        column = cut(self._signals, held, range(corner, max(held.stop, corner + 1)))[0]
        row = cut(self._signals, held, range(corner + 1))[0, ::-1].copy()
        system = band_system(column, row, self._length)
        answer = system.solve(RightSides(sides.T))
        own = {"solution": np.ascontiguousarray(answer.solution.T), "warnings": system.judge()}
        return Result(answer._asdict() | own | {"rcond": lambda: system.rcond**2})

    def _by_least_squares(self, sides: Array) -> Result:
        gram = GramSystem(
            self._signals, self._length, self._rows, self._ridge, self._lags, len(sides)
        )

        def describe(cautions: list[str], answer: Answer) -> dict[str, Any]:
            return answer._asdict() | {"rcond": lambda: gram.rcond, "warnings": cautions}

        system = LeastSquares(self._matrix, gram, False, describe, self._damping, True)
        return system.fit(sides)

    def _decorrelated(self, sides: Array) -> Result | None:
        """Through orthonormal combinations of the channels, which is as stable as QR of the rows.

        None if the answer fails the check against the channels as given.
        """
        triangle = np.asarray(np.linalg.qr(self._signals.T, "r"))
        spread = float(np.linalg.cond(triangle))
        if not spread * SINGULAR_BELOW < 1:
            return None
        mixed = np.ascontiguousarray(solve_lower(triangle.T, self._signals))
        inner = BalancedWindow(mixed, self._length, self._rows, 0.0)
        result = inner._by_least_squares(sides)
        taps = rows_scaled(result.solution.reshape(-1, len(mixed)).T, -inner.exponents)
        solution = np.ascontiguousarray(solve_upper(triangle, taps).T).reshape(len(sides), -1)
        residual, error = self._matrix.residual(solution, sides)
        rcond = result.rcond / spread**2
        if error > ACCEPT_UP_TO or rcond < SINGULAR_BELOW**2:
            return None
        tangent = largest_tangent(residual, np.linalg.norm(sides, axis=1))
        condition = max(rcond**-0.5, tangent / rcond)
        cautions = [conditioning_warning(condition)] if condition > ILL_CONDITIONED else []
        own = {"solution": solution, "backward_error": error, "rcond": rcond, "warnings": cautions}
        return Result(stored_fields(result) | own)

    def _solution(self, sides: Array, dependent: bool) -> Result:
        if not self._ridge.any():
            if len(self._signals) == 1 and len(self._rows) == self._length:
                return self._as_square(sides)
            if dependent and (result := self._decorrelated(sides)):
                return result
        return self._by_least_squares(sides)

    def solve(self, sides: Array, names: Names) -> Solved:
        """Warnings are not yet issued. They, like a refusal, give the cause and the remedy."""
        cause, sides = self._dependence(names), self._matrix.with_ridge_rows(sides)
        sides = sides.astype(np.result_type(sides, self._signals), copy=False)
        nearly = f"Very nearly, {cause}. " if cause else ""
        try:
            with collecting_warnings():
                result = self._solution(sides, bool(cause))
        except SingularMatrixError as error:
            finding, _, advice = str(error).partition(". ")
            remedy = advice if self._damping in advice else self._remedy()
            raise SingularMatrixError(f"{finding}. {nearly}{remedy}") from None
        findings = result.warnings or ["The filter is barely determined."] * bool(cause)
        stored = stored_fields(result)
        values = {name: stored[name] for name in _SYSTEM_FIELDS}
        values["warnings"] = [f"{finding} {nearly}{self._remedy()}" for finding in findings]
        residual, _ = self._matrix.residual_and_gradient(result.solution, sides)
        return Solved(result.solution, residual[:, : len(self._rows)], values)
