"""The results of models of a time series."""

from toepsolve.arrays import Array, Scalar
from toepsolve.results.declaration import (
    SAMPLE,
    STEP_AHEAD,
    Cost,
    Field,
    Table,
    in_table,
    optional,
    per_member,
)
from toepsolve.results.shared import (
    RESIDUALS,
    BatchOfSystems,
    ByOrder,
    Checked,
    OfOneKind,
    TwoSided,
    WithDeterminant,
    WithMatrices,
    WithPacf,
)
from toepsolve.results.systems import ToeplitzResult

FORECAST = Table("Forecast", STEP_AHEAD, 1)
SPECTRUM = Table("Spectrum", "j", 0, "Two-sided: variance / (rate |A(f)|^2).")
_LIMITS = Table("Limits of the forecast", STEP_AHEAD, 1)
_STEPS = "`forecast=STEPS`"
_POINTS = "`spectrum=POINTS`"


class SeriesModel(OfOneKind):
    """What follows from the coefficients of any model of a series."""

    forecast = Field[Array | None]("The next values of the series.", table=FORECAST, needs=_STEPS)
    forecast_stderr = Field[Array | None](
        "The standard errors of the forecast, which take the coefficients as known.",
        table=FORECAST,
        column="standard error",
        channel_prefix="s.e. ",
        needs=_STEPS,
    )
    forecast_lower = Field[Array | None](
        "The lower limits of the forecast at `level`; of each part, if it is complex.",
        table=FORECAST,
        column="lower {level:g}%",
        channel_prefix="lower {level:g}% ",
        needs=_STEPS,
    )
    forecast_upper = Field[Array | None](
        "The upper limits of the forecast.",
        table=FORECAST,
        column="upper {level:g}%",
        channel_prefix="upper {level:g}% ",
        needs=_STEPS,
    )
    level = Field[float | None](
        "The chance, in percent, that a value falls between its limits.", needs=_STEPS
    )
    forecast_time = Field[Array | None](
        "The date, time or step of each value of the forecast, as text.\n"
        "Only the command line gives it.",
        needs=_STEPS,
    )
    names = Field[list[str] | None](
        "Those of the channels or regressors, if they had any. `model` checks them."
    )
    fitted = Field[Array](
        "Each value as predicted from those before it, on the scale of the data: N values.",
        Cost.ON_REQUEST,
        table=Table("Fitted values", SAMPLE, 0),
    )
    frequencies = Field[Array | None](
        "Those of the spectrum, in the unit of `rate`.",
        table=SPECTRUM,
        column="frequency",
        needs=_POINTS,
    )
    spectrum = Field[Array | None](
        "The two-sided spectral density.", table=SPECTRUM, column="density", needs=_POINTS
    )
    poles = Field[Array](
        "The poles of the model, sorted by angle and then modulus.",
        Cost.ON_REQUEST,
        table=Table("Poles", "j", 1, "By angle, then modulus."),
        column="pole",
    )


class Autoregression(SeriesModel, WithDeterminant, WithPacf, ByOrder):
    backward_error = optional(Checked.backward_error, "None for Burg, which solves no system.")
    rcond = optional(Checked.rcond, "None for Burg, which solves no system.")
    order = Field[int]("The number of coefficients.", label="Order")
    stable = Field[bool]("Whether every pole is inside the unit circle.")
    aic = Field[Array]("Akaike's criterion at each order from 0.")
    bic = Field[Array]("The Bayesian criterion at each order from 0.")


class ARResult(Autoregression):
    """What fit_ar returns for one channel.

    solution is phi in y[t] = phi_1 y[t-1] + ... + phi_p y[t-p] + e[t], with y = x - mean.
    """

    __module__ = "toepsolve"

    mean = Field[Scalar]("The mean of the series.", label="Mean")
    variance = Field[float]("The variance of e.", label="Variance")
    lsf = Field[Array](
        "The line spectral frequencies of a real model, in radians between 0 and pi.",
        Cost.ON_REQUEST,
        table=Table("Line spectral frequencies", "j", 1),
        column="radians",
    )
    residuals = Field[Array](
        "The centred series through the error filter: N values, from a zero start.",
        Cost.ON_REQUEST,
        table=RESIDUALS,
    )


class VectorARResult(Autoregression, TwoSided):
    """What fit_ar returns with vector=True, for K channels.

    Each coefficient, prediction error and spectral density is a K by K block. The forecast and
    the residuals have a column for each channel.
    """

    __module__ = "toepsolve"

    mean = Field[Array]("The mean of each channel.")
    variance = Field[Array]("The K by K covariance matrix of e.")
    residuals = ARResult.residuals
    # Beside the forecast, they would make its table too wide.
    forecast_lower = in_table(ARResult.forecast_lower, _LIMITS)
    forecast_upper = in_table(ARResult.forecast_upper, _LIMITS)


class ARBatchResult(BatchOfSystems):
    """What fit_ar_batch returns. A fit of lower order than the highest ends in zeros."""

    __module__ = "toepsolve"

    pacf = per_member(ARResult.pacf)
    order = per_member(ARResult.order)
    mean = per_member(ARResult.mean)
    variance = Field[Array](
        "The variance of e in each member; in a frame, as it is under the window."
    )
    stable = per_member(ARResult.stable)
    aic = per_member(ARResult.aic)
    bic = per_member(ARResult.bic)
    forecast = optional(per_member(ARResult.forecast, Table("Forecasts", STEP_AHEAD, 1)))
    forecast_stderr = optional(per_member(ARResult.forecast_stderr))
    forecast_lower = optional(
        per_member(ARResult.forecast_lower, Table("Lower {level:g}% limits", STEP_AHEAD, 1))
    )
    forecast_upper = optional(
        per_member(ARResult.forecast_upper, Table("Upper {level:g}% limits", STEP_AHEAD, 1))
    )
    level = ARResult.level
    forecast_time = ARResult.forecast_time
    fitted = per_member(ARResult.fitted, ARResult.fitted.table)
    frequencies = Field[Array | None](
        "Those of the spectra, which all members share.", needs=_POINTS
    )
    spectrum = optional(per_member(ARResult.spectrum, Table("Spectra", "j", 0)))
    poles = per_member(ARResult.poles, Table("Poles", "j", 1))
    lsf = per_member(ARResult.lsf, Table("Line spectral frequencies", "j", 1, "In radians."))
    residuals = per_member(ARResult.residuals, RESIDUALS)
    output = Field[Array | None](
        "The whitened signal: each sample through the error filter of the nearest frame.",
        needs="`frame=N`",
    )


class LoglikResult(WithMatrices, Checked, WithDeterminant, ByOrder):
    """What loglik returns. solution is the inverse covariance times the centred series."""

    __module__ = "toepsolve"

    loglik = Field[float]("The exact Gaussian log-likelihood.", label="Log-likelihood")
    regression = Field[Array | None]("The coefficients of the regressors.", needs="`regressors`")
    stderr = Field[Array | None]("The standard errors of the regression.", needs="`regressors`")
    filled = Field[Array | None](
        "The series with each hole at its conditional mean.", needs="`holes='exact'`"
    )
    filled_stderr = Field[Array | None](
        "The standard error of each filled value; 0 elsewhere.", needs="`holes='exact'`"
    )
    lags = ToeplitzResult.lags
    gradient = Field[Array](
        "The derivative of the log-likelihood by each lag r0..r(N-1).",
        Cost.ON_REQUEST,
        table=Table("Gradient", "lag", 0, "Of the log-likelihood, by each lag."),
    )
