"""How a command declares its parameters, and the options that commands share.

A command is a module with a function `command(run, ...)`, whose docstring is its help. Its other
parameters are keyword-only, each annotated with an Argument or Option. MORE, if it has one, lists
further options for its **keywords; WITHOUT names the shared options that it does not take.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from toepsolve.result import COSTLY_FIELDS

# In the order of the help.
COMMAND_GROUPS = {
    "Solvers": ("levinson", "extyw", "rational", "normal-eq"),
    "From data": ("acov", "ar", "deconv", "shape", "loglik"),
}
COMMANDS = tuple(name for names in COMMAND_GROUPS.values() for name in names)


class Argument(NamedTuple):
    metavar: str
    help: str


class Option(NamedTuple):
    """The flag is the parameter's name unless flags are given. choices feed completion."""

    metavar: str
    help: str
    choices: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


class Parameter(NamedTuple):
    name: str
    kind: type  # str, int, float, bool, or list for a repeatable option.
    default: Any
    about: Argument | Option

    @property
    def flags(self) -> tuple[str, ...]:
        if isinstance(self.about, Argument):
            return ()
        return self.about.flags or ("--" + self.name.replace("_", "-"),)


COMMON_FIELDS = (
    *("solution", "error_filter", "reflection", "reflection_backward", "pacf"),
    *("prediction_errors", "pivots", "determinant", "det_sign", "log_abs_det"),
    *("method", "backward_error", "rcond", "warnings"),
)

_SHARED = (
    Parameter("json", bool, False, Option("", "Print one JSON object with every field.")),
    Parameter(
        "only",
        str,
        None,
        Option("FIELD", "Print just this field, as bare numbers.", COMMON_FIELDS + COSTLY_FIELDS),
    ),
    Parameter(
        "output",
        str,
        None,
        Option(
            "FILE",
            "Write one field (.csv, .txt, .npy) or all (.json, .npz).",
            flags=("--output", "-o"),
        ),
    ),
    Parameter(
        "costly",
        list,
        None,
        Option(
            "FIELD",
            "Also compute inverse, cholesky or (normal-eq) lattice.",
            COSTLY_FIELDS,
            ("--with",),
        ),
    ),
    Parameter("plot", str, None, Option("FILE", "Draw the result to a .png or .svg file.")),
    Parameter(
        "delimiter",
        str,
        None,
        Option(
            "CHAR",
            "Separator in text files; guessed by default.",
            ("comma", "semicolon", "tab", "space"),
        ),
    ),
    Parameter(
        "decimal",
        str,
        None,
        Option("CHAR", "Decimal mark in text files, . or , ; guessed by default."),
    ),
    Parameter(
        "header", bool, False, Option("", "Text files start with a row of names, even if numeric.")
    ),
    Parameter("no_header", bool, False, Option("", "Text files start with numbers.")),
    Parameter("threads", int, None, Option("N", "Use at most N threads.")),
    Parameter(
        "quiet",
        bool,
        False,
        Option("", "No notes and no progress bar; warnings still show.", flags=("--quiet", "-q")),
    ),
)
SHARED_DEFAULTS = {parameter.name: parameter.default for parameter in _SHARED}

PREWHITEN = Option("F", "Multiply the diagonal by 1+F.")


def method_option(choices: tuple[str, ...]) -> Option:
    return Option("NAME", f"One of: {', '.join(choices)}.", choices)


class Command:
    def __init__(self, name: str) -> None:
        module = import_module("toepsolve.cli." + name.replace("-", "_"))
        self.name = name
        self.function: Callable[..., None] = module.command
        defaults: Mapping[str, Any] = self.function.__kwdefaults__ or {}
        self.parameters: list[Parameter] = list(getattr(module, "MORE", ()))
        for own_name, annotation in self.function.__annotations__.items():
            if get_origin(annotation) is not Annotated:
                continue
            kind, about = get_args(annotation)
            kind = (get_args(kind) or [kind])[0]
            self.parameters.append(Parameter(own_name, kind, defaults.get(own_name, ...), about))
        left_out = getattr(module, "WITHOUT", ())
        self.parameters += [shared for shared in _SHARED if shared.name not in left_out]
