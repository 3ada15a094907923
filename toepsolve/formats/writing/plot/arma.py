"""The panels for an ARMA fit."""

from functools import partial

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.plot import panels
from toepsolve.formats.writing.plot.panels import Panels
from toepsolve.formats.writing.plot.scales import series_panel, spectrum_panel, times_of
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.models.acov import acov
from toepsolve.models.forecasts import USUAL_LEVEL, forecast_fields


def model(fields: Fields, sampling: Sampling, series: Array) -> Panels:
    residuals = fields["residuals"]
    times = times_of(sampling, len(series))
    if (future := fields.get("forecast")) is not None:
        fields = {**forecast_fields(future, fields["forecast_stderr"], USUAL_LEVEL), **fields}
    yield series_panel(fields, sampling, series)
    # Differencing leaves the first samples without a residual.
    later = times._replace(places=times.places[len(series) - len(residuals) :])
    yield partial(panels.curves, "Residuals", later, {"e": residuals})
    _, tested_lags, _, _ = fields["ljung_box"]
    lags = acov(np.nan_to_num(residuals), int(tested_lags))
    observed = int(np.count_nonzero(~np.isnan(residuals)))
    title = "Autocorrelation of the residuals"
    yield partial(panels.correlations, title, lags[1:] / lags[0], observed)
    if fields.get("spectrum") is not None:
        yield spectrum_panel(fields, sampling)
