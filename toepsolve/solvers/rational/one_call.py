"""The short cut for small systems with a rational symbol: one kernel factors, solves and checks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from toepsolve.algorithms.rational.conversion import Coefficients, Conversion
from toepsolve.algorithms.rational.symbol_matrix import NEAR
from toepsolve.algorithms.rational.symbol_recursion import TOLERATED
from toepsolve.arrays import EPSILON, Array, Scalar
from toepsolve.checking.audit import growth_is_harmless
from toepsolve.checking.checked import ACCEPT_UP_TO, ILL_CONDITIONED, Answer
from toepsolve.checking.extended import TOLERANCE
from toepsolve.checking.inputs import RightSides
from toepsolve.checking.short_cuts import FullPath, base_values, is_plainly_solved
from toepsolve.kernels.rational.verified import Figures, symbol_verified, work_length
from toepsolve.numerics.condition import CLOSE_ENOUGH
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.power_series import NEGLIGIBLE
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.sequences import SHARPENED_UP_TO
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

# Entries of the band, or of the right-hand sides. Past it, the full path's set-up hardly shows.
ONE_CALL_UP_TO = 1 << 16
_OF_THE_SOLUTION = {"solution", "method", "backward_error"}


def _band_pairs(given: Coefficients) -> Array:
    """As a Conversion would give them, but with nothing to round."""
    c = given.lower[0]
    if given.upper:
        gamma = given.upper[0]
        diagonal = c.item(0) + gamma.item(0)
    else:
        gamma = c
        diagonal = c.item(0) + c.item(0).conjugate()
    mirrored = c is gamma or c[1:].tolist() == gamma[1:].conj().tolist()
    halves = 1 if mirrored and diagonal.imag == 0 else 2
    # The axes are the half, numerator or denominator, high or low part, and the power.
    pairs = np.zeros((halves, 2, 2, max(len(c), len(gamma))), type(diagonal))
    pairs[-1, 0, 0, : len(gamma)] = gamma
    pairs[0, 0, 0, : len(c)] = c
    # The halves share the diagonal equally, and their denominators are 1.
    pairs[0, 0, 0, 0] = pairs[-1, 0, 0, 0] = diagonal / 2
    pairs[0, 1, 0, 0] = pairs[-1, 1, 0, 0] = 1
    return pairs


def _backward_error(figures: Figures, conversion: Conversion | None, size: int) -> float | None:
    """Against the symbol as given; None unless the answer is plainly good."""
    error, amplification = figures.backward_error, figures.amplification
    if conversion:
        distance = conversion.error * amplification + figures.shift / figures.norm
        sensitivity = max(figures.condition, 2 * figures.growth)
        drift = 16 * conversion.error * size * amplification * sensitivity
        if not (distance <= NEAR and drift <= TOLERATED):
            return None
        error += distance
    least = min(figures.norm, figures.least_rhs)
    largest = max(figures.norm, figures.largest_rhs)
    if not (is_plainly_solved(error, least, largest) and figures.condition <= ILL_CONDITIONED):
        return None
    # The condition number comes from the filters, which must speak for this matrix.
    if not EPSILON * amplification * figures.condition < CLOSE_ENOUGH:
        return None
    return error if figures.filter_error < ACCEPT_UP_TO else None


def _vouches_for_sequences(figures: Figures, in_pairs: bool, size: int) -> bool:
    if not figures.is_definite:
        # As for a single order, since the run may have settled after the first.
        return growth_is_harmless(figures.filter_error, figures.growth, 1)
    return in_pairs or size > SHARPENED_UP_TO or EPSILON * figures.condition <= TOLERANCE


def solve_in_one_call(
    given: Coefficients,
    conversion: Conversion | None,
    sides: RightSides,
    system: Callable[[], ToeplitzSystem],
    covariance: bool,
) -> dict[str, Any] | None:
    """The fields. A band has no conversion; a covariance must be positive definite."""
    rhs, size = sides.rows, sides.size
    if rhs.size > ONE_CALL_UP_TO or (conversion and conversion.exponent):
        return None
    pairs = conversion.pairs if conversion else _band_pairs(given)
    if pairs.shape[3] > size:
        pairs = pairs[..., :size].copy()
    halves, _, _, width = pairs.shape
    dtype = pairs.dtype
    if size * width > ONE_CALL_UP_TO or rhs.itemsize > dtype.itemsize:
        return None
    rhs = rhs.astype(dtype, copy=False)
    solution = np.empty(rhs.shape, dtype)
    orders = np.empty((1 + halves, size), dtype)
    work = np.empty(work_length(size, width), dtype)
    quality = np.empty(len(Figures._fields))
    in_pairs = conversion is not None
    symbol_verified(pairs, in_pairs, NEGLIGIBLE, rhs, solution, orders, work, quality)
    figures = Figures._make(quality.tolist())
    error = _backward_error(figures, conversion, size) if figures.norm else None
    if error is None or (covariance and not figures.is_definite):
        return None

    errors = orders[0]
    mantissa: Scalar = figures.real
    if dtype.kind == "c":
        mantissa = complex(figures.real, figures.imag)
        errors = errors.real.copy() if halves == 1 else errors
    determinant = Determinant(mantissa, int(figures.exponent))
    full = FullPath(partial(_full_values, system))
    values = base_values(
        sides.like_input(solution), "recursion", error, determinant, full.later("rcond")
    )
    values["reflection"] = orders[1, :-1]
    values["prediction_errors"] = errors
    if given.upper and not covariance:
        values["reflection_backward"] = orders[2, :-1] if halves == 2 else orders[1, :-1].conj() + 0
    if not _vouches_for_sequences(figures, in_pairs, size):
        values |= {name: full.later(name) for name in values.keys() - _OF_THE_SOLUTION}
    values["inverse"] = full.later("inverse")
    values["cholesky"] = full.later("cholesky")
    return values


def _full_values(make_system: Callable[[], ToeplitzSystem]) -> dict[str, Any]:
    return ToeplitzFields(make_system(), []).values(Answer(np.empty(0), 0.0, ""), nonsymmetric=True)
