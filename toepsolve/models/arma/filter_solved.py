"""A model's innovations and forecast from the Kalman filter, and the check of its likelihood."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.inputs import RightSides
from toepsolve.errors import collecting_warnings
from toepsolve.models.arma.likelihood import FilteredLikelihood
from toepsolve.models.arma.residuals import RecursiveResiduals
from toepsolve.models.arma.solved import Checked, Located, Solved, symbol_problem
from toepsolve.models.arma.state_space import Predictions, StateSpace, one_series
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.precision import CheckedPrecision
from toepsolve.models.gaussian.regression import inner_products, mixed

_THE_ONE_SERIES = np.zeros(1, np.int64)


def checked_solve(structure: Structure, coefficients: Array, residual: Array) -> Checked:
    """With the whole covariance of a series that has no holes."""
    problem = symbol_problem(structure, coefficients, len(residual))
    sides = RightSides(residual)
    values = problem.in_one_call(sides, covariance=True)
    if values is None:
        # A warning would be about the digits of the solution, which is not reported. The
        # likelihood is judged by the caller, against the filter's.
        with collecting_warnings():
            values = CheckedPrecision(problem.system(), sides).values
    energy = inner_products(residual, values["solution"][None]).item()
    log_det = values["log_abs_det"]
    return Checked(energy, log_det, values["method"], values["backward_error"])


class FilterSolved(Solved):
    def __init__(self, likelihood: FilteredLikelihood, located: Located) -> None:
        self._data = likelihood.data
        self._space = space = likelihood.space
        self._located = located
        self._has_holes = len(self._data.places) > 0
        self._errors, self._variances, self._shifts = self._filtered(space, self._has_holes)
        # Of the diffuse columns, the regressors and the series, in what is left of the series.
        self._shares = np.concatenate((-located.weights, [1.0]))

        white = self._errors / np.sqrt(self._variances)
        if self._has_holes:
            white *= space.seen
        self._gram = inner_products(white[:-1], white[:-1])
        early = space.diffuse
        self.weights = located.weights[early:]
        inverse = 1 / self._gram if len(self._gram) <= 1 else np.linalg.inv(self._gram)
        self.weight_covariance = inverse[early:, early:]
        self.residuals = mixed(self._shares, white)
        if early:
            # The values that fix the early holes are not known in advance.
            equations = np.vstack((white[:early], self.residuals)).T.copy()
            self.residuals = RecursiveResiduals(early).of(equations)
        if self._has_holes:
            self.residuals[~space.seen[0]] = np.nan

    def _filtered(self, space: StateSpace, smooth: bool) -> Predictions:
        errors, variances, shifts = space.predictions(
            _THE_ONE_SERIES, self._located.point[None], smooth
        )
        return Predictions(errors[0], variances[0], shifts[0] if smooth else shifts)

    def checked(self) -> Checked:
        """The series, with its holes at their mean, is solved for with the whole covariance.

        Any other fill has more energy, so the filter's is borne out only if its fill is right.
        """
        data, space = self._data, self._space
        residual = mixed(self._shares, space.rows[0])
        if self._has_holes:
            shifts = np.concatenate(
                (np.zeros(data.differencing.span), mixed(self._shares, self._shifts))
            )
            residual += data.differencing.apply(shifts)
        checked = checked_solve(self._located.structure, self._located.coefficients, residual)
        return checked._replace(log_det=self._observed_log_det()) if self._has_holes else checked

    def _observed_log_det(self) -> float:
        early = self._space.diffuse
        log_det = np.log(self._variances[self._space.seen[0]]).sum()
        return float(log_det + np.linalg.slogdet(self._gram[:early, :early])[1])

    def predictions(self) -> Array:
        data = self._data
        early = self._space.diffuse
        errors = mixed(self._shares[early:], self._errors[early:])
        if early:
            deviations = np.sqrt(self._variances)
            equations = (np.vstack((self._errors[:early], errors)) / deviations).T.copy()
            misses = RecursiveResiduals(early).misses(equations, equations * self._space.seen.T)
            errors = misses * deviations
        return data.disturbance(self.weights)[data.differencing.span :] - errors

    def forecast(self, steps: int) -> tuple[Array, Array]:
        """The steps ahead are more holes, filled so that their differences are zero."""
        data = self._data
        early = self._space.diffuse
        space = one_series(
            self._located.structure, data.rows, data.places, data.differencing, steps
        )
        errors, variances, _ = self._filtered(space, False)
        errors, variances = errors[:, data.size :], variances[data.size :]
        fill = data.differencing.continued(data.disturbance(self.weights), np.zeros(steps))
        if early:
            # How far each early hole moves the forecast, whose fill goes on from the levels.
            units = np.zeros((early, data.size + data.differencing.span))
            units[np.arange(early), data.places[:early]] = 1
            errors[:early] -= data.differencing.continued(units, np.zeros((early, steps)))
            moves = np.linalg.solve(self._gram[:early, :early], errors[:early])
            variances = variances + (errors[:early] * moves).sum(axis=0)
        return fill - mixed(self._shares, errors), variances
