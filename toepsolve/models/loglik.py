"""The exact Gaussian likelihood of a stationary series."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.toeplitz.schur_cholesky import not_positive_definite
from toepsolve.arrays import Array, quietly
from toepsolve.checking.audit import prediction_errors_for_signs
from toepsolve.checking.inputs import RightSides, as_vector, toeplitz_sides
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.result import Result
from toepsolve.solvers.rational import SymbolProblem
from toepsolve.solvers.symbol import RationalSymbol
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.inverse_and_cholesky import require_hermitian
from toepsolve.solvers.toeplitz.plan import ToeplitzSystem, toeplitz_system


def loglik(
    series: ArrayLike,
    covariance: ArrayLike | RationalSymbol,
    *,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> Result:
    """The log-likelihood of a zero-mean series, in the field loglik.

    covariance is a RationalSymbol, which costs O(N), or the lags r0..r(N-1), which cost
    O(N log^2 N). A complex series or covariance means a circular complex Gaussian. solution is
    the inverse covariance times the series. A covariance that is not positive definite raises
    SingularMatrixError.
    """
    values = as_vector(series, "The series")
    sides = RightSides(values)
    if isinstance(covariance, RationalSymbol):
        problem = SymbolProblem(covariance, len(values), method, prewhiten)
        fields = problem.in_one_call(sides, covariance=True) or _solved(problem.system(), sides)
    else:
        fields = _solved(_system_of_lags(covariance, len(values), method, prewhiten), sides)
    total = fields["log_abs_det"] + _quadratic_form(values, fields["solution"])
    if fields["solution"].dtype.kind == "c":
        likelihood = -(len(values) * math.log(math.pi) + total)
    else:
        likelihood = -(len(values) * math.log(2 * math.pi) + total) / 2
    return Result({"loglik": likelihood} | fields)


def _solved(system: ToeplitzSystem, sides: RightSides) -> dict[str, Any]:
    """The fields of a positive definite system, with log_abs_det worked out."""
    require_hermitian(system.matrix)
    positive = prediction_errors_for_signs(system.recursions) > 0
    if not positive.all():
        raise not_positive_definite(int(positive.argmin()))
    answer = system.solve(sides)
    fields = ToeplitzFields(system, system.judge())
    log_det = fields.log_abs_det()
    if log_det is None:
        raise SingularMatrixError(fields.shortfall())
    return fields.values(answer, False) | {"log_abs_det": log_det}


def _system_of_lags(
    covariance: ArrayLike, size: int, method: str, prewhiten: float
) -> ToeplitzSystem:
    lags = as_vector(covariance, "The autocovariance")
    if len(lags) < size:
        raise InputError(
            f"A series of {size:,} samples needs the lags r0..r{size - 1}, but {len(lags):,} are "
            "given. If the rest are zero, pad them, or give the covariance as a band."
        )
    return toeplitz_system(*toeplitz_sides(lags[:size], None, prewhiten), method)


@quietly
def _quadratic_form(series: Array, solution: Array) -> float:
    # Not BLAS: waking its threads costs more than the sum.
    form = float(np.einsum("i,i", series.conj(), solution).real)
    if not math.isfinite(form):
        raise SingularMatrixError(
            "The likelihood underflows even as a logarithm. Check the scale of the covariance."
        )
    return form
