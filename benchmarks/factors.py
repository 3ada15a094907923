"""The pivoted fallback, the dense outputs, and the work that structure saves."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import toeplitz

import toepsolve
from benchmarks import problems
from benchmarks.timing import VERSUS, Job, print_table, race, require_close, versus


def compared(work: str, against: str, ours: Job, peer: Job, target: float | None) -> list[str]:
    require_close(ours(), peer())
    return [work, against, *versus(*race(ours, peer), target)]


def _fallback(size: int, method: str) -> list[str]:
    (column, row), rhs = problems.zero_diagonal(size), problems.noise(size)
    matrix = toeplitz(column, row)
    return compared(
        f"zero diagonal, n = {size:,}, `{method}`",
        "`numpy.linalg.solve`",
        lambda: toepsolve.levinson(column, rhs, row=row, method=method).solution,
        lambda: np.linalg.solve(matrix, rhs),
        1 if size >= 4000 else None,
    )


def _colouring(size: int) -> list[str]:
    factored, white = toepsolve.factor(problems.fractional_noise(size)), problems.noise(size)
    series = factored.colour(white)
    require_close(factored.whiten(series), white)
    times = race(lambda: factored.colour(white), lambda: factored.whiten(series))
    return [f"`colour`, n = {size:,}", "our `whiten`", *versus(*times, 0.3)]


def _factors() -> Iterator[list[str]]:
    for size, method in ((1000, "auto"), (4000, "auto"), (8000, "pivoted"), (8000, "auto")):
        yield _fallback(size, method)
    column = problems.fractional_noise(4000)
    matrix = toeplitz(column)
    yield compared(
        "inverse, n = 4,000",
        "`numpy.linalg.inv`",
        lambda: toepsolve.factor(column).inverse(),
        lambda: np.linalg.inv(matrix),
        10,
    )
    yield compared(
        "Cholesky factor, n = 4,000",
        "`numpy.linalg.cholesky`",
        lambda: toepsolve.factor(column).cholesky(),
        lambda: np.linalg.cholesky(matrix),
        5,
    )
    yield _colouring(50_000)


def factors() -> None:
    print_table(("Work", "Against", *VERSUS), _factors())


def structure() -> None:
    size = 1500
    data, rhs = problems.noise(2 * size, size), problems.noise(size)
    general, full_toeplitz = data.T @ data / (2 * size), toeplitz(problems.fractional_noise(size))
    partly = full_toeplitz.copy()
    partly[-20:, -20:] += general[:20, :20]
    matrices = {
        "doubly symmetric": general + general[::-1, ::-1],
        "banded, 5 each side": np.triu(np.tril(general, 5), -5),
        "Toeplitz but for a 20×20 corner": partly,
        "Toeplitz": full_toeplitz,
    }

    def row(name: str, method: str) -> list[str]:
        def job(matrix: np.ndarray) -> Job:
            return lambda: toepsolve.normal_eq(matrix, rhs, method=method).solution

        require_close(job(matrices[name])(), np.linalg.solve(matrices[name], rhs))
        return [name, f"`{method}`", *versus(*race(job(matrices[name]), job(general)), None)[:3]]

    runs = [(name, "recursion") for name in matrices] + [
        (name, "auto") for name in list(matrices)[1::2]
    ]
    print_table(
        (f"Matrix, n = {size:,}", "Method", "Time", "Without structure", "Ratio"),
        (row(*run) for run in runs),
    )
