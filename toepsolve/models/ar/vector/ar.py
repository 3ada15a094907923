"""Vector autoregressive models of a series of several channels."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.algorithms.block.dependence import channel_name
from toepsolve.arrays import EPSILON, Array
from toepsolve.checking.checked import ILL_CONDITIONED
from toepsolve.errors import InputError, SingularMatrixError, warn
from toepsolve.models.ar.appraisal import UNSTABLE, UNSTABLE_FILTER
from toepsolve.models.ar.estimators.burg import refuse_options_of_systems
from toepsolve.models.ar.outputs import last_samples, sorted_poles
from toepsolve.models.ar.settings import Settings
from toepsolve.models.ar.vector import outputs
from toepsolve.models.ar.vector.channels import Channels
from toepsolve.models.ar.vector.estimators import (
    FRAGILE_GAIN,
    VECTOR_ESTIMATORS,
    VectorFit,
    best_predicted,
)
from toepsolve.models.ar.vector.lattice import EXACT_GAIN, gains
from toepsolve.models.forecasts import forecast_fields
from toepsolve.models.signals import system_values
from toepsolve.models.spectra import frequency_grid
from toepsolve.models.trials import Trials
from toepsolve.numerics.matrix_polynomials import split_blocks
from toepsolve.numerics.scaling import scaled
from toepsolve.results import VectorARResult


def _highest_order(settings: Settings, samples: int, channels: int, trials: Trials | None) -> int:
    if samples <= channels:
        raise InputError(
            f"The series has {samples:,} samples of {channels:,} channels. A vector AR model needs "
            "more samples than channels: give one channel a column."
        )
    # Past this the lagged series, padded with zeros, has more columns than rows.
    allowed = (samples - 1 - channels) // (channels - 1) if channels > 1 else samples - 1
    if settings.order is None:
        # As the fit nears that, its criteria fall without bound.
        return min(settings.highest(samples, trials), allowed // 2 if channels > 1 else allowed)
    if settings.order > allowed:
        raise InputError(
            f"{samples:,} samples of {channels:,} channels are too few for "
            f"`order={settings.order}`: they allow at most {allowed:,}. Give more samples, or a "
            "lower order."
        )
    return settings.highest(samples, trials)


def is_stable(model: outputs.StateModel) -> bool:
    radius = np.abs(sorted_poles(model.transition())).max(initial=0)
    # A pole that is within the rounding of the eigenvalues may be on the circle.
    return bool(radius < 1 - 4 * EPSILON * (model.order + 1) * model.channels)


def _appraised(fit: VectorFit, channels: Channels) -> tuple[bool, list[str]]:
    """Whether the fit is stable, which it is by construction but for rounding; and its warnings."""
    gain = gains(fit.white_filter, channels).max()
    if gain <= FRAGILE_GAIN:
        return True, []
    stable = is_stable(fit.model)
    cautions = [] if stable else [UNSTABLE]
    rounded_filter = outputs.StateModel(fit.model.error_filter, np.eye(channels.count))
    if stable and not is_stable(rounded_filter):
        cautions.append(UNSTABLE_FILTER)
    if gain >= EXACT_GAIN:
        cautions.append(
            f"The fit is exact to working precision: {best_predicted(fit.white_filter, channels)}. "
            "So its variance is singular, and its criteria measure only rounding."
        )
    elif gain > ILL_CONDITIONED:
        cautions.append(
            f"Very nearly, {best_predicted(fit.white_filter, channels)}. So the coefficients may "
            f"be off by {EPSILON * gain:.0e} of their size. Drop a channel, or lower the order."
        )
    return stable, cautions


def fit_vector(
    series: ArrayLike, settings: Settings, names: Iterable[object] | None, trials: ArrayLike | None
) -> VectorARResult:
    if settings.estimator == "burg":
        refuse_options_of_systems(settings.method, settings.prewhiten)
    channels = Channels(series, settings.keep_mean, names, trials)
    rows = channels.rows
    exponents = channels.exponents
    samples = channels.samples
    highest = _highest_order(settings, samples, channels.count, channels.trials)
    for index, row in enumerate(rows):
        if (row == row[0]).all():
            raise SingularMatrixError(
                f"There is nothing to predict in {channel_name(index, channels.names)}, which is "
                "constant. Leave it out."
            )
    kind = VECTOR_ESTIMATORS[settings.estimator]
    estimator = kind(channels, highest, settings.method, settings.prewhiten)
    # The power of two that the scaling took out of the determinant of a covariance.
    doubled = 2 * int(exponents.sum())
    misfits = samples * (estimator.log_determinants() + doubled * math.log(2))
    parameters = channels.count**2 * np.arange(len(misfits))
    scores = {"aic": misfits + 2 * parameters, "bic": misfits + math.log(samples) * parameters}
    order = int(scores[settings.criterion].argmin() if settings.order is None else highest)
    fit = estimator.fit(order)
    result = fit.result
    taps = fit.model.error_filter
    stable, cautions = _appraised(fit, channels)
    for caution in cautions:
        warn(caution)

    cautions = [*result.warnings, *cautions]
    as_given = channels.coefficients_as_given
    values: dict[str, Any] = {"solution": as_given(result.solution), "error_filter": as_given(taps)}
    values |= system_values(result, order, doubled) | scores
    values |= {
        "reflection": lambda: as_given(result.reflection),
        "reflection_backward": lambda: as_given(result.reflection_backward),
        "pacf": lambda: as_given(result.pacf),
        "prediction_errors": channels.covariances_as_given(result.prediction_errors),
        "warnings": cautions,
        "order": order,
        "mean": scaled(channels.means, exponents),
        "variance": channels.covariances_as_given(result.prediction_errors[-1]),
        "stable": stable,
    }
    return VectorARResult(
        values | output_fields(fit.model, fit.white_filter, channels, settings, cautions)
    )


def output_fields(
    model: outputs.StateModel,
    white_filter: Array,
    channels: Channels,
    settings: Settings,
    cautions: list[str],
) -> dict[str, Any]:
    """What follows from a model at the scale of the stored channels, however it was come by."""
    rows = channels.rows
    exponents = channels.exponents
    trials = channels.trials

    def errors() -> Array:
        if trials is None:
            return outputs.residuals(model.error_filter, rows)
        apart = trials.spread(rows, model.order)
        return outputs.residuals(model.error_filter, apart)[trials.places(model.order)]

    values: dict[str, Any] = {
        "residuals": lambda: scaled(errors(), exponents),
        "fitted": lambda: scaled(rows.T - errors() + channels.means, exponents),
        "poles": lambda: sorted_poles(model.transition()),
    }
    if channels.names:
        values["names"] = list(channels.names)
    if points := settings.spectrum:
        is_complex = np.iscomplexobj(rows)
        white = split_blocks(white_filter, channels.count)
        density = outputs.spectral_matrices(white, frequency_grid(points, 1, is_complex))
        values["frequencies"] = frequency_grid(points, settings.rate, is_complex)
        values["spectrum"] = channels.covariances_as_given(density / settings.rate)
    if steps := settings.forecast:
        recent = last_samples(rows, model.order, trials, cautions)
        ahead, spread = outputs.forecast(model, recent, steps)
        ahead = scaled(ahead + channels.means, exponents)
        values |= forecast_fields(ahead, scaled(spread, exponents), settings.level)
    return values
