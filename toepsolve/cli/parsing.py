"""Command lines that are plainly right, read without typer."""

import re
from collections import deque
from typing import Any, NamedTuple

from toepsolve.cli.parameters import COMMANDS, Command, Parameter
from toepsolve.formats.display import quoted


class Given(NamedTuple):
    """An option with its value, or an input by its position."""

    flag: str  # Empty for an input.
    parameter: Parameter | None  # None if the command has no such option, or no further input.
    text: str | None  # None for a switch, or if the value is missing.


class Call(NamedTuple):
    command: Command
    values: dict[str, Any]
    given: list[Given]


def looks_like_an_option(word: str) -> bool:
    """Inputs such as -, -1,2 and -:NAME do not."""
    return re.match(r"-(?![\d.:]|inf\b|nan\b|$)", word, re.IGNORECASE) is not None


def converted(text: str, kind: type) -> Any:
    """Raises ValueError if the text is not of this kind. A count may be written 1e6."""
    if kind is int and (match := re.fullmatch(r"([+-]?\d+)(?:\.(\d*))?(?:[eE]\+?(\d\d?))?", text)):
        # In whole numbers, since a float would round a long seed.
        whole, decimals, exponent = match.groups("")
        scaled = int(whole + decimals) * 10 ** int(exponent or 0)
        count, rest = divmod(scaled, 10 ** len(decimals))
        if not rest:
            return count
    return kind(text)


def sorted_out(command: Command, words: list[str]) -> list[Given]:
    """What each of the words after the command's name is, mistaken or not."""
    options = {flag: option for option in command.parameters for flag in option.flags}
    inputs = (parameter for parameter in command.parameters if not parameter.flags)
    given = []
    rest = deque(words)
    options_ended = False
    while rest:
        word = rest.popleft()
        if options_ended or not looks_like_an_option(word):
            given.append(Given("", next(inputs, None), word))
            continue
        if word == "--":
            options_ended = True
            continue
        flag, text = word, None
        if word.startswith("--") and "=" in word:
            flag, text = word.split("=", 1)
        elif len(word) > 2 and word[:2] in options and f"-{word}" not in options:
            # A short option with more attached: its value, or after a switch further options.
            flag, text = word[:2], word[2:]
            if options[flag].kind is bool:
                rest.appendleft(f"-{text}")
                text = None
        option = options.get(flag)
        if text is None and rest and option is not None and option.kind is not bool:
            text = rest.popleft()
        given.append(Given(flag, option, text))
    return given


def repeat_warnings(given: list[Given]) -> list[str]:
    """For each option that was given different values, of which only the last counts."""
    texts: dict[str, list[str]] = {}
    for _, option, text in given:
        if option is not None and option.flags and option.kind is not list and text is not None:
            texts.setdefault(option.flags[0], []).append(text)
    warnings = []
    for flag, values in texts.items():
        if dropped := [quoted(value) for value in values if value != values[-1]]:
            remedy = "For several fields, give --only A,B." if flag == "--only" else "Give it once."
            warnings.append(
                f"{flag} is given more than once: {quoted(values[-1])} is used, and not "
                f"{' or '.join(dropped)}. {remedy}"
            )
    return warnings


def parse_plainly(words: list[str]) -> Call | None:
    """None for anything that typer should look at."""
    if not words or words[0] not in COMMANDS:
        return None
    command = Command(words[0])
    given = sorted_out(command, words[1:])
    values = {parameter.name: parameter.default for parameter in command.parameters}
    for _, parameter, text in given:
        if parameter is None:
            return None
        name, kind = parameter.name, parameter.kind
        if kind is bool and text is None:
            values[name] = True
        elif kind is bool or text is None:
            return None
        elif kind is list:
            values[name] = [*(values[name] or []), text]
        else:
            try:
                values[name] = converted(text, kind)
            except ValueError:
                return None
    # A required parameter's default is the ellipsis.
    return None if ... in values.values() else Call(command, values, given)
