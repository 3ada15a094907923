"""Independent answers from dense algebra, and test matrices."""

import mpmath
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

EPS = np.finfo(float).eps
# 1, 2, 3, and both sides of one, two and four registers of every width.
SIZES = (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 65)


def draw(rng, shape, dtype=float):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if dtype is complex else values


def dominant(rng, size, dtype=float, hermitian=True):
    """A column and row (None if Hermitian) whose leading minors are all well conditioned."""
    column, row = draw(rng, (2, size), dtype) / (1 + np.arange(size))
    column[0] = row[0] = 1 + np.abs(column[1:]).sum() + np.abs(row[1:]).sum() * (not hermitian)
    if hermitian:
        column[0] *= 2
    return column, None if hermitian else row


def fractional_noise(size, hurst=0.8):
    """Half the second difference of k ** (2 * hurst), in a form that cancels little."""
    lags, power = np.arange(1.0, size), 2 * hurst
    with np.errstate(divide="ignore"):
        above, below = (np.expm1(power * np.log1p(step / lags)) for step in (1, -1))
    return np.concatenate(([1], lags**power * (above + below) / 2))


def _exponent(values, axis=None):
    largest = np.maximum(abs(values.real), abs(values.imag)).max(axis)
    return np.where(largest > 0, np.frexp(largest)[1], -5000)


def _doubles(values, exponent):
    """values / 2 ** exponent."""
    scaled = np.ldexp(values.real, -exponent).astype(float)
    if np.iscomplexobj(values):
        return scaled + 1j * np.ldexp(values.imag, -exponent).astype(float)
    return scaled


def backward_error(matrix, solution, rhs):
    """Good to about 1e-21 at any scale, with no type wider than a double: not all have one."""
    matrix = np.asarray(matrix)
    solution, rhs = (np.reshape(v, (len(matrix), -1)) for v in (solution, rhs))
    own = _exponent(matrix)
    common = np.maximum(own + _exponent(solution, 0), _exponent(rhs, 0))
    matrix, rhs = _doubles(matrix, own), _doubles(rhs, common)
    solution = _doubles(solution, common - own)
    # Products of 20-bit heads add up exactly, and what is left is a million times smaller.
    matrix_head, head = (np.round(v * 2**20) / 2**20 for v in (matrix, solution))
    rest = matrix_head @ (solution - head) + (matrix - matrix_head) @ solution
    residual = np.abs(rhs - matrix_head @ head - rest).max(axis=0)
    scale = np.abs(matrix).sum(axis=1).max() * np.abs(solution).max(0) + np.abs(rhs).max(0)
    return float((residual / np.where(scale == 0, 1, scale)).max())


def assert_close(got, want, tolerance=1e-12, floor=0.0):
    """Relative to the largest entry, or to the floor."""
    got, want = np.asarray(got), np.asarray(want)
    assert got.shape == want.shape
    scale = max(np.abs(want).max(initial=0), floor)
    assert np.abs(got - want).max(initial=0) <= tolerance * scale


def orders(matrix):
    """E, forward k and backward k from the inverse of each leading block."""
    errors, forward, backward = [], [], []
    for size in range(1, len(matrix) + 1):
        inverse = np.linalg.inv(matrix[:size, :size])
        errors.append(1 / inverse[-1, -1])
        forward.append(inverse[-1, 0] / inverse[0, 0])
        backward.append(inverse[0, -1] / inverse[-1, -1])
    return np.array(errors), np.array(forward[1:]), np.array(backward[1:])


def exact_orders(matrix, count):
    """E and forward k of the first orders, in 60 digits."""
    errors, forward = [], []
    with mpmath.workdps(60):
        for size in range(1, count + 1):
            block = mpmath.matrix(matrix[:size, :size].tolist())
            first = mpmath.lu_solve(block, mpmath.eye(size)[:, 0])
            errors.append(complex(1 / first[0]))
            forward.append(complex(first[size - 1] / first[0]))
    return np.array(errors), np.array(forward[1:])


def exact_determinant(matrix):
    """Its sign and logarithm, in 60 digits."""
    with mpmath.workdps(60):
        value = mpmath.det(mpmath.matrix(matrix.tolist()))
        return complex(value / abs(value)), float(mpmath.log(abs(value)))


def assert_determinant(result, matrix, tolerance=1e-12):
    sign, log_abs = np.linalg.slogdet(matrix)
    assert_close(result.det_sign, sign, tolerance * len(matrix))
    assert_close(result.log_abs_det, log_abs, tolerance, floor=1)
    if abs(log_abs) < 700:
        assert_close(result.determinant, sign * np.exp(log_abs), 100 * tolerance)


def assert_rcond(result, matrix):
    assert 0.1 < result.rcond * np.linalg.cond(matrix, 1).real < 10


def assert_toeplitz_result(result, matrix, rhs):
    """Every field, for a matrix whose leading minors are well conditioned."""
    errors, forward, backward = orders(matrix)
    if rhs is not None:
        assert_close(result.solution, np.linalg.solve(matrix, rhs))
        assert result.solution.dtype == np.result_type(matrix, rhs)
        assert backward_error(matrix, result.solution, rhs) <= 1e-14
    assert_close(result.prediction_errors, errors)
    assert_close(result.reflection, forward, floor=1)
    if result.reflection_backward is not None:
        assert_close(result.reflection_backward, backward, floor=1)
    assert_determinant(result, matrix)
    assert_rcond(result, matrix)
    assert result.warnings == []


def hard_matrices(size):
    """Classic nonsingular Toeplitz matrices, by name: (column, row or None)."""
    rng, k = np.random.default_rng(size), np.arange(size)

    def with_corner(corner, dtype=float):
        column, row = draw(rng, (2, size), dtype)
        column[0] = row[0] = corner
        return column, row

    def band(*values):
        return np.concatenate((values, np.zeros(size - len(values))))

    return {
        "random": with_corner(0.3),
        "random complex": with_corner(0.3j, complex),
        "zero diagonal": with_corner(0),
        "tiny diagonal": with_corner(1e-9),
        "symmetric indefinite": (with_corner(0)[0], None),
        "Fiedler": (k.astype(float), None),
        "Gaussian": (np.exp(-(k**2) / 8), None),
        "prolate": (np.sinc(k / 2) / 2 + 1e-9 * (k == 0), None),
        "Kac-Murdock-Szego": (0.99999**k, None),
        "Parter": (1 / (k + 0.5), 1 / (0.5 - k)),
        "Grcar": (band(1, -1), band(1, 1, 1, 1)),
        "cyclic shift": (band(0, 1), band(1)[::-1].copy()),
        "second difference": (band(2, -1), None),
    }


def dense(column, row=None):
    row = np.conj(column) if row is None else row
    diagonals = np.concatenate((row[:0:-1], column))
    return sliding_window_view(diagonals, len(row))[:, ::-1].copy()


def as_text(pieces):
    return "".join(piece if isinstance(piece, str) else piece.decode() for piece in pieces)
