"""The lattice of Nuttall and Strand: Burg's estimator for several channels.

The forward and backward errors f and b are kept at a model covariance of I. With P and Q their
sums of squares and C that of f b^H, the coefficient r solves P r + r Q = 2 C, and its singular
values are at most 1: so the fit is stable. On a series padded with zeros, P = Q = N I, and this is
Yule-Walker, with the digits that forming the lags would lose.
"""

from typing import NamedTuple

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.block.dependence import dependence, null_direction
from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import SingularMatrixError
from toepsolve.models.ar.vector.channels import Channels
from toepsolve.models.ar.vector.outputs import StateModel
from toepsolve.models.plain_fits import CANCELLED
from toepsolve.numerics.matrix_polynomials import adjoints, split_blocks

# A prediction error that is this much smaller than its terms is only their rounding.
EXACT_GAIN = 1 / (16 * EPSILON)


class _Stage(NamedTuple):
    """Each array but the sines has a forward and a backward half."""

    turns: Array  # To the bases of the coefficient's singular vectors.
    sines: Array
    shrinkage: Array  # The roots of the covariances that are left,
    whitening: Array  # and their inverses.

    def advance(self, filters: Array) -> Array:
        channels = len(self.sines)
        longer = np.zeros((2, channels, filters.shape[2] + channels), filters.dtype)
        longer[0, :, :-channels], longer[1, :, channels:] = filters
        return self.raised(longer)

    def raised(self, errors: Array) -> Array:
        """The forward and backward errors of the next order."""
        turned = self.turns @ errors
        return self.whitening @ (turned - self.sines[:, None] * turned[::-1])

    def lowered(self, forward: Array, backward: Array) -> tuple[Array, Array]:
        """From the next order's forward error and this one's backward error, the other two."""
        sines = self.sines[:, None]
        turned = self.turns[1] @ backward
        fresh = self.shrinkage[0] @ forward
        later = adjoints(self.shrinkage[1]) @ turned - self.whitening[1] @ (sines * fresh)
        return adjoints(self.turns[0]) @ (fresh + sines * turned), later


class LatticeModel(StateModel):
    """Its state is the backward errors, whose step is a contraction: rounding cannot grow."""

    def __init__(self, error_filter: Array, root: Array, stages: list[_Stage]) -> None:
        """root is that of the covariance of the channels."""
        super().__init__(error_filter, root)
        self._stages = stages

    def state_after(self, rows: Array) -> Array:
        recent = np.linalg.solve(self._root, rows[:, rows.shape[1] - self.order :])
        errors = np.array([recent, recent])
        state = np.empty(recent.T.shape, recent.dtype)
        for latest, stage in zip(state, self._stages, strict=True):
            latest[:] = errors[1, :, -1]
            errors = stage.raised(np.array([errors[0, :, 1:], errors[1, :, :-1]]))
        return state.reshape(-1, 1)

    def advance(self, state: Array, innovations: Array) -> tuple[Array, Array]:
        size = self.channels
        forward = innovations
        following = np.empty((len(state) + size, state.shape[1]), state.dtype)
        for order, stage in reversed(list(enumerate(self._stages))):
            start = order * size
            forward, later = stage.lowered(forward, state[start : start + size])
            following[start + size : start + 2 * size] = later
        following[:size] = forward
        return self._root @ forward, following[:-size]


def gains(white_filter: Array, channels: Channels) -> Array:
    """For each row of a filter whose errors have a covariance of I, the size of its terms."""
    powers = np.einsum("kt,kt->k", channels.rows, channels.rows.conj()).real / channels.samples
    levels = np.sqrt(powers + np.abs(channels.means) ** 2)
    return np.abs(split_blocks(white_filter, channels.count)).sum(axis=0) @ levels


def _sylvester(grams: Array, cross: Array) -> Array | None:
    """None if too few samples are left to determine the coefficient."""
    values, (left, right) = np.linalg.eigh(grams)
    sums = values[0][:, None] + values[1]
    if not sums.min() > len(cross) * EPSILON * sums.max():
        return None
    return left @ (2 * (adjoints(left) @ cross @ right) / sums) @ adjoints(right)


def _shrinkage_root(sines: Array, before: Array, after: Array) -> Array:
    """Of S = I - r r^H. Where that cancels, it follows from P S + S P = 2 P', with P' the new P."""
    diagonal = (1 - sines) * (1 + sines)
    lost = np.flatnonzero(diagonal < CANCELLED)
    old = before[np.ix_(lost, lost)]
    new = after[lost] @ adjoints(after[lost])
    energies = np.maximum(old.diagonal().real, EPSILON)
    diagonal[lost] = known = np.maximum(new.diagonal().real / energies, EPSILON**2)
    shrinkage = np.diag(diagonal).astype(before.dtype)
    # Singular vectors with sines this close to 1 are mixed, so S is not quite diagonal.
    rest = (2 * new - old * (known[:, None] + known)) / (energies[:, None] + energies)
    shrinkage[np.ix_(lost, lost)] += np.tril(rest, -1)
    try:
        return np.linalg.cholesky(shrinkage)
    except np.linalg.LinAlgError:
        return np.diag(np.sqrt(diagonal))


