"""The work of a batch of AR fits: in lanes for the members that need no special care."""

from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.batch_driver import Batch
from toepsolve.checking.batch_results import Members
from toepsolve.checking.inputs import as_doubles
from toepsolve.kernels.models.signals import centre_frames
from toepsolve.models.ar.appraisal import UNSTABLE, UNSTABLE_FILTER, appraised_rows
from toepsolve.models.ar.estimators.base import CRITERIA, criterion_values
from toepsolve.models.ar.estimators.table import ESTIMATORS
from toepsolve.models.ar.fit import fit
from toepsolve.models.ar.forms import FilterForm, Form, LatticeForm
from toepsolve.models.ar.frames import Frames, Rows
from toepsolve.models.ar.outputs import (
    ARModel,
    asked_outputs,
    costly_outputs,
    model_mean,
    window_power,
)
from toepsolve.models.ar.settings import Settings
from toepsolve.models.plain_fits import Fits
from toepsolve.models.signals import in_safe_range
from toepsolve.results import Result

_RUN_ENTRIES = 1 << 18
# A lower order is the same model with zeros after it.
_ZERO_PADDED = ("solution", "error_filter")


def _picked(array: Array, mask: Array) -> Array:
    """array[mask], without a copy if that is all of it."""
    return array if mask.all() else array[mask]


class _Group(NamedTuple):
    """Some members, by their rising indices, with their means and their signals' mean squares."""

    indices: Array
    means: Array
    powers: Array

    def picked(self, mask: Array) -> "_Group":
        return self if mask.all() else _Group(*(array[mask] for array in self))


class ARBatch(Batch):
    """Fills the arrays that it is given, and computes no costly field that is not among them."""

    stage = "Fitting"

    def __init__(
        self, data: Rows | Frames, window: Array, settings: Settings, arrays: dict[str, Array]
    ) -> None:
        count, self._samples = data.table.shape
        super().__init__(Members(arrays, count, _ZERO_PADDED))
        self._data = data
        self._window = window
        self._window_power = window_power(window)
        self._settings = settings
        self._estimator = ESTIMATORS[settings.estimator]
        self._highest = settings.highest(self._samples)
        self.suits_lanes = settings.method == "auto" and self._estimator.suits_lanes(
            self._samples, self._highest, settings.prewhiten
        )
        # The square stands for the matrices whose eigenvalues are the poles.
        entries = self._samples + self._highest**2 // 8 + settings.output_length
        self.run_length = _RUN_ENTRIES // entries

    def screen(self, indices: Array) -> Array:
        rows = as_doubles(self._data.table[indices])
        self.members.require_finite(rows, indices, "The batch")
        constant = (rows == rows[:, :1]).all(axis=1)
        self.members.silence(indices[constant])
        return indices[~constant]

    def solve_alone(self, index: int) -> Result:
        return fit(as_doubles(self._data.table[index]), self._settings, self._window)

    def solve_in_lanes(self, rows: slice) -> Array:
        signals, group = self._windowed(rows)
        answered = np.zeros(len(signals), bool)
        in_range = in_safe_range(group.powers)
        if in_range.any():
            indices = self._fit(_picked(signals, in_range), group.picked(in_range))
            answered[indices - rows.start] = True
        return answered

    def _windowed(self, rows: slice) -> tuple[Array, _Group]:
        samples = self._data.samples(rows)
        indices = np.arange(rows.start, rows.stop)
        signals = np.empty((len(indices), self._samples), samples.dtype)
        means = np.empty(len(indices), samples.dtype)
        powers = np.empty(len(indices))
        centring = not self._settings.keep_mean
        centre_frames(samples, self._data.hop, self._window, centring, signals, means, powers)
        return signals, _Group(indices, means, powers)

    def _fits(self, signals: Array, order: int) -> Fits:
        settings = self._settings
        return self._estimator.in_lanes(signals, order, settings.prewhiten, settings.intercept)

    def _fit(self, signals: Array, group: _Group) -> Array:
        """Choose the orders, and fit. Returns the indices of the members that are answered."""
        fits = self._fits(signals, self._highest)
        variances = fits.prediction_errors
        scores = {name: criterion_values(variances, self._samples, name) for name in CRITERIA}
        self._store(group, scores)
        if self._settings.order is not None or not fits.plain.any():
            return self._keep_plain(fits, group)
        orders = scores[self._settings.criterion].argmin(axis=1)
        answered = []
        for order in sorted(set(orders[fits.plain].tolist())):
            chosen = fits.plain & (orders == order)
            refitted = self._fits(signals[chosen], order)
            answered.append(self._keep_plain(refitted, group.picked(chosen)))
        return np.concatenate(answered)

    def _keep_plain(self, fits: Fits, group: _Group) -> Array:
        """Store the fits, all of one order, that need no care; return their members' indices."""
        if not fits.plain.any():
            return group.indices[:0]
        if not fits.plain.all():
            group = group.picked(fits.plain)
            fits = Fits(*(array[fits.plain] for array in fits))
        is_lattice = self._estimator.is_lattice
        filters = np.hstack((np.ones((len(fits.plain), 1)), 0 - fits.solution))
        reflection = fits.reflection if is_lattice else None
        appraisal = appraised_rows(filters, reflection, fits.variance, group.powers)
        means = group.means
        if self._settings.intercept:
            means = means + model_mean(filters, fits.intercept)
        kept = ~appraisal.needs_care & ~np.isnan(means)
        # A lattice is stable even where its rounded filter is not.
        stable = np.ones(len(kept), bool) if is_lattice else ~appraisal.unstable_filter
        own = {
            "error_filter": filters,
            "pacf": 0 - fits.reflection,
            "order": filters.shape[1] - 1,
            "mean": means,
            "variance": fits.variance,
            "stable": stable,
        }
        self._store(group, fits.system_values() | own)
        caution = UNSTABLE_FILTER if is_lattice else UNSTABLE
        self.members.note(group.indices[appraisal.unstable_filter & kept], caution)

        def store_outputs(form: Form, chosen: Array) -> None:
            intercept = fits.intercept[chosen] if self._settings.intercept else None
            variance = fits.variance[chosen] / self._window_power
            model = ARModel(form, group.means[chosen], intercept, variance, stable[chosen])
            self._store_outputs(model, group.picked(chosen))

        if (by_filter := kept & ~appraisal.needs_lattice).any():
            store_outputs(FilterForm(_picked(filters, by_filter)), by_filter)
        if (by_lattice := kept & appraisal.needs_lattice).any():
            store_outputs(LatticeForm(fits.reflection[by_lattice]), by_lattice)
        return group.indices[kept]

    def _store_outputs(self, model: ARModel, group: _Group) -> None:
        table = self._data.table

        def recent(count: int) -> Array:
            return table[group.indices, self._samples - count :] - group.means[:, None]

        values = asked_outputs(model, recent, self._settings)
        costly = costly_outputs(model, recent, self._samples, table.dtype.kind == "c")
        for name in costly.keys() & self.members.arrays.keys():
            values[name] = costly[name]()
        self._store(group, values)

    def _store(self, group: _Group, values: dict[str, Any]) -> None:
        first, last = int(group.indices[0]), int(group.indices[-1])
        # Assigning to a slice is several times faster.
        is_one_run = last - first + 1 == len(group.indices)
        self.members.store(slice(first, last + 1) if is_one_run else group.indices, values)
