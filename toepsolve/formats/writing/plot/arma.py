"""The panels for an ARMA fit, and for a batch of them."""

from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import Panels, counting
from toepsolve.formats.writing.plot.scales import series_panel, spectrum_panel, times_of
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.models.acov import acov


def model(fields: Fields, sampling: Sampling, series: Array) -> Panels:
    residuals = fields["residuals"]
    times = times_of(sampling, len(series))
    yield series_panel(fields, sampling, series)
    # Differencing leaves the first samples without a residual.
    later = times._replace(places=times.places[len(series) - len(residuals) :])
    yield partial(panels.curves, "Residuals", later, {"e": residuals})
    statistic, tested_lags, _, _ = fields["ljung_box"]
    if not np.isnan(statistic):
        lags = acov(np.nan_to_num(residuals), int(tested_lags))
        observed = int(np.count_nonzero(~np.isnan(residuals)))
        title = "Autocorrelation of the residuals"
        yield partial(panels.correlations, title, lags[1:] / lags[0], observed)
    if fields.get("spectrum") is not None:
        yield spectrum_panel(fields, sampling)


def batch(fields: Fields) -> Panels:
    shown = {"solution": ("Solutions", "index"), "forecast": ("Forecasts", "step")}
    for name, (title, axis) in shown.items():
        if (rows := fields.get(name)) is not None and rows.size:
            yield partial(panels.image, title, counting(axis, 1, rows.shape[1]), rows)
    yield partial(panels.sequences, "Variance", "row", 1, {"variance": fields["variance"]})