class VectorLattice:
    """The fits of orders 0..highest, or up to the first that is exact.

    roots (orders, K, K) hold a G for each, whose G G^H is its forward error covariance.
    """

    def __init__(self, channels: Channels, highest: int, padded: bool) -> None:
        self.channels = channels
        self._stages: list[_Stage] = []
        self._reflections: list[tuple[Array, Array]] = []
        triangle = np.asarray(np.linalg.qr(adjoints(channels.rows), "r")) / channels.samples**0.5
        # Each of these three has a forward and a backward half, which at order 0 are equal.
        filters = np.array([self._whitening(triangle)] * 2)
        roots = np.array([adjoints(triangle)] * 2)
        trials = channels.trials
        errors = filters @ (
            trials.spread(channels.rows, highest) if trials and padded else channels.rows
        )
        self._first = filters
        self.roots = [roots[0]]
        self.log_determinants = [2 * np.log(np.abs(triangle.diagonal())).sum()]
        size = channels.count
        for order in range(highest):
            progress.report("Lattice recursion", order / highest)
            if gains(filters[0], channels).max() >= EXACT_GAIN:
                break
            step = self._step(*self._paired(errors, order, padded))
            if step is None:
                break
            stage, errors = step
            filters = stage.advance(filters)
            roots = roots @ adjoints(stage.turns) @ stage.shrinkage
            self._stages.append(stage)
            self.roots.append(roots[0])
            change = 2 * np.log(stage.shrinkage[0].diagonal().real).sum()
            self.log_determinants.append(self.log_determinants[-1] + change)
            # A reflection coefficient is the block at the far end of its filter.
            forward = roots[0] @ filters[0, :, -size:]
            backward = roots[1] @ filters[1, :, :size]
            self._reflections.append((forward, backward))

    def _whitening(self, triangle: Array) -> Array:
        channels = self.channels
        if triangle.diagonal().all():
            whitening = np.linalg.inv(triangle).T.conj()
            if gains(whitening, channels).max() < EXACT_GAIN:
                return whitening
        unit = triangle / np.linalg.norm(triangle, axis=0)
        singular_values = np.linalg.svd(unit, compute_uv=False)
        # The refusal is settled: this tolerance only makes sure that a direction is found to name.
        tolerance = max(1 / EXACT_GAIN, 2 * singular_values[-1] / singular_values[0])
        null = null_direction(unit, tolerance)
        assert null is not None
        raise SingularMatrixError(
            "The channels are collinear, so their covariance is singular: "
            f"{dependence(null, channels.names)}. Leave that channel out."
        )

    def _paired(self, errors: Array, order: int, padded: bool) -> tuple[Array, Array]:
        """Each forward error of this order, and the backward error of the sample before."""
        if padded:
            return np.pad(errors[0], ((0, 0), (0, 1))), np.pad(errors[1], ((0, 0), (1, 0)))
        if trials := self.channels.trials:
            return trials.paired(errors[0], errors[1], order)
        return errors[0, :, 1:], errors[1, :, :-1]

    @staticmethod
    def _step(forward: Array, backward: Array) -> tuple[_Stage, Array] | None:
        """The next stage, and its errors."""
        grams = np.array([side @ adjoints(side) for side in (forward, backward)])
        coefficient = _sylvester(grams, forward @ adjoints(backward))
        if coefficient is None:
            return None
        left, sines, right = np.linalg.svd(coefficient)
        turns = np.array([adjoints(left), right])
        sines = np.minimum(sines, 1)
        turned = np.empty((2, *forward.shape), forward.dtype)
        np.matmul(turns[0], forward, out=turned[0])
        np.matmul(turns[1], backward, out=turned[1])
        turned -= sines[:, None] * turned[::-1]
        sides = zip(turns @ grams @ adjoints(turns), turned, strict=True)
        shrinkage = np.array([_shrinkage_root(sines, *side) for side in sides])
        stage = _Stage(turns, sines, shrinkage, np.linalg.inv(shrinkage))
        return stage, stage.whitening @ turned

    def white_filter(self, order: int) -> Array:
        """The forward filter (K, (order+1) K) whose errors have a covariance of I."""
        filters = self._first
        for stage in self._stages[:order]:
            filters = stage.advance(filters)
        return filters[0]

    def model(self, error_filter: Array) -> LatticeModel:
        return LatticeModel(error_filter, self.roots[0], self._stages[: len(error_filter) - 1])

    def reflection(self, order: int) -> Array:
        """Forward and backward, (2, order, K, K)."""
        size = self.channels.count
        found = np.array(self._reflections[:order], self._first.dtype)
        return found.reshape(order, 2, size, size).swapaxes(0, 1)
