"""Levinson's recursion: Hermitian, nonsymmetric and split.

diagonals is t(n-1), ..., t(0), ..., t(1-n), so that row i of T starts at n-1-i. Each kernel takes
orders start..stop-1, given buffers that hold order start-1 and zeros beyond it. It returns stop,
or the order whose error it cannot divide by. An empty rhs asks for the filters alone.
"""

import numpy as np

from toepsolve.arrays import Array, Scalar
from toepsolve.kernels import kernel


def is_divisor(value: Scalar) -> bool:
    return bool(0 < abs(value) < np.inf)


@kernel
def levinson_hermitian(
    diagonals: Array,
    rhs: Array,
    forward: Array,
    solution: Array,
    reflection: Array,
    errors: Array,
    start: int,
    stop: int,
) -> int:
    """2 n^2 flops for the filter and as many for the solution; the errors are real."""
    size = len(forward)
    for order in range(start, stop):
        row = diagonals[size - 1 - order : size - 1]
        k = reflection[order - 1] = -(row @ forward[:order]) / errors[order - 1]
        errors[order] = errors[order - 1] * (1 - abs(k) ** 2)
        if not is_divisor(errors[order]):
            return order
        a = forward[: order + 1]
        a += k * a[::-1].conj()
        if rhs.size:
            step = (rhs[order] - row @ solution[:order]) / errors[order]
            solution[: order + 1] += step * a[::-1].conj()
    return stop


@kernel
def levinson_general(
    diagonals: Array,
    rhs: Array,
    filters: Array,
    solution: Array,
    reflections: Array,
    errors: Array,
    start: int,
    stop: int,
) -> int:
    """Porsani and Ulrych III-B, in 6 n^2 flops.

    filters (2, n) holds the forward filter from the left and the backward one from the right;
    reflections (2, n-1) holds their coefficients.
    """
    size = len(errors)
    for order in range(start, stop):
        a, b = filters[0, : order + 1], filters[1, size - 1 - order :]
        row = diagonals[size - 1 - order : size - 1]
        backward_gap = diagonals[size : size + order] @ b[1:]
        kf = reflections[0, order - 1] = -(row @ a[:-1]) / errors[order - 1]
        kb = reflections[1, order - 1] = -backward_gap / errors[order - 1]
        errors[order] = errors[order - 1] + kf * backward_gap
        if not is_divisor(errors[order]):
            return order
        a[:], b[:] = a + kf * b, b + kb * a
        if rhs.size:
            solution[: order + 1] += (rhs[order] - row @ solution[:order]) / errors[order] * b
    return stop


def split_polynomial(polynomials: Array, degree: int) -> Array:
    """Coefficients 0..degree//2 of a symmetric polynomial, and one spare place."""
    return polynomials[degree % 2, -2 - degree // 2 :]


@kernel
def levinson_split(
    diagonals: Array, polynomials: Array, reflection: Array, errors: Array, start: int, stop: int
) -> int:
    """The real symmetric recursion on p_m = a_(m-1) + its reverse, in half the multiplications.

    polynomials (2, n//2 + 2) holds the first halves of p_(start-1) and p_start; p_0 is 2.
    """
    centre = len(errors) - 1
    for order in range(start, stop):
        current, half = split_polynomial(polynomials, order), (order + 1) // 2
        lags = diagonals[centre : centre + order + 1]
        total = (lags[:half] + lags[::-1][:half]) @ current[:half]
        if order % 2 == 0:
            total += lags[half] * current[half]
        k = reflection[order - 1] = 1 - total / errors[order - 1]
        errors[order] = total * (1 + k)
        if not is_divisor(errors[order]):
            return order
        alpha = (1 + reflection[order - 2] if order > 1 else 1) * (1 - k)
        following = split_polynomial(polynomials, order + 1)
        if order % 2:
            current[half] = current[half - 1]
        following[0] = 1
        following[1:-1] = current[1 : half + 1] + current[:half] - alpha * following[1:-1]
    return stop
