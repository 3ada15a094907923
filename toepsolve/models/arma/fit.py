"""From a series and the orders of a model to its fields."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.inputs import as_amount, as_count
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.kernels.norms import peak
from toepsolve.models.arma.bridging import bridge_holes
from toepsolve.models.arma.checked_fit import best_fit, likelihood_for
from toepsolve.models.arma.outputs import named_parts, poles, spectrum_fields
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.inputs import named_regressors, series_and_holes
from toepsolve.models.gaussian.regression import RegressionData, stacked
from toepsolve.results import ARMAResult

# Vectors as long as the series that a fit holds at once, and more for each regressor; and those
# as long as the spectrum.
_WORKING_VECTORS, _VECTORS_A_REGRESSOR, _SPECTRUM_VECTORS = 40, 8, 12
# Between these sizes of the noise, sums of its squares are normal doubles.
_SMALLEST, _LARGEST = 1e-140, 1e150
# What a regression leaves below this share of the series is its own rounding.
_ROUNDING = 64 * EPSILON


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
) -> ARMAResult:
    """Fit x[t] = sum ar[j] x[t-j] + e[t] + sum ma[j] e[t-j] by exact maximum likelihood.

    x is the series less its mean and regressors, differenced diff times. seasonal is (P, D, Q, S):
    the orders of factors and differences at a season of S samples. fractional adds a difference
    of order d, between -0.5 and 0.5. A mean is fitted unless there is differencing or keep_mean.
    With holes="exact", a NaN or masked value is unobserved. regressors has one row a sample, and
    one more for each step of the forecast; names are for messages about its columns. spectrum
    asks for that many points of the density of x at this sampling rate.

    solution holds ar, ma, seasonal_ar, seasonal_ma, fractional, mean and regression, and stderr
    follows it. Read converged and warnings before trusting them.
    """
    values, places = series_and_holes(series, holes)
    samples = len(values)
    steps = 0 if forecast is None else as_count(forecast, "`forecast`", 1)
    points = 0 if spectrum is None else as_count(spectrum, "`spectrum`", 2)
    rate = as_amount(rate, "`rate`", positive=True)
    limits.require_size(samples + steps, limits.MAX_TOEPLITZ, "A series")
    structure, differencing = _model(samples, ar_order, ma_order, diff, seasonal, fractional)
    design, labels = named_regressors(regressors, names, samples, steps)
    has_mean = not (keep_mean or differencing.span)
    if has_mean:
        design = np.concatenate((np.ones((1, samples + steps)), design))
        labels = ["The mean", *labels]
    _require_fittable(values, places, design, structure, differencing)
    vectors = _WORKING_VECTORS + _VECTORS_A_REGRESSOR * len(design)
    doubles = vectors * (samples + steps) + _SPECTRUM_VECTORS * points
    limits.require_memory(8 * doubles, "This fit")

    # Not the decorator `quietly`: its frame in NumPy would be taken for the caller of a warning.
    with collecting_warnings() as messages, np.errstate(all="ignore"):
        levels = stacked(design[:, :samples], values, places)
        data = regression_data(levels, places, labels, differencing, has_mean)
        fit = best_fit(likelihood_for(structure, data))
        fields, cautions = fit.fields(design[:, samples:])
        if points:
            fields |= spectrum_fields(
                structure, fields["solution"], fields["variance"], points, rate
            )
    messages += cautions
    for message in messages:
        warn(message)
    fields["poles"] = partial(poles, structure, fields["solution"].copy())
    fields["warnings"] = messages
    return ARMAResult(named_parts(structure, fields["solution"], has_mean) | fields)


def regression_data(
    levels: Array, places: Array, labels: list[str], differencing: Differencing, has_mean: bool
) -> RegressionData:
    """What all fits with these differences and regressors share. levels is as from `stacked`."""
    level = peak(levels[-1])
    if len(places) and differencing.span:
        bridge_holes(levels, places, differencing)
    remedy = (
        "Leave it out, or if it is a constant, give `keep_mean`." if has_mean else "Leave it out."
    )
    data = RegressionData(levels, places, labels, differencing, remedy)
    noise = peak(data.ordinary_residual)
    if noise <= _ROUNDING * level < math.inf:
        raise InputError(
            "The series is constant, or its mean, regressors and differences explain all of it, "
            "so there is nothing to fit.",
            remedy="Check the column.",
        )
    if not _SMALLEST < noise < _LARGEST:
        raise InputError(
            "The variance of the series is outside the range of double precision.",
            remedy="Rescale it.",
        )
    return data


def _seasonal_orders(seasonal: Any) -> tuple[int, int, int, int]:
    if seasonal is None:
        return 0, 0, 0, 0
    is_listed = isinstance(seasonal, tuple | list) or np.ndim(seasonal) == 1
    if not (is_listed and len(seasonal) == 4):
        raise InputError(
            f"`seasonal` is {seasonal!r}.",
            remedy="Give four whole numbers: the AR order, the differences, the MA order and the "
            "length of the season.",
        )
    p, diff, q = (as_count(order, "An order in `seasonal`") for order in seasonal[:3])
    shortest = 2 if p or diff or q else 0
    return p, diff, q, as_count(seasonal[3], "The season in `seasonal`", shortest)


def _model(
    samples: int, ar_order: int, ma_order: int, diff: int, seasonal: Any, fractional: bool
) -> tuple[Structure, Differencing]:
    p = as_count(ar_order, "`ar_order`")
    q = as_count(ma_order, "`ma_order`")
    diff = as_count(diff, "`diff`")
    seasonal_p, seasonal_diff, seasonal_q, season = _seasonal_orders(seasonal)
    if diff + seasonal_diff * season >= samples:
        raise InputError(
            f"Differencing leaves none of the {samples:,} samples.",
            remedy="Give more, or difference less.",
        )
    structure = Structure((p, q, seasonal_p, seasonal_q), season, bool(fractional))
    return structure, Differencing(*[1] * diff, *[season] * seasonal_diff)


def _require_fittable(
    values: Array, places: Array, design: Array, structure: Structure, differencing: Differencing
) -> None:
    if "c" in (values.dtype.kind, design.dtype.kind):
        raise InputError(
            "An ARMA fit takes real values only.", remedy="For a complex series, fit an AR model."
        )
    size = len(values) - differencing.span
    unknowns = structure.count + len(design) + 1
    samples = "samples after differencing" if differencing.span else "samples"
    if size - len(places) <= unknowns:
        raise InputError(
            f"{max(0, size - len(places)):,} {samples} are too few for {unknowns:,} "
            "parameters, the variance among them.",
            remedy="Give more samples, or lower orders.",
        )
    reach = structure.season * max(structure.orders[2:])
    if reach >= size:
        raise InputError(
            f"{size:,} {samples} are too few for a seasonal factor that reaches back {reach:,}.",
            remedy="Give more samples, or check `seasonal`.",
        )
