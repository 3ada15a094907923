"""A header of several rows: which of them names the columns, and which hold units."""

import re

from toepsolve.formats.reading.index_columns import names_an_index
from toepsolve.formats.reading.text.numbers import is_number, is_word, plain

_UNIT = (
    r"(?:[pnuµμmcdhkMG]?(?:s|m|g|l|L|V|A|W|Wh|Pa|Hz|N|J|K|T|bar|mol|rad|Ohm|Ω)"
    r"|(?i:deg[a-z]{0,4}|secs?|seconds?|min|hr?|volts?|amps?|db|ppm|ppb|rpm|psi|ft|mph|kts?)"
    r"|°[CF]?|%|1)(?:\^?-?[23²³])?"
)
_LONGEST_UNIT = 20


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip() not in ("", "-")]


def are_bracketed_units(cells: list[str]) -> bool:
    units = _filled(cells)
    return bool(units) and all(re.fullmatch(r"[(\[].*[)\]]", u) and is_word(u) for u in units)


def are_bare_units(cells: list[str]) -> bool:
    units = _filled(cells)
    if not any(map(is_word, units)) or max(map(len, units)) > _LONGEST_UNIT:
        return False
    return all(re.fullmatch(_UNIT, part) for unit in units for part in re.split("[/*·]", unit))


def _are_distinct(cells: list[str]) -> bool:
    names = _filled(cells)
    return len(set(names)) == len(names)


def _names_better(upper: list[str], lower: list[str]) -> bool:
    is_full = len(upper) > 1 and all(map(is_word, upper[1:])) and len(upper) >= len(lower)
    if not (is_full and _are_distinct(upper)):
        return False
    if are_bare_units(lower) or not _are_distinct(lower) or any(map(is_number, lower)):
        return True
    # Under the time stands its unit, so the other cells are units too, known to us or not.
    return names_an_index(upper[0]) and are_bare_units(lower[:1]) and not names_an_index(lower[0])


def naming_row(rows: list[list[str]]) -> int:
    """The lowest, unless it holds units, or the one above tells the columns apart better."""
    index = len(rows) - 1
    while index and (
        are_bracketed_units(rows[index]) or _names_better(rows[index - 1], rows[index])
    ):
        index -= 1
    return index


def other_names(rows: list[list[str]]) -> list[list[str]]:
    """What else picks a column: its name in any row, or all of them one after another."""
    if len(rows) < 2:
        return []
    width = max(map(len, rows))
    padded = [[plain(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    return [*padded, [" ".join(column) for column in zip(*padded, strict=True)]]
