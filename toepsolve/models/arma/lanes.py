"""The fits of many series of one length and one model, without holes, side by side.

It takes the steps of a single fit, with a series in each lane of the filter.
"""

import math
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown, SingularMatrixError
from toepsolve.models.arma.cautions import may_need_caution, root_cautions
from toepsolve.models.arma.checked_fit import AGREEMENT, UNSUITED, is_crowded, is_short
from toepsolve.models.arma.filter_solved import checked_solve
from toepsolve.models.arma.likelihood import criteria, profiled
from toepsolve.models.arma.model import Model, Trend
from toepsolve.models.arma.observed import LARGEST_NOISE, ROUNDING, SMALLEST_NOISE, trend_row
from toepsolve.models.arma.residuals import ljung_box_of_rows
from toepsolve.models.arma.state_space import StateSpace, filter_is_faster, stiff_limit
from toepsolve.models.arma.summits import Summits


def suits_lanes(model: Model, samples: int, steps: int) -> bool:
    structure, size = model.structure(), samples - model.span
    if steps and not filter_is_faster(structure, model.span, size + steps, 1):
        return False
    return filter_is_faster(structure, model.span, size, 0)


def has_noise(model: Model, levels: Array) -> Array:
    """A mask of the rows that plainly leave something to fit, and within range. None has NaN."""
    left = model.differencing().apply(levels)
    if model.trend is not Trend.NONE:
        left = left - left.mean(axis=1, keepdims=True)
    noise = np.abs(left).max(axis=1)
    least = np.maximum(ROUNDING * np.abs(levels).max(axis=1), SMALLEST_NOISE)
    return (2 * least < noise) & (2 * noise < LARGEST_NOISE)


class LaneFits:
    """levels has a series a row, each with noise. Only the rows that are `plain` have a fit."""

    def __init__(self, model: Model, levels: Array) -> None:
        self._model = model
        self._levels = levels
        self._structure = model.structure()
        self._differencing = model.differencing()
        differences = self._differencing.apply(levels)
        count, self._size = differences.shape
        self._has_trend = model.trend is not Trend.NONE
        self._rows = np.empty((count, 2 if self._has_trend else 1, self._size))
        self._rows[:, -1] = differences
        if self._has_trend:
            # Once differenced, the regressor of a mean or a drift is a constant.
            self._constant = model.span or 1
            self._ordinary = differences.mean(axis=1, keepdims=True)
            self._rows[:, 0] = 1 / math.sqrt(self._size)
            self._rows[:, -1] -= self._ordinary
        self._summits = Summits(self._structure, self._rows)
        self.plain = self._summits.plain
        if self._structure.count > model.p:
            self._search_further()

    def _search_further(self) -> None:
        summits = self._summits
        in_doubt = summits.in_doubt()
        summits.try_other_starts(in_doubt)
        errors, variances = self._filtered(summits.space)
        tests = ljung_box_of_rows(self._mixed(errors) / np.sqrt(variances), self._structure)
        unsuited = ~(tests[:, -1] >= UNSUITED)
        summits.try_other_starts(unsuited & ~in_doubt)
        if is_short(self._size):
            crowded = in_doubt & is_crowded(self._structure, self._size)
            summits.try_scattered_starts(unsuited | crowded)

    def _filtered(self, space: StateSpace) -> tuple[Array, Array]:
        points = self._summits.points
        errors, variances, _ = space.predictions(np.arange(len(points)), points, False)
        return errors, variances

    def _mixed(self, columns: Array) -> Array:
        """What the trend leaves of the series."""
        if not self._has_trend:
            return columns[:, -1]
        return columns[:, -1] - self._summits.weights * columns[:, 0]

    def fields(self, steps: int) -> dict[str, Any]:
        """Those that checked_fit.CheckedFit gives, with a row a member."""
        summits, size = self._summits, self._size
        fields = self._checked()
        errors, variances = self._filtered(summits.space)
        misses = self._mixed(errors)
        fields["residuals"] = misses / np.sqrt(variances)
        fields["ljung_box"] = ljung_box_of_rows(fields["residuals"], self._structure)
        fields["fitted"] = self._levels[:, self._model.span :] - misses
        fields |= criteria(fields["loglik"], self._model.terms + 1, size)
        fields["converged"] = self.plain
        fields["solution"] = summits.coefficients
        fields["stderr"] = summits.standard_errors

        explained = np.zeros((1, self._levels.shape[1] + steps))
        if self._has_trend:
            trend = (self._ordinary + summits.weights / math.sqrt(size)) / self._constant
            gram = (errors[:, 0] ** 2 / variances).sum(axis=1)
            moved = (summits.drifts @ summits.covariances * summits.drifts).sum(axis=(1, 2))
            trend_errors = np.sqrt((fields["variance"] / gram + moved) / size) / self._constant
            fields["solution"] = np.hstack((summits.coefficients, trend))
            fields["stderr"] = np.column_stack((summits.standard_errors, trend_errors))
            explained = trend * trend_row(self._model.trend, explained.shape[1])
        if steps:
            ahead, spreads = self._forecast(self._levels - explained[:, :-steps], steps)
            fields["forecast"] = ahead + explained[:, -steps:]
            fields["forecast_stderr"] = np.sqrt(spreads) * np.sqrt(fields["variance"])[:, None]
        return fields

    def _checked(self) -> dict[str, Any]:
        """Each member is solved again as a single fit is. One that disagrees is no longer plain."""
        summits, count = self._summits, len(self._levels)
        residuals = self._mixed(self._rows)
        logliks, energies, errors = np.full((3, count), np.nan)
        methods = [""] * count
        for member in np.flatnonzero(self.plain).tolist():
            try:
                checked = checked_solve(
                    self._structure, summits.coefficients[member], residuals[member]
                )
            except (SingularMatrixError, Breakdown):
                continue
            energies[member], log_det, methods[member], errors[member] = checked
            if checked.energy > 0:
                logliks[member] = profiled(checked.energy, log_det, self._size)
        self.plain &= np.abs(logliks - summits.heights) <= AGREEMENT
        return {
            "variance": energies / self._size,
            "loglik": logliks,
            "method": np.array(methods),
            "backward_error": errors,
        }

    def _forecast(self, disturbances: Array, steps: int) -> tuple[Array, Array]:
        """The steps ahead are holes, filled so that their differences are zero."""
        count, size = len(disturbances), self._size
        rows = np.zeros((count, 1, size + steps))
        rows[:, 0, :size] = self._mixed(self._rows)
        seen = np.tile(np.arange(size + steps) < size, (count, 1))
        stiff_from = stiff_limit(self._model.span, steps)
        space = StateSpace(self._structure, rows, seen, self._differencing, 0, stiff_from)
        errors, variances = self._filtered(space)
        fill = self._differencing.continued(disturbances, np.zeros((count, steps)))
        return fill - errors[:, 0, size:], variances[:, size:]

    def cautions(self) -> dict[int, list[str]]:
        """The warnings of the members that have any."""
        structure, coefficients = self._structure, self._summits.coefficients
        roots = {factor.name: factor.roots(coefficients) for factor in structure.factors}
        found = {}
        for member in np.flatnonzero(self.plain & may_need_caution(structure, roots)).tolist():
            own = {name: each[member] for name, each in roots.items()}
            if messages := list(root_cautions(structure, own, self._size)):
                found[member] = messages
        return found
