"""Choose one array of a file that holds several, and see that it is a table of numbers."""

import math
from collections.abc import Sequence

from toepsolve.errors import InputError
from toepsolve.formats.display import listed, quoted, shown
from toepsolve.formats.reading.table import name_key
from toepsolve.limits import require_memory


def find_member(names: Sequence[str], pick: str | None) -> tuple[str, str | None] | None:
    """The member that NAME or NAME:COLUMNS means, and the columns."""
    if pick is None:
        return None
    head, _, columns = pick.rpartition(":")
    for wanted, rest in ((pick, None), (head, columns or None)):
        key = name_key(wanted)
        # An ending will do for a name in a group, unless it is given from the root.
        matches = (
            [name for name in names if name == wanted.lstrip("/")]
            or [name for name in names if name_key(name) == key.lstrip("/")]
            or [name for name in names if name_key(name).endswith("/" + key)]
        )
        if len(matches) == 1:
            return matches[0], rest
    return None


def choose_array(
    names: Sequence[str], pick: str | None, source: str, has_named_columns: bool = False
) -> tuple[str, str | None]:
    """As find_member, but the only array of a file needs no name."""
    if not names:
        raise InputError(f"{source} holds no array of numbers. Save a vector or a matrix.")
    if found := find_member(names, pick):
        return found
    if len(names) == 1 and (pick is None or pick.strip()[:1].isdigit() or has_named_columns):
        return names[0], pick
    known = [shown(name) for name in names]
    fault = f"holds {len(names):,} arrays" if pick is None else f"has no array {quoted(pick)}"
    raise InputError(
        f"{source} {fault} of numbers. It has: {listed(known)}. "
        f"Pick one, as in {source}:{known[0]}."
    )


def require_table(shape: tuple[int, ...], itemsize: int, label: str) -> None:
    if 0 in shape:
        raise InputError(f"{label} is an empty array. Check what wrote it.")
    if sum(extent > 1 for extent in shape) > 3:
        raise InputError(f"{label} has shape {shape}. Save a vector or a matrix.")
    require_memory(math.prod(shape) * itemsize, f"Reading {label}", "Save a part of it.")
