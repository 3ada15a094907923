"""From a series and the orders of a model to its fields."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.checking.inputs import as_amount, as_count
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.kernels.norms import peak
from toepsolve.models.ar_outputs import frequency_grid, power_density
from toepsolve.models.arma.checked_fit import CheckedFit
from toepsolve.models.arma.likelihood import Likelihood
from toepsolve.models.arma.search import first_maximum, highest_maximum, is_in_doubt
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.inputs import named_regressors, series_and_holes
from toepsolve.models.gaussian.regression import Observations
from toepsolve.result import Result

_WORKING_VECTORS = 40
# The variance of a series must be a normal double.
_SMALLEST, _LARGEST = 1e-140, 1e150


@quietly
def fit_arma(
    series: ArrayLike,
    ar_order: int,
    ma_order: int,
    *,
    diff: int = 0,
    seasonal: Sequence[int] | None = None,
    fractional: bool = False,
    regressors: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    keep_mean: bool = False,
    holes: str | None = None,
    forecast: int | None = None,
    spectrum: int | None = None,
    rate: float = 1.0,
) -> Result:
    """Fit x[t] = sum ar[j] x[t-j] + e[t] + sum ma[j] e[t-j] by exact maximum likelihood.

    x is the series less its mean and regressors, differenced diff times. seasonal is (P, D, Q, S):
    the orders of factors and differences at a season of S samples. fractional adds a difference
    of order d, between -0.5 and 0.5. A mean is fitted unless there is differencing or keep_mean.
    With holes="exact", a NaN or masked value is unobserved. regressors has one row a sample, and
    one more for each step of the forecast; names are for messages about its columns. spectrum
    asks for that many points of the density of x at this sampling rate.

    solution holds ar, ma, seasonal_ar, seasonal_ma, fractional, mean and regression, and stderr
    follows it. Read converged and warnings before trusting them. Needs SciPy.
    """
    if find_spec("scipy") is None:
        raise InputError(
            "Fitting an ARMA model needs scipy, which is not installed. Run: pip install scipy "
            "(or install toepsolve with its extra, toepsolve[fit])."
        )
    values, places = series_and_holes(series, holes)
    steps = 0 if forecast is None else as_count(forecast, "`forecast`", 1)
    points = 0 if spectrum is None else as_count(spectrum, "`spectrum`", 2)
    rate = as_amount(rate, "`rate`", positive=True)
    limits.require_size(len(values) + steps, limits.MAX_TOEPLITZ, "A series")
    structure, differencing = _model(len(values), ar_order, ma_order, diff, seasonal, fractional)
    design, labels = named_regressors(regressors, names, len(values), steps)
    if has_mean := not (keep_mean or differencing.span):
        design, labels = np.insert(design, 0, 1, axis=0), ["The mean", *labels]
    _require_fittable(values, places, design, structure, differencing)
    vectors = _WORKING_VECTORS + 8 * len(design)
    limits.require_memory(8 * vectors * (len(values) + steps) + 96 * points, "This fit")

    with collecting_warnings() as messages:
        observations = Observations(values, places, design[:, : len(values)], labels, differencing)
        _require_noise(observations, values)
        fit = _best_fit(Likelihood(structure, observations))
        fields = fit.fields() | (fit.forecast(design[:, len(values) :]) if steps else {})
        messages += fit.cautions()
    for message in messages:
        warn(message)
    if points:
        fields["frequencies"] = frequency_grid(points, rate, False)
        fields["spectrum"] = _density(structure, fields["solution"], points) * (
            fields["variance"] / rate
        )
    parts = _named_parts(structure, fields["solution"], has_mean)
    return Result(parts | fields | {"warnings": messages})


def _model(
    samples: int, ar_order: int, ma_order: int, diff: int, seasonal: Any, fractional: bool
) -> tuple[Structure, Differencing]:
    p, q = as_count(ar_order, "`ar_order`"), as_count(ma_order, "`ma_order`")
    diff, (seasonal_p, seasonal_diff, seasonal_q, season) = as_count(diff, "`diff`"), (0, 0, 0, 0)
    if seasonal is not None:
        if not (isinstance(seasonal, tuple | list | np.ndarray) and len(seasonal) == 4):
            raise InputError(
                f"`seasonal` is {seasonal!r}. Give four whole numbers: the AR order, the "
                "differences, the MA order and the length of the season."
            )
        seasonal_p, seasonal_diff, seasonal_q = (
            as_count(order, "An order in `seasonal`") for order in seasonal[:3]
        )
        least = 2 if seasonal_p or seasonal_diff or seasonal_q else 0
        season = as_count(seasonal[3], "The season in `seasonal`", least)
    if diff + seasonal_diff * season >= samples:
        raise InputError(
            f"Differencing leaves none of the {samples:,} samples. Give more, or difference less."
        )
    structure = Structure((p, q, seasonal_p, seasonal_q), season, bool(fractional))
    return structure, Differencing(*[1] * diff, *[season] * seasonal_diff)


def _require_fittable(
    values: Array, places: Array, design: Array, structure: Structure, differencing: Differencing
) -> None:
    if "c" in (values.dtype.kind, design.dtype.kind):
        raise InputError(
            "An ARMA fit takes real values only. For a complex series, fit an AR model."
        )
    size, unknowns = len(values) - differencing.span, structure.count + len(design) + 1
    left = " after differencing" * (differencing.span > 0)
    if size - len(places) <= unknowns:
        raise InputError(
            f"{max(0, size - len(places)):,} samples{left} are too few for {unknowns:,} "
            "parameters, the variance among them. Give more samples, or lower orders."
        )
    if (reach := structure.season * max(structure.orders[2:])) >= size:
        raise InputError(
            f"{size:,} samples{left} are too few for a seasonal factor that reaches back "
            f"{reach:,}. Give more samples, or check `seasonal`."
        )


def _require_noise(observations: Observations, values: Array) -> None:
    left, level = peak(observations.ordinary_residual), peak(values)
    if left <= 64 * EPSILON * level < math.inf:
        raise InputError(
            "The series is constant, or its mean, regressors and differences explain all of it, "
            "so there is nothing to fit. Check the column."
        )
    if not _SMALLEST < left < _LARGEST:
        raise InputError(
            "The variance of the series is outside the range of double precision. Rescale it."
        )


def _best_fit(likelihood: Likelihood) -> CheckedFit:
    summit, fit = first_maximum(likelihood), None
    if not is_in_doubt(likelihood.structure, summit):
        fit = CheckedFit(likelihood, summit)
        if not fit.is_unsuited:
            return fit
    highest = highest_maximum(likelihood, summit)
    return fit if fit and highest is summit else CheckedFit(likelihood, highest)


def _density(structure: Structure, solution: Array, points: int) -> Array:
    ar, ma = (
        power_density(structure.expanded(solution, is_ar), 1.0, points, 1.0)
        for is_ar in (True, False)
    )
    d = solution[structure.count - 1] if structure.fractional else 0
    return ar / ma * (2 * np.sin(np.pi * frequency_grid(points, 1, False))) ** (-2 * d)


def _named_parts(structure: Structure, solution: Array, has_mean: bool) -> dict[str, Any]:
    names = ("ar", "ma", "seasonal_ar", "seasonal_ma")[: 4 if structure.season else 2]
    parts: dict[str, Any] = {name: np.empty(0) for name in names}
    parts |= {factor.name: solution[factor.place].copy() for factor in structure.factors}
    if structure.fractional:
        parts["fractional"] = solution.item(structure.count - 1)
    if has_mean:
        parts["mean"] = solution.item(structure.count)
    if len(regression := solution[structure.count + has_mean :]):
        parts["regression"] = regression.copy()
    return parts
