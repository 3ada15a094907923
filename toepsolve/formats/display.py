"""Text from files and command lines, made safe to show."""

from collections.abc import Sequence

_LONGEST_QUOTE = 40
_LONGEST_LIST = 12


def printable(text: str) -> str:
    """Control characters are spelled out, so that no name can send a terminal escape code."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shown(text: str) -> str:
    """For use in a message, where a backtick would be taken to mark an option."""
    return printable(text).replace("`", "ˋ")


def quoted(text: str) -> str:
    cut = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return f"'{shown(cut)}'"


def like_more(count: int) -> str:
    """What to add after naming the first of so many."""
    return f", like {count - 1:,} more" if count > 1 else ""


def listed(items: Sequence[str], total: int = 0) -> str:
    """total is how many there are, if these are only the first."""
    rest = (total or len(items)) - _LONGEST_LIST
    return ", ".join(items[:_LONGEST_LIST]) + (f" and {rest:,} more" if rest > 0 else "")
