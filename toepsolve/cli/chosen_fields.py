"""The fields that --only and --with name: checked before solving, and taken from the result."""

from collections.abc import Callable, Iterable
from typing import Any

from toepsolve.cli.parameters import Command
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.writing.field_table import field_table
from toepsolve.results import COSTLY_FIELDS, BatchResult, Result, field, field_names

# The JSON of anything solved starts with these, null where they do not apply. Scripts rely on it.
ALWAYS_IN_JSON = (
    *("solution", "error_filter", "reflection", "reflection_backward", "pacf"),
    *("prediction_errors", "pivots", "determinant", "det_sign", "log_abs_det"),
    *("method", "backward_error", "rcond", "warnings"),
)


def _names(lists: Iterable[str | None]) -> list[str]:
    """Each once, from lists such as a,b."""
    names = (name.strip().lower() for text in lists if text is not None for name in text.split(","))
    return list(dict.fromkeys(names))


def _no_such_field(name: str, known: Iterable[str], where: str = "here") -> InputError:
    return InputError(
        f"There is no field {quoted(name)} {where}.", remedy=f"Choose from: {', '.join(known)}."
    )


class ChosenFields:
    """warnings_of gives the field `warnings` as the command line has it."""

    def __init__(
        self,
        command: Command,
        only: str | None,
        costly: list[str] | None,
        warnings_of: Callable[[Result | BatchResult], list[str]],
    ) -> None:
        self._declared = command.fields
        self._warnings_of = warnings_of
        self.only = _names([only])
        self.costly = _names(costly or [])
        for name in self.costly:
            if name not in command.costly:
                raise self._absent(name, command.costly, "for --with")
        for name in self.only:
            if name not in field_names():
                raise _no_such_field(name, command.fields)

    def _absent(self, name: str, known: Iterable[str], where: str = "here") -> InputError:
        """It names the option that would give the field, if there is one."""
        declared = self._declared.get(name)
        if declared is BatchResult.status:
            return InputError("Only a batch has a status.", remedy="Add `batch`.")
        if declared is not None and declared.needs:
            cause = f"The field {name} comes with {declared.needs}."
            return InputError(cause, remedy="Give that option.")
        return _no_such_field(name, known, where)

    def _one(self, result: Result | BatchResult, name: str) -> Any:
        if name not in result.fields:
            raise self._absent(name, result.fields)
        value = field(result, name)
        if value is None:
            remedy = "log_abs_det and det_sign hold it" if name == "determinant" else "see `json`"
            raise InputError(f"The field {name} is undefined or out of range here: {remedy}.")
        return self._warnings_of(result) if name == "warnings" else value

    def table(self, result: Result | BatchResult, names: list[str]) -> Any:
        return field_table({name: self._one(result, name) for name in names})

    def every(self, result: Result | BatchResult) -> dict[str, Any]:
        """All but the costly ones that were not asked for."""
        costly = self.costly + [name for name in self.only if name in COSTLY_FIELDS]
        for name in costly:
            # It refuses one that this problem lacks.
            self._one(result, name)
        fields = result.to_dict(*costly)
        warnings = self._warnings_of(result)
        if "warnings" in fields:
            return dict.fromkeys(ALWAYS_IN_JSON) | fields | {"warnings": warnings}
        # The bare array of acov or sample has only the reader's.
        return fields | {"warnings": warnings} if warnings else fields
