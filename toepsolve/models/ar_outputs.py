"""What follows from a fitted AR model: its spectrum, forecast, residuals and poles."""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.kernels.decimals import PAIR_DIGITS, precision, widened
from toepsolve.kernels.signals import run_on, subtract_predictions
from toepsolve.numerics.power_series import taps_down

# Members times the square of the order: about a tenth of a second in decimal arithmetic.
_MOST_WIDE_WORK = 250_000


def frequency_grid(points: int, rate: float, is_complex: bool) -> Array:
    """From 0 to the Nyquist frequency; for a complex series, once round from minus that."""
    if is_complex:
        return np.fft.fftshift(np.fft.fftfreq(points)) * rate
    return np.linspace(0, rate / 2, points)


@quietly
def power_density(error_filter: Array, variance: Array | float, points: int, rate: float) -> Array:
    """variance / (rate |A|^2) on frequency_grid, for filters along the last axis."""
    is_complex, leading = np.iscomplexobj(error_filter), error_filter.shape[:-1]
    period = points if is_complex else 2 * (points - 1)
    # A filter longer than the period is folded, not cut.
    turns = -(-error_filter.shape[-1] // period)
    folded = np.zeros((*leading, turns * period), error_filter.dtype)
    folded[..., : error_filter.shape[-1]] = error_filter
    folded = folded.reshape(*leading, turns, period).sum(axis=-2)
    response = np.fft.fftshift(np.fft.fft(folded), -1) if is_complex else np.fft.rfft(folded)
    return np.asarray(variance)[..., None] / rate / np.abs(response) ** 2


def model_mean(error_filter: Array, constant: Array) -> Array:
    """That of a model with this intercept; NaN if it has a pole at 1."""
    gain = error_filter.sum(axis=-1)
    at_one = np.abs(gain) <= 16 * EPSILON * np.abs(error_filter).sum(axis=-1)
    return np.where(at_one, np.nan, constant / np.where(at_one, 1, gain))


def _appended(array: Array, value: float) -> Array:
    return np.concatenate((array, np.full((*array.shape[:-1], 1), value)), axis=-1)


class Polynomial:
    """A model as its error filter; or many of one order, one a row."""

    def __init__(self, error_filter: Array) -> None:
        self.error_filter, self.order = error_filter, error_filter.shape[-1] - 1

    def transition(self) -> Array:
        """A matrix whose eigenvalues are the poles."""
        first = 0 - self.error_filter[..., None, 1:]
        companion = np.zeros_like(first.mT) + np.eye(self.order, k=-1)
        companion[..., :1, :] = first
        return companion

    def closed(self, sign: int) -> "Polynomial":
        """One order higher, with this reflection coefficient, for a real model."""
        longer = _appended(self.error_filter, 0)
        return Polynomial(longer + sign * longer[..., ::-1])

    def residuals(self, history: Array) -> Array:
        if history.ndim == 1:
            return taps_down(self.error_filter, history)
        errors = np.empty_like(history)
        subtract_predictions(0 - self.error_filter[:, 1:], 1, history, errors)
        return errors

    def density(self, variance: Array | float, points: int, rate: float) -> Array:
        return power_density(self.error_filter, variance, points, rate)

    def continuation(self, history: Array, steps: int) -> Array:
        """The next values of a centred series, with every future innovation zero."""
        order, taps = self.order, np.atleast_2d(0 - self.error_filter[..., :0:-1])
        values = np.empty((*history.shape[:-1], order + steps), taps.dtype)
        values[..., :order] = history[..., history.shape[-1] - order :]
        for start, stop in progress.slices("Forecasting", order, order + steps, taps.size + 16):
            run_on(taps, start, stop, np.atleast_2d(values))
        return values[..., order:]

    def impulse_response(self, steps: int) -> Array:
        impulse = np.zeros_like(self.error_filter)
        impulse[..., -1] = 1
        return np.concatenate((impulse[..., -1:], self.continuation(impulse, steps - 1)), axis=-1)


class Lattice:
    """The same as reflection coefficients: slower, but rounding cannot move the poles far."""

    def __init__(self, reflection: Array) -> None:
        self._reflection, self.order = reflection, reflection.shape[-1]
        self._stages = reflection.T[..., None]

    def transition(self) -> Array:
        """The step of the backward errors at unit variance: a contraction, unlike the companion."""
        shape = (*self._reflection.shape, self.order + 1)
        matrix = np.zeros(shape, self._reflection.dtype) + np.eye(self.order, self.order + 1)
        for stage, k in enumerate(self._stages):
            rest = np.sqrt(np.maximum(0, (1 - abs(k)) * (1 + abs(k))))
            own, later = matrix[..., stage], matrix[..., stage + 1]
            own[:], later[:] = rest * later - k * own, rest * own + k.conj() * later
        return matrix[..., :-1]

    def closed(self, sign: int) -> "Lattice":
        return Lattice(_appended(self._reflection, sign))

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
        recent, stages, latest = (
            history[..., -self.order :],
            self._stages,
            np.empty_like(self._reflection),
        )
        # The high orders' errors are what is left after much cancelling, and the forecast magnifies
        # their rounding as much as that of the data.
        if latest.size * self.order <= _MOST_WIDE_WORK:
            recent, stages = widened(recent.astype(latest.dtype)), widened(stages)
        forward = backward = recent
        with precision(PAIR_DIGITS):
            for stage, k in enumerate(stages):
                latest[..., stage : stage + 1] = backward[..., -1:].astype(latest.dtype)
                forward, backward = forward[..., 1:], backward[..., :-1]
                forward, backward = forward + k * backward, backward + k.conj() * forward
        return self._run_on(latest, steps)

    def impulse_response(self, steps: int) -> Array:
        first = np.ones_like(self._reflection[..., :1])
        latest = np.concatenate((first, self._reflection[..., :-1].conj()), axis=-1)
        return np.concatenate((first, self._run_on(latest, steps - 1)), axis=-1)

    def _run_on(self, latest: Array, steps: int) -> Array:
        """From the latest backward error of each order, with no more innovations."""
        backward, reflection = latest.T.copy(), self._reflection.T.copy()
        values = np.empty((steps, *backward.shape[1:]), backward.dtype)
        downward, conjugates = 0 - reflection[::-1], reflection[:-1].conj()
        for start, stop in progress.slices("Forecasting", 0, steps, 8192 + 16 * backward.size):
            for step in range(start, stop):
                forward = (downward * backward[::-1]).cumsum(axis=0)[::-1]
                backward[1:] = backward[:-1] + conjugates * forward[:-1]
                values[step] = backward[0] = forward[0]
        return values.T


def residuals(model: Polynomial | Lattice, history: Array, constant: Array | None) -> Array:
    """Of a series from a zero start about its mean; constant is the intercept, if there is one."""
    errors = model.residuals(history)
    if constant is not None:
        assert isinstance(model, Polynomial)
        taps, order = model.error_filter, model.order
        errors[..., :order] -= model_mean(taps, constant)[..., None] * taps[..., :-1].cumsum(
            axis=-1
        )
        # Not through the mean, which is huge near a pole at 1.
        errors[..., order:] -= constant[..., None]
    return errors


@quietly
def forecast(
    model: Polynomial | Lattice, history: Array, steps: int, constant: Array | None
) -> Array:
    values = model.continuation(history, steps)
    if constant is None:
        return values
    return values + constant[..., None] * model.impulse_response(steps).cumsum(axis=-1)


@quietly
def standard_errors(model: Polynomial | Lattice, steps: int) -> Array:
    """Of each step of the forecast, for an innovation variance of 1."""
    return np.sqrt(np.cumsum(np.abs(model.impulse_response(steps)) ** 2, axis=-1))


def poles(model: Polynomial | Lattice) -> Array:
    """Sorted by angle in (-pi, pi], and then by modulus."""
    # Adding zero clears the sign of a zero imaginary part, which would make the angle -pi.
    roots = np.linalg.eigvals(model.transition()) + 0j
    return np.take_along_axis(roots, np.lexsort((np.abs(roots), np.angle(roots))), -1)


def line_spectral_frequencies(model: Polynomial | Lattice) -> Array:
    """Of a real and stable model: the angles of the poles that its two closed forms have."""
    roots = [np.linalg.eigvals(model.closed(sign).transition()) for sign in (1, -1)]
    # They come in conjugate pairs, but for one at 0 and one at pi.
    return np.sort(np.abs(np.angle(np.concatenate(roots, axis=-1))))[..., 1:-1:2].copy()
