"""Work that no one-call kernel serves: nonsymmetric matrices, factorisations, small blocks."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve, solve_circulant, solve_toeplitz, toeplitz

import toepsolve
from benchmarks import channels_block, problems
from benchmarks.timing import race, require_close, versus

_RANDOM_TARGETS = {20: 0.25, 300: 0.6, 1000: 0.8, 3000: 0.8, 10_000: 0.8}
# Whether a small random matrix needs refinement is a matter of luck, so several are solved.
_RANDOM_UNKNOWNS = 3000


def random_nonsymmetric(size: int, target: float | None = None) -> list[str]:
    count = min(20, max(1, _RANDOM_UNKNOWNS // size))
    systems = np.random.default_rng(size).standard_normal((count, 3, size))
    systems[:, 1, 0] = systems[:, 0, 0]

    def ours() -> np.ndarray:
        for column, row, rhs in systems:
            result = toepsolve.levinson(column, rhs, row=row)
            if not (len(result.reflection) == size - 1 and len(result.prediction_errors) == size):
                raise SystemExit("The sequences stop early: the timing means nothing.")
            result.determinant  # noqa: B018
        return result.solution

    def peer() -> np.ndarray:
        return [solve_toeplitz((column, row), rhs) for column, row, rhs in systems][-1]

    # SciPy's answer has lost digits.
    require_close(ours(), peer(), 1e-4)
    times = (seconds / count for seconds in race(ours, peer))
    work = f"random nonsymmetric, n = {size:,}, four fields"
    return [work, "`solve_toeplitz`", *versus(*times, target)]


def inverse(size: int, target: float | None = None) -> list[str]:
    lags = problems.fractional_noise(size)
    jobs = lambda: toepsolve.factor(lags).inverse(), lambda: np.linalg.inv(toeplitz(lags))
    require_close(jobs[0](), jobs[1]())
    return [
        f"`factor` and `inverse`, n = {size}",
        "`numpy.linalg.inv`",
        *versus(*race(*jobs), target),
    ]


def further_solve(size: int, target: float | None = None) -> list[str]:
    lags, rhs = problems.fractional_noise(size), problems.noise(size)
    factored, cholesky = toepsolve.factor(lags), cho_factor(toeplitz(lags))
    jobs = lambda: factored.solve(rhs), lambda: cho_solve(cholesky, rhs)
    require_close(jobs[0](), jobs[1]())
    return [f"a further `solve`, n = {size}", "`cho_solve`", *versus(*race(*jobs), target)]


def circulant(size: int, target: float | None = None) -> list[str]:
    column, rhs = 0.5 ** np.arange(size) + 0.1 * 0.9 ** np.arange(size)[::-1], problems.noise(size)
    row = np.roll(column[::-1], 1)
    jobs = (
        lambda: toepsolve.levinson(column, rhs, row=row).solution,
        lambda: solve_circulant(column, rhs),
    )
    require_close(jobs[0](), jobs[1]())
    return [f"circulant, n = {size:,}", "`solve_circulant`", *versus(*race(*jobs), target)]


def nonsymmetric_dense(size: int) -> list[str]:
    matrix, rhs = problems.noise(size, size), problems.noise(size)
    jobs = lambda: toepsolve.normal_eq(matrix, rhs).solution, lambda: solve(matrix, rhs)
    require_close(jobs[0](), jobs[1]())
    return [f"random dense, n = {size}", "`scipy.linalg.solve`", *versus(*race(*jobs), None)]


def rows() -> Iterator[list[str]]:
    for size, target in _RANDOM_TARGETS.items():
        yield random_nonsymmetric(size, target)
    yield inverse(100, 1)
    yield inverse(250, 3)
    yield further_solve(16, 1.5)
    yield circulant(100_000, 1)
    yield channels_block.compared(3, 30, 0.7, "SLICOT `mb02ed`")
    yield channels_block.compared(2, 8)
    yield from map(nonsymmetric_dense, (8, 64, 500))
