"""What follows from a model's coefficients alone: their names, its poles and its spectrum."""

from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.arma.structure import Structure
from toepsolve.models.spectra import frequency_grid, power_density


def named_parts(structure: Structure, solution: Array, has_mean: bool) -> dict[str, Any]:
    names = ("ar", "ma", "seasonal_ar", "seasonal_ma") if structure.season else ("ar", "ma")
    parts: dict[str, Any] = {name: np.empty(0) for name in names}
    parts |= {factor.name: solution[factor.place].copy() for factor in structure.factors}
    if structure.fractional:
        parts["fractional"] = solution.item(structure.count - 1)
    regression = solution[structure.count :]
    if has_mean:
        parts["mean"] = regression.item(0)
        regression = regression[1:]
    if len(regression):
        parts["regression"] = regression.copy()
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
