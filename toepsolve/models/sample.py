"""Exact draws of a stationary Gaussian series.

The covariance is the corner of a circulant, whose square root is two transforms away if its
eigenvalues are not negative (Davies and Harte). Otherwise a Cholesky factor colours the noise.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits, progress
from toepsolve.algorithms.toeplitz import schur_cholesky
from toepsolve.algorithms.toeplitz.matrix import ToeplitzMatrix
from toepsolve.algorithms.toeplitz.superfast import Superfast
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.inputs import as_count, hermitian_column
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.models.gaussian.inputs import enough_lags
from toepsolve.numerics.scaling import noise
from toepsolve.solvers.rational.solver import SymbolProblem
from toepsolve.solvers.symbol import RationalSymbol
from toepsolve.solvers.toeplitz.inverse_and_cholesky import require_hermitian

# Where more lags are known, circulants of these multiples of the least size are tried too.
_STRETCHES = (2, 8)
# 8 MB of white noise at a time. A seed's draws do not depend on it.
_ENTRIES_AT_ONCE = 1 << 20
# As long as a draw, and held at once by the transforms.
_WORKING_VECTORS = 12


class _Root(NamedTuple):
    """colour turns rows of this many white values into rows that start with a draw."""

    width: int
    colour: Callable[[Array], Array]


@quietly
def sample(
    covariance: ArrayLike | RationalSymbol,
    size: int,
    *,
    count: int | None = None,
    seed: int | np.random.Generator | None = None,
) -> Array:
    """A zero-mean Gaussian series of this size, or count of them, one a row.

    covariance is a RationalSymbol or the lags r0..r(size-1), and may be semidefinite. Complex
    lags give a circular complex Gaussian. The draws have that covariance to within its rounding;
    one with an eigenvalue further below zero raises SingularMatrixError. A seed repeats them.
    """
    size = as_count(size, "`size`", 1)
    draws = 1 if count is None else as_count(count, "`count`", 1)
    if not (seed is None or isinstance(seed, np.random.Generator)):
        seed = as_count(seed, "`seed`")
    limits.require_size(size, limits.MAX_TOEPLITZ, "A sample")
    candidates = _lag_sets(covariance, size)
    lags = next(candidates)
    limits.require_memory((draws + _WORKING_VECTORS) * size * lags.itemsize, "The sample")
    variance = lags.item(0).real
    if not lags.any():
        return np.zeros(size if count is None else (draws, size), lags.dtype)
    if variance <= 0:
        raise schur_cholesky.not_positive_definite(0)
    root = _circulant_root(lags / variance)
    while root is None and (longer := next(candidates, None)) is not None:
        root = _circulant_root(longer / variance)
    root = root or _triangular_root(lags / variance)

    generator = np.random.default_rng(seed)
    series = np.empty((draws, size), lags.dtype)
    # The real and imaginary parts of a complex value share its variance.
    parts = 2 if lags.dtype.kind == "c" else 1
    group = max(1, _ENTRIES_AT_ONCE // root.width)
    for start in range(0, draws, group):
        progress.report("Sampling", start / draws)
        rows = series[start : start + group]
        white = generator.standard_normal((len(rows), parts * root.width)).view(lags.dtype)
        rows[:] = root.colour(white)[:, :size] * (math.sqrt(variance) / math.sqrt(parts))
    return series[0] if count is None else series


def _lag_sets(covariance: ArrayLike | RationalSymbol, size: int) -> Iterator[Array]:
    """The lags that are needed, and then ever more of them."""
    longer = [(stretch << (size - 1).bit_length()) + 1 for stretch in _STRETCHES]
    lengths = [size, *(length for length in longer if length <= limits.MAX_TOEPLITZ)]
    if isinstance(covariance, RationalSymbol):
        for length in lengths:
            problem = SymbolProblem(covariance, length, "auto", 0.0)
            if length == size:
                require_hermitian(problem.matrix)
            yield problem.lags()
    else:
        lags = enough_lags(covariance, size)
        if lags.item(0).imag and abs(lags.item(0).imag) > EPSILON * abs(lags.item(0)):
            raise InputError(f"The variance r0 is {lags[0]}. Give a real one.")
        for length in sorted({min(length, len(lags)) for length in lengths}):
            yield hermitian_column(lags[:length])


def _circulant_root(lags: Array) -> _Root | None:
    limits.require_memory(_WORKING_VECTORS * lags.nbytes, "The sample")
    is_real = lags.dtype.kind != "c"
    # A real last lag is its own mirror image, so it need not be repeated.
    mirrored = lags[-2:0:-1] if is_real else lags[:0:-1].conj()
    column = np.concatenate((lags, mirrored))
    forward = np.fft.rfft if is_real else np.fft.fft
    backward = np.fft.irfft if is_real else np.fft.ifft
    eigenvalues = forward(column).real
    # Within this much of zero, the sign is that of the transform's own rounding.
    rounding = 4 * EPSILON * np.abs(column).sum()
    if not (math.isfinite(rounding) and eigenvalues.min() >= -rounding):
        return None
    gains = np.sqrt(np.maximum(eigenvalues, 0))
    return _Root(len(column), lambda white: backward(gains * forward(white), len(column)))


def _triangular_root(lags: Array) -> _Root:
    matrix = ToeplitzMatrix(lags, None)
    if len(lags) > limits.MAX_QUADRATIC_FALLBACK:
        if not Superfast(matrix).orders().definite:
            return _pivoted_root(matrix)
        raise InputError(
            f"No circulant with these lags is a covariance, and the other exact way would take "
            f"hours past {limits.MAX_QUADRATIC_FALLBACK:,} samples. Give more lags, up to where "
            "they have died out, or a smaller `size`."
        )
    try:
        # Colouring no rows only tells whether the factor exists.
        schur_cholesky.colour(matrix, np.empty((0, len(lags))))
    except SingularMatrixError:
        return _pivoted_root(matrix)
    return _Root(len(lags), partial(schur_cholesky.colour, matrix))


def _pivoted_root(matrix: ToeplitzMatrix) -> _Root:
    """Cholesky with pivoting, for a unit diagonal, until only rounding is left: O(n rank^2)."""
    size = matrix.size
    column, row = matrix.column_and_row()
    diagonals = np.concatenate((row[:0:-1], column))
    # The diagonal of what the factor does not yet explain. Each entry sums up to `size` squares.
    left = np.ones(size)
    rounding = 16 * EPSILON * max(size, 16)
    # The last pivots are barely above rounding, and magnify it. Only more is a negative eigenvalue.
    lowest = -16 * rounding
    factor = np.empty((0, size), column.dtype)
    rank = 0
    while left.max() > rounding and left.min() >= lowest:
        progress.report("Cholesky factor", math.log(left.max()) / math.log(rounding))
        if rank == len(factor):
            limits.require_memory(3 * factor.nbytes, "The factor of this singular covariance")
            factor = np.concatenate((factor, np.empty((max(rank, 4), size), column.dtype)))
        pivot = int(left.argmax())
        whole = diagonals[size - 1 - pivot : 2 * size - 1 - pivot]
        factor[rank] = (whole - factor[:rank, pivot].conj() @ factor[:rank]) / left[pivot] ** 0.5
        left -= np.abs(factor[rank]) ** 2
        left[pivot] = 0
        rank += 1
    factor = factor[:rank]
    # An indefinite matrix can hide off the diagonal, so the factor is tried on a vector too.
    probe = noise(size).astype(column.dtype)[None]
    miss = peak(probe @ factor.conj().T @ factor - matrix.product(probe))
    if not (left.min() >= lowest and miss <= 64 * rounding * np.linalg.norm(probe)):
        raise SingularMatrixError(
            "The covariance is not positive definite, nor semidefinite: it has a negative "
            f"eigenvalue, so no series of {size:,} samples has it. Check the lags; if they were "
            "rounded, give more digits or add a little to r0."
        )
    return _Root(rank, lambda white: white @ factor)
