"""The exact Gaussian likelihood of a stationary series."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import Array, Scalar, quietly
from toepsolve.checking.inputs import (
    RightSides,
    as_amount,
    as_vector,
    require_finite,
    toeplitz_sides,
)
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings
from toepsolve.models.gaussian.inputs import enough_lags, named_regressors, series_and_holes
from toepsolve.models.gaussian.precision import CheckedPrecision
from toepsolve.results import LoglikResult
from toepsolve.solvers.rational.solver import SymbolProblem
from toepsolve.solvers.symbol import RationalSymbol
from toepsolve.solvers.toeplitz.plan import toeplitz_system
from toepsolve.solvers.toeplitz.system import ToeplitzSystem

if TYPE_CHECKING:
    from toepsolve.models.gaussian.holes import HoleFactor

# In standard errors: a mean this far from zero is no accident.
_EVIDENT = 4
# As long as the series, and held at once by the transforms.
_GRADIENT_VECTORS = 24


def loglik(
    series: ArrayLike,
    covariance: ArrayLike | RationalSymbol,
    *,
    mean: Scalar = 0.0,
    regressors: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    holes: str | None = None,
    method: str = "auto",
    prewhiten: float = 0.0,
) -> LoglikResult:
    """The log-likelihood of a series about this mean, in the field loglik.

    covariance is a RationalSymbol, which costs O(N), or the lags r0..r(N-1), which cost
    O(N log^2 N). A complex series or covariance means a circular complex Gaussian. solution is
    the inverse covariance times the centred series, and gradient the derivative of loglik by each
    lag. A covariance that is not positive definite raises SingularMatrixError.

    regressors, one a column, are fitted by generalised least squares: see regression and stderr.
    names are for messages about them. With holes="exact", a NaN or masked value is unobserved,
    and filled and filled_stderr give its mean and deviation, with the regression taken as known.
    m holes cost O(m^3) more.
    """
    given, places = series_and_holes(series, holes)
    if len(places):
        from toepsolve.models.gaussian.holes import require_room_for_holes

        require_room_for_holes(len(places), given.itemsize)
    values, level = _about(given, mean)
    prewhiten = as_amount(prewhiten, "`prewhiten`")
    size = len(values)
    count = size - len(places)
    # With nothing to fit or fill, the series is the one right-hand side.
    sides = RightSides(values) if regressors is None and count == size else None
    system: Callable[[], ToeplitzSystem]
    quick = None
    if isinstance(covariance, RationalSymbol):
        problem = SymbolProblem(covariance, size, method, prewhiten)
        system = problem.system
        if sides:
            quick = problem.in_one_call(sides, covariance=True)
    else:
        lags = toeplitz_sides(enough_lags(covariance, size)[:size], None, prewhiten)
        system = partial(toeplitz_system, *lags, method, reused=sides is None)
    if quick:
        precision = None
        fields = quick
    else:
        precision = CheckedPrecision(system(), sides)
        fields = precision.values

    gaps = None
    if holes:
        fields |= {"filled": given.copy(), "filled_stderr": np.zeros(size)}
    if precision and not sides:
        design, labels = named_regressors(regressors, names, size)
        values, gaps = _regressed(values, places, design, labels, precision, fields)
        if gaps:
            trend = level + fields.get("regression", ()) @ design[:, places]
            fields["filled"] = given.astype(values.dtype)
            fields["filled"][places] = values[places] + trend
            fields["filled_stderr"][places] = np.linalg.norm(gaps.modes, axis=0)

    # The caller may change the field before asking for the gradient.
    solution = fields["solution"].copy()
    log_det = fields["log_abs_det"] + (gaps.log_det if gaps else 0)
    total = log_det + _quadratic_form(values, solution)
    if solution.dtype.kind == "c":
        likelihood = -(count * math.log(math.pi) + total)
    else:
        likelihood = -(count * math.log(2 * math.pi) + total) / 2

    def gradient() -> Array:
        return _gradient(precision or CheckedPrecision(system()), solution, gaps, prewhiten)

    return LoglikResult({"loglik": likelihood} | fields | {"gradient": gradient})


def mean_note(series: ArrayLike, covariance: ArrayLike | RationalSymbol, **options: Any) -> str:
    """For a series that loglik took to have a mean of zero: a note if it plainly has another.

    Otherwise empty. options are the other keywords that loglik had. It costs a second likelihood,
    unless the sample mean is small enough for white noise.
    """
    values, places = series_and_holes(series, options.get("holes"))
    observed = np.delete(values, places)
    with np.errstate(all="ignore"):
        if not abs(observed.mean()) * math.sqrt(len(observed)) > _EVIDENT * observed.std():
            return ""
    design = named_regressors(options.get("regressors"), None, len(values))[0]
    with_mean: dict[str, Any] = options | {
        "regressors": np.insert(design, 0, 1, axis=0).T,
        "names": None,
    }
    try:
        with collecting_warnings():
            fit = loglik(series, covariance, **with_mean)
    except (InputError, SingularMatrixError):
        # The regressors hold a constant already.
        return ""
    fields = fit.to_dict()
    level = fields["regression"].item(0)
    if abs(level) <= _EVIDENT * fields["stderr"].item(0):
        return ""
    return (
        f"The series is taken to have mean zero, but its mean is about {level:.6g}. "
        f"With `mean={level:.6g}` the log-likelihood is {fit.loglik:.6g}."
    )


def _about(values: Array, mean: Any) -> tuple[Array, Scalar]:
    if type(mean) is float and mean == 0:
        return values, 0.0
    level = as_vector(mean, "`mean`")
    if len(level) != 1:
        raise InputError("`mean` has several values. Give one, or subtract them from the series.")
    with np.errstate(over="ignore"):
        values = values - level
    require_finite(values, "The series less `mean`")
    return values, level.item()


@quietly
def _regressed(
    values: Array,
    places: Array,
    design: Array,
    names: list[str],
    precision: CheckedPrecision,
    fields: dict[str, Any],
) -> tuple[Array, "HoleFactor | None"]:
    """The series less its regression, with its holes filled. Its solve goes into the fields."""
    # Loading these would slow the start of every plain call.
    from toepsolve.models.gaussian.differencing import Differencing
    from toepsolve.models.gaussian.regression import RegressionData, stacked

    data = RegressionData(stacked(design, values, places), places, names, Differencing())
    estimate = data.estimate(precision)
    solution = precision.solve(estimate.residual[None])[0]
    solution[places] = 0
    fields |= {"solution": solution, "backward_error": precision.backward_error}
    if len(design):
        fields["regression"] = data.coefficients(estimate.weights)
        fields["stderr"] = data.standard_errors(np.linalg.inv(estimate.gram))
    return estimate.residual, estimate.holes


@quietly
def _gradient(
    precision: CheckedPrecision,
    solution: Array,
    holes: "HoleFactor | None",
    prewhiten: float,
) -> Array:
    from toepsolve.models.gaussian.gradient import lag_gradient

    limits.require_size(len(solution), limits.MAX_TOEPLITZ, "A gradient")
    limits.require_memory(_GRADIENT_VECTORS * solution.nbytes, "The gradient")
    gradient = lag_gradient(precision, solution, holes, len(solution))
    gradient[0] *= 1 + prewhiten
    if not np.isfinite(gradient).all():
        raise SingularMatrixError(
            "The gradient is outside the range of double precision. Rescale the series and lags."
        )
    return gradient


@quietly
def _quadratic_form(series: Array, solution: Array) -> float:
    # Not BLAS: waking its threads costs more than the sum.
    form = float(np.einsum("i,i", series.conj(), solution).real)
    if not math.isfinite(form):
        raise SingularMatrixError(
            "The likelihood underflows even as a logarithm. Check the scale of the covariance."
        )
    return form
