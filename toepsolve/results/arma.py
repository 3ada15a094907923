"""The results of ARMA fits."""

from toepsolve.arrays import Array
from toepsolve.results.base import BatchResult
from toepsolve.results.declaration import Cost, Field, optional, per_member
from toepsolve.results.series import ARBatchResult, LoglikResult, SeriesModel
from toepsolve.results.shared import RESIDUALS, Checked


class ARMAResult(SeriesModel):
    """What fit_arma returns.

    solution holds ar, ma, seasonal_ar, seasonal_ma, fractional, the mean or drift, and regression.
    """

    __module__ = "toepsolve"

    ar = Field[Array]("The ar_j in y[t] = sum of ar_j y[t-j] + e[t] + sum of ma_j e[t-j].")
    ma = Field[Array]("The ma_j in that model.")
    seasonal_ar = Field[Array | None]("The seasonal AR coefficients.", needs="`seasonal`")
    seasonal_ma = Field[Array | None]("The seasonal MA coefficients.", needs="`seasonal`")
    fractional = Field[float | None](
        "The order d of a fractional difference.", needs="`fractional`"
    )
    mean = Field[float | None]("The mean of the series, if one was fitted.")
    drift = Field[float | None]("The slope of the series, for each sample.", needs="`drift`")
    regression = LoglikResult.regression
    orders = Field[Array]("p, d, q, P, D, Q and S. S is 0 without a season.")
    log = Field[bool](
        "Whether the logarithms were fitted. Then only the forecast, its limits and the fitted\n"
        "values are on the scale of the data."
    )
    choice = Field[list[str] | None]("Why this model was chosen, in sentences.", needs="`auto`")
    candidates = Field[Array | None](
        "The chosen model and the next best, one a row: its orders, 1 if it has a drift, and its\n"
        "criterion.",
        needs="`auto`",
    )
    stderr = Field[Array]("The standard errors of the solution.")
    variance = Field[float]("The variance of e.")
    loglik = Field[float]("The exact Gaussian log-likelihood of the differenced series.")
    aic = Field[float]("Akaike's criterion, with the variance counted as a parameter.")
    bic = Field[float]("The Bayesian criterion, with the variance counted as a parameter.")
    ljung_box = Field[Array](
        "A test that the residuals are white: its statistic, lags, degrees of freedom and p-value."
    )
    converged = Field[bool]("Whether a maximum of the likelihood was reached.")
    backward_error = Checked.backward_error
    residuals = Field[Array](
        "Each observed value less its prediction from those before it, scaled to one variance.\n"
        "NaN at a hole. Differencing leaves none for the first samples.",
        Cost.ON_REQUEST,
        table=RESIDUALS,
    )


class ARMABatchResult(BatchResult):
    """What fit_arma_batch returns.

    Where the orders are chosen, each factor ends in zeros, and solution and stderr end in NaN.
    The residuals and the fitted values of a row end where it does, and start with NaN.
    """

    __module__ = "toepsolve"

    ar = per_member(ARMAResult.ar)
    ma = per_member(ARMAResult.ma)
    seasonal_ar = optional(per_member(ARMAResult.seasonal_ar))
    seasonal_ma = optional(per_member(ARMAResult.seasonal_ma))
    fractional = optional(per_member(ARMAResult.fractional))
    mean = optional(per_member(ARMAResult.mean))
    drift = optional(per_member(ARMAResult.drift))
    orders = per_member(ARMAResult.orders)
    log = ARMAResult.log
    stderr = per_member(ARMAResult.stderr)
    variance = per_member(ARMAResult.variance)
    loglik = per_member(ARMAResult.loglik)
    aic = per_member(ARMAResult.aic)
    bic = per_member(ARMAResult.bic)
    ljung_box = per_member(ARMAResult.ljung_box)
    converged = per_member(ARMAResult.converged)
    backward_error = per_member(ARMAResult.backward_error)
    forecast = ARBatchResult.forecast
    forecast_stderr = ARBatchResult.forecast_stderr
    forecast_lower = ARBatchResult.forecast_lower
    forecast_upper = ARBatchResult.forecast_upper
    level = ARBatchResult.level
    forecast_time = ARBatchResult.forecast_time
    fitted = ARBatchResult.fitted
    frequencies = ARBatchResult.frequencies
    spectrum = ARBatchResult.spectrum
    residuals = per_member(ARMAResult.residuals, RESIDUALS)
