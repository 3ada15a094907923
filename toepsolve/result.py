"""What a solver returns."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

from toepsolve.arrays import Array, Scalar
from toepsolve.errors import warn
from toepsolve.pickling import Stored

Value = TypeVar("Value")

# Left out of to_dict, JSON and reports unless asked for: the first three always, and the others
# where the solver gives them as a function.
_QUADRATIC_FIELDS = ("inverse", "cholesky", "lattice")
COSTLY_FIELDS = (*_QUADRATIC_FIELDS, "residuals", "poles", "lsf", "lags", "gradient")


class Shortened:
    """A field's value that stops early, with the warning that says where and why."""

    def __init__(self, value: Any, warning: str) -> None:
        self.value = value
        self.warning = warning


class _Field(Generic[Value]):
    """A read-only attribute, computed on first use; None where it does not apply."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, result: None, owner: type) -> Self: ...
    @overload
    def __get__(self, result: "_Fields", owner: type) -> Value: ...
    def __get__(self, result: "_Fields | None", owner: type) -> Any:
        if result is None:
            return self
        value = result._values.get(self._name)
        return field(result, self._name) if value is None or callable(value) else value

    def __set__(self, result: "_Fields", value: Value) -> None:
        raise AttributeError(f"{self._name} is read-only")


class _Fields(Stored):
    """Named values; one given as a function is computed on first use.

    rest, if given, supplies more of them when one is first missed.
    """

    _on_request: tuple[str, ...] = _QUADRATIC_FIELDS

    def __init__(
        self, values: dict[str, Any], rest: Callable[[], dict[str, Any]] | None = None
    ) -> None:
        self._values, self._rest = values, rest

    def _all(self) -> dict[str, Any]:
        if rest := self._rest:
            self._values, self._rest = rest() | self._values, None
        return self._values

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields that this problem has."""
        return tuple(self._all())

    def _is_costly(self, name: str) -> bool:
        return name in self._on_request or (name in COSTLY_FIELDS and callable(self._values[name]))

    def to_dict(self, *costly: str) -> dict[str, Any]:
        """Every field by name. Name the costly ones, such as inverse, to include them."""
        wanted = [
            n
            for n in self._all()
            if n not in COSTLY_FIELDS or n in costly or not self._is_costly(n)
        ]
        values = self._values
        return {n: field(self, n) if callable(values[n]) else values[n] for n in wanted}

    def _data(self) -> dict[str, Any]:
        known = [name for name, value in self._all().items() if not callable(value)]
        return {"fields": self.to_dict(*known), "on_request": self._on_request}

    def _restore(self, data: dict[str, Any]) -> None:
        self._values, self._rest, self._on_request = data["fields"], None, data["on_request"]

    def __repr__(self) -> str:
        shown = ", ".join(
            f"{name}={'...' if callable(value) else repr(value)}"
            for name, value in self._all().items()
        )
        return f"{type(self).__name__}({shown})"


class Result(_Fields):
    """The answer to one problem. A field that the problem does not have is None."""

    __module__ = "toepsolve"

    solution = _Field[Array]()
    error_filter = _Field[Array]()
    reflection = _Field[Array]()
    reflection_backward = _Field[Array]()
    pacf = _Field[Array]()
    prediction_errors = _Field[Array]()
    pivots = _Field[Array]()
    determinant = _Field[Scalar | None]()
    det_sign = _Field[Scalar]()
    log_abs_det = _Field[float]()
    method = _Field[str]()
    backward_error = _Field[float]()
    rcond = _Field[float]()
    warnings = _Field[list[str]]()

    inverse = _Field[Array]()
    cholesky = _Field[Array]()
    lattice = _Field[Array]()
    lags = _Field[Array]()

    # Normal equations
    energy_share = _Field[Array]()
    independence = _Field[Array]()
    candidate_energy = _Field[Array]()
    ranking = _Field[Array]()
    stderr = _Field[Array]()
    r_squared = _Field[Any]()

    # Models
    order = _Field[int]()
    mean = _Field[Scalar]()
    variance = _Field[float]()
    aic = _Field[Any]()
    bic = _Field[Any]()
    stable = _Field[bool]()
    frequencies = _Field[Array]()
    spectrum = _Field[Array]()
    forecast = _Field[Array]()
    forecast_stderr = _Field[Array]()
    residuals = _Field[Array]()
    poles = _Field[Array]()
    lsf = _Field[Array]()
    output = _Field[Array]()
    delay = _Field[int]()
    misfit = _Field[float]()
    loglik = _Field[float]()
    gradient = _Field[Array]()
    regression = _Field[Array]()
    filled = _Field[Array]()
    filled_stderr = _Field[Array]()
    ar = _Field[Array]()
    ma = _Field[Array]()
    seasonal_ar = _Field[Array]()
    seasonal_ma = _Field[Array]()
    fractional = _Field[float]()
    converged = _Field[bool]()
    ljung_box = _Field[Array]()


class BatchResult(_Fields):
    """The answers to many problems: the fields of Result with one row a member.

    status is 0 for a solved member, 1 for a dead trace that was passed through, and 3 for a
    member with no trustworthy answer. Values that a member does not have are NaN. warnings is one
    list, and names the members.
    """

    __module__ = "toepsolve"

    solution = _Field[Array]()
    error_filter = _Field[Array]()
    reflection = _Field[Array]()
    pacf = _Field[Array]()
    prediction_errors = _Field[Array]()
    determinant = _Field[Array]()
    det_sign = _Field[Array]()
    log_abs_det = _Field[Array]()
    method = _Field[Array]()
    backward_error = _Field[Array]()
    rcond = _Field[Array]()
    status = _Field[Array]()
    warnings = _Field[list[str]]()

    # Models
    order = _Field[Array]()
    mean = _Field[Array]()
    variance = _Field[Array]()
    aic = _Field[Array]()
    bic = _Field[Array]()
    stable = _Field[Array]()
    frequencies = _Field[Array]()
    spectrum = _Field[Array]()
    forecast = _Field[Array]()
    forecast_stderr = _Field[Array]()
    residuals = _Field[Array]()
    poles = _Field[Array]()
    lsf = _Field[Array]()
    output = _Field[Array]()
    misfit = _Field[Array]()


SOLVED = 0
PASSED_THROUGH = 1
NO_ANSWER = 3


def field(result: _Fields, name: str) -> Any:
    value = result._values.get(name)
    if value is None and name not in result._values:
        value = result._all().get(name)
    if callable(value):
        value = value()
        if isinstance(value, Shortened):
            warn(value.warning)
            value = value.value
        if name in COSTLY_FIELDS and name not in result._on_request:
            result._on_request += (name,)
        result._values[name] = value
    return value


def field_names() -> set[str]:
    members = vars(Result) | vars(BatchResult)
    return {name for name, member in members.items() if isinstance(member, _Field)}


def stored_fields(result: _Fields) -> dict[str, Any]:
    """A result's fields with the costly ones still uncomputed, for building another on it."""
    return dict(result._all())
