"""Products by the Toeplitz operator, beside SciPy's."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import matmul_toeplitz

import toepsolve
from benchmarks.factors import compared
from benchmarks.timing import VERSUS, print_table


def _product(height: int, width: int, vectors: int = 1, is_complex: bool = False) -> list[str]:
    rng = np.random.default_rng(0)

    def noise(*shape: int) -> np.ndarray:
        real = rng.standard_normal(shape)
        return real + 1j * rng.standard_normal(shape) if is_complex else real

    column = noise(height)
    row = np.append(column[0], noise(width - 1))
    x = noise(width) if vectors == 1 else noise(width, vectors)
    matrix = toepsolve.Toeplitz(column, row)
    work = f"`Toeplitz @ x`, {height:,} by {width:,}"
    if is_complex:
        work += ", complex"
    if vectors > 1:
        work += f", {vectors} vectors"
    return compared(
        work, "`matmul_toeplitz`", lambda: matrix @ x, lambda: matmul_toeplitz((column, row), x), 5
    )


def rows() -> Iterator[list[str]]:
    for size in (100, 1000, 10_000, 100_000):
        yield _product(size, size)
    yield _product(100_000, 1000)
    yield _product(10_000, 10_000, is_complex=True)
    yield _product(10_000, 10_000, vectors=16)


def operator() -> None:
    print_table(("Work", "Against", *VERSUS), rows())
