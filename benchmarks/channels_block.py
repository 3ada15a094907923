"""Block Toeplitz systems, against the faster of dense Cholesky and SLICOT."""

from collections.abc import Iterator

import numpy as np
from ctrlsys import mb02ed
from scipy.linalg import cho_factor, cho_solve

import toepsolve
from benchmarks import problems
from benchmarks.timing import Job, duration, megabytes, peak_bytes, race, require_close, versus

_TARGETS = {(2, 512): 2, (2, 4096): 2, (4, 512): 2, (8, 512): 2, (32, 64): 2, (128, 30): 1.5}
# Beyond these, each peer is several times slower than the other.
_DENSE_UP_TO, _SLICOT_CHANNELS_UP_TO = 4096, 32


def _lags(channels: int, count: int) -> np.ndarray:
    """Synthetic: the sample lags of mixed moving averages of noise."""
    samples = 8 * count * channels
    noise = problems.noise(samples + 1, channels)
    series = noise[1:] + 0.5 * np.roll(noise[:-1], 1, axis=1) + 0.2 * noise[1:, :1]
    return toepsolve.acov(series, count - 1, vector=True)


def _peers(lags: np.ndarray, rhs: np.ndarray) -> dict[str, Job]:
    count, channels = lags.shape[:2]
    stack, peers = lags.reshape(-1, channels), {}
    if channels <= _SLICOT_CHANNELS_UP_TO:
        peers["SLICOT `mb02ed`"] = lambda: mb02ed(
            "C", channels, count, 1, np.array(stack, order="F"), np.array(rhs[:, None], order="F")
        )[0][:, 0]
    if len(rhs) <= _DENSE_UP_TO:
        # Cholesky reads one triangle.
        lower = np.zeros((len(rhs), len(rhs)), order="F")
        for start in range(0, len(rhs), channels):
            lower[start:, start : start + channels] = stack[: len(rhs) - start]
        peers["dense Cholesky"] = lambda: cho_solve(
            cho_factor(lower, lower=True, check_finite=False), rhs, check_finite=False
        )
    return peers


def compared(channels: int, count: int, target: float | None = None, only: str = "") -> list[str]:
    """Against the peer that `only` names, or else the faster."""
    lags, rhs = _lags(channels, count), problems.noise(channels * count)
    peers = _peers(lags, rhs)
    if only:
        peers = {only: peers[only]}

    def ours() -> np.ndarray:
        return toepsolve.block_levinson(lags, rhs).solution

    for peer in peers.values():
        require_close(ours(), peer())
    own, *others = race(ours, *peers.values())
    best, name = min(zip(others, peers, strict=True))
    return [f"block Toeplitz, K = {channels}, n = {count:,}", name, *versus(own, best, target)]


def rows() -> Iterator[list[str]]:
    for (channels, count), target in _TARGETS.items():
        yield compared(channels, count, target)


def _cost(channels: int, count: int) -> list[str]:
    lags, rhs = _lags(channels, count), problems.noise(channels * count)

    def job() -> np.ndarray:
        return toepsolve.block_levinson(lags, rhs).solution

    return [duration(*race(job)), megabytes(peak_bytes(job))]


def growth_rows() -> Iterator[list[str]]:
    """The work; its time and memory; and those at ten times n."""
    for channels, count in ((2, 4096), (8, 512), (32, 64)):
        work = f"block Toeplitz, K = {channels}, n = {count:,}"
        yield [work, *_cost(channels, count), *_cost(channels, 10 * count)]
