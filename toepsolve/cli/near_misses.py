"""What a mistaken command line probably meant."""

import re
from difflib import get_close_matches

from toepsolve.cli.parameters import COMMANDS, Command
from toepsolve.cli.parsing import Given, converted
from toepsolve.formats.display import quoted, shown

_HELP_FLAGS = ("-h", "--help")
_NUMBER = r"[-+]?[.\d][-+.\deEj]*"


def _flags(command: Command) -> list[str]:
    return [parameter.flags[0] for parameter in command.parameters if parameter.flags]


def _resembling(flag: str, flags: list[str]) -> list[str]:
    """The same name but for its spelling, or else a longer or shorter one, or else a close one."""
    name = flag.lstrip("-").lower().replace("_", "-")
    names = [known.lstrip("-") for known in flags]
    if not name:
        return []
    if name in names:
        return [f"--{name}"]
    related = [
        known
        for known in names
        if known.startswith(name) or name in known.split("-") or known in name.split("-")
    ]
    return [f"--{known}" for known in related or get_close_matches(name, names, 1)]


def _unknown_option(command: Command, flag: str) -> str:
    message = f"No such option: {shown(flag)}."
    if others := [name for name in COMMANDS if flag in _flags(Command(name))]:
        message += f" It belongs to {', '.join(others)}."
    if similar := _resembling(flag, _flags(command)):
        message += f" Did you mean {' or '.join(similar)}?"
    return message


def _continues_a_list(before: str, word: str) -> bool:
    """As the second word of 4 2, or of 4,2, 1."""
    if before.endswith(",") or word.startswith(","):
        return True
    return bool(re.fullmatch(_NUMBER, before) and re.fullmatch(f"{_NUMBER},?", word))


def _list_from(given: list[Given]) -> list[str]:
    """The first one's text, and that of the stray inputs which go on from it."""
    words = [given[0].text or ""]
    for flag, parameter, text in given[1:]:
        if flag or parameter is not None or not _continues_a_list(words[-1], text or ""):
            break
        words.append(text or "")
    return words


def _joined(words: list[str]) -> str:
    return shown(",".join(word.strip(",") for word in words if word != ","))


def _likely_option(command: Command, given: list[Given], text: str) -> str | None:
    """The command's option for a further input, if that is still free and could take the text."""
    option = next((p for p in command.parameters if p.name == command.further_input), None)
    if option is None or any(each.parameter == option for each in given):
        return None
    try:
        converted(text, option.kind)
    except ValueError:
        return None
    return option.flags[0]


def _stray_input(command: Command, given: list[Given], place: int) -> str:
    if place > 0 and (owner := given[place - 1].parameter) and owner.kind is str:
        words = _list_from(given[place - 1 :])
        if len(words) > 1:
            example = f"{given[place - 1].flag} {_joined(words)}".strip()
            return f"A list of numbers takes commas and no spaces. Write {example}."
    inputs = [parameter.about.metavar for parameter in command.parameters if not parameter.flags]
    takes = f"only {' and '.join(inputs).strip('[]')}" if inputs else "no input"
    text = given[place].text or ""
    cause = f"{command.name} takes {takes} without an option, so {quoted(text)} is left over."
    value = _joined(_list_from(given[place:]))
    if flag := _likely_option(command, given, value):
        return f"{cause} Did you mean {flag} {value}?"
    return f"{cause} Give it with its option, or quote a name that has spaces."


def near_miss(command: Command, given: list[Given]) -> str | None:
    """The message for the first word that the command has no use for; None if there is none."""
    if any(each.flag in _HELP_FLAGS for each in given):
        return None
    for place, (flag, parameter, _) in enumerate(given):
        if parameter is None:
            return _unknown_option(command, flag) if flag else _stray_input(command, given, place)
    return None
