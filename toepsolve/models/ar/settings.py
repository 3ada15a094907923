"""The options of an AR fit, checked."""

import math
from dataclasses import dataclass

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_amount, as_count, require_choice
from toepsolve.errors import InputError
from toepsolve.limits import require_memory
from toepsolve.models.ar.estimators.base import CRITERIA
from toepsolve.models.ar.estimators.table import ESTIMATORS
from toepsolve.models.forecasts import USUAL_LEVEL, as_level
from toepsolve.models.trials import Trials

# The working arrays of the transform or the recursion, for each point of a spectrum or forecast.
_BYTES_A_POINT = 96


@dataclass(slots=True)
class Settings:
    """The keywords of fit_ar. Once it is built, every number in it is a plain int or float."""

    order: int | None
    estimator: str
    max_order: int | None
    criterion: str
    keep_mean: bool
    spectrum: int | None
    rate: float
    forecast: int | None
    method: str
    prewhiten: float
    intercept: bool
    level: float

    def __post_init__(self) -> None:
        require_choice(self.estimator, "`estimator`", ESTIMATORS)
        require_choice(self.criterion, "`criterion`", CRITERIA)
        self.rate = as_amount(self.rate, "`rate`", positive=True)
        self.prewhiten = as_amount(self.prewhiten, "`prewhiten`")
        if self.order is not None:
            self.order = as_count(self.order, "`order`")
        if self.max_order is not None:
            self.max_order = as_count(self.max_order, "`max_order`")
        if self.spectrum is not None:
            self.spectrum = as_count(self.spectrum, "`spectrum`", 2)
        if self.forecast is not None:
            self.forecast = as_count(self.forecast, "`forecast`", 1)
        self.intercept = bool(self.intercept)
        if self.order is not None and self.max_order is not None:
            raise InputError("`order` fixes the order and `max_order` bounds a search. Give one.")
        if self.intercept and ESTIMATORS[self.estimator].is_lattice:
            raise InputError(
                f"`intercept` needs a least-squares fit; {self.estimator} subtracts the sample "
                "mean. Add `estimator='covariance'`, or leave it out."
            )
        if self.intercept and self.keep_mean:
            raise InputError("`intercept` fits a mean and `keep_mean` takes it as zero. Give one.")
        if self.level is not USUAL_LEVEL:
            self.level = as_level(self.level)
        if self.spectrum or self.forecast:
            require_memory(_BYTES_A_POINT * self.output_length, "The spectrum or forecast")

    @property
    def output_length(self) -> int:
        """How many values the spectrum and the forecast have in all."""
        return (self.spectrum or 0) + (self.forecast or 0)

    def require_suited(self, series: Array) -> None:
        if self.intercept and self.estimator != "covariance" and series.dtype.kind == "c":
            raise InputError(
                "The forward and backward errors of a complex series share no `intercept`. "
                "Use `estimator='covariance'`, or leave it out."
            )

    def highest(self, samples: int, trials: Trials | None = None) -> int:
        """The highest order to fit."""
        if samples < 2:
            raise InputError("The series has one sample. An AR model needs at least two.")
        estimator = ESTIMATORS[self.estimator]
        spare = 1 if self.intercept else 0
        if self.order is None:
            # With no equation to spare the fit would be exact, and so win every search.
            spare += 1
        if trials is None:
            allowed = estimator.highest_order(samples, spare)
        else:
            allowed = estimator.highest_order_of_trials(trials, spare)
        if self.order is None:
            wanted = int(10 * math.log10(samples)) if self.max_order is None else self.max_order
            return min(wanted, allowed)
        if self.order > allowed:
            held = f"`trials` of up to {trials.longest:,}" if trials else f"{samples:,}"
            raise InputError(
                f"{held} samples are too few for `order={self.order}`: the {self.estimator} "
                f"estimator allows at most {allowed:,}. Give more samples, or a lower order."
            )
        return self.order
