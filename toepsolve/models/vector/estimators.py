"""The estimators of a vector autoregression. All values are at the scale of the stored channels."""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.algorithms.block.dependence import dependence
from toepsolve.algorithms.block.orders import is_positive_definite
from toepsolve.arrays import Array
from toepsolve.errors import SingularMatrixError, collecting_warnings, warn
from toepsolve.lazy import lazy
from toepsolve.models.signals import determinant_values
from toepsolve.models.vector.channels import Channels
from toepsolve.models.vector.lattice import EXACT_GAIN, VectorLattice, gains
from toepsolve.models.vector.outputs import StateModel
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side, split_blocks
from toepsolve.result import Result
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
    needs_past = np.abs(row[0] @ channels.rows).max() > FRAGILE_GAIN
    weights = row[0] * np.linalg.norm(channels.rows, axis=1)
    return dependence(weights, channels.names, (len(row) - 1) * needs_past)


class NuttallStrand:
    name, padded = "burg", False

    def __init__(self, channels: Channels, highest: int, method: str, prewhiten: float) -> None:
        self.channels, self.highest = channels, highest
        self.method, self.prewhiten = method, prewhiten

    @lazy
    def _lattice(self) -> VectorLattice:
        return VectorLattice(self.channels, self.highest, self.padded)

    def log_determinants(self) -> Array:
        """Of the error covariances of orders 0, 1, ..., as far as the fits exist."""
        return np.array(self._lattice.log_determinants)

    def fit(self, order: int) -> VectorFit:
        lattice, channels = self._lattice, self.channels
        white = lattice.white_filter(order)
        if (reached := len(lattice.roots) - 1) < order:
            cause = "Too few samples are left"
            if gains(white, channels).max() >= EXACT_GAIN:
                cause = f"Exactly, {best_predicted(white, channels)}"
            raise SingularMatrixError(
                f"{cause}, so there is no fit of order {order}. Use `order={reached}`, or leave a "
                "channel out."
            )
        roots = np.array(lattice.roots[: order + 1])
        errors, (forward, backward) = roots @ adjoints(roots), lattice.reflection(order)
        one = channels.rows.dtype.type(1).item()
        determinant = Determinant.from_logarithm(one, math.fsum(lattice.log_determinants[:order]))
        solution = 0 - split_blocks(roots[-1] @ white, channels.count)[1:]
        values = {
            "solution": solution,
            "reflection": forward,
            "reflection_backward": backward,
            "pacf": 0 - forward,
            "prediction_errors": (errors + adjoints(errors)) / 2,
            "method": self.name,
            "warnings": [],
        }
        result = Result(values | determinant_values(determinant))
        return VectorFit(result, lattice.model(error_filter(solution)), white)


class VectorYuleWalker(NuttallStrand):
    """From the lags; or where they have lost its digits, by the lattice on the padded series."""

    name, padded = "lattice", True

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
        root, taps = np.linalg.cholesky(errors[-1]), result.error_filter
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
            return super().log_determinants()
        return np.linalg.slogdet(self._highest_fit.result.prediction_errors)[1]

    def fit(self, order: int) -> VectorFit:
        fit = self._highest_fit if order == self.highest else self._if_lags_serve(order)
        for caution in fit.result.warnings if fit else ():
            warn(caution)
        return fit or super().fit(order)


VECTOR_ESTIMATORS = {"yule-walker": VectorYuleWalker, "burg": NuttallStrand}
