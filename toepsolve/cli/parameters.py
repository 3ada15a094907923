"""How a command declares its parameters, and the options that commands share.

A command is a module with a function `command(run, ...)`, whose docstring is its help. Its other
parameters are keyword-only, each annotated with an Argument or Option. FIELDS names the fields that
it can give. MORE, if it has one, lists further options for its **keywords; WITHOUT names the shared
options that it does not take, and ALSO those of _OPTIONAL that it does.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from toepsolve.results import COSTLY_FIELDS

# In the order of the help.
COMMAND_GROUPS = {
    "Solvers": ("levinson", "extyw", "rational", "normal-eq"),
    "Time series": ("acov", "ar", "arma", "loglik", "sample"),
    "Filters": ("deconv", "shape", "wiener"),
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

# Those of any Toeplitz system that is solved.
TOEPLITZ_FIELDS = tuple(name for name in COMMON_FIELDS if name != "pivots")

_SHARED = (
    Parameter("json", bool, False, Option("", "Print one JSON object with every field.")),
    Parameter(
        "only",
        str,
        None,
        Option("FIELD", "Print just this field, or A,B side by side, as bare numbers:"),
    ),
    Parameter(
        "output",
        str,
        None,
        Option(
            "FILE",
            "Write one field (.csv, .txt, .npy, .wav, .sgy) or all (.json, .npz, .mat).",
            flags=("--output", "-o"),
        ),
    ),
    Parameter("costly", list, None, Option("FIELD", "Also compute:", flags=("--with",))),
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
    Parameter("skip", int, 0, Option("N", "Ignore the first N lines of text files.")),
    Parameter(
        "skip_footer",
        int,
        0,
        Option("N", "Ignore the last N lines of text files, or rows of a sheet."),
    ),
    Parameter("threads", int, None, Option("N", "Use at most N threads.")),
    Parameter(
        "quiet",
        bool,
        False,
        Option("", "No notes and no progress bar; warnings still show.", flags=("--quiet", "-q")),
    ),
)
_OPTIONAL = (
    Parameter("missing", list, None, Option("CODE", "This value marks a hole. May be repeated.")),
    Parameter(
        "holes",
        str,
        None,
        Option(
            "RULE",
            "drop closes up holes, and linear interpolates them. In loglik and arma, exact "
            "treats them as unobserved.",
            ("drop", "linear", "exact"),
        ),
    ),
    Parameter("by_column", bool, False, Option("", "With --batch, each column is a member.")),
)
HOLE_OPTIONS = ("missing", "holes")
SHARED_DEFAULTS = {parameter.name: parameter.default for parameter in _SHARED + _OPTIONAL}

PREWHITEN = Option(
    "F", "Multiply the diagonal by 1+F, as white noise would, to steady a nearly singular matrix."
)
RIDGE = Option("R", "Add R times the solution's squared norm to the cost, to keep it small.")
FORECAST = Option("STEPS", "Add a forecast with standard errors.")
SPECTRUM = Option("POINTS", "Add the spectral density at this many frequencies.")
RATE = Option("HZ", "The sampling rate; the file's own, or 1, by default.")
VECTOR = Option("", "Each column of SERIES is a channel.")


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
        self.fields: tuple[str, ...] = module.FIELDS
        self.costly = tuple(filter(COSTLY_FIELDS.__contains__, self.fields))
        wanted, left_out = getattr(module, "ALSO", ()), getattr(module, "WITHOUT", ())
        self.parameters += [optional for optional in _OPTIONAL if optional.name in wanted]
        self.parameters += [
            self._fitted(shared) for shared in _SHARED if shared.name not in left_out
        ]

    def _fitted(self, shared: Parameter) -> Parameter:
        """With this command's fields, if it is an option that names one."""
        choices = {"only": self.fields, "costly": self.costly}.get(shared.name)
        if not choices or isinstance(shared.about, Argument):
            return shared
        text = f"{shared.about.help} {', '.join(choices)}."
        return shared._replace(about=shared.about._replace(help=text, choices=choices))
