"""What follows from a fitted AR model: its spectrum, forecast, residuals and poles."""

import math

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
    """A model as its error filter. The poles may be those of many, one a row."""

    def __init__(self, error_filter: Array) -> None:
        self._filter = error_filter

    def transition(self) -> Array:
        """A matrix whose eigenvalues are the poles."""
        *leading, taps = self._filter.shape
        companion = np.zeros((*leading, taps - 1, taps - 1), self._filter.dtype)
        companion += np.eye(taps - 1, k=-1)
        companion[..., :1, :] = 0 - self._filter[..., None, 1:]
        return companion

    def closed(self, sign: int) -> "Polynomial":
        """One order higher, with this reflection coefficient, for a real model."""
        longer = np.concatenate((self._filter, np.zeros_like(self._filter[..., :1])), axis=-1)
        return Polynomial(longer + sign * longer[..., ::-1])

    def residuals(self, history: Array) -> Array:
        return taps_down(self._filter, history)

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

    def transition(self) -> Array:
        """The step of the backward errors at unit variance: a contraction, unlike the companion."""
        order = len(self._reflection)
        matrix = np.eye(order, dtype=self._reflection.dtype)
        for stage, k in enumerate(self._reflection):
            rest = math.sqrt(max(0, (1 - abs(k)) * (1 + abs(k))))
            pair = matrix[:, stage : stage + 2]
            pair[:] = (
                pair
                @ np.array([[-k, rest], [rest, k.conjugate()]])[: order - stage, : order - stage]
            )
        return matrix

    def closed(self, sign: int) -> "Lattice":
        return Lattice(np.append(self._reflection, sign))

    def residuals(self, history: Array) -> Array:
        order, state = len(self._reflection), np.zeros(3, history.dtype)
        forward, backward = history.copy(), np.pad(history, (order, 0))
        for stage, k in enumerate(self._reflection, 1):
            state[0] = k
            burg_step(forward, backward[order - stage :][: len(forward)], state)
        return forward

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
