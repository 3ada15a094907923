"""What the series says under the one model that a search has ended on, or that is given."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from toepsolve.arrays import Array
from toepsolve.errors import Breakdown, InputError
from toepsolve.models.arma.structure import Structure
from toepsolve.solvers.rational.solver import SymbolProblem
from toepsolve.solvers.symbol import RationalSymbol

# Up to this width, the O(N) solver of a symbol costs less than the Toeplitz methods on its lags.
_WIDEST_SYMBOL = 64


def has_short_symbol(structure: Structure) -> bool:
    return not structure.fractional and structure.width() <= _WIDEST_SYMBOL


def symbol_problem(structure: Structure, coefficients: Array, size: int) -> SymbolProblem:
    ar, ma = structure.expanded(coefficients)
    try:
        symbol = RationalSymbol.from_arma(-ar[1:], ma[1:])
    except InputError as refusal:
        raise Breakdown("rounding the coefficients has put a pole on the unit circle") from refusal
    return SymbolProblem(symbol, size, "auto", 0.0)


class Located(Protocol):
    """One model of a structure. weights are those of any early holes, then of the regression."""

    @property
    def structure(self) -> Structure: ...
    @property
    def point(self) -> Array: ...
    @property
    def coefficients(self) -> Array: ...
    @property
    def weights(self) -> Array: ...


class Checked(NamedTuple):
    """From a solve that went through the check, at a noise of variance 1."""

    energy: float
    log_det: float
    method: str
    backward_error: float


class Solved(ABC):
    """Variances are in units of that of the noise.

    residuals are the innovations. weights are those of the regression, and weight_covariance theirs
    if the model is known.
    """

    residuals: Array
    weights: Array
    weight_covariance: Array

    @abstractmethod
    def checked(self) -> Checked: ...

    @abstractmethod
    def predictions(self) -> Array:
        """Of the series less its regression, from the values observed before. As residuals is."""

    @abstractmethod
    def forecast(self, steps: int) -> tuple[Array, Array]:
        """The next values of the series less its regression, and their variances."""
