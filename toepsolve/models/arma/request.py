"""The options of a fit, checked once: which model, or how to choose it, and what to derive."""

from collections.abc import Sequence
from typing import NamedTuple

from toepsolve.checking.inputs import as_amount, as_count, require_choice
from toepsolve.errors import InputError
from toepsolve.models.arma.model import Model, seasonal_orders, trend_for
from toepsolve.models.forecasts import as_level

# The keyword's values, and how they are written.
CRITERIA = {"aicc": "AICc", "aic": "AIC", "bic": "BIC"}
USUAL_CRITERION = "aicc"


class Outputs(NamedTuple):
    """steps are those of the forecast and points those of the spectrum; 0 if it is not wanted."""

    steps: int
    level: float
    points: int
    rate: float


def wanted_outputs(
    forecast: int | None, level: float, spectrum: int | None, rate: float
) -> Outputs:
    return Outputs(
        steps=0 if forecast is None else as_count(forecast, "`forecast`", 1),
        level=as_level(level),
        points=0 if spectrum is None else as_count(spectrum, "`spectrum`", 2),
        rate=as_amount(rate, "`rate`", positive=True),
    )


class Choosing(NamedTuple):
    """What an automatic choice must keep to. A season of 1 is none, and None is unknown."""

    diff: int | None
    season: int | None
    criterion: str
    drift: bool
    keep_mean: bool


class Request(NamedTuple):
    """The keywords that say which model is wanted, as they were given."""

    ar_order: int | None
    ma_order: int | None
    diff: int | None
    seasonal: Sequence[int] | None
    fractional: bool
    drift: bool
    keep_mean: bool
    auto: bool
    season: int | None
    criterion: str | None

    def _given_orders(self) -> list[str]:
        names = [
            name for name in ("ar_order", "ma_order", "seasonal") if getattr(self, name) is not None
        ]
        if self.fractional:
            names.append("fractional")
        return names

    def options_of_a_choice(self) -> list[str]:
        names = [name for name in ("season", "criterion") if getattr(self, name) is not None]
        return ["auto", *names] if self.auto else names

    def is_automatic(self) -> bool:
        """Differences alone are a whole model, as of a random walk."""
        return bool(self.options_of_a_choice()) or not (self._given_orders() or self.diff)

    def resolved(self) -> Model | Choosing:
        diff = None if self.diff is None else as_count(self.diff, "`diff`")
        if self.is_automatic():
            return self._choosing(diff)
        p = 0 if self.ar_order is None else as_count(self.ar_order, "`ar_order`")
        q = 0 if self.ma_order is None else as_count(self.ma_order, "`ma_order`")
        model = Model(p, diff or 0, q, *seasonal_orders(self.seasonal), bool(self.fractional))
        return model._replace(trend=trend_for(model.differences, self.drift, self.keep_mean))

    def _choosing(self, diff: int | None) -> Choosing:
        if given := self._given_orders():
            option = self.options_of_a_choice()[0]
            remedy = "Drop one of them."
            if option == "season":
                remedy += " With given orders, the season is the last number of `seasonal`."
            raise InputError(
                f"`{option}` is for choosing the model, and `{given[0]}` gives it.", remedy=remedy
            )
        season = None if self.season is None else as_count(self.season, "`season`", 1)
        criterion = USUAL_CRITERION if self.criterion is None else self.criterion
        require_choice(criterion, "`criterion`", CRITERIA)
        return Choosing(diff, season, criterion, bool(self.drift), bool(self.keep_mean))
