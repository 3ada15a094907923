"""A short cut for small systems with a rational symbol on which nothing needs deciding.

One kernel solves, checks, and gives the sequences and determinant. If its figures are not all
plainly good, the system takes the full path, which also words every error and warning.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from toepsolve.algorithms.rational.conversion import Coefficients, Conversion
from toepsolve.algorithms.rational.symbol_matrix import NEAR
from toepsolve.algorithms.rational.symbol_recursion import TOLERATED
from toepsolve.arrays import EPSILON, Array, Scalar
from toepsolve.checking.checked import ACCEPT_UP_TO, ILL_CONDITIONED, REFINE_ABOVE
from toepsolve.checking.inputs import RightSides
from toepsolve.kernels.symbol_verified import QUALITY_LENGTH, symbol_verified, work_length
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import CLOSE_ENOUGH, MILD_GROWTH
from toepsolve.numerics.determinant import Determinant
from toepsolve.numerics.power_series import NEGLIGIBLE
from toepsolve.numerics.scaling import SAFE_HIGH, SAFE_LOW
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem

# Entries of the band, or of the right-hand sides. Past it, the full path's set-up hardly shows.
ONE_CALL_UP_TO = 1 << 16
_OF_THE_SOLUTION = {"solution", "method", "backward_error"}


def _band_pairs(given: Coefficients) -> Array:
    """As a Conversion would give them, but with nothing to round."""
    c = given.lower[0]
    gamma = given.upper[0] if given.upper else c
    share = (c.item(0) + (gamma.item(0) if given.upper else c.item(0).conjugate())) / 2
    hermitian = share.imag == 0 and (c is gamma or c[1:].tolist() == gamma[1:].conj().tolist())
    pairs = np.zeros((2 - hermitian, 2, 2, max(len(c), len(gamma))), type(share))
    pairs[-1, 0, 0, : len(gamma)], pairs[0, 0, 0, : len(c)] = gamma, c
    pairs[0, 0, 0, 0] = pairs[-1, 0, 0, 0] = share
    pairs[0, 1, 0, 0] = pairs[-1, 1, 0, 0] = 1
    return pairs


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
    halves, _, _, width = pairs.shape
    if width > size:
        pairs, width = pairs[..., :size].copy(), size
    dtype = pairs.dtype
    if size * width > ONE_CALL_UP_TO or rhs.itemsize > dtype.itemsize:
        return None
    rhs = rhs.astype(dtype, copy=False)
    solution, orders = np.empty(rhs.shape, dtype), np.empty((1 + halves, size), dtype)
    work, quality = np.empty(work_length(size, width), dtype), np.empty(QUALITY_LENGTH)
    symbol_verified(pairs, bool(conversion), NEGLIGIBLE, rhs, solution, orders, work, quality)
    error, condition, norm, least, largest, filter_error, growth, *rest = quality.tolist()
    amplification, shift, real, imag, exponent = rest
    if not (SAFE_LOW < norm < SAFE_HIGH and least > SAFE_LOW and largest < SAFE_HIGH):
        return None
    if conversion:
        distance = conversion.error * amplification + shift / norm
        drift = 16 * conversion.error * size * amplification * max(condition, 2 * growth)
        if not (distance <= NEAR and drift <= TOLERATED):
            return None
        error += distance
    if not (
        error <= REFINE_ABOVE
        and condition <= ILL_CONDITIONED
        and EPSILON * amplification * condition < CLOSE_ENOUGH
        and filter_error < ACCEPT_UP_TO
        and not (covariance and growth)
    ):
        return None

    errors = orders[0]
    mantissa: Scalar = real
    if dtype.kind == "c":
        mantissa = complex(real, imag)
        errors = errors.real.copy() if halves == 1 else errors
    determinant, full = Determinant(mantissa, int(exponent)), _FullPath(system)
    values: dict[str, Any] = {
        "solution": sides.like_input(solution),
        "determinant": determinant.value,
        "det_sign": determinant.sign,
        "log_abs_det": determinant.log_abs,
        "method": "recursion",
        "backward_error": error,
        "rcond": partial(full.field, "rcond"),
        "warnings": [],
        "reflection": orders[1, :-1],
        "prediction_errors": errors,
    }
    if given.upper and not covariance:
        values["reflection_backward"] = orders[2, :-1] if halves == 2 else orders[1, :-1].conj() + 0
    # Where a leading block may have cost the recursion digits, only the solution is vouched for.
    doubtful = () if growth < MILD_GROWTH else values.keys() - _OF_THE_SOLUTION
    for name in ("inverse", "cholesky", *doubtful):
        values[name] = partial(full.field, name)
    return values


class _FullPath:
    """For the fields that need more solves."""

    def __init__(self, system: Callable[[], ToeplitzSystem]) -> None:
        self._system = system

    @lazy
    def _fields(self) -> ToeplitzFields:
        return ToeplitzFields(self._system(), [])

    def field(self, name: str) -> Any:
        return getattr(self._fields, name)()
