"""The Schur form of Levinson's recursion, which needs no inner products.

It carries what the filters leave over. With a and b the forward and backward filters of order m,
a window has two rows: the gaps p[j] = (T a)[m+1+j], and q[j] = (T b)[m+j], which is column m of
the lower triangular factor. The upper window is the same for the transpose. For a rational symbol
the windows are the numerators of those series, so they stay short.

A third row, if there is one, carries the rounding errors of q (Kahan's summation). Over millions
of orders they would otherwise add up.
"""

from toepsolve.arrays import Array, Scalar
from toepsolve.kernels import kernel
from toepsolve.kernels.toeplitz.levinson import is_divisor

NEVER_SETTLE = -1.0


@kernel
def schur(
    lower_window: Array,
    upper_window: Array,
    coefficients: Array,
    lower_factor: Array,
    upper_factor: Array,
    lower_stride: int,
    remaining: int,
    tolerance: float,
) -> int:
    """Advance the windows one order for each column of coefficients; return the columns passed.

    coefficients (3, count) takes E_m and the forward and backward k_(m+1). An empty upper window
    means Hermitian. A factor, unless empty, takes 1/E_m and then q[1:]/E_m, one order a row.
    remaining is the size of the matrix from the first of these orders on. Stops at an error that
    is no divisor, or where all gaps are within tolerance of it: later orders repeat that one.
    """
    hermitian = not upper_window.size
    sides = [(lower_window, lower_factor.reshape(-1), lower_stride)]
    if not hermitian:
        sides.append((upper_window, upper_factor.reshape(-1), upper_window.shape[1]))
    for m in range(coefficients.shape[1]):
        if hermitian:
            lower_window[1, 0] = lower_window[1, 0].real
        coefficients[0, m] = lower_window[1, 0]
        if not is_divisor(coefficients[0, m]):
            return m
        kf = -lower_window[0, 0] / lower_window[1, 0]
        kb = kf.conjugate() if hermitian else -upper_window[0, 0] / upper_window[1, 0]
        coefficients[1:, m] = kf, kb
        live = [window[:, : remaining - m] for window, _, _ in sides]
        for (_, q, *_), (_, factor, stride) in zip(live, sides, strict=True):
            if factor.size:
                factor[m * stride : m * stride + len(q)] = q / q[0]
                factor[m * stride] = 1 / q[0]
        if tolerance >= 0 and all(_is_settled(window, tolerance) for window in live):
            return m
        _rotate(live[0], kf, kb)
        if not hermitian:
            _rotate(live[1], kb, kf)
    return int(coefficients.shape[1])


@kernel
def schur_factors(
    lower_window: Array,
    upper_window: Array,
    coefficients: Array,
    lower_factor: Array,
    upper_factor: Array,
    start: int,
    stop: int,
    size: int,
    tolerance: float,
) -> int:
    """As schur, on windows of three rows, for orders start..stop-1; return the order reached.

    The outputs begin at order 0. If Hermitian, coefficients has no row for the backward k.
    """
    found, factors = coefficients[[0, 1, -1], start:stop].copy(), (lower_factor, upper_factor)
    lower, upper = (factor[start:stop] for factor in factors)
    width, left = lower_window.shape[1], size - start
    passed = schur(lower_window, upper_window, found, lower, upper, width, left, tolerance)
    coefficients[:, start:stop] = found[: len(coefficients)]
    return start + passed


def _is_settled(window: Array, tolerance: float) -> bool:
    gaps, column = abs(window[:2].real) + abs(window[:2].imag)
    return bool(gaps.max() <= tolerance * column[0])


def _rotate(window: Array, own: Scalar, other: Scalar) -> None:
    p, q = window[:2]
    change = other * p + window[2:].sum(axis=0)
    p[:-1], p[-1] = p[1:] + own * q[1:], 0
    window[2:] = change - ((q + change) - q)
    q += change


@kernel
def step_up(coefficients: Array, transfer: Array) -> None:
    """Multiply out the steps that schur took, into transfer (1 or 2, 2, count).

    They take filters a, b to transfer[0, i] * a + transfer[1, i] * z * b, for i = 0 and 1.
    """
    _, forward, backward = coefficients
    transfer[...] = 0
    for column, (a, b) in enumerate(transfer):
        a[0], b[-1] = (forward[0], 1) if column else (1, backward[0])
        for m in range(1, len(forward)):
            head, tail = a[: m + 1], b[-m - 1 :]
            head[:], tail[:] = head + forward[m] * tail, tail + backward[m] * head
