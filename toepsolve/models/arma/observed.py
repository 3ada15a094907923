"""A series with its holes and regressors, and what it leaves for each model to fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits
from toepsolve.arrays import EPSILON, Array
from toepsolve.errors import InputError
from toepsolve.kernels.numerics.norms import peak
from toepsolve.models.arma.bridging import bridge_holes
from toepsolve.models.arma.model import Model, Trend
from toepsolve.models.arma.request import Outputs
from toepsolve.models.gaussian.inputs import named_regressors, series_and_holes
from toepsolve.models.gaussian.regression import RegressionData, stacked

# Vectors as long as the series that a fit holds at once, and more for each regressor; and those
# as long as the spectrum.
_WORKING_VECTORS = 48
_VECTORS_A_REGRESSOR = 8
_SPECTRUM_VECTORS = 12
# Between these sizes of the noise, sums of its squares are normal doubles.
SMALLEST_NOISE, LARGEST_NOISE = 1e-140, 1e150
# What a regression leaves below this share of the series is its own rounding.
ROUNDING = 64 * EPSILON
_IF_DEPENDENT = {
    Trend.NONE: "Leave it out.",
    Trend.MEAN: "Leave it out, or if it is a constant, give `keep_mean`.",
    Trend.DRIFT: "Leave it out, or if it is a trend, drop `drift`.",
}


def trend_row(trend: Trend, length: int) -> Array:
    """The regressor of a mean or a drift."""
    return np.ones(length) if trend is Trend.MEAN else np.arange(float(length))


class Observed(NamedTuple):
    """values are logarithms if `log`, and zero at the places of the holes.

    regressors has a row for each, which goes on through the forecast. labels are for messages, and
    names are the user's own.
    """

    values: Array
    places: Array
    regressors: Array
    labels: list[str]
    names: list[str] | None
    log: bool

    def with_nan(self) -> Array:
        values = self.values.copy()
        values[self.places] = np.nan
        return values

    def last(self, count: int) -> "Observed":
        first = len(self.values) - count
        return self._replace(
            values=self.values[first:],
            places=self.places[self.places >= first] - first,
            regressors=self.regressors[:, first:],
        )

    def design(self, trend: Trend) -> Array:
        """The regressors, after that of the mean or the drift."""
        if trend is Trend.NONE:
            return self.regressors
        return np.concatenate((trend_row(trend, self.regressors.shape[1])[None], self.regressors))

    def data(self, model: Model) -> RegressionData:
        """What all models with these differences and this trend share."""
        levels = stacked(self.design(model.trend)[:, : len(self.values)], self.values, self.places)
        differencing = model.differencing()
        if len(self.places) and model.span:
            bridge_holes(levels, self.places, differencing)
        labels = self.labels
        if model.trend is not Trend.NONE:
            labels = [f"The {model.trend.value}", *labels]
        return RegressionData(levels, self.places, labels, differencing, _IF_DEPENDENT[model.trend])

    def is_explained(self, data: RegressionData) -> bool:
        """Whether the differences and the regression leave only rounding."""
        return peak(data.ordinary_residual) <= ROUNDING * peak(self.values)

    def data_to_fit(self, model: Model) -> RegressionData:
        require_fittable(model, len(self.values), len(self.places), len(self.regressors))
        data = self.data(model)
        if self.is_explained(data):
            raise InputError(
                "The series is constant, or its mean, regressors and differences explain all of "
                "it, so there is nothing to fit.",
                remedy="Check the column.",
            )
        if not SMALLEST_NOISE < peak(data.ordinary_residual) < LARGEST_NOISE:
            raise out_of_range()
        return data


def out_of_range() -> InputError:
    return InputError(
        "The variance of the series is outside the range of double precision.", remedy="Rescale it."
    )


def complex_refusal() -> InputError:
    return InputError(
        "An ARMA fit takes real values only.", remedy="For a complex series, fit an AR model."
    )


def observe(
    series: ArrayLike,
    holes: str | None,
    log: bool,
    outputs: Outputs,
    regressors: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> Observed:
    values, places = series_and_holes(series, holes)
    length = len(values) + outputs.steps
    limits.require_size(length, limits.MAX_TOEPLITZ, "A series")
    rows, labels = named_regressors(regressors, names, len(values), outputs.steps)
    if "c" in (values.dtype.kind, rows.dtype.kind):
        raise complex_refusal()
    vectors = _WORKING_VECTORS + _VECTORS_A_REGRESSOR * len(rows)
    limits.require_memory(8 * (vectors * length + _SPECTRUM_VECTORS * outputs.points), "This fit")
    if log:
        values = _logarithms(values, places)
    own_names = [str(name) for name in names] if names is not None and len(rows) else None
    return Observed(values, places, rows, labels, own_names, bool(log))


def _logarithms(values: Array, places: Array) -> Array:
    values = values.copy()
    values[places] = 1
    if values.min() <= 0:
        first = int((values <= 0).argmax())
        raise InputError(
            f"`log` needs positive values, but entry {first + 1:,} (counting from 1) is "
            f"{values[first]:g}.",
            remedy="Fit the series as it is, or add a constant to it.",
        )
    return np.log(values)


def require_differences(model: Model, samples: int, holes: int = 0) -> None:
    if model.span + holes >= samples:
        raise InputError(
            f"Differencing leaves none of the {samples - holes:,} samples.",
            remedy="Give more, or difference less.",
        )


def require_fittable(model: Model, samples: int, holes: int, regressors: int) -> None:
    require_differences(model, samples)
    size = samples - model.span
    unknowns = model.terms + regressors + 1
    left = "samples after differencing" if model.span else "samples"
    if size - holes <= unknowns:
        raise InputError(
            f"{max(0, size - holes):,} {left} are too few for {unknowns:,} "
            "parameters, the variance among them.",
            remedy="Give more samples, or lower orders.",
        )
    reach = model.season * max(model.seasonal_p, model.seasonal_q)
    if reach >= size:
        raise InputError(
            f"{size:,} {left} are too few for a seasonal factor that reaches back {reach:,}.",
            remedy="Give more samples, or check `seasonal`.",
        )
