"""Convolutions summed directly, for when one side is short."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.numerics.norms import backward_error


@kernel
def toeplitz_product(diagonals: Array, vectors: Array, products: Array) -> None:
    """products[i] = T vectors[i], with diagonals t(n-1), ..., t(1-n)."""
    for vector, product in zip(vectors, products, strict=True):
        product[:] = np.convolve(diagonals[::-1], vector, "valid")


@kernel
def toeplitz_error(diagonals: Array, solution: Array, rhs: Array, norm: float) -> float:
    """The backward error of the worst row."""
    products = np.empty_like(solution)
    toeplitz_product(diagonals, solution, products)
    return backward_error(rhs - products, solution, rhs, norm)


@kernel
def inverse_product(generators: Array, vectors: Array, products: Array) -> None:
    """Each row times L(u) U(left) + L(v) U(right), from generators (u, v, left, right)."""
    u, v, left, right = generators
    size = len(u)
    for vector, product in zip(vectors, products, strict=True):
        first, second = (np.convolve(row[::-1], vector)[size - 1 :] for row in (left, right))
        product[:] = (np.convolve(u, first) + np.convolve(v, second))[:size]


@kernel
def add_lag_products(sliding: Array, fixed: Array, sums: Array) -> None:
    """sums[lag] += the sum of sliding[lag + j] * fixed[j], all of which must exist."""
    for lag in range(len(sums)):
        sums[lag] += sliding[lag : lag + len(fixed)] @ fixed


@kernel
def apply_taps(taps: Array, lead: int, values: Array, filtered: Array) -> None:
    """filtered[i] = the sum of taps[k] * values[i + lead - k], with zeros outside values."""
    full = np.convolve(taps, values)[lead : lead + len(filtered)]
    filtered[: len(full)] = full
    filtered[len(full) :] = 0
