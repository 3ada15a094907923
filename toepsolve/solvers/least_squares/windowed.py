"""Least squares on any run of rows of a convolution of one or many signals.

Row i is the sum of h[j, k] * signals[k, i - j]. Wiener filters, rectangular Toeplitz matrices and
the deconvolution of part of a trace are all of this form.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from toepsolve import limits
from toepsolve.algorithms.block.dependence import Names, channel_name, dependence, null_direction
from toepsolve.algorithms.least_squares.channel_window import window_of
from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.checked import ILL_CONDITIONED
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import (
    InputError,
    OutOfRangeError,
    SingularMatrixError,
    collecting_warnings,
    warn,
)
from toepsolve.kernels.norms import row_peaks
from toepsolve.lazy import lazy
from toepsolve.numerics.channels import correlations
from toepsolve.numerics.scaling import SAFE_HIGH, safe_exponents, scaled
from toepsolve.result import Result, stored_fields
from toepsolve.solvers.least_squares.gram import GramSystem, band_system
from toepsolve.solvers.least_squares.plan import LeastSquares

# Channels cubed times the length squared: some minutes of Whittle's recursion.
MOST_RECURSION_WORK = 1e13
# Channels whose energies are closer than this factor need no scaling.
_ALIKE = 8
# A combination of the channels this small, against their own size, is rounding.
_VANISHED = 64 * EPSILON
_SUGGESTED_SHARE = 1e-6
_SYSTEM_FIELDS = ("method", "backward_error", "rcond")


class WindowFit(NamedTuple):
    """Each array has a row for each target. solution (M, L, K) is still to be scaled."""

    values: dict[str, Any]
    solution: Array
    exponents: Array
    output: Array
    misfit: Array

    def at_user_scale(self, targets: slice = slice(None)) -> Array:
        own, exponents = self.solution[targets], self.exponents[targets]
        if not exponents.any():
            return own
        solution = scaled(own, exponents)
        before, after = np.abs(own).max(axis=1), np.abs(solution).max(axis=1)
        # A filter that is only rounding beside the others may underflow.
        counts = before > EPSILON * before.max(axis=1, keepdims=True)
        if not (after.max() < math.inf and (after[counts] >= np.finfo(float).tiny).all()):
            raise OutOfRangeError(
                "The solution is outside the range of double precision. "
                "Bring the two sides of the problem to closer scales."
            )
        return solution


def require_room(channels: int, length: int, samples: int, targets: int, itemsize: int) -> None:
    """Refuse a fit that is past the limits, before any work."""
    limits.require_size(length, limits.MAX_TOEPLITZ, "A filter")
    if channels > 1 and channels**3 * length**2 > MOST_RECURSION_WORK:
        longest = math.isqrt(int(MOST_RECURSION_WORK) // channels**3)
        raise InputError(
            f"{length:,} taps for each of {channels:,} channels are past the limit, which for so "
            f"many is {longest:,} taps. Use a smaller `length`, or fewer channels."
        )
    signals = (samples + length) * (2 * channels + 5 * targets)
    filters = channels * length * (40 * channels + 16 * targets)
    limits.require_memory((signals + filters) * itemsize, "This least-squares fit")


def _overlap(first: range, second: range) -> range:
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def _cut(rows: Array, held: range, wanted: range) -> Array:
    """Rows of values at the times held, at the times wanted instead, with zeros for the unknown."""
    if held == wanted:
        return rows
    values, both = np.zeros((len(rows), len(wanted)), rows.dtype), _overlap(held, wanted)
    if both:
        known = rows[:, both.start - held.start : both.stop - held.start]
        values[:, both.start - wanted.start : both.stop - wanted.start] = known
    return values


def _energies(rows: Array) -> Array:
    return np.asarray(np.vecdot(rows, rows).real)


def _peaks(rows: Array) -> Array:
    peaks = np.empty(len(rows))
    row_peaks(rows, peaks)
    return peaks


@quietly
def _balanced(signals: Array, ridge: float) -> tuple[Array, Array]:
    """The powers of two to take from the channels, and their energies, then safe and alike."""
    energies, rough = _energies(signals) + ridge, np.zeros(len(signals), int)
    low, high = energies.min(), energies.max()
    if not SAFE_HIGH**-0.5 < low <= high < SAFE_HIGH**0.5:
        rough = np.frexp(np.maximum(_peaks(signals), math.sqrt(ridge)))[1]
        energies = _energies(scaled(signals, -rough[:, None])) + np.ldexp(ridge, -2 * rough)
    elif high <= _ALIKE * low:
        return rough, energies
    fine = np.frexp(energies)[1] >> 1
    return rough + fine, np.ldexp(energies, -2 * fine)


def _shifted(rows: Array, exponents: Array) -> Array:
    return scaled(rows, exponents[:, None]) if exponents.any() else rows


class WindowProblem:
    """The filters of this length that bring these rows of the convolution closest to a target.

    The signals are finite, one a C-contiguous row. names are for messages about them.
    """

    def __init__(
        self, signals: Array, length: int, rows: range, ridge: float, names: Names = None
    ) -> None:
        self._given, self._length, self._counted, self._names = signals, length, rows, names
        channels, samples = signals.shape
        self._live = live = _overlap(rows, range(samples + length - 1))
        if not live or (len(live) < channels * length and not ridge):
            raise InputError(
                f"{len(live):,} equations cannot determine {channels * length:,} unknowns. Give "
                "more data, or a `ridge` above 0, which picks the smallest of the solutions."
            )
        first = max(0, live.start - length + 1)
        self._rows = range(live.start - first, live.stop - first)
        used = np.ascontiguousarray(signals[:, first : live.stop])
        self._exponents, self._energies = _balanced(used, ridge)
        self._signals = _shifted(used, -self._exponents)
        self._ridge = np.ldexp(ridge, -2 * self._exponents)

    @lazy
    def _lags(self) -> Array:
        """The first block column of the normal equations of all the rows."""
        signals, length = self._signals, self._length
        count = length if len(signals) > 1 else min(length, signals.size)
        lags = np.ascontiguousarray(correlations(signals, signals, 0, count).transpose(2, 0, 1))
        lags[0] = (lags[0] + lags[0].T.conj()) / 2 + np.diag(self._ridge)
        return lags

    @lazy
    @quietly
    def _damping(self) -> str:
        """A ridge that would help."""
        energy = np.ldexp(self._energies, 2 * self._exponents).max()
        ridge = _SUGGESTED_SHARE * energy
        return f"`ridge={ridge:.0e}`" if 0 < ridge < math.inf else "a `ridge`"

    def _remedy(self) -> str:
        start = "Leave a channel out, or damp" if len(self._signals) > 1 else "Damp"
        return f"{start} the solution with {self._damping}."

    def _dependence(self) -> str:
        """Which channels are nearly dependent, if any. Refuses those that are so to rounding."""
        signals = self._signals
        if not self._energies.all():
            silent = int(self._energies.argmin())
            what = channel_name(silent, self._names) if len(signals) > 1 else "the input"
            raise SingularMatrixError(
                f"Every sample of {what} that the fit uses is zero. Check it, or give a `ridge`."
            )
        if (
            len(signals) == 1
            or (null := null_direction(self._lags[0], 1 / ILL_CONDITIONED)) is None
        ):
            return ""
        cause, count = dependence(null, self._names), len(null)
        left = _energies(null @ signals[:count]) + _energies(null * np.sqrt(self._ridge[:count]))
        if left <= _VANISHED**2 * self._energies.sum():
            raise SingularMatrixError(f"The filter is not determined: {cause}. {self._remedy()}")
        return cause

    def _solve_square(self, sides: Array) -> Result:
        """There is no residual, so the matrix serves better than its normal equations."""
        taps, corner = self._signals[0], self._rows.start
        column, row = (
            _cut(self._signals, range(len(taps)), range(low, high))[0]
            for low, high in ((corner, max(len(taps), corner + 1)), (0, corner + 1))
        )
        system = band_system(column, row[::-1].copy(), self._length)
        answer = system.solve(RightSides(sides.T))
        own = {"solution": np.ascontiguousarray(answer.solution.T), "warnings": system.judge()}
        return Result(answer._asdict() | own | {"rcond": lambda: system.rcond**2})

    def _solve(self, sides: Array) -> Result:
        signals, length, rows = self._signals, self._length, self._rows
        if len(signals) == 1 and len(rows) == length and not self._ridge.any():
            return self._solve_square(sides)
        window, ridges = window_of(signals, length, rows), np.tile(self._ridge, length)
        gram = GramSystem(signals, length, rows, self._ridge, self._lags)

        def describe(cautions: list[str], answer: Any) -> dict[str, Any]:
            return {**answer._asdict(), "rcond": lambda: gram.rcond, "warnings": cautions}

        matrix = ConvolutionRows([window], len(ridges), ridges)
        return LeastSquares(matrix, gram, False, describe, self._damping).fit(sides)

    def _judged(self, sides: Array) -> tuple[Result, list[str]]:
        """The solution and its warnings; these, like a refusal, give the cause and the remedy."""
        cause = self._dependence()
        nearly = f"Very nearly, {cause}. " if cause else ""
        try:
            with collecting_warnings():
                result = self._solve(sides)
        except SingularMatrixError as error:
            finding, _, advice = str(error).partition(". ")
            remedy = advice if "`ridge" in advice else self._remedy()
            raise SingularMatrixError(f"{finding}. {nearly}{remedy}") from None
        findings = result.warnings or ["The filter is barely determined."] * bool(cause)
        return result, [f"{finding} {nearly}{self._remedy()}" for finding in findings]

    def _product(self, signals: Array, solution: Array, rows: range) -> Array:
        out = np.empty((len(solution), len(rows)), np.result_type(signals, solution))
        if rows:
            window_of(signals, self._length, rows).multiply(solution, out)
        return out

    @quietly
    def fit(self, targets: Array, lead: int) -> WindowFit:
        """Entry t of each target, and of its output, belongs to row t + lead."""
        record, live = range(lead, lead + targets.shape[1]), self._live
        counted = _overlap(record, self._counted)
        targets = _cut(targets, record, counted)
        own = safe_exponents(_peaks(targets))
        targets = _shifted(targets, -own)
        sides = _cut(targets, counted, live)
        result, cautions = self._judged(sides)
        for caution in cautions:
            warn(caution)

        solution = result.solution
        fitted = self._product(self._signals, solution, self._rows)
        left, energies = _energies(sides - fitted), _energies(targets)
        left += _energies(targets[:, : max(0, live.start - counted.start)])
        left += _energies(targets[:, max(0, live.stop - counted.start) :])
        shown = _overlap(record, range(self._given.shape[1] + self._length - 1))
        if _overlap(shown, live) != shown:
            live = shown
            fitted = self._product(_shifted(self._given, -self._exponents), solution, shown)
        stored = stored_fields(result)
        return WindowFit(
            {name: stored[name] for name in _SYSTEM_FIELDS} | {"warnings": cautions},
            solution.reshape(len(targets), self._length, -1),
            own[:, None, None] - self._exponents,
            _shifted(_cut(fitted, live, record), own),
            np.divide(left, energies, out=np.zeros(len(left)), where=energies > 0),
        )
