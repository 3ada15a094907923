"""The typer application: help, shell completion, and the wording of usage errors."""

import inspect
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from toepsolve import __version__, kernels
from toepsolve.cli import INTERRUPTED
from toepsolve.cli.near_misses import near_miss
from toepsolve.cli.parameters import COMMAND_GROUPS, COMMANDS, Argument, Command, Parameter
from toepsolve.cli.parsing import Call, Given, converted, looks_like_an_option, sorted_out
from toepsolve.cli.supervisor import BAD_INPUT, failed_output, supervise
from toepsolve.cli.wording import tell
from toepsolve.errors import InputError
from toepsolve.formats.display import printable
from toepsolve.kernels import fallback

_HELP = """Fast, checked solvers for Toeplitz systems and their relatives.

\b
Examples:
  toepsolve levinson 4,2,1
  toepsolve levinson 4,2,1 --rhs 1,2,3 --only solution
  toepsolve acov 1,3,2,-1,-2,0,2,1 --lags 2 | toepsolve levinson -

An input is a file (text, NPY, xlsx, WAV, ...), FILE:COLUMN, - for standard input,
or numbers such as 4,2,1.
Exit status: 0 solved, 1 could not write, 2 bad input, 3 no trustworthy answer.
"""

# Marks an input such as -1,2, which typer would take for an option. No real argument can hold it.
_SHIELD = "\0"


def _shielded(word: str) -> str:
    return _SHIELD + word if word.startswith("-") and not looks_like_an_option(word) else word


def _unshielded(word: str) -> str:
    return word.removeprefix(_SHIELD)


class _Untyped(TyperCommand):
    """Its help calls an input by its name alone, to which typer would add Python's type."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                name, text = record
                if parameter.param_type_name == "argument":
                    sections["Arguments"].append((parameter.metavar or name, text))
                else:
                    sections["Options"].append((name, text))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for title, names in COMMAND_GROUPS.items():
            rows = [(n.ljust(width), self.commands[n].get_short_help_str(200)) for n in names]
            with formatter.section(title):
                formatter.write_dl(rows)


def _converter(kind: type) -> Callable[[Any], Any]:
    def convert(text: Any) -> Any:
        word = _unshielded(str(text))
        try:
            return converted(word, kind)
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
            raise typer.BadParameter(f"'{printable(word)}' is not {wanted}.") from None

    return convert


def _completer(choices: tuple[str, ...]) -> Callable[[str], list[str]]:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete


def _declared(parameter: Parameter) -> inspect.Parameter:
    name, kind, default, about = parameter
    if isinstance(about, Argument):
        info = typer.Argument(default, metavar=about.metavar, help=about.help, show_default=False)
    else:
        info = typer.Option(
            default,
            *parameter.flags,
            metavar=about.metavar or None,
            help=about.help,
            show_default=isinstance(default, str),
            parser=_converter(kind) if kind in (int, float) else None,
            autocompletion=_completer(about.choices) if about.choices else None,
        )
    annotation: Any = list[str] if kind is list else kind
    annotation = annotation | None if default is None else annotation
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=annotation
    )


def _callback(command: Command, given: list[Given]) -> Callable[..., None]:
    def callback(**values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, str):
                values[name] = _unshielded(value)
            elif isinstance(value, list | tuple):
                values[name] = list(map(_unshielded, value))
        raise typer.Exit(supervise(Call(command, values, given)))

    parameters = list(map(_declared, command.parameters))
    callback.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    callback.__doc__ = command.function.__doc__
    return callback


def _show_version(wanted: bool) -> None:
    if not wanted:
        return
    try:
        chosen = kernels.selected()
    except InputError as error:
        tell("error", str(error))
        raise typer.Exit(BAD_INPUT) from None
    print(
        f"toepsolve {__version__}\nkernels: {chosen} (available: {', '.join(kernels.available())})"
    )
    for variant, reason in kernels.load_failures().items():
        print(f"{variant} did not load: {printable(reason)}.")
    if kernels.load_failures():
        print(fallback.REMEDY)
    raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version and the kernels in use.",
        ),
    ] = False,
) -> None:
    pass


def _application(given: list[Given]) -> typer.Typer:
    app = typer.Typer(
        cls=_Grouped,
        help=_HELP,
        callback=_root,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in COMMANDS:
        app.command(name, cls=_Untyped)(_callback(Command(name), given))
    return app


def run_app(words: list[str]) -> int:
    given: list[Given] = []
    if words and words[0] in COMMANDS and "_TOEPSOLVE_COMPLETE" not in os.environ:
        command = Command(words[0])
        given = sorted_out(command, words[1:])
        if mistake := near_miss(command, given):
            tell("error", f"{mistake} See toepsolve {command.name} -h.")
            return BAD_INPUT
        words = list(map(_shielded, words))
    try:
        try:
            _application(given)(words, prog_name="toepsolve")
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except SystemExit as ending:
        # Typer turns Ctrl-C into this status.
        if ending.code == INTERRUPTED:
            raise KeyboardInterrupt from None
        return int(ending.code or 0)
    except OSError as error:
        status, failure = failed_output(error)
        if failure:
            tell("error", failure)
        return status
    return 0
