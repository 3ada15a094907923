"""Least squares on a full convolution, whose normal equations are Toeplitz."""

import numpy as np

from toepsolve.algorithms.least_squares.convolution_rows import ConvolutionRows, Window
from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import REFINE_ABOVE
from toepsolve.checking.inputs import toeplitz_sides
from toepsolve.errors import SingularMatrixError, collecting_warnings
from toepsolve.kernels.numerics.norms import peak
from toepsolve.models.signals import lag_sums, lags_suffice
from toepsolve.numerics.power_series import padded
from toepsolve.results import Result, stored_fields
from toepsolve.solvers.least_squares.fields import toeplitz_values
from toepsolve.solvers.least_squares.plan import LeastSquares, Need
from toepsolve.solvers.levinson import levinson
from toepsolve.solvers.rational.solver import symbol_system
from toepsolve.solvers.symbol import RationalSymbol
from toepsolve.solvers.toeplitz.one_call import solve_in_one_call
from toepsolve.solvers.toeplitz.plan import toeplitz_system

# Taps times unknowns up to which the short cut, with its direct sums, is the faster.
_FEW_PRODUCTS = 1 << 16
# A correction this small leaves an error of about its square.
_SETTLED = 1e-8


def full_convolution(taps: Array, size: int, ridge: float = 0.0) -> ConvolutionRows:
    return ConvolutionRows([Window(taps.copy(), 0, len(taps) + size - 1)], size, ridge)


def convolution_system(
    taps: Array, size: int, method: str, prewhiten: float, banded_up_to: int = 0, many: bool = False
) -> LeastSquares:
    """For the x of this size that brings taps * x closest to a target, or to many.

    The normal equations are kept as a band if there are no more taps than banded_up_to.
    """
    lags = lag_sums(taps, min(size, len(taps)))
    if method == "auto" and len(lags) <= banded_up_to:
        gram = symbol_system(RationalSymbol.from_band(lags), size, method, prewhiten)
    else:
        gram = toeplitz_system(*toeplitz_sides(padded(lags, size), None, prewhiten), method, many)
    ridge = prewhiten * lags[0].real
    return LeastSquares(full_convolution(taps, size, ridge), gram, Need.for_method(method))


def fit_targets(system: LeastSquares, targets: Array) -> Result:
    """The fit of a convolution_system, with a solution in each row. Issues its warnings."""
    return Result(toeplitz_values(system, system.fit(targets)))


@quietly
def ridge_as_prewhitening(ridge: float, taps: Array, exponent: int) -> float:
    """The ridge over the energy of a wavelet that is 2^exponent times the taps."""
    if not ridge:
        return 0.0
    return float(np.ldexp(ridge, -2 * exponent) / np.vdot(taps, taps).real)


def filter_in_one_call(taps: Array, size: int, target: Array, prewhiten: float) -> Result | None:
    """convolution_system's fit of one target, if it is small and nothing needs deciding.

    The normal equations are solved, corrected once by the residual, and checked against the data.
    """
    if size * len(taps) > _FEW_PRODUCTS or np.result_type(taps, target) != taps.dtype:
        return None
    lags = padded(lag_sums(taps, min(size, len(taps))), size)
    ridge = prewhiten * lags.item(0).real
    first = solve_in_one_call(lags, np.correlate(target, taps), None, None, prewhiten)
    if first is None:
        return None
    solution = first.solution
    gradient = np.correlate(target - np.convolve(taps, solution), taps) - ridge * solution
    second = solve_in_one_call(lags, gradient, None, None, prewhiten)
    if second is None or not peak(second.solution) <= _SETTLED * peak(solution):
        return None
    solution = (solution + second.solution)[None]
    matrix = full_convolution(taps, size, ridge)
    rhs = padded(target, len(target) + len(matrix.damping)).astype(taps.dtype, copy=False)
    error = matrix.residual(solution, rhs[None])[1]
    own = {"solution": solution, "backward_error": error}
    return Result(stored_fields(first) | own) if error <= REFINE_ABOVE else None


def predictor_from_lags(lags: Array, gap: int, method: str, prewhiten: float) -> Result | None:
    """The filter that predicts from lag gap on; None if only the data hold its digits."""
    column, rhs = (lags, None) if gap == 1 else (lags[:-gap], lags[gap:])
    if method != "auto" or len(lags) == 1:
        return levinson(column, rhs, method=method, prewhiten=prewhiten)
    result: Result | None = solve_in_one_call(column, rhs, None, None, prewhiten)
    if result is None:
        result = _unless_doubtful(column, rhs, prewhiten)
    if result is None:
        return None
    power = lags.item(0).real
    solution = result.solution
    conjugate = solution.conj()
    error = power * (1 + prewhiten) - float(conjugate.dot(lags[gap:]).real)
    return result if lags_suffice(power, float(conjugate.dot(solution).real), error) else None


def _unless_doubtful(column: Array, rhs: Array | None, prewhiten: float) -> Result | None:
    with collecting_warnings() as messages:
        try:
            result = levinson(column, rhs, prewhiten=prewhiten)
        except SingularMatrixError:
            return None
    return None if messages else result


def predictor_from_data(signal: Array, length: int, gap: int, prewhiten: float) -> Result:
    """The same filter, with the fields that the undivided lags would give."""
    system = convolution_system(signal, length, "auto", prewhiten)
    target = padded(signal[gap:], system.matrix.data_rows)
    result = fit_targets(system, target[None])
    solution = result.solution[0]
    values = stored_fields(result) | {"solution": solution}
    if gap > 1:
        return Result(values)
    # Yule-Walker's sequences go one order past the matrix. The last error is summed from the data,
    # with the first sample, which nothing predicts.
    residual = system.matrix.product(result.solution)[0]
    residual[: len(target)] -= target
    error = np.vdot(residual, residual).real + abs(signal[0]) ** 2
    error += prewhiten * np.vdot(signal, signal).real
    reflection = result.reflection
    errors = result.prediction_errors
    if len(errors) == length:
        reflection = np.append(reflection, 0 - solution[-1])
        errors = np.append(errors, error)
    sequences = {"reflection": reflection, "pacf": 0 - reflection, "prediction_errors": errors}
    return Result(values | sequences)
