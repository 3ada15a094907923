"""The two forms in which an AR model is run: its error filter, or its reflection coefficients.

A form holds one model, or many of one order with one a row. Series are centred, and lie along the
last axis. Negatives are written 0 - x, which leaves no negative zero to be printed.
"""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.kernels.extended.decimals import PAIR_DIGITS, precision, widened
from toepsolve.kernels.models.signals import run_on, subtract_predictions
from toepsolve.models.spectra import frequency_grid, power_density
from toepsolve.numerics.power_series import taps_down

# Members times the square of the order: about a tenth of a second in decimal arithmetic.
_MOST_WIDE_WORK = 250_000


def _appended(array: Array, value: float) -> Array:
    return np.concatenate((array, np.full((*array.shape[:-1], 1), value)), axis=-1)


class FilterForm:
    """The usual form, and the faster."""

    def __init__(self, error_filter: Array) -> None:
        self.error_filter = error_filter
        self.order = error_filter.shape[-1] - 1

    def transition(self) -> Array:
        """A matrix whose eigenvalues are the poles."""
        first = 0 - self.error_filter[..., None, 1:]
        companion = np.zeros_like(first.mT) + np.eye(self.order, k=-1)
        companion[..., :1, :] = first
        return companion

    def closed(self, sign: int) -> "FilterForm":
        """One order higher, with this reflection coefficient, for a real model."""
        longer = _appended(self.error_filter, 0)
        return FilterForm(longer + sign * longer[..., ::-1])

    def residuals(self, history: Array) -> Array:
        """With the series taken as zero before its start."""
        if history.ndim == 1:
            return taps_down(self.error_filter, history)
        errors = np.empty_like(history)
        subtract_predictions(0 - self.error_filter[:, 1:], 1, history, errors)
        return errors

    def density(self, variance: Array | float, points: int, rate: float) -> Array:
        return power_density(self.error_filter, variance, points, rate)

    def continuation(self, history: Array, steps: int) -> Array:
        """The next values of a series, with every future innovation zero."""
        order = self.order
        taps = np.atleast_2d(0 - self.error_filter[..., :0:-1])
        values = np.empty((*history.shape[:-1], order + steps), taps.dtype)
        values[..., :order] = history[..., history.shape[-1] - order :]
        for start, stop in progress.slices("Forecasting", order, order + steps, taps.size + 16):
            run_on(taps, start, stop, np.atleast_2d(values))
        return values[..., order:]

    def impulse_response(self, steps: int) -> Array:
        impulse = np.zeros_like(self.error_filter)
        impulse[..., -1] = 1
        return np.concatenate((impulse[..., -1:], self.continuation(impulse, steps - 1)), axis=-1)


class LatticeForm:
    """The same methods on reflection coefficients: slower, but rounding cannot move poles far."""

    def __init__(self, reflection: Array) -> None:
        self.order = reflection.shape[-1]
        self._reflection = reflection
        # For each order, a column of the models' coefficients.
        self._stages = reflection.T[..., None]

    def transition(self) -> Array:
        """The step of the backward errors at unit variance: a contraction, unlike the companion."""
        shape = (*self._reflection.shape, self.order + 1)
        matrix = np.zeros(shape, self._reflection.dtype) + np.eye(self.order, self.order + 1)
        for stage, k in enumerate(self._stages):
            # Each stage is a rotation of two neighbouring columns, whose sine is k.
            cosine = np.sqrt(np.maximum(0, (1 - abs(k)) * (1 + abs(k))))
            own, later = matrix[..., stage], matrix[..., stage + 1]
            own[:], later[:] = cosine * later - k * own, cosine * own + k.conj() * later
        return matrix[..., :-1]

    def closed(self, sign: int) -> "LatticeForm":
        return LatticeForm(_appended(self._reflection, sign))

    def residuals(self, history: Array) -> Array:
        forward = backward = history
        for k in self._stages:
            backward = np.concatenate((np.zeros_like(k), backward[..., :-1]), axis=-1)
            forward, backward = forward + k * backward, backward + k.conj() * forward
        return forward

    @quietly
    def density(self, variance: Array | float, points: int, rate: float) -> Array:
        delay = np.exp(-2j * np.pi * frequency_grid(points, 1, np.iscomplexobj(self._reflection)))
        forward = backward = np.ones(points, complex)
        for k in self._stages:
            backward = backward * delay
            forward, backward = forward + k * backward, backward + k.conj() * forward
        return np.asarray(variance)[..., None] / rate / np.abs(forward) ** 2

    def continuation(self, history: Array, steps: int) -> Array:
        return self._run_on(self._latest_backward_errors(history), steps)

    def impulse_response(self, steps: int) -> Array:
        first = np.ones_like(self._reflection[..., :1])
        latest = np.concatenate((first, self._reflection[..., :-1].conj()), axis=-1)
        return np.concatenate((first, self._run_on(latest, steps - 1)), axis=-1)

    def _latest_backward_errors(self, history: Array) -> Array:
        """Of each order, at the end of the series: the state from which a forecast starts."""
        recent = history[..., -self.order :]
        stages = self._stages
        latest = np.empty_like(self._reflection)
        # The high orders' errors are what is left after much cancelling, and the forecast magnifies
        # their rounding as much as that of the data. So they get more digits, if time allows.
        if latest.size * self.order <= _MOST_WIDE_WORK:
            recent = widened(recent.astype(latest.dtype))
            stages = widened(stages)
        forward = backward = recent
        with precision(PAIR_DIGITS):
            for stage, k in enumerate(stages):
                latest[..., stage : stage + 1] = backward[..., -1:].astype(latest.dtype)
                forward, backward = forward[..., 1:], backward[..., :-1]
                forward, backward = forward + k * backward, backward + k.conj() * forward
        return latest

    def _run_on(self, latest: Array, steps: int) -> Array:
        """From the latest backward error of each order, with no more innovations."""
        backward = latest.T.copy()
        reflection = self._reflection.T.copy()
        downward = 0 - reflection[::-1]
        conjugates = reflection[:-1].conj()
        values = np.empty((steps, *backward.shape[1:]), backward.dtype)
        for start, stop in progress.slices("Forecasting", 0, steps, 8192 + 16 * backward.size):
            for step in range(start, stop):
                # The highest order's forward error is zero, and each lower one follows from it.
                forward = (downward * backward[::-1]).cumsum(axis=0)[::-1]
                backward[1:] = backward[:-1] + conjugates * forward[:-1]
                values[step] = backward[0] = forward[0]
        return values.T


Form = FilterForm | LatticeForm
