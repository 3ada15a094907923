"""How a command declares its parameters, and the options that commands share.

A command is a module with a function `command(run, ...)`, whose docstring is its help. Its other
parameters are keyword-only, each annotated with an Argument or Option. Beside it stand:

FIELDS         The declarations of the fields that it can give, by name.
FURTHER_INPUT  The option that a stray input on its command line was most likely meant for.
MORE           If it has any: further options, for its **keywords.
WITHOUT, ALSO  If any: the shared options that it lacks, and those of _OPTIONAL that it takes.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from toepsolve.errors import InputError
from toepsolve.results import COSTLY_FIELDS
from toepsolve.results.declaration import Field

# In the order of the help.
COMMAND_GROUPS = {
    "Solvers": ("levinson", "extyw", "rational", "normal-eq"),
    "Time series": ("acov", "ar", "arma", "loglik", "sample"),
    "Filters": ("deconv", "shape", "wiener"),
}
COMMANDS = tuple(name for names in COMMAND_GROUPS.values() for name in names)

# An option whose value is shown as one of these takes a word from a list, in any letter case.
_CHOICE_METAVARS = ("NAME", "RULE")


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
        "rate",
        float,
        None,
        Option(
            "HZ",
            "The sampling rate, for spectra, plots, sound and SEG-Y; the input's own by default.",
        ),
    ),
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
FORECAST = Option("STEPS", "Add a forecast, with standard errors and limits.")
LEVEL = Option("PERCENT", "The chance that a value falls between the forecast's limits.")
MODEL = Option("FIT", "Fit nothing: use this earlier result of the command (.json, .npz or .mat).")
SPECTRUM = Option("POINTS", "Add the spectral density at this many frequencies.")
TRIALS = Option(
    "LENGTHS", "The input is separate records of these lengths; one number if all are equal."
)
VECTOR = Option("", "Each column of SERIES is a channel.")


def method_option(choices: tuple[str, ...]) -> Option:
    return Option("NAME", f"One of: {', '.join(choices)}.", choices)


def _own_parameters(function: Callable[..., None]) -> list[Parameter]:
    defaults: Mapping[str, Any] = function.__kwdefaults__ or {}
    parameters = []
    annotations: Mapping[str, Any] = function.__annotations__
    for name, annotation in annotations.items():
        if get_origin(annotation) is not Annotated:
            continue
        hint, about = get_args(annotation)
        # The int of int | None.
        kind = get_args(hint)[0] if get_args(hint) else hint
        parameters.append(Parameter(name, kind, defaults.get(name, ...), about))
    return parameters


class Command:
    def __init__(self, name: str) -> None:
        module = import_module("toepsolve.cli." + name.replace("-", "_"))
        self.name = name
        self.function: Callable[..., None] = module.command
        self.fields: Mapping[str, Field[Any]] = module.FIELDS
        self.costly = tuple(field for field in self.fields if field in COSTLY_FIELDS)
        self.further_input: str = module.FURTHER_INPUT
        wanted = getattr(module, "ALSO", ())
        left_out = getattr(module, "WITHOUT", ())
        self.parameters: list[Parameter] = [
            *getattr(module, "MORE", ()),
            *_own_parameters(self.function),
            *(optional for optional in _OPTIONAL if optional.name in wanted),
            *(self._fitted(shared) for shared in _SHARED if shared.name not in left_out),
        ]

    def _fitted(self, shared: Parameter) -> Parameter:
        """With this command's fields, if it is an option that names one."""
        choices = {"only": tuple(self.fields), "costly": self.costly}.get(shared.name)
        if not choices or isinstance(shared.about, Argument):
            return shared
        text = f"{shared.about.help} {', '.join(choices)}."
        return shared._replace(about=shared.about._replace(help=text, choices=choices))

    def with_plain_choices(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values with each choice in lower case. One of another option's choices is refused."""
        choices = {
            name: about.choices
            for name, _, _, about in self.parameters
            if isinstance(about, Option) and about.metavar in _CHOICE_METAVARS
        }
        plain = dict(values)
        for name, own in choices.items():
            if values[name] is None:
                continue
            word = plain[name] = values[name].lower()
            owners = [other for other in choices if word in choices[other]]
            if owners and word not in own:
                raise InputError(
                    f"{word} is a choice of `{owners[0]}`, not of `{name}`.",
                    remedy=f"Give `{owners[0]}={word}`.",
                )
        return plain
