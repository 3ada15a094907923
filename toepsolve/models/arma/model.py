"""Which model is fitted: its orders, and whether it has a mean or a drift."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from toepsolve.checking.inputs import as_count
from toepsolve.errors import InputError
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.results import ARMAResult


class Trend(Enum):
    """What stands before the regressors. Its value is the name of its field."""

    NONE = ""
    MEAN = "mean"
    DRIFT = "drift"


class Model(NamedTuple):
    """The first seven are the field `orders`."""

    p: int = 0
    diff: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_diff: int = 0
    seasonal_q: int = 0
    season: int = 0
    fractional: bool = False
    trend: Trend = Trend.NONE

    @property
    def orders(self) -> tuple[int, ...]:
        return self[:7]

    @property
    def seasonal(self) -> tuple[int, ...]:
        """As the keyword gives them."""
        return self[3:7]

    @property
    def has_seasonal_terms(self) -> bool:
        return any(self[3:6])

    @property
    def differences(self) -> int:
        return self.diff + self.seasonal_diff

    @property
    def span(self) -> int:
        """How many samples the differences take."""
        return self.diff + self.seasonal_diff * self.season

    @property
    def terms(self) -> int:
        """The length of a solution, but for the regressors."""
        count = self.p + self.q + self.seasonal_p + self.seasonal_q
        return count + int(self.fractional) + int(self.trend is not Trend.NONE)

    def structure(self) -> Structure:
        orders = self.p, self.q, self.seasonal_p, self.seasonal_q
        return Structure(orders, self.season, self.fractional)

    def differencing(self) -> Differencing:
        return Differencing(*[1] * self.diff, *[self.season] * self.seasonal_diff)

    def name(self) -> str:
        if self.fractional:
            order = f"{self.diff}+d" if self.diff else "d"
            name = f"ARFIMA({self.p},{order},{self.q})"
        elif self.diff or self.season:
            name = f"ARIMA({self.p},{self.diff},{self.q})"
        else:
            name = f"ARMA({self.p},{self.q})"
        if self.season:
            name += "({},{},{})[{}]".format(*self.seasonal)
        return f"{name} with drift" if self.trend is Trend.DRIFT else name


def model_of(result: ARMAResult) -> Model:
    trend = Trend.NONE
    if result.mean is not None:
        trend = Trend.MEAN
    elif result.drift is not None:
        trend = Trend.DRIFT
    return Model._make((*result.orders.tolist(), result.fractional is not None, trend))


def seasonal_orders(seasonal: Any) -> tuple[int, int, int, int]:
    if seasonal is None:
        return 0, 0, 0, 0
    is_listed = isinstance(seasonal, tuple | list) or np.ndim(seasonal) == 1
    if not (is_listed and len(seasonal) == 4):
        raise InputError(
            f"`seasonal` is {seasonal!r}.",
            remedy="Give four whole numbers: the AR order, the differences, the MA order and the "
            "length of the season.",
        )
    p, diff, q = (as_count(order, "An order in `seasonal`") for order in seasonal[:3])
    shortest = 2 if p or diff or q else 0
    return p, diff, q, as_count(seasonal[3], "The season in `seasonal`", shortest)


def trend_for(differences: int, drift: bool, keep_mean: bool) -> Trend:
    if not drift:
        return Trend.NONE if differences or keep_mean else Trend.MEAN
    if differences != 1:
        raise InputError(
            f"`drift` needs exactly one difference, ordinary or seasonal, and has {differences}.",
            remedy="Give `diff=1`, or a trend as one of the `regressors`."
            if differences == 0
            else "Two differences follow a slope already: drop `drift`, or difference less.",
        )
    return Trend.DRIFT
