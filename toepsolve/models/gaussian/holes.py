"""Values that were not observed, integrated out of the likelihood.

With D the differencing, the whole series has the precision D' P D. Let Q be its rows and columns
at the m holes. Given the rest, the holes have the covariance 1/Q and the mean that minimises the
quadratic form; integrating over them adds ln det Q to ln det T. D' P D grows along its diagonals
as P does, by the generators filtered through D', so Q needs no solve.
"""

from collections.abc import Iterator

import numpy as np

from toepsolve import limits, progress
from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.lazy import lazy
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.precision import Precision
from toepsolve.numerics.convolution import convolve, correlate
from toepsolve.numerics.scaling import noise
from toepsolve.numerics.triangular import solve_lower, solve_upper

# If Q from the generators misses a checked solve by more, checked solves give its columns. That
# leaves two digits to spare over the eight that a field must have.
_TOLERATED = 1e-10
# 8 MB of rows: enough for the solvers to run at full speed.
_ENTRIES_AT_ONCE = 1 << 20
# Up to this many sums, adding them up directly is faster than three transforms.
_DIRECT_SUMS = 256
# Arrays of m by m numbers that are held at once.
_BLOCKS = 5


def require_room_for_holes(count: int, itemsize: int) -> None:
    what = "A set of holes"
    remedy = "Use a shorter stretch, or fill some of the holes."
    limits.require_size(count, limits.MAX_DENSE, what, remedy)
    limits.require_memory(_BLOCKS * count**2 * itemsize, what, remedy)


class HoleFactor:
    """The Cholesky factor of Q, and what it says of the holes.

    places are indices into the series before differencing, in rising order.
    """

    def __init__(self, places: Array, differencing: Differencing, precision: Precision) -> None:
        self.places = places
        self._differencing = differencing
        self._precision = precision
        self._end = int(places[-1]) + 1
        self._generators = differencing.transposed(precision.generators())
        factored = self._factor(self._from_generators())
        if precision.is_checked and not (factored and self._passes_probe()):
            units = self.in_groups(np.eye(len(places)))
            block = np.concatenate([self._times_block(group) for group in units])
            factored = self._factor((block.T + block.conj()) / 2)
        if not factored:
            raise SingularMatrixError(
                "The covariance is too near singular to fill the holes. Add to its diagonal with "
                "`prewhiten=1e-6`, or use a stretch with shorter gaps."
            )
        self.log_det = 2 * float(np.log(self.factor.diagonal().real).sum())

    def _factor(self, block: Array) -> bool:
        try:
            self.factor = np.linalg.cholesky(block)
        except np.linalg.LinAlgError:
            return False
        return True

    def _stretches(self) -> list[tuple[int, int, int]]:
        """For each hole, its number, the index after the hole before, and its own."""
        places = self.places.tolist()
        return [(i, places[i - 1] + 1 if i else 0, place) for i, place in enumerate(places)]

    def _from_generators(self) -> Array:
        """The lower triangle of Q. The column of each hole grows from that of the one before."""
        places, end = self.places, self._end
        forward, backward = self._generators
        block = np.zeros((len(places), len(places)), forward.dtype)
        column = np.zeros(end, forward.dtype)
        for i, start, place in self._stretches():
            progress.report("Holes", i / len(places))
            column = column[: end - place]
            column += correlate(forward[start:end], forward[start : place + 1], len(column))
            column -= correlate(backward[start:end], backward[start : place + 1], len(column))
            block[i, i:] = column[places[i:] - place]
        return block.T

    def _passes_probe(self) -> bool:
        probe = noise(len(self.places))[None]
        return peak(self._divided(self._times_block(probe)) - probe) <= _TOLERATED * peak(probe)

    def _times_block(self, rows: Array) -> Array:
        return self._gathered(self._precision.solve(self.differences(rows)))

    def _gathered(self, solved: Array) -> Array:
        return self._differencing.transposed(solved)[:, self.places]

    def _divided(self, rows: Array) -> Array:
        half = solve_lower(self.factor, rows.T)
        return np.ascontiguousarray(solve_upper(self.factor.conj().T, half).T)

    def in_groups(self, rows: Array) -> Iterator[Array]:
        """So few rows at a time that a whole series for each takes little memory."""
        count = max(1, _ENTRIES_AT_ONCE // self._precision.size)
        for start in range(0, len(rows), count):
            progress.report("Holes", start / len(rows))
            yield rows[start : start + count]

    def scattered(self, rows: Array) -> Array:
        """Series with these values at the holes, and zero elsewhere."""
        series = np.zeros((len(rows), self._precision.size + self._differencing.span), rows.dtype)
        series[:, self.places] = rows
        return series

    def differences(self, rows: Array) -> Array:
        return self._differencing.apply(self.scattered(rows))

    def shifts(self, solved: Array) -> Array:
        """How far the holes of each series are from their mean, given P times its differences."""
        return -self._divided(self._gathered(solved))

    @lazy
    def modes(self) -> Array:
        """Rows whose outer products sum to the covariance of the holes."""
        return solve_lower(self.factor, np.eye(len(self.places), dtype=self.factor.dtype)).conj()

    def log_det_slope(self) -> Array:
        """v such that a change dT changes ln det Q by -Re (P v)^H dT a, where a is the whitener.

        It runs _from_generators backwards, with 1/Q as the weights of Q's entries.
        """
        places, end = self.places, self._end
        generators = self._generators
        weights = self.modes.conj().T @ self.modes
        diagonals = np.zeros(end, weights.dtype)
        slopes = np.zeros_like(generators)
        for i, start, place in reversed(self._stretches()):
            diagonals[places[i:] - place] += weights[i, i:]
            diagonals[0] -= weights[i, i] / 2
            known = diagonals[: end - place]
            count = place + 1 - start
            for slope, generator in zip(slopes, generators, strict=True):
                slope[start:end] += convolve(known, generator[start : place + 1])
                slope[start : place + 1] += (
                    np.correlate(generator[start:end], known)
                    if count <= _DIRECT_SUMS
                    else correlate(generator[start:end], known, count)
                )
        forward, backward = self._differencing.apply(slopes)
        total = 2 * (forward - backward[::-1].conj())[:-1]
        total[0] -= len(places) / self._precision.whitener.item(0).real
        return total
