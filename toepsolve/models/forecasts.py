"""The limits of a forecast, whatever model made it."""

import math
from typing import Any

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import as_amount
from toepsolve.errors import InputError

USUAL_LEVEL = 95.0
# Known, since importing statistics takes longer than most fits.
_USUAL_QUANTILE = 1.959963984540054


def as_level(level: Any) -> float:
    """In percent. One of 1 or less was surely meant as a fraction."""
    percent = as_amount(level, "`level`", positive=True)
    if not 1 < percent < 100:
        raise InputError(
            f"`level` is {percent:g}.", remedy="Give a percentage between 1 and 100, such as 80."
        )
    return percent


def _quantile(level: float) -> float:
    """The standard errors on each side of the forecast."""
    if level == USUAL_LEVEL:
        return _USUAL_QUANTILE
    from statistics import NormalDist

    return -NormalDist().inv_cdf((100 - level) / 200)


@quietly
def forecast_fields(forecast: Array, stderr: Array, level: float) -> dict[str, Any]:
    """A forecast of any shape with its standard errors, its Gaussian limits and their level."""
    margin: Array = _quantile(level) * stderr
    if np.iscomplexobj(forecast):
        # Each part of a circular error has half of the variance.
        margin = margin * math.sqrt(0.5) * (1 + 1j)
    return {
        "forecast": forecast,
        "forecast_stderr": stderr,
        "forecast_lower": forecast - margin,
        "forecast_upper": forecast + margin,
        "level": level,
    }
