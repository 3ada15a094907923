"""Messages as the command line gives them."""

import re
import sys
from contextlib import suppress

from toepsolve.formats.display import printable
from toepsolve.formats.terminal import is_terminal

_NARROWEST = 40


def _as_option(keyword: re.Match[str]) -> str:
    flag = "--" + keyword[1].replace("_", "-")
    value = (keyword[2] or "").strip("'")
    if not value:
        return flag
    needs_no_quotes = re.fullmatch(r"[\w.+-]{2,}|\w", value)
    return f"{flag} {value}" if needs_no_quotes else f"{flag} '{value}'"


def for_command_line(message: str) -> str:
    """The library's `order=3` is the command line's --order 3, and a pick from a pipe is -:NAME."""
    message = re.sub(r"standard input:(?=\S)", "-:", message)
    return re.sub(r"`(\w+)(?:=([^`]*))?`", _as_option, message)


def tell(kind: str, message: str) -> None:
    """Print a note, warning or error on standard error."""
    stream = sys.stderr
    if stream is None:
        return
    text = f"{kind}: {printable(for_command_line(message))}"
    if is_terminal(stream):
        import shutil
        import textwrap

        width = max(_NARROWEST, shutil.get_terminal_size().columns - 1)
        text = textwrap.fill(
            text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    with suppress(OSError):
        print(text, file=stream, flush=True)
