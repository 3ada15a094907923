"""What the user has said about the text files, and what a reader is asked for."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from toepsolve.errors import InputError
from toepsolve.formats.display import quoted

WHITESPACE = " "
# The rule that keeps holes as NaN, for a command that can take them so.
EXACT = "exact"
_NAMED = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
    "point": ".",
    "dot": ".",
}

Note = Callable[[str], None]


class Need(Enum):
    """The shape that a command wants, which settles some ambiguous files."""

    VECTOR = "vector"
    COLUMNS = "columns"  # One or several vectors, as columns.
    REGRESSORS = "regressors"  # Columns, any of which may be a year.
    SQUARE = "square"
    ROWS = "rows"  # A batch.


class Dialect(NamedTuple):
    """How text files and sheets are laid out. None leaves it to the reader."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip: int = 0
    skip_footer: int = 0

    @classmethod
    def named(
        cls,
        delimiter: str | None,
        decimal: str | None,
        header: bool | None,
        skip: int = 0,
        skip_footer: int = 0,
    ) -> "Dialect":
        delimiter = _NAMED.get((delimiter or "").lower(), delimiter)
        decimal = _NAMED.get((decimal or "").lower(), decimal)
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '0123456789.+-eE"\r\n'):
            raise InputError(
                f"`delimiter` is {quoted(delimiter)}. Give one character that is no part of a "
                "number, or comma, semicolon, tab or space."
            )
        if decimal not in (None, ".", ","):
            raise InputError(f"`decimal` is {quoted(decimal)}. Give '.' or ','.")
        for option, count in (("skip", skip), ("skip_footer", skip_footer)):
            if count < 0:
                raise InputError(f"`{option}` is {count}. Give a number of lines, 0 or more.")
        return cls(delimiter, decimal, header, skip, skip_footer)


class HolePolicy(NamedTuple):
    """What marks a value as not observed, and what becomes of it. Without a rule it is refused."""

    rule: str | None = None
    codes: tuple[str, ...] = ()
    may_stay: bool = False  # Whether the command could take the rule EXACT.

    @classmethod
    def named(cls, rule: str | None, codes: list[str] | None) -> "HolePolicy":
        rule = rule and rule.lower()
        if rule not in (None, "drop", "linear", EXACT):
            raise InputError(
                f"`holes` is {quoted(rule or '')}. Give drop or linear, or exact for loglik "
                "and arma."
            )
        return cls(rule, tuple(code.strip() for code in codes or ()))
