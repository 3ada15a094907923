"""The estimators of a vector autoregression. All values are at the scale of the stored channels."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from toepsolve.algorithms.block.dependence import dependence
from toepsolve.algorithms.block.orders import is_positive_definite
from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError, collecting_warnings, warn
from toepsolve.lazy import lazy
from toepsolve.models.ar.vector.channels import Channels
from toepsolve.models.ar.vector.lattice import EXACT_GAIN, VectorLattice, gains
from toepsolve.models.ar.vector.outputs import StateModel
from toepsolve.models.signals import determinant_values
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side, split_blocks
from toepsolve.results import Result
from toepsolve.solvers.block.fields import error_filter
from toepsolve.solvers.block_levinson import block_levinson

# Lags keep eight digits of a prediction error that is this much smaller than its terms, and
# rounding the coefficients moves the poles little.
FRAGILE_GAIN = 1e4


class VectorFit(NamedTuple):
    result: Result
    model: StateModel
    white_filter: Array  # (K, (p+1) K): the error filter, scaled to errors of covariance I.


def best_predicted(white_filter: Array, channels: Channels) -> str:
    """In words, the combination of channels that this filter comes closest to annulling."""
    row = white_filter[gains(white_filter, channels).argmax()].reshape(-1, channels.count)
    # If the weights of the present alone leave far more than the errors, the past does the rest.
    needs_past = np.abs(row[0] @ channels.rows).max() > FRAGILE_GAIN
    weights = row[0] * np.linalg.norm(channels.rows, axis=1)
    return dependence(weights, channels.names, len(row) - 1 if needs_past else 0)


def _lattice_fit(lattice: VectorLattice, order: int, method: str) -> VectorFit:
    channels = lattice.channels
    white = lattice.white_filter(order)
    reached = len(lattice.roots) - 1
    if reached < order:
        cause = "Too few samples are left"
        if gains(white, channels).max() >= EXACT_GAIN:
            cause = f"Exactly, {best_predicted(white, channels)}"
        raise SingularMatrixError(
            f"{cause}, so there is no fit of order {order}. Use `order={reached}`, or leave a "
            "channel out."
        )
    roots = np.array(lattice.roots[: order + 1])
    errors = roots @ adjoints(roots)
    forward, backward = lattice.reflection(order)
    one = channels.rows.dtype.type(1).item()
    determinant = Determinant.from_logarithm(one, math.fsum(lattice.log_determinants[:order]))
    solution = 0 - split_blocks(roots[-1] @ white, channels.count)[1:]
    values = {
        "solution": solution,
        "reflection": forward,
        "reflection_backward": backward,
        "pacf": 0 - forward,
        "prediction_errors": (errors + adjoints(errors)) / 2,
        "method": method,
        "warnings": [],
    }
    result = Result(values | determinant_values(determinant))
    return VectorFit(result, lattice.model(error_filter(solution)), white)


class VectorEstimator(ABC):
    """The fits of some channels at the orders up to highest, which share their work."""

    def __init__(self, channels: Channels, highest: int, method: str, prewhiten: float) -> None:
        self.channels = channels
        self.highest = highest
        self.method = method
        self.prewhiten = prewhiten

    @abstractmethod
    def log_determinants(self) -> Array:
        """For a criterion: of the error covariances of orders 0, 1, ..., while the fits exist."""

    @abstractmethod
    def fit(self, order: int) -> VectorFit: ...


class NuttallStrand(VectorEstimator):
    """Burg's estimator for several channels."""

    @lazy
    def _lattice(self) -> VectorLattice:
        return VectorLattice(self.channels, self.highest, padded=False)

    def log_determinants(self) -> Array:
        found = np.array(self._lattice.log_determinants)
        trials = self.channels.trials
        return trials.weighed(found[0], np.diff(found)) if trials else found

    def fit(self, order: int) -> VectorFit:
        return _lattice_fit(self._lattice, order, "burg")


class VectorYuleWalker(VectorEstimator):
    """From the lags; or where they have lost its digits, by the lattice on the padded series."""

    @lazy
    def _lattice(self) -> VectorLattice:
        return VectorLattice(self.channels, self.highest, padded=True)

    @lazy
    def _lags(self) -> Array:
        return self.channels.lags(self.highest + 1)

    def _from_lags(self, order: int) -> VectorFit:
        names = self.channels.names
        result = block_levinson(
            self._lags, order=order, method=self.method, prewhiten=self.prewhiten, names=names
        )
        errors = result.prediction_errors
        if len(errors) <= order or not is_positive_definite(errors):
            raise SingularMatrixError(
                f"The lags do not determine a fit of order {order}: its error covariance is not "
                "positive definite. Use a lower order, or leave out `method` and `prewhiten`."
            )
        root = np.linalg.cholesky(errors[-1])
        taps = result.error_filter
        return VectorFit(result, StateModel(taps, root), np.linalg.solve(root, side_by_side(taps)))

    def _if_lags_serve(self, order: int) -> VectorFit | None:
        """A named method or prewhitening leaves no other way; its warnings are issued later."""
        forced = self.method != "auto" or self.prewhiten != 0
        with collecting_warnings() as cautions:
            try:
                fit = self._from_lags(order)
            except SingularMatrixError:
                if forced:
                    raise
                return None
        deviations = np.sqrt(self._lags[0].diagonal().real)
        gain = np.linalg.norm(fit.white_filter * np.tile(deviations, order + 1), axis=1).max()
        return fit if forced or (gain < FRAGILE_GAIN and not cautions) else None

    @lazy
    def _highest_fit(self) -> VectorFit | None:
        return self._if_lags_serve(self.highest)

    def log_determinants(self) -> Array:
        if self._highest_fit is None:
            return np.array(self._lattice.log_determinants)
        return np.linalg.slogdet(self._highest_fit.result.prediction_errors)[1]

    def fit(self, order: int) -> VectorFit:
        fit = self._highest_fit if order == self.highest else self._if_lags_serve(order)
        if fit is None:
            return _lattice_fit(self._lattice, order, "lattice")
        for caution in fit.result.warnings:
            warn(caution)
        return fit


VECTOR_ESTIMATORS: dict[str, type[VectorEstimator]] = {
    "yule-walker": VectorYuleWalker,
    "burg": NuttallStrand,
}
