"""What follows from an AR model: its spectrum, forecast, residuals, poles and line spectrum.

Nothing here knows how the model was fitted, and the same code serves one model or a batch.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import EPSILON, Array, Scalar, quietly
from toepsolve.errors import warn
from toepsolve.models.ar.forms import FilterForm, Form
from toepsolve.models.ar.settings import Settings
from toepsolve.models.forecasts import forecast_fields
from toepsolve.models.spectra import frequency_grid
from toepsolve.models.trials import Trials
from toepsolve.numerics.scaling import scaled
from toepsolve.results import Shortened

# A sum of coefficients that is this small, beside that of their moduli, is zero but for rounding.
_VANISHING_GAIN = 16 * EPSILON
_NO_LSF = (
    "The fit is not stable, so it has no line spectral frequencies: they are NaN. "
    "Use `estimator='burg'`, or a lower order."
)

# Gives the last so many samples of the series, or of each, less ARModel.centre.
History = Callable[[int], Array]


class ARModel(NamedTuple):
    """One model; or many of one order, and then centre to stable have an entry for each.

    Its numbers, and the series that it is given, are 2^exponent times smaller than the user's.
    What it returns is at the user's scale.
    """

    form: Form
    centre: Array | Scalar  # What was subtracted from the series.
    intercept: Array | None  # The constant term of the model of the centred series.
    variance: Array | float  # Of the innovations of the series itself, with no window.
    stable: Array | bool
    exponent: int = 0
    trials: Trials | None = None  # Of the series of one model.

    def spectrum(self, points: int, rate: float) -> Array:
        return scaled(self.form.density(self.variance, points, rate), 2 * self.exponent)

    @quietly
    def forecast(self, recent: Array, steps: int) -> Array:
        values = self.form.continuation(recent, steps)
        if self.intercept is not None:
            step_response = self.form.impulse_response(steps).cumsum(axis=-1)
            values = values + self.intercept[..., None] * step_response
        return scaled(values + np.asarray(self.centre)[..., None], self.exponent)

    @quietly
    def forecast_stderr(self, steps: int) -> Array:
        growth = np.sqrt(np.cumsum(np.abs(self.form.impulse_response(steps)) ** 2, axis=-1))
        deviation = np.sqrt(np.maximum(self.variance, 0))
        return scaled(deviation[..., None] * growth, self.exponent)

    def residuals(self, series: Array) -> Array:
        """The series is taken to rest at the model's mean before its start, or each record's."""
        order = self.form.order
        if self.trials is None:
            errors = self.form.residuals(series)
        else:
            errors = self.form.residuals(self.trials.spread(series, order))
            errors = errors[self.trials.places(order)]
        if self.intercept is not None:
            assert isinstance(self.form, FilterForm)
            taps = self.form.error_filter
            at_start = model_mean(taps, self.intercept)[..., None] * taps[..., :-1].cumsum(axis=-1)
            # Later not through the mean, which is huge near a pole at 1.
            constants = np.concatenate((at_start, self.intercept[..., None]), axis=-1)
            positions = self.trials.positions if self.trials else np.arange(series.shape[-1])
            errors -= constants[..., np.minimum(positions, order)]
        return scaled(errors, self.exponent)

    def fitted(self, series: Array) -> Array:
        observed = scaled(series + np.asarray(self.centre)[..., None], self.exponent)
        return observed - self.residuals(series)

    def poles(self) -> Array:
        return sorted_poles(self.form.transition())

    def lsf(self) -> Array:
        """Of a real model: the angles of the poles of its two closed forms. NaN if unstable."""
        roots = [np.linalg.eigvals(self.form.closed(sign).transition()) for sign in (1, -1)]
        angles = np.sort(np.abs(np.angle(np.concatenate(roots, axis=-1))))
        # They come in conjugate pairs, but for one at 0 and one at pi.
        return np.where(np.asarray(self.stable)[..., None], angles[..., 1:-1:2], np.nan)


def asked_outputs(model: ARModel, history: History, settings: Settings) -> dict[str, Array]:
    """The fields that an option asks for. frequencies, which a batch shares, is not among them."""
    values = {}
    if settings.spectrum:
        values["spectrum"] = model.spectrum(settings.spectrum, settings.rate)
    if settings.forecast:
        ahead = model.forecast(history(model.form.order), settings.forecast)
        values |= forecast_fields(ahead, model.forecast_stderr(settings.forecast), settings.level)
    return values


def costly_outputs(
    model: ARModel, history: History, samples: int, is_complex: bool
) -> dict[str, Callable[[], Array]]:
    """The fields that are computed when they are first read."""
    values = {
        "residuals": lambda: model.residuals(history(samples)),
        "fitted": lambda: model.fitted(history(samples)),
        "poles": model.poles,
    }
    if not is_complex:
        values["lsf"] = model.lsf
    return values


def last_samples(series: Array, count: int, trials: Trials | None, cautions: list[str]) -> Array:
    """What a forecast starts from: the end of the centred series, or of its last record.

    If that is too short, it gets zeros before it, and a warning, which also joins the cautions.
    """
    samples = series.shape[-1]
    known = min(count, int(trials.lengths[-1]) if trials else samples)
    if known == count:
        return series[..., samples - count :]
    cautions.append(
        f"The forecast needs the last {count:,} samples, but the record has {known:,}. Those "
        "before it are taken as the mean, so the first standard errors are too small."
    )
    warn(cautions[-1])
    recent = np.zeros((*series.shape[:-1], count), series.dtype)
    recent[..., count - known :] = series[..., samples - known :]
    return recent


def single_outputs(
    model: ARModel, series: Array, settings: Settings, cautions: list[str]
) -> dict[str, Any]:
    """asked_outputs for one model and its centred series, with the frequencies."""
    values = asked_outputs(
        model, lambda count: last_samples(series, count, model.trials, cautions), settings
    )
    if not settings.spectrum:
        return values
    is_complex = series.dtype.kind == "c"
    return {"frequencies": frequency_grid(settings.spectrum, settings.rate, is_complex)} | values


def single_costly_outputs(model: ARModel, series: Array) -> dict[str, Any]:
    """costly_outputs for the same."""
    is_complex = series.dtype.kind == "c"
    values: dict[str, Any] = costly_outputs(model, lambda _: series, len(series), is_complex)
    if "lsf" in values and not model.stable:
        values["lsf"] = lambda: Shortened(np.full(model.form.order, np.nan), _NO_LSF)
    return values


def window_power(window: Array) -> float:
    """The factor by which a window shrinks a variance. One that leaves nothing counts as 1."""
    return float((window * window).sum()) / len(window) or 1.0


def model_mean(error_filter: Array, intercept: Array) -> Array:
    """That of a model with this intercept; NaN if it has a pole at 1."""
    gain = error_filter.sum(axis=-1)
    at_one = np.abs(gain) <= _VANISHING_GAIN * np.abs(error_filter).sum(axis=-1)
    return np.where(at_one, np.nan, intercept / np.where(at_one, 1, gain))


def sorted_poles(transition: Array) -> Array:
    """Its eigenvalues, by angle in (-pi, pi] and then by modulus."""
    # Adding zero clears the sign of a zero imaginary part, which would make the angle -pi.
    roots = np.linalg.eigvals(transition) + 0j
    return np.take_along_axis(roots, np.lexsort((np.abs(roots), np.angle(roots))), -1)
