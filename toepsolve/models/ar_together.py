"""AR fits of a run of frames at once: the fields of those that need no special care."""

from typing import Any

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_results import Members
from toepsolve.models.ar import criterion_values
from toepsolve.models.ar_appraisal import UNSTABLE, UNSTABLE_FILTER, appraised_rows
from toepsolve.models.ar_outputs import (
    Lattice,
    Polynomial,
    forecast,
    line_spectral_frequencies,
    model_mean,
    poles,
    residuals,
    standard_errors,
)
from toepsolve.models.ar_settings import Settings
from toepsolve.models.estimators import ESTIMATORS
from toepsolve.models.plain_fits import Fits

# A lower order is the same model with zeros after it.
ZERO_PADDED = ("solution", "error_filter")


def _picked(array: Array, rows: Array) -> Array:
    """array[rows] for rising indices, without a copy if they are all."""
    return array if len(rows) == len(array) else array[rows]


class Together:
    """Fills whichever arrays the members have, for the rows of table that it is given."""

    def __init__(self, table: Array, settings: Settings, members: Members) -> None:
        self._table, self._settings, self._members = table, settings, members
        self._estimator = ESTIMATORS[settings.estimator]
        self.done = np.zeros(len(table), bool)

    def _fits(self, signals: Array, order: int) -> Fits:
        settings = self._settings
        return self._estimator.together(signals, order, settings.prewhiten, settings.intercept)

    @quietly
    def fit(self, indices: Array, signals: Array, means: Array, powers: Array) -> None:
        """signals are those rows centred and windowed, and powers their mean squares."""
        settings, samples = self._settings, signals.shape[1]
        highest = settings.highest(samples)
        fits = self._fits(signals, highest)
        scores = {n: criterion_values(fits.prediction_errors, samples, n) for n in ("aic", "bic")}
        self._store(indices, scores)
        if settings.order is not None:
            self._finish(fits, indices, means, powers)
            return
        orders = np.where(fits.plain, scores[settings.criterion].argmin(axis=1), -1)
        for order in sorted(set(orders.tolist()) - {-1}):
            rows = np.flatnonzero(orders == order)
            self._finish(self._fits(signals[rows], order), indices[rows], means[rows], powers[rows])

    def _store(self, indices: Array, values: dict[str, Any]) -> None:
        first, last = int(indices[0]), int(indices[-1])
        rows = slice(first, last + 1) if last - first + 1 == len(indices) else indices
        for name in values.keys() & self._members.arrays.keys():
            array, value = self._members.arrays[name], values[name]
            if array.ndim == 1 or (width := value.shape[1]) == array.shape[1]:
                array[rows] = value
            else:
                array[rows, :width], array[rows, width:] = (
                    value,
                    0 if name in ZERO_PADDED else np.nan,
                )

    def _finish(self, fits: Fits, indices: Array, means: Array, powers: Array) -> None:
        if not len(rows := np.flatnonzero(fits.plain)):
            return
        fits = Fits(*(_picked(array, rows) for array in fits))
        indices, means, is_lattice = indices[rows], means[rows], self._estimator.is_lattice
        filters = np.hstack((np.ones((len(rows), 1)), 0 - fits.solution))
        reflection = fits.reflection if is_lattice else None
        odd, fragile, unstable = appraised_rows(filters, reflection, fits.variance, powers[rows])
        level = model_mean(filters, fits.constant) if self._settings.intercept else 0
        odd |= np.isnan(level)
        own = {
            "error_filter": filters,
            "pacf": 0 - fits.reflection,
            "order": filters.shape[1] - 1,
            "mean": means + level,
            "variance": fits.variance,
            "stable": is_lattice | ~unstable,
        }
        self._store(indices, fits.system_values() | own)
        self.done[indices] = ~odd
        self._members.note(indices[unstable & ~odd], UNSTABLE_FILTER if is_lattice else UNSTABLE)
        for form, array, chosen in (
            (Polynomial, filters, ~fragile),
            (Lattice, fits.reflection, fragile),
        ):
            if len(rows := np.flatnonzero(chosen & ~odd)):
                model, figures = form(_picked(array, rows)), (means, fits.constant, fits.variance)
                outputs = self._outputs(model, indices[rows], *(f[rows] for f in figures))
                if "lsf" in outputs:
                    outputs["lsf"][~own["stable"][rows]] = np.nan
                self._store(indices[rows], outputs)

    def _outputs(
        self,
        model: Polynomial | Lattice,
        indices: Array,
        means: Array,
        constants: Array,
        variances: Array,
    ) -> dict[str, Array]:
        settings, wanted, values = self._settings, self._members.arrays, {}
        constant = constants if settings.intercept else None
        if "spectrum" in wanted:
            values["spectrum"] = model.density(
                variances, wanted["spectrum"].shape[1], settings.rate
            )
        if "forecast" in wanted:
            steps, start = wanted["forecast"].shape[1], self._table.shape[1] - model.order
            recent = self._table[indices, start:] - means[:, None]
            values["forecast"] = forecast(model, recent, steps, constant) + means[:, None]
            values["forecast_stderr"] = np.sqrt(variances)[:, None] * standard_errors(model, steps)
        if "residuals" in wanted:
            values["residuals"] = residuals(model, self._table[indices] - means[:, None], constant)
        if "poles" in wanted:
            values["poles"] = poles(model)
        if "lsf" in wanted:
            values["lsf"] = line_spectral_frequencies(model)
        return values
