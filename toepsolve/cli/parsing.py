"""Command lines that are plainly right, read without typer."""

import re
from typing import Any

from toepsolve.cli.parameters import COMMANDS, Argument, Command

# No real argument can hold it, so taking it off again is safe.
_SHIELD = "\0"


def shield_negatives(words: list[str]) -> list[str]:
    """Mark inputs such as -1,2 and -:NAME, which a parser would take for options."""
    is_input = re.compile(r"-(?:[\d.:]|inf\b|nan\b)", re.IGNORECASE).match
    return [_SHIELD + word if is_input(word) else word for word in words]


def unshielded(word: str) -> str:
    return word.removeprefix(_SHIELD)


def converted(text: str, kind: type) -> Any:
    """Raises ValueError if the text is not of this kind. A count may be written 1e6."""
    if kind is int and (power := re.fullmatch(r"([+-]?\d+)(?:\.(\d*))?(?:[eE]\+?(\d\d?))?", text)):
        decimals = power[2] or ""
        whole, rest = divmod(
            int(power[1] + decimals) * 10 ** int(power[3] or 0), 10 ** len(decimals)
        )
        if not rest:
            return whole
    return kind(text)


def parse_plainly(words: list[str]) -> tuple[Command, dict[str, Any]] | None:
    """The command and its values, or None for anything that typer should look at."""
    if not words or words[0] not in COMMANDS:
        return None
    command, rest = Command(words[0]), iter(words[1:])
    options = {flag: option for option in command.parameters for flag in option.flags}
    positional = (p.name for p in command.parameters if isinstance(p.about, Argument))
    values = {parameter.name: parameter.default for parameter in command.parameters}
    try:
        for word in rest:
            if word == "-" or not word.startswith("-"):
                values[next(positional)] = unshielded(word)
                continue
            flag, equals, attached = (
                word.partition("=") if word.startswith("--") else (word, "", "")
            )
            name, kind, *_ = options[flag]
            if kind is bool:
                if equals:
                    return None
                values[name] = True
                continue
            text = attached if equals else unshielded(next(rest))
            values[name] = [*(values[name] or []), text] if kind is list else converted(text, kind)
    except (KeyError, StopIteration, ValueError):
        return None
    return None if ... in values.values() else (command, values)
