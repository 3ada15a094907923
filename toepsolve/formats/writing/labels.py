"""What reports and plots call the columns of an input."""

from collections.abc import Sequence

from toepsolve.formats.display import printable


def labelled(names: Sequence[str] | None, count: int) -> list[str]:
    """Each column's name, made safe to print, or else its number."""
    return [printable(names[j] if names else "") or str(j + 1) for j in range(count)]
