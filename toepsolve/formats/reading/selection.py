"""Choose the columns that a command needs: those picked, or else all but the index."""

import re
from typing import NamedTuple

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import listed, quoted
from toepsolve.formats.reading.cautions import warn_of_ending, warn_of_picked_samples
from toepsolve.formats.reading.index_columns import warn_of_index, without_index
from toepsolve.formats.reading.options import Need, Note
from toepsolve.formats.reading.table import Table, name_key

COLUMN_RANGE = re.compile(r"\s*([0-9]{1,9})\s*-\s*([0-9]{1,9})\s*")
_SHOWN_VALUES = 3
_GLIMPSED_COLUMNS = 20


class Selection(NamedTuple):
    values: Array
    names: list[str] | None


def _columns_named(table: Table, pick: str) -> list[int]:
    """By the columns' own names, or else by those in other rows of the header."""
    for rows in ([table.names or []], table.other_names):
        for spelled in (str, name_key):
            wanted = spelled(pick)
            matches = {i for row in rows for i, name in enumerate(row) if spelled(name) == wanted}
            if matches := matches.intersection(range(table.width)):
                return sorted(matches)
    return []


def _find(table: Table, pick: str, note: Note) -> int | None:
    pick = pick.strip()
    matches = _columns_named(table, pick)
    if re.fullmatch(r"[0-9]{1,9}", pick) and 1 <= int(pick) <= table.width:
        if matches and matches != [int(pick) - 1]:
            note(f"{table.source}: {pick} is taken as a position, not as the column of that name.")
        return int(pick) - 1
    if len(matches) > 1:
        raise InputError(
            f"{table.source} has {len(matches)} columns named {quoted(pick)}. Pick one by its "
            f"number, as in {table.source}:{matches[0] + 1}."
        )
    return matches[0] if matches else None


def picked_columns(table: Table, pick: str, note: Note) -> list[int]:
    warn_of_picked_samples(table)
    whole = _find(table, pick, note)
    if whole is not None:
        return [whole]
    return [index for part in pick.split(",") for index in _part(table, part, note)]


def _part(table: Table, part: str, note: Note) -> list[int]:
    if (index := _find(table, part, note)) is not None:
        return [index]
    if not (ends := COLUMN_RANGE.fullmatch(part)):
        known = listed(table.choices(list(range(table.width))))
        raise InputError(
            f"{table.source} has no column {quoted(part)}. Its columns are: {known}. "
            "Pick by name, or by number from 1."
        )
    first, last = int(ends[1]), int(ends[2])
    if first > table.width:
        # The ends may be names, as in 2020-2023.
        named = [_columns_named(table, end) for end in ends.groups()]
        if all(len(columns) == 1 for columns in named) and named[0] <= named[1]:
            return list(range(named[0][0], named[1][0] + 1))
    if not 1 <= first <= last <= table.width:
        raise InputError(
            f"{table.source} has no columns {first}-{last}. Give a rising range within "
            f"1-{table.width}."
        )
    return list(range(first - 1, last))


def chosen_columns(table: Table, pick: str | None, need: Need, note: Note) -> list[int]:
    return without_index(table, need, note) if pick is None else picked_columns(table, pick, note)


def _glimpse(table: Table, index: int) -> str:
    rows = range(min(table.height, _SHOWN_VALUES))
    cells = " ".join(quoted(table.cell(row, index))[1:-1] or "_" for row in rows)
    if table.height > len(rows):
        cells += " ..."
    return f"{table.choices([index])[0]} ({cells})"


def require_shape(table: Table, indices: list[int], need: Need, otherwise: str = "") -> None:
    """otherwise is one more way out when there are too many columns."""
    if table.flaw:
        raise InputError(table.flaw)
    if need is Need.VECTOR and len(indices) > 1 and table.height > 1:
        for index in indices:
            if table.names is None and table.kind(index) != "numbers":
                table.columns([index])
        glimpses = listed(
            [_glimpse(table, index) for index in indices[:_GLIMPSED_COLUMNS]], len(indices)
        )
        how = f"{table.source}:{'NAME' if table.names else 'NUMBER'}"
        if table.names is None and len(indices) > 2:
            how += f"; {table.source}:1-{table.width} reads one series wrapped over the lines"
        raise InputError(
            f"{table.source} has {len(indices):,} columns where one is needed: {glimpses}. "
            f"Pick one, as in {how}. {otherwise}".rstrip()
            + table.footer_advice()
        )
    for index in indices:
        if table.height > 1 and table.kind(index) == "blank":
            raise InputError(
                f"{table.source}: column {table.label(index)} is empty. Pick the columns that "
                "hold values, or check what wrote the file."
            )


def select(
    table: Table, pick: str | None, need: Need, note: Note, otherwise: str = ""
) -> Selection:
    indices = chosen_columns(table, pick, need, note)
    require_shape(table, indices, need, otherwise)
    values = table.columns(indices)
    table.warn_of_empty_rows()
    warn_of_index(table, indices)
    warn_of_ending(table, values)
    return Selection(values, table.names_of(indices))
