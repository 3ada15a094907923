"""What follows from a fitted vector AR model: its spectra, forecast, residuals and poles."""

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.limits import require_dense, require_memory
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side


class StateModel:
    """A model whose memory is p blocks of K values. Each column of a state runs by itself."""

    def __init__(self, error_filter: Array, root: Array) -> None:
        """root is a G whose G G^H is the covariance of the errors."""
        self.error_filter = error_filter
        self.order = len(error_filter) - 1
        self.channels = len(root)
        self._root = root
        self._taps = -side_by_side(error_filter)[:, self.channels :]

    def state_after(self, rows: Array) -> Array:
        """(pK, 1), at the end of these channels."""
        return rows[:, : -self.order - 1 : -1].T.reshape(-1, 1)

    def advance(self, state: Array, innovations: Array) -> tuple[Array, Array]:
        """The next sample and state, for innovations of covariance I."""
        sample = self._taps @ state + self._root @ innovations
        return sample, np.concatenate((sample, state))[: len(state)]

    def transition(self) -> Array:
        """A matrix whose eigenvalues are the poles."""
        size = self.order * self.channels
        dtype = self.error_filter.dtype
        require_dense(size, dtype.itemsize, "The matrix of the poles", copies=4)
        return self.advance(np.eye(size, dtype=dtype), np.zeros((self.channels, size)))[1]


def residuals(error_filter: Array, rows: Array) -> Array:
    """(N, K), from a zero start."""
    errors = rows.copy()
    for lag in range(1, len(error_filter)):
        progress.report("Residuals", lag / len(error_filter))
        errors[:, lag:] += error_filter[lag] @ rows[:, :-lag]
    return np.ascontiguousarray(errors.T)


@quietly
def spectral_matrices(white_filter: Array, frequencies: Array) -> Array:
    """The inverse of W^H W at frequencies in cycles a sample, for a filter W of (p+1, K, K)."""
    taps, channels = white_filter.shape[:2]
    require_memory(16 * len(frequencies) * (5 * channels**2 + 2 * taps), "The spectral matrices")
    delays = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(taps)))
    responses = np.tensordot(delays, white_filter, 1)
    # On a pole the density is infinite.
    regular = np.linalg.slogdet(responses)[0] != 0
    transfer = np.linalg.inv(responses[regular])
    products = transfer @ adjoints(transfer)
    density = np.full(responses.shape, np.inf, complex)
    density[regular] = (products + adjoints(products)) / 2
    return density


@quietly
def forecast(model: StateModel, rows: Array, steps: int) -> tuple[Array, Array]:
    """The next values of the centred channels, and their standard errors; each (steps, K)."""
    channels = model.channels
    require_memory(6 * steps * channels * rows.itemsize, "The forecast")
    # The series, and beside it the response to each innovation.
    state = np.pad(model.state_after(rows), ((0, 0), (0, channels)))
    impulses = np.eye(channels, 1 + channels, 1)
    silence = np.zeros_like(impulses)
    values = np.empty((steps, channels), rows.dtype)
    shares = np.empty((steps, channels))
    for start, stop in progress.slices("Forecasting", 0, steps, 65536 + state.size * channels):
        for step in range(start, stop):
            sample, state = model.advance(state, impulses if step == 0 else silence)
            values[step] = sample[:, 0]
            shares[step] = np.linalg.norm(sample[:, 1:], axis=1)
    return values, np.sqrt(np.cumsum(shares**2, axis=0))
