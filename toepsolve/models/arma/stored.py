"""The model that a stored result holds."""

from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_count
from toepsolve.errors import warn
from toepsolve.models.arma.applied import applied_fields
from toepsolve.models.arma.model import Model, Trend, seasonal_orders
from toepsolve.models.arma.observed import Observed
from toepsolve.models.arma.request import Outputs, Request
from toepsolve.models.stored_fit import STORED, FitLike, as_stored_fit, refuse_fitting_options

_FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
# The lags of a wider model would not fit in memory.
_LONGEST_REACH = 10**7


class StoredModel:
    """Options that describe a model may be given again, but must agree with it."""

    def __init__(self, given: FitLike, request: Request, log: bool) -> None:
        refuse_fitting_options(**dict.fromkeys(request.options_of_a_choice(), True))
        self._fit = fit = as_stored_fit(given, "arma")
        self.log = fit.flag("log")
        self._variance = fit.number("variance", least=0)
        orders = fit.whole_numbers("orders", 7) if fit.has("orders") else self._older(request)
        self._model = Model._make((*orders, fit.has("fractional"), self._trend()))
        self._require_sound()
        self._require_agreement(request, log)
        self._regression = fit.vector("regression", True) if fit.has("regression") else np.empty(0)
        self._solution = np.concatenate((self._coefficients(), self._regression))

    def _length(self, name: str) -> int:
        return len(self._fit.vector(name, real=True)) if self._fit.has(name) else 0

    def _older(self, request: Request) -> list[int]:
        """The orders of a result that records neither its differences nor its season."""
        fit = self._fit
        if not (fit.has("ar") or fit.has("ma")):
            raise fit.refusal("has neither orders nor the coefficients ar and ma")
        p, q, seasonal_p, seasonal_q = map(self._length, _FACTORS)
        remedy = ""
        if fit.has("seasonal_ar") or fit.has("seasonal_ma"):
            if request.seasonal is None:
                remedy = "Give `seasonal` again as in the fit, and `diff` if that had it."
        # Only a series that was not differenced has a mean.
        elif request.diff is None and not fit.has("mean"):
            remedy = "Give `diff` again, as in the fit: `diff=0` if that had none."
        if remedy:
            raise fit.refusal("does not record its orders", remedy)
        _, seasonal_diff, _, season = seasonal_orders(request.seasonal)
        diff = as_count(request.diff or 0, "`diff`")
        return [p, diff, q, seasonal_p, seasonal_diff, seasonal_q, season]

    def _trend(self) -> Trend:
        if self._fit.has("drift"):
            return Trend.DRIFT
        return Trend.MEAN if self._fit.has("mean") else Trend.NONE

    def _require_sound(self) -> None:
        model, fit = self._model, self._fit
        lacks_season = model.has_seasonal_terms and model.season < 2
        reach = model.season * max(model.seasonal_p, model.seasonal_q)
        if min(model.orders) < 0 or lacks_season or reach > _LONGEST_REACH:
            raise fit.refusal(f"has the orders {list(model.orders)}, which are those of no model")
        if fit.has("mean") and model.differences:
            raise fit.refusal(
                "has a mean, which a differenced series has not", "Check `diff` and its orders."
            )
        if fit.has("drift") and model.differences != 1:
            raise fit.refusal("has a drift, but not exactly one difference")

    def _require_agreement(self, request: Request, log: bool) -> None:
        model = self._model
        seasonal = None if request.seasonal is None else seasonal_orders(request.seasonal)
        agrees = {
            "ar_order": request.ar_order in (None, model.p),
            "ma_order": request.ma_order in (None, model.q),
            "diff": request.diff in (None, model.diff),
            "seasonal": seasonal in (None, model.seasonal),
            "fractional": model.fractional or not request.fractional,
            "drift": model.trend is Trend.DRIFT or not request.drift,
            "keep_mean": model.trend is not Trend.MEAN or not request.keep_mean,
            "log": self.log or not log,
        }
        for name, is_same in agrees.items():
            if not is_same:
                raise self._fit.refusal(
                    f"is an {model.name()} fit that does not agree with `{name}`",
                    f"Drop `{name}`, or leave out `model` to fit afresh.",
                )

    def _coefficients(self) -> Array:
        """The solution up to the regression, from its named parts."""
        model, fit = self._model, self._fit
        orders = model.p, model.q, model.seasonal_p, model.seasonal_q
        parts = [
            fit.vector(name, real=True, length=order)
            for name, order in zip(_FACTORS, orders, strict=True)
            if order or fit.has(name)
        ]
        singles = [fit.number(name) for name in ("fractional", "mean", "drift") if fit.has(name)]
        coefficients = np.concatenate((*parts, singles))
        structure = model.structure()
        if not np.isfinite(structure.point(coefficients[: structure.count])).all():
            raise fit.refusal("holds a model that is not stationary")
        return coefficients

    def fields_of(self, observed: Observed, outputs: Outputs) -> dict[str, Any]:
        stored = len(self._regression)
        self._fit.require_columns(stored, len(observed.regressors), observed.names, "regressors")
        if not self._variance:
            warn(f"{self._fit.source} is a model without noise, so its limits have no width.")
        observed = observed._replace(names=observed.names or self._fit.names())
        fields = applied_fields(observed, self._model, self._solution, self._variance, outputs)
        return fields | {"method": STORED}
