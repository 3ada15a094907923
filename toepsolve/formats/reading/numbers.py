"""How numbers are spelled."""

import re
from collections.abc import Iterable
from functools import cache

from toepsolve.arrays import Scalar

_MINUSES = "\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d"
_SPACES = "\u00a0\u202f\u2009\u2007\u3000"
_PLAIN = str.maketrans(
    dict.fromkeys(_MINUSES, "-")
    | dict.fromkeys(_SPACES, " ")
    | {"\u2019": "'", "\u200b": "", "\u200e": "", "\u200f": ""}
    | {chr(code + 0xFEE0): chr(code) for code in b"0123456789+.,"}
)
_HOLES = frozenset(
    (
        *("", "na", "nan", "nat", "n/a", "n.a", "n.a.", "n.d.", "<na>", "null", "none", "nil"),
        *("missing", "?", ".", "..", "...", ":", "\u2014"),
    )
)
SPREADSHEET_ERROR = r"#(?:N/A|NV|NA\b|[A-Z/0]+[!?]|#+\s*$)"
# Enough to find the numbers in a line; parse_number has the last word.
ROUGH_REAL = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?"


@cache
def _grammar(decimal: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    point, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    # Runs are possessive (++, *+): giving digits back never helps, and takes quadratic time.
    bare = rf"(?:\d++{point}?\d*+|{point}\d++)(?:[eEdDqQ][+-]?\d++)?"
    # Groups of three, or the Indian twos.
    groups = rf"[1-9]\d{{0,2}}(?:(?:[ ']\d{{3}})+|(?:{other}\d{{3}})+)|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    # Fortran drops the E from an exponent of three digits.
    real = rf"[+-]?(?:{bare}|(?:{groups})(?:{point}\d*)?|\d?{point}\d+(?P<power>[+-]\d{{3}}))"
    imaginary = rf"\s*+(?P<size>{bare})?\s*+\*?(?:[ijIJ]|im)"
    pair = rf"(?:(?P<real>[+-]?{bare})\s*(?=[+-]))?(?P<sign>[+-]?){imaginary}"
    quarter = r"\d{4}[qQ][1-4]$"
    return re.compile(rf"(?!{quarter}){real}", re.ASCII), re.compile(pair, re.ASCII)


def plain(cell: str) -> str:
    """Without padding, single quotes and typographic characters."""
    cell = (cell if cell.isascii() else cell.translate(_PLAIN)).strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


@cache
def _for_float(decimal: str) -> dict[int, str | None]:
    dropped = dict.fromkeys(" '.,".replace(decimal, ""))
    return str.maketrans(dropped | {decimal: "."} | dict.fromkeys("dDqQ", "e"))


def parse_number(cell: str, decimal: str = ".") -> Scalar | None:
    """None if the cell is no number. One too large for a double comes back infinite."""
    cell, (real, pair), table = plain(cell), _grammar(decimal), _for_float(decimal)
    if match := real.fullmatch(cell):
        return float((f"{cell[:-4]}e{cell[-4:]}" if match["power"] else cell).translate(table))
    if cell[:1] == "(" and cell[-1:] == ")":
        cell = cell[1:-1].strip()
    # A lone i or j is a column's name, not the imaginary unit.
    if (match := pair.fullmatch(cell)) and (match["size"] or match["real"]):
        parts = match["real"] or "0", match["sign"] + (match["size"] or "1")
        return complex(*(float(part.translate(table)) for part in parts))
    return None


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_hole(cell: str) -> bool:
    cell = plain(cell)
    return cell.lower().strip("+-*") in _HOLES or re.match(SPREADSHEET_ERROR, cell) is not None


def is_missing(cell: str) -> bool:
    """A hole, or an infinity."""
    return is_hole(cell) or plain(cell).lower().lstrip("+-") in ("inf", "infinity")


def is_word(cell: str) -> bool:
    """Whether the cell reads as a name, rather than as a number, a gap or a mistyped number."""
    if is_missing(cell) or is_number(cell):
        return False
    cell = plain(cell)
    letters = sum(character.isalpha() or character == "\ufffd" for character in cell)
    if not any(character.isdigit() for character in cell):
        return True
    if re.match(r"[-+]?\d++[.,]\d++[^\W\d]*$", cell):
        return False
    return letters > 2 or (letters > 0 and not re.match(r"[-+(\[.$€£\s]*\d", cell))


def decimal_evidence(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that the first telling cell needs; else a cell that reads two ways."""
    doubtful = None
    for cell in cells:
        if "," in cell or "." in cell:
            with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
            if (with_point is None) != (with_comma is None):
                return ("," if with_point is None else "."), None
            if with_point != with_comma and (doubtful is None or "," in cell):
                doubtful = cell
    return None, doubtful
