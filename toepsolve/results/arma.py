"""The results of ARMA fits."""

from toepsolve.arrays import Array
from toepsolve.results.declaration import Cost, Field
from toepsolve.results.series import LoglikResult, SeriesModel
from toepsolve.results.shared import RESIDUALS, Checked


class ARMAResult(SeriesModel):
    """What fit_arma returns.

    solution holds ar, ma, seasonal_ar, seasonal_ma, fractional, mean and regression, in that order.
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
    regression = LoglikResult.regression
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
