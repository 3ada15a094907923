"""The panels for a solved system, a batch of them, and a regression."""

from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import Panels, counting
from toepsolve.formats.writing.plot.scales import dated
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields


def _sequences(title: str, label: str, first: int, **lines: Array | None) -> Panels:
    """One panel, unless all the lines are missing or empty."""
    present = {name: line for name, line in lines.items() if line is not None and len(line)}
    if present:
        yield partial(panels.sequences, title, label, first, present)


def system(fields: Fields, first: int = 0) -> Panels:
    """first is the index of the solution's first entry."""
    yield from _sequences("Solution", "index", first, x=fields.get("solution"))
    yield from _sequences("Lags", "lag", 0, r=fields.get("lags"))
    yield from _sequences("Gradient", "lag", 0, g=fields.get("gradient"))
    yield from _sequences(
        "Reflection coefficients (MATLAB's sign)",
        "order",
        1,
        forward=fields.get("reflection"),
        backward=fields.get("reflection_backward"),
    )
    if fields.get("prediction_errors") is not None:
        yield partial(panels.errors, "Prediction error", fields["prediction_errors"], 0)
    elif fields.get("pivots") is not None:
        yield partial(panels.errors, "Pivots", fields["pivots"], 1)


def batch(fields: Fields, first: int) -> Panels:
    solutions = fields["solution"]
    yield partial(
        panels.image, "Solutions", counting("index", first, solutions.shape[1]), solutions
    )
    reflection = fields["reflection"]
    orders = counting("order", 1, reflection.shape[1])
    yield partial(panels.image, "Reflection coefficients", orders, reflection)


def regression(fields: Fields, sampling: Sampling, response: Array, residuals: Array) -> Panels:
    observed = np.reshape(response, residuals.shape)
    scale = dated(sampling, len(observed)) or counting("observation", 1, len(observed))
    title = "Fit"
    if isinstance(fit := fields.get("r_squared"), float):
        title += f", R² = {fit:.4g}"
    yield partial(panels.fit, title, scale, observed, observed - residuals)
    yield partial(panels.curves, "Residuals", scale, {"residual": residuals})
