"""Norms in one pass and without a temporary array."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def peak(values: Array) -> float:
    """The largest modulus, at any scale; not finite if an entry is not, and 0 if there is none."""
    return float(np.abs(values).max(initial=0.0))


@kernel
def row_peaks(rows: Array, peaks: Array) -> None:
    """Fill the peak of each row."""
    peaks[:] = np.abs(rows).max(axis=1, initial=0.0)


@kernel
def backward_error(residual: Array, solution: Array, rhs: Array, norm: float) -> float:
    """|r| / (norm |x| + |b|) in the max norm, for the worst row; infinite if one is not finite."""
    miss = np.abs(residual).max(axis=1)
    scale = norm * np.abs(solution).max(axis=1) + np.abs(rhs).max(axis=1)
    if not np.isfinite(miss + scale).all():
        return np.inf
    return float((miss / scale).max(initial=0.0, where=miss > 0))


@kernel
def absolute_sum(values: Array) -> float:
    """The sum of the moduli."""
    return float(np.abs(values).sum())


@kernel
def toeplitz_norm(diagonals: Array) -> float:
    """The largest row sum, which is also the largest column sum, from the 2n-1 diagonals."""
    size = (len(diagonals) + 1) // 2
    sums = np.concatenate(([0.0], np.cumsum(np.abs(diagonals))))
    return float((sums[size:] - sums[:size]).max())


@kernel
def product(factors: Array, mantissa: Array) -> int:
    """The product as mantissa[0] times two to the returned power, whatever its size."""
    exponent = 0
    while True:
        exponents = np.frexp(np.maximum(np.abs(factors.real), np.abs(factors.imag)))[1]
        exponent += int(exponents.sum(dtype=np.int64))
        parts = factors.view(float).reshape(len(factors), factors.itemsize // 8)
        factors = np.ldexp(parts, -exponents[:, None]).view(factors.dtype)[:, 0]
        if len(factors) == 1:
            mantissa[0] = factors[0]
            return exponent
        # This many mantissas can be multiplied safely.
        factors = np.multiply.reduceat(np.append(factors, 1), np.arange(0, len(factors) + 1, 512))


@kernel
def inverse_one_norm(generators: Array, work: Array) -> float:
    """Of L(u) U(left) + L(v) U(right), from generators (u, v, left, right). work is two vectors.

    Its rows come each from the one before, by Trench's recurrence.
    """
    u, v, left, right = generators
    row, norms = np.zeros_like(u), []
    for i in range(len(u)):
        above, row = row, u[i] * left + v[i] * right
        row[1:] += above[:-1]
        norms.append(np.abs(row).sum())
    return float(np.max(norms))


@kernel
def inverse_rows(generators: Array, inverse: Array, start: int, stop: int) -> None:
    """Fill these rows of L(u) U(left) + L(v) U(right), from generators (u, v, left, right)."""
    u, v, left, right = generators
    for i in range(start, stop):
        inverse[i] = u[i] * left + v[i] * right
        if i:
            inverse[i, 1:] += inverse[i - 1, :-1]
