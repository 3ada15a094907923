"""What follows from a fit: the names of its parts, its limits, its poles and its spectrum."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.models.arma.model import Model, Trend
from toepsolve.models.arma.observed import Observed
from toepsolve.models.arma.request import Outputs
from toepsolve.models.arma.structure import Structure
from toepsolve.models.forecasts import forecast_fields
from toepsolve.models.spectra import frequency_grid, power_density

_ON_THE_SCALE_OF_THE_DATA = ("forecast", "forecast_lower", "forecast_upper")


def completed(
    fields: dict[str, Any], model: Model, observed: Observed, outputs: Outputs
) -> dict[str, Any]:
    """The fields of a fit, with all that follows from them."""
    structure, solution = model.structure(), fields["solution"]
    fields = named_parts(model, solution) | fields
    fields["orders"] = np.array(model.orders)
    fields["log"] = observed.log
    if observed.names:
        fields["names"] = observed.names
    if outputs.steps:
        fields |= limited(
            fields["forecast"], fields["forecast_stderr"], outputs.level, observed.log
        )
    if outputs.points:
        fields |= spectrum_fields(
            structure, solution, fields["variance"], outputs.points, outputs.rate
        )
    fields["fitted"] = partial(_fitted, fields["fitted"], observed.log)
    fields["poles"] = partial(poles, structure, solution.copy())
    return fields


def limited(forecast: Array, stderr: Array, level: float, log: bool) -> dict[str, Any]:
    """The fields of a forecast of any shape. One of logarithms is turned back."""
    fields = forecast_fields(forecast, stderr, level)
    if log:
        fields |= {name: np.exp(fields[name]) for name in _ON_THE_SCALE_OF_THE_DATA}
    return fields


@quietly
def _fitted(on_the_scale_of_the_fit: Callable[[], Array], log: bool) -> Array:
    values = on_the_scale_of_the_fit()
    return np.exp(values) if log else values


def named_parts(model: Model, solution: Array) -> dict[str, Any]:
    structure = model.structure()
    names = ("ar", "ma", "seasonal_ar", "seasonal_ma") if model.season else ("ar", "ma")
    parts: dict[str, Any] = {name: np.empty(0) for name in names}
    parts |= {factor.name: solution[factor.place].copy() for factor in structure.factors}
    if model.fractional:
        parts["fractional"] = solution.item(structure.count - 1)
    if model.trend is not Trend.NONE:
        parts[model.trend.value] = solution.item(structure.count)
    if len(solution) > model.terms:
        parts["regression"] = solution[model.terms :].copy()
    return parts


def poles(structure: Structure, coefficients: Array) -> Array:
    """Of both AR factors, sorted by angle in (-pi, pi], and then by modulus."""
    found = [np.empty(0, complex)]
    for factor in structure.ar_factors:
        for root in factor.roots(coefficients).astype(complex).tolist():
            found.append(_roots_of(root, factor.step))
    # Adding zero clears the sign of a zero imaginary part, which would make the angle -pi.
    roots = np.concatenate(found) + 0j
    return roots[np.lexsort((np.abs(roots), np.angle(roots)))]


def _roots_of(number: complex, degree: int) -> Array:
    """All z whose power of this degree is the number. Those that are real come out so exactly."""
    if degree == 1:
        return np.array([number])
    half_turns = (np.angle(number) / np.pi + 2 * np.arange(degree)) / degree
    directions = np.exp(1j * np.pi * half_turns)
    directions.imag[half_turns % 1 == 0] = 0
    return abs(number) ** (1 / degree) * directions


def spectrum_fields(
    structure: Structure, coefficients: Array, variance: float, points: int, rate: float
) -> dict[str, Array]:
    ar, ma = structure.expanded(coefficients)
    density = power_density(ar, 1.0, points, 1.0) / power_density(ma, 1.0, points, 1.0)
    if structure.fractional:
        d = coefficients[structure.count - 1]
        density *= (2 * np.sin(np.pi * frequency_grid(points, 1, False))) ** (-2 * d)
    return {
        "frequencies": frequency_grid(points, rate, False),
        "spectrum": density * (variance / rate),
    }
