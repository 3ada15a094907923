"""A fit that is to be used again. It is input like any other, so each field is checked as read."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_doubles, as_numbers
from toepsolve.errors import InputError
from toepsolve.results import BatchResult, Result, field

# The `method` of a result for which nothing was fitted.
STORED = "stored"
_WRITE_AGAIN = "Fit the model again, and store all its fields."
_NAMES_SHOWN = 8
# What a 64-bit integer is sure to hold.
_LARGEST_WHOLE = 1e18

# A result does not say what made it, but its fields do. The first line with a field of it counts.
_MAKERS = (
    ("a batch", ("status",)),
    ("arma", ("orders", "ar", "ma", "ljung_box")),
    ("loglik", ("loglik",)),
    ("ar", ("order", "stable", "variance", "mean")),
    ("shape", ("delay",)),
    ("normal-eq", ("pivots", "r_squared")),
    ("wiener", ("lead", "intercept")),
    ("acov", ("lags",)),
)


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(f"{name!r:.40}" for name in names[:_NAMES_SHOWN])
    return shown if len(names) <= _NAMES_SHOWN else f"{shown}, ..."


class StoredFit:
    """fields are a result, or what a JSON, NPZ or MAT file of one holds. source is for messages.

    MAT makes a matrix of every number and vector, and JSON a float of every whole number.
    """

    def __init__(self, fields: Result | BatchResult | Mapping[str, Any], source: str) -> None:
        self._fields = fields
        self.source = source

    def _get(self, name: str) -> Any:
        fields = self._fields
        return fields.get(name) if isinstance(fields, Mapping) else field(fields, name)

    def has(self, name: str) -> bool:
        if isinstance(self._fields, Mapping):
            return self._fields.get(name) is not None
        return name in self._fields.fields

    def refusal(self, fault: str, remedy: str = _WRITE_AGAIN) -> InputError:
        """fault goes on from the fit's name, as in "has no variance"."""
        return InputError(f"{self.source} {fault}.", remedy=remedy)

    def maker(self) -> str | None:
        """The command that it is a result of. None if it has too few fields to tell."""
        for command, signs in _MAKERS:
            if any(map(self.has, signs)):
                return command
        if self.has("misfit"):
            if self.has("log_abs_det") or self._is_as_long_as_its_output():
                return "shape, or deconv with a wavelet"
            return "wiener"
        if self.has("output"):
            return "deconv" if self.has("error_filter") else "sample"
        return "levinson, or another solver" if self.has("method") else None

    def _is_as_long_as_its_output(self) -> bool:
        """As a deconvolved trace is, and a filter is not."""
        return self.has("output") and self.array("solution").shape == self.array("output").shape

    def array(self, name: str, real: bool = False) -> Array:
        """Finite numbers in double precision, in the shape that they were stored in."""
        if (value := self._get(name)) is None:
            raise self.refusal(f"has no {name}, or one that is undefined")
        try:
            values = as_doubles(as_numbers(value, name)).copy()
        except InputError:
            raise self.refusal(f"has something other than numbers in {name}") from None
        if not np.isfinite(values).all():
            raise self.refusal(f"has a value that is not finite in {name}")
        if real and values.dtype.kind == "c":
            raise self.refusal(f"has a complex {name}")
        return values

    def vector(self, name: str, real: bool = False, length: int | None = None) -> Array:
        values = self.array(name, real)
        if values.size and values.size != max(values.shape, default=1):
            raise self.refusal(f"has {name} of shape {values.shape}, which is no row or column")
        if length is not None and values.size != length:
            raise self.refusal(f"has {values.size:,} values in {name}, and needs {length:,}")
        return values.reshape(-1)

    def number(self, name: str, least: float = -math.inf) -> float:
        value = float(self.vector(name, real=True, length=1)[0])
        if value < least:
            raise self.refusal(f"has {value:g} as its {name}, which must be {least:g} or more")
        return value

    def whole_numbers(self, name: str, length: int) -> list[int]:
        values = self.vector(name, real=True, length=length)
        if (values % 1).any() or (np.abs(values) > _LARGEST_WHOLE).any():
            raise self.refusal(f"has something other than whole numbers in {name}")
        return [int(value) for value in values]

    def flag(self, name: str) -> bool:
        """False if it is absent."""
        return self.has(name) and self.number(name) != 0

    def names(self) -> list[str] | None:
        """Of its channels or regressors, if they had any."""
        if (value := self._get("names")) is None:
            return None
        if isinstance(value, np.ndarray) and value.dtype.kind in "UO" and value.nbytes:
            value = value.ravel().tolist()
        if not isinstance(value, list | tuple) or not all(isinstance(x, str) for x in value):
            raise self.refusal("has something other than a list of texts in names")
        return list(value)

    def require_columns(
        self, stored: int, given: int, names: Sequence[str] | None, what: str
    ) -> None:
        """Refuse other channels or regressors: by their count, and by name where both have them."""
        known = self.names()
        if stored != given:
            which = f" ({_listed(known)})" if known else ""
            raise self.refusal(
                f"is for other {what}: it has {stored:,}{which}, and the data have {given:,}",
                "Give the same columns as in the fit.",
            )
        if known and names and list(names) != known:
            raise self.refusal(
                f"is for the {what} {_listed(known)}, and the data have {_listed(names)}",
                "Give those columns in that order, or give them those names.",
            )

    def recorded(self, name: str, given: int | None) -> int:
        """A whole number that older results lack, and that the user must then give again."""
        if not self.has(name):
            if given is None:
                raise self.refusal(
                    f"does not record its {name}",
                    f"Give `{name}` again, as in the fit: `{name}=0` if that had none.",
                )
            return given
        (stored,) = self.whole_numbers(name, 1)
        if given not in (None, stored):
            raise self.refusal(f"was fitted with `{name}={stored}`", f"Drop `{name}={given}`.")
        return stored


# What the keyword `model` takes.
FitLike = Result | Mapping[str, Any] | StoredFit


def as_stored_fit(model: FitLike, command: str) -> StoredFit:
    """Refuses what is not a result of this command."""
    if isinstance(model, StoredFit):
        fit = model
    elif isinstance(model, Result | BatchResult | Mapping):
        fit = StoredFit(model, "`model`")
    else:
        raise InputError(
            f"`model` is of type {type(model).__name__}.",
            remedy="Give the result of a fit, or its fields as json.load or numpy.load gives them.",
        )
    if (maker := fit.maker()) not in (None, command):
        raise fit.refusal(
            f"is a result of {maker}", f"Give one fit that {command} made, or leave out `model`."
        )
    return fit


def refuse_fitting_options(**is_given: bool) -> None:
    """Each keyword is an option that only a fit has a use for."""
    if given := [f"`{name}`" for name, used in is_given.items() if used]:
        raise InputError(
            "With `model` nothing is fitted.", remedy=f"Drop {' and '.join(given)}, or `model`."
        )
