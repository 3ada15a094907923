"""What follows from a fitted AR model: its spectrum and its forecast."""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.kernels.burg import burg_step
from toepsolve.numerics.power_series import Series, padded, substitute_down, taps_down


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


class Polynomial:
    """A model as its error filter."""

    def __init__(self, error_filter: Array) -> None:
        self._filter = error_filter

    def density(self, variance: float, points: int, rate: float) -> Array:
        return power_density(self._filter, variance, points, rate)

    def continuation(self, history: Array, steps: int) -> Array:
        """The next values of a centred series, with every future innovation zero."""
        recent = history[len(history) - len(self._filter) + 1 :].astype(self._filter.dtype)
        values = padded(taps_down(self._filter, recent), len(recent) + steps)
        return substitute_down(self._filter[None], values)[len(recent) :]

    def impulse_response(self, steps: int) -> Array:
        return Series(np.ones(1, self._filter.dtype), self._filter).terms(steps)


class Lattice:
    """A model as its reflection coefficients: slower, but rounding cannot move its poles far."""

    def __init__(self, reflection: Array) -> None:
        self._reflection = reflection

    @quietly
    def density(self, variance: float, points: int, rate: float) -> Array:
        delay = np.exp(-2j * np.pi * frequency_grid(points, 1, np.iscomplexobj(self._reflection)))
        forward = backward = np.ones(points, complex)
        for k in self._reflection:
            backward = backward * delay
            forward, backward = forward + k * backward, backward + k.conjugate() * forward
        return variance / rate / np.abs(forward) ** 2

    def continuation(self, history: Array, steps: int) -> Array:
        order = len(self._reflection)
        forward, backward = np.array([history[-order:]] * 2, self._reflection.dtype)
        latest, state = backward[::-1].copy(), np.zeros(3, backward.dtype)
        for stage in range(1, order):
            state[0] = self._reflection[stage - 1]
            burg_step(forward[stage:], backward[: order - stage], state)
            latest[stage] = backward[order - stage - 1]
        return self._run_on(latest, steps)

    def impulse_response(self, steps: int) -> Array:
        latest = np.append(1, self._reflection[:-1].conj())
        return np.append(1, self._run_on(latest, steps - 1))

    def _run_on(self, backward: Array, steps: int) -> Array:
        """From the latest backward error of each order, with no more innovations."""
        values, downward = np.empty(steps, backward.dtype), 0 - self._reflection[::-1]
        conjugates = self._reflection[:-1].conj()
        for start, stop in progress.slices("Forecasting", 0, steps, 8192 + 16 * len(backward)):
            for step in range(start, stop):
                forward = (downward * backward[::-1]).cumsum()[::-1]
                backward[1:] = backward[:-1] + conjugates * forward[:-1]
                values[step] = backward[0] = forward[0]
        return values


@quietly
def standard_errors(model: Polynomial | Lattice, steps: int) -> Array:
    """Of each step of the forecast, for an innovation variance of 1."""
    return np.sqrt(np.cumsum(np.abs(model.impulse_response(steps)) ** 2))
